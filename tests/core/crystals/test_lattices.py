"""The stages that find lattices and sort seeds into grains, each on a small built input."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation
from systems import MINERALS, cubic, liquid, warm

from extracopularity_core._crystals import thermal
from extracopularity_core._crystals import tolerances as tol
from extracopularity_core._crystals.grains.by_orientation import by_orientation
from extracopularity_core._crystals.lattice import competition
from extracopularity_core._crystals.lattice.bases import rank_of, reduced, volume_of
from extracopularity_core._crystals.lattice.competition import Lattices, fit_at_seeds, try_at
from extracopularity_core._crystals.lattice.cost import Judge, Trials
from extracopularity_core._crystals.lattice.seeds import sow
from extracopularity_core._crystals.particles import sorting_steps
from extracopularity_core._runtime import Notes, finish
from extracopularity_core._system import read_system

FCC = 1.8 * (1 - np.eye(3))


def sown(positions, cell, types=None):
    frame = finish(sorting_steps(read_system(positions, cell, None, types=types)[0], Notes()))
    return frame, sow(frame)


def fitted(frame, seeds):
    return finish(fit_at_seeds(frame, seeds, thermal.bond_lengths(frame)))


def plain_cost(frame, edges, patch, radius, basis):
    """The manual's equation, with a tree for the search."""
    tree, misfits, refined = cKDTree(frame.points % edges, boxsize=edges), [], []
    for vector in basis:
        ways = []
        for sign in (1, -1):
            places = frame.points[patch] + sign * vector
            distances, partners = tree.query(places % edges)
            found = distances < radius
            gaps = ((frame.points[partners] - places + edges / 2) % edges - edges / 2)[found]
            right = np.mean(found & (frame.kinds[partners] == frame.kinds[patch]))
            residual = gaps.var(axis=0).sum() / radius**2
            misfit = np.log(residual + tol.SEED_FLOOR) + 2 * np.sqrt(1 - right + 1 / len(patch))
            ways.append((misfit, vector + sign * gaps.mean(axis=0)))
        misfits.append(min(misfit for misfit, _ in ways))
        refined.append(np.mean([vector for _, vector in ways], axis=0))
    particles = max(abs(np.linalg.det(refined)) / (2 * radius) ** 3, 1)
    return max(misfits) + tol.CELL_PRICE * np.log(particles) / len(patch) ** 0.5


@pytest.mark.parametrize("basis", [FCC, 3.6 * np.eye(3), FCC + 0.05])
@pytest.mark.parametrize("seed", range(2))
def test_the_cost_is_that_of_a_plain_twin(basis, seed):
    positions, cell = cubic("fcc", 6, 0.1, seed)
    rng = np.random.default_rng(seed)
    positions = positions[rng.random(len(positions)) > 0.03]
    frame, seeds = sown(positions, cell, rng.random(len(positions)) < 0.2)
    some = np.arange(0, len(seeds.radii), 4)
    costs = try_at(frame, seeds, some, np.tile(basis, (len(some), 1, 1))).costs
    true = [plain_cost(frame, np.diag(cell), seeds.patches[s], seeds.radii[s], basis) for s in some]
    assert_allclose(costs, true, atol=0.002)


@pytest.mark.parametrize("seed", range(6))
def test_the_cheapest_basis_is_the_cheapest_of_all_triples(seed):
    rng, (frame, seeds) = np.random.default_rng(seed), sown(*cubic("fcc", 4, 0.05))
    vectors = 3.0 * np.array([n for n in itertools.product(range(3), repeat=3) if 0 < sum(n) < 3])
    misfits, radius = rng.normal(0, 0.3, len(vectors)), np.array([1.0])
    trials = Trials(vectors[None], misfits[None], misfits[None])
    (basis,) = Judge.of(frame).cheapest(seeds.patches[:1], trials, radius)

    def cost(triple):
        volume = abs(np.linalg.det(vectors[list(triple)]))
        price = tol.CELL_PRICE * np.log(volume) / 50**0.5 if volume > 1 else np.inf
        return misfits[list(triple)].max() + price

    chosen = [np.flatnonzero((vectors == row).all(axis=1))[0] for row in basis]
    least = min(map(cost, itertools.combinations(range(len(vectors)), 3)))
    assert cost(chosen) == pytest.approx(least)


@pytest.mark.parametrize("name", ["rutile", "quartz", "bismuth"])
def test_nearly_every_seed_keeps_the_primitive_cell(name):
    atoms = MINERALS[name]
    lattices = fitted(*sown(*warm(atoms, 6, 0.02)))
    primitive = atoms.get_volume() / (3 if name == "bismuth" and len(atoms) == 6 else 1)
    assert np.mean(abs(volume_of(lattices.bases) / primitive - 1) < 0.1) > 0.95


def test_a_melt_has_no_lattice():
    assert (fitted(*sown(*liquid())).costs == np.inf).all()


def test_a_perfect_crystal_needs_few_searches(monkeypatch):
    lookers, look = [], competition._Competition.look
    counting = lambda race, some, turn: lookers.extend(some) or look(race, some, turn)  # noqa: E731
    monkeypatch.setattr(competition._Competition, "look", counting)
    lattices = fitted(*sown(*cubic("fcc", 16, 0.08)))
    assert (rank_of(lattices.bases) == 3).all()
    assert len(lookers) <= 10 < len(lattices.costs) / 50


@pytest.mark.parametrize(
    ("degrees", "min_angle", "count"), [(8, 5, 2), (3, 5, 1), (3, 2, 2), (8, 9, 1)]
)
def test_seeds_are_joined_by_their_mean_lattices(degrees, min_angle, count):
    (frame, seeds), rng = sown(*cubic("fcc", 12, 0.05)), np.random.default_rng(0)
    upper = frame.points[seeds.particles, 2] > 21.6
    turns = np.outer(upper, [0, 0, degrees]) + rng.normal(0, 0.3, (len(upper), 3))
    changes = np.array([np.eye(3), [[1, 0, 0], [1, -1, 0], [0, 0, -1]], np.eye(3)[::-1]])
    bases = changes[rng.integers(3, size=len(upper))] @ FCC
    bases = bases @ Rotation.from_rotvec(turns, degrees=True).as_matrix()
    lattices = Lattices(bases, rng.uniform(0.03, 0.06, len(upper)), np.zeros(len(upper)))
    given = [column.copy() for column in lattices]
    grains = by_orientation(seeds, lattices, min_angle)
    assert len(grains.groups) == count
    for group in grains.groups:
        assert count == 1 or len(set(upper[group])) == 1
        assert abs(grains.bases[group] - grains.bases[group[0]]).max() < 0.5
    for column, before in zip(lattices, given, strict=True):
        assert_array_equal(column, before)


@pytest.mark.parametrize("seed", range(4))
def test_every_basis_of_a_lattice_reduces_to_one_cell(seed):
    shear = np.eye(3) + np.triu(np.random.default_rng(seed).integers(-3, 4, (3, 3)), 1)
    basis = reduced(shear[::-1] @ FCC @ Rotation.random(random_state=seed).as_matrix())
    assert_allclose(basis @ basis.T, FCC @ FCC.T)
    assert np.linalg.det(basis) > 0
