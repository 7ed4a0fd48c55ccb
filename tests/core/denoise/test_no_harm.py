"""Denoising tears no bond, puts no two particles on each other, and leaves a glass alone."""

import ase.build
import numpy as np
import pytest
from ase.neighborlist import neighbor_list
from numpy.testing import assert_array_equal
from scipy.spatial.transform import Rotation
from systems import cubic

import extracopularity_core as xc

pytestmark = pytest.mark.filterwarnings("ignore::extracopularity_core.NeighborWarning")


def rocking(name, edge, degrees, seed):
    """Return an fcc crystal of rigid molecules, each turned at random by about so much."""
    rng, molecule = np.random.default_rng(seed), ase.build.molecule(name)
    centers, cell = cubic("fcc", 4, 0.15, seed, edge)
    turns = Rotation.from_rotvec(rng.normal(0, degrees, (len(centers), 3)), degrees=True)
    shape = molecule.positions - molecule.get_center_of_mass()
    positions = (centers[:, None] + shape @ turns.as_matrix()).reshape(-1, 3)
    positions += rng.normal(0, 0.015, positions.shape)
    return ase.Atoms(np.tile(molecule.numbers, len(centers)), positions, cell=cell, pbc=True)


def before_and_after(atoms, cutoff, typed=True):
    moved = xc.denoise(atoms.positions, atoms.cell[:], types=atoms.numbers if typed else None)
    (i, j, vectors), moves = neighbor_list("ijD", atoms, cutoff), moved - atoms.positions
    return np.linalg.norm(vectors, axis=1), np.linalg.norm(vectors + moves[j] - moves[i], axis=1)


@pytest.mark.parametrize("typed", [True, False])
@pytest.mark.parametrize("degrees", [8, 20, 90])
@pytest.mark.parametrize(("name", "edge", "bond"), [("CH4", 6.2, 1.3), ("SiCl4", 9.5, 2.3)])
def test_a_sharp_bond_stays_sharp(name, edge, bond, degrees, typed):
    before, after = before_and_after(rocking(name, edge, degrees, 0), bond, typed)
    assert before.min() - 0.1 < after.min() < after.max() < before.max() + 0.1


def test_the_two_atoms_of_a_split_interstitial_stay_apart():
    atoms = ase.build.bulk("Fe", cubic=True).repeat(8)
    for n in range(0, 1000, 97):
        atoms.append(atoms[n])
        atoms.positions[[n, -1]] += np.outer([1, -1], [0.5, 0.5, 0])
    atoms.rattle(0.08)
    before, after = before_and_after(atoms, 2.0)
    assert after.min() > 0.95 * before.min()


def test_a_random_network_is_left_as_given():
    rng, points = np.random.default_rng(0), np.zeros((1, 3))
    while len(points) < 400:  # each new atom is bonded to an old one, and keeps clear of the rest
        step = rng.normal(size=3)
        place = points[rng.integers(len(points))] + rng.normal(2.35, 0.05) * step / np.linalg.norm(
            step
        )
        if np.sort(np.linalg.norm(points - place, axis=1))[1:2].min(initial=9) > 3.2:
            points = np.vstack([points, place])
    with pytest.warns(xc.NeighborWarning, match="nothing was denoised"):
        assert_array_equal(xc.denoise(points), points)


def test_small_bcc_grains_are_not_made_close_packed():
    block = cubic("bcc", 12, 0.1, edge=2.87)[0] - 16
    ball = block[np.linalg.norm(block, axis=1) < 9]
    order = xc.compute(
        np.vstack([ball, ball @ Rotation.random(random_state=0).as_matrix() + [17, 0, 0]]),
        denoise=True,
        identify=True,
    )
    counts = np.bincount(order.geometry, minlength=4)
    assert counts[3] > 0.3 * len(order.geometry)
    assert counts[1] + counts[2] == 0


def test_two_atoms_that_all_but_coincide_are_no_endless_harm():
    positions, cell = cubic("fcc", 5, 0.1)
    moved = xc.denoise(np.vstack([positions, positions[0] + 0.02]), cell)
    assert np.linalg.norm(moved[-1] - moved[0]) > 0.03
