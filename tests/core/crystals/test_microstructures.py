"""Grains by orientation: boundaries, twins and precipitates, and the angles between grains."""

import logging
from pathlib import Path

import ase.build
import ase.io
import numpy as np
import pytest
import spglib
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation
from systems import COMPOUNDS, MINERALS, cubic, hexagonal, nucleus, random_crystal

import extracopularity_core as xc

pytestmark = pytest.mark.filterwarnings("ignore:Set OLD_ERROR_HANDLING")
COPPER = ase.build.bulk("Cu", cubic=True)


def about_z(degrees):
    return Rotation.from_euler("z", degrees, degrees=True)


def block(atoms, turn, edges, corner=0):
    """Return a box that is cut from a turned crystal."""
    counts = np.ceil(np.linalg.norm(edges) * np.linalg.norm(atoms.cell.reciprocal(), axis=1))
    many = atoms.repeat(counts.astype(int) + 1)
    points = turn.apply(many.positions - many.positions.mean(axis=0) + 0.1)
    inside = (abs(points) < np.divide(edges, 2)).all(axis=1)
    return points[inside] + corner, many.numbers[inside]


def joined(*blocks, noise=0.06):
    """Return blocks without the atoms that clash between them, and the block of each atom."""
    positions, types = map(np.concatenate, zip(*blocks, strict=True))
    labels = np.repeat(np.arange(len(blocks)), [len(points) for points, _ in blocks])
    a, b = cKDTree(positions).query_pairs(1.9, output_type="ndarray").T
    kept = np.setdiff1d(np.arange(len(labels)), b[labels[a] != labels[b]])
    positions = positions + np.random.default_rng(0).normal(0, noise, positions.shape)
    return positions[kept], types[kept], labels[kept]


def bicrystal(first, second, atoms=COPPER, noise=0.06):
    edges = (26, 26, 26)
    return joined(block(atoms, first, edges), block(atoms, second, edges, (26, 0, 0)), noise=noise)


def agreement(found, labels):
    """The share of the particles that are in the grain that most of their label are in."""
    return sum(np.bincount(found[labels == n]).max() for n in set(labels)) / len(labels)


@pytest.mark.parametrize("degrees", [8, 13, 30])
def test_a_tilt_boundary_parts_two_grains_by_its_angle(degrees):
    positions, _, labels = bicrystal(about_z(0), about_z(degrees))
    found = xc.crystals(positions)
    assert [grain.space_group for grain in found.grains] == ["Fm-3m"] * 2
    assert agreement(found.grain, labels) > 0.95
    assert found.misorientation(1, 2) == pytest.approx(degrees, abs=0.5)
    assert found.misorientation(2, 2) == pytest.approx(0, abs=1e-4)
    assert [(g.vacancies, g.interstitials, g.antisites) for g in found.grains] == [(0, 0, 0)] * 2


@pytest.mark.parametrize(("degrees", "min_angle", "count"), [(8, 12, 1), (30, 25, 2), (30, 35, 1)])
def test_the_least_angle_decides_what_a_grain_is(degrees, min_angle, count):
    positions, _, _ = bicrystal(about_z(0), about_z(degrees))
    found = xc.crystals(positions, min_angle=min_angle)
    assert len(found.grains) == found.grain.max() == count
    assert sum(grain.particles for grain in found.grains) > 0.95 * len(positions)


def proper_rotations(atoms):
    """The point group's rotations in space, from spglib."""
    cell = atoms.cell[:]
    turns = spglib.get_symmetry((cell, atoms.get_scaled_positions(), atoms.numbers), 1e-3)
    turns = cell.T @ np.unique(turns["rotations"], axis=0) @ np.linalg.inv(cell.T)
    return Rotation.from_matrix(turns[np.linalg.det(turns) > 0])


CRYSTALS = {
    "m-3m": COPPER,
    "-43m": ase.build.bulk("SiC", "zincblende", 4.36, cubic=True),
    "m-3": MINERALS["dry ice"],
    "6/mmm": ase.build.bulk("Mg"),
    "6mm": ase.build.bulk("ZnO", "wurtzite", 3.25, c=5.2, u=0.38),
    "32": MINERALS["quartz"],
    "-3m": MINERALS["alumina"],
    "4/mmm": MINERALS["rutile"],
    "mmm": MINERALS["CaTiO3"],
    "2/m": random_crystal(14),
}


@pytest.mark.parametrize("group", CRYSTALS)
@pytest.mark.parametrize("seed", range(2))
def test_the_misorientation_is_the_least_over_the_point_group(group, seed):
    atoms, turns = CRYSTALS[group], Rotation.random(2, random_state=seed)
    blocks = (block(atoms, turns[n], (24, 24, 24), (60 * n, 0, 0)) for n in range(2))
    positions, types, _ = joined(*blocks, noise=0.04)
    true = np.degrees((turns[0].inv() * turns[1] * proper_rotations(atoms)).magnitude().min())
    assert xc.crystals(positions, types=types).misorientation(1, 2) == pytest.approx(true, abs=0.3)


@pytest.mark.parametrize("group", ["m-3m", "6/mmm", "4/mmm"])
def test_the_orientation_is_the_least_turn_from_the_conventional_cell(group):
    atoms, turn = CRYSTALS[group], Rotation.random(random_state=7)
    positions, types, _ = joined(block(atoms, turn, (24, 24, 24)))
    (grain,) = xc.crystals(positions, types=types).grains
    choices = turn * proper_rotations(atoms)
    least = choices[int(choices.magnitude().argmin())]
    assert np.degrees((Rotation.from_quat(grain.orientation) * least.inv()).magnitude()) < 0.3


def test_an_orientation_in_two_dimensions_is_about_z():
    positions = about_z(50).apply(np.pad(hexagonal(20, 0.04)[0], [(0, 0), (0, 1)]))[:, :2]
    (grain,) = xc.crystals(positions).grains
    turn = Rotation.from_quat(grain.orientation).as_rotvec(degrees=True)
    assert_allclose(turn, [0, 0, -10], atol=0.3)


def test_unlike_phases_have_no_misorientation():
    iron = block(ase.build.bulk("Fe"), about_z(0), (20, 20, 20), (50, 0, 0))
    positions, types, _ = joined(block(COPPER, about_z(0), (20, 20, 20)), iron)
    assert np.isnan(xc.crystals(positions, types=types).misorientation(1, 2))


@pytest.mark.parametrize("angle", [-1, np.nan, np.inf, 181, "5"])
def test_a_bad_angle_is_refused(angle):
    with pytest.raises(ValueError, match="least angle between grains"):
        xc.crystals(*cubic(), min_angle=angle)


@pytest.mark.parametrize("number", [0, 2, -1, 1.0])
def test_a_bad_grain_number_is_refused(number):
    with pytest.raises(ValueError, match="grain's number must be a whole number from 1 to 1"):
        xc.crystals(*cubic()).misorientation(1, number)


def stacking(steps):
    """Return warm close-packed planes, each one step on from the last, and the plane of each."""
    plane = np.indices((12, 12)).reshape(2, -1).T
    cell = 2.55 * np.array([[1, 0, 0], [0.5, 0.75**0.5, 0], [0, 0, (2 / 3) ** 0.5]])
    places = [np.c_[plane + s / 3, np.full(144, z)] for z, s in enumerate(np.cumsum(steps))]
    positions = np.vstack(places) @ cell + np.random.default_rng(0).normal(
        0, 0.1, (144 * len(steps), 3)
    )
    return positions, cell * [[12], [12], [len(steps)]], np.repeat(np.arange(len(steps)), 144)


@pytest.mark.parametrize(("reversed_steps", "count"), [(1, 1), (2, 1), (5, 2)])
def test_a_fault_splits_no_grain_and_a_thin_twin_is_one(reversed_steps, count):
    steps = [1] * 10 + [-1] * reversed_steps + [1] * 10
    positions, cell, planes = stacking(steps)
    order = xc.compute(positions, cell, pbc=(1, 1, 0), denoise=True, identify=True, crystals=True)
    names = np.append(np.where(np.diff(steps), 2, 1), 0)[planes] * (planes > 0)
    assert np.mean(order.geometry == names) > 0.99
    grains = order.crystals.grains
    # The matrix is two grains, as the twin lies between its halves.
    assert len(grains) == 2 * count - 1
    assert {(g.space_group, g.vacancies, g.interstitials) for g in grains} == {("Fm-3m", 0, 0)}
    if count > 1:
        assert order.crystals.misorientation(1, 3) == pytest.approx(60, abs=0.5)


def test_an_ordered_precipitate_is_a_grain_of_its_own():
    positions, cell = cubic("fcc", 12, 0.08)
    inside = (abs(positions - 21) < 11).all(axis=1)
    types = np.where(inside & (np.arange(len(positions)) % 4 == 0), "Al", "Ni")
    found = xc.crystals(positions, cell, types=types)
    assert [(g.formula, g.space_group) for g in found.grains] == [
        ("Ni", "Fm-3m"),
        ("AlNi3", "Pm-3m"),
    ]
    assert agreement(found.grain, inside) > 0.93


def test_a_superlattice_is_no_random_alloy():
    atoms = COMPOUNDS["SrTiO3"].repeat((5, 5, 12))
    atoms.symbols[(atoms.symbols == "Sr") & ((atoms.positions[:, 2] + 1) / 3.905 % 6 < 3)] = "Ba"
    atoms.rattle(0.07)
    (grain,) = xc.crystals(atoms).grains
    assert (grain.space_group, grain.formula) == ("P4/mmm", "BaSrTi2O6")


@pytest.mark.parametrize("change", ["shuffled", "turned", "rounded"])
def test_the_description_does_not_change_the_grains(change):
    positions, _, _ = bicrystal(about_z(0), Rotation.random(random_state=1), noise=0.1)
    order = np.random.default_rng(0).permutation(len(positions))
    other = {
        "shuffled": positions,
        "turned": Rotation.random(random_state=2).apply(positions) + 17,
        "rounded": positions.round(2),
    }[change][order]
    a, b = xc.crystals(positions), xc.crystals(other)
    assert len(a.grains) == len(b.grains) == 2
    assert agreement(b.grain, a.grain[order]) > 0.99


def test_the_example_has_the_same_two_grains_until_it_melts():
    for atoms in ase.io.read(Path(__file__).parents[3] / "examples/copper.dump.gz", "0:18:4"):
        sizes = [grain.particles for grain in xc.crystals(atoms).grains if grain.particles >= 100]
        assert sizes == pytest.approx([3320, 1190], abs=150)


def test_a_polycrystal_at_rest_is_not_moved():
    positions, _, _ = bicrystal(about_z(3), Rotation.random(random_state=1), noise=0)
    assert_array_equal(xc.denoise(positions.round(4)), positions.round(4))


@pytest.mark.filterwarnings("ignore:.*left them as given")
@pytest.mark.parametrize("radius", [2.2, 2.8, 4.2])
def test_no_particle_beside_a_nucleus_loses_its_shell(radius):
    positions, cell, ball = nucleus(radius)
    order = xc.compute(positions, cell, denoise=True, identify=True)
    assert order.coordination.min() > 0
    depth = radius - np.linalg.norm(positions - np.diag(cell) / 2, axis=1)
    assert np.mean(order.geometry[ball & (depth > 1.1)] == 1) > (0.85 if radius > 2.5 else 0.5)


def test_the_log_says_what_each_stage_found_and_why_no_group_is_given(caplog):
    sheet = ase.build.graphene(size=(10, 10, 1), vacuum=9)
    sheet.rattle(0.03)
    with caplog.at_level(logging.DEBUG, "extracopularity"), pytest.warns(xc.NeighborWarning):
        xc.crystals(sheet)
    stages = [r.getMessage().split(":")[0] for r in caplog.records if r.levelno == logging.INFO]
    assert stages[1:6] == ["particles", "lattices", "grains", "averaging", "cells"]
    assert "has no cell: its sites do not account" in caplog.text
