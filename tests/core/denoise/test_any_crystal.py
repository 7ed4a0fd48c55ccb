"""Denoising by translations: crystals that no template fits, several phases, tubes and sheets."""

import warnings

import ase.build
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from systems import (
    MINERALS,
    about,
    cubic,
    liquid,
    nucleus,
    random_crystal,
    replicate,
    rotation,
    stacked,
    warm,
)

import extracopularity_core as xc

pytestmark = pytest.mark.filterwarnings(
    "ignore:most particles of type", "ignore:within the first", "ignore:.*left them as given"
)


def clean(positions, cell=None, **options):
    return xc.compute(positions, cell, denoise=True, identify=True, **options)


def share(order, name, among=slice(None)):
    return (order.geometry[among] == xc.GEOMETRIES.index(name)).mean()


def distance(positions, rest):
    return np.sqrt(np.var(positions - rest, axis=0).sum())


def outcome(atoms, typed=True):
    """Return three shares: of the distance from rest left, near 𝓔 at rest, and newly named."""
    counts = about(atoms, 1500)
    positions, cell, types = warm(atoms, counts, 0.04)
    rest, types = atoms.repeat(counts).positions, types if typed else None
    before, after = xc.compute(rest, cell, identify=True), clean(positions, cell, types=types)
    return (
        distance(xc.denoise(positions, cell, types=types), rest) / distance(positions, rest),
        np.mean(abs(after.extracopularity - before.extracopularity) < 0.1),
        np.mean((after.geometry > 0) & (after.geometry != before.geometry)),
    )


@pytest.mark.parametrize("typed", [True, False])
@pytest.mark.parametrize("name", MINERALS)
def test_irregular_crystals_return_to_rest(name, typed):
    left, near, renamed = outcome(MINERALS[name], typed)
    assert left < 0.25
    assert near > 0.97
    assert renamed == 0


@pytest.mark.filterwarnings("ignore::extracopularity_core.NeighborWarning")
def test_random_sites_under_any_space_group():
    left, near, renamed = np.transpose([outcome(random_crystal(n)) for n in range(1, 231, 8)])
    assert left.max() < 0.5
    assert np.mean(near > 0.95) >= 0.9
    assert renamed.max() == 0


@pytest.mark.filterwarnings("ignore::extracopularity_core.NeighborWarning")
@pytest.mark.parametrize("group", [1, 2, 14, 62, 148, 198])
@pytest.mark.parametrize("decimals", [3, 15])
def test_any_crystal_at_rest_stays(group, decimals):
    atoms = random_crystal(group)
    atoms = atoms.repeat(about(atoms, 600))
    atoms.positions = atoms.positions.round(decimals)
    assert_array_equal(xc.denoise(atoms), atoms.positions)


def test_a_particle_of_a_compound_keeps_its_motif_to_the_surface():
    rest = MINERALS["rutile"].repeat((8, 8, 12)).positions
    rest = rest[np.linalg.norm(rest - rest.mean(axis=0), axis=1) < 15]
    positions = rest + np.random.default_rng(0).normal(0, 0.07, rest.shape)
    assert distance(xc.denoise(positions), rest) < 0.35 * distance(positions, rest)


@pytest.mark.parametrize("periodic", [True, False])
def test_a_tube_uses_its_one_translation(periodic):
    turns, levels = np.divmod(np.arange(400), 80)
    angles = 2 * np.pi * turns / 5
    rest = np.column_stack([2.35 * np.cos(angles), 2.35 * np.sin(angles), 2.9 * levels])
    positions = rest + np.random.default_rng(0).normal(0, 0.11, rest.shape)
    moved = xc.denoise(positions, [30, 30, 232], pbc=[False, False, periodic])
    assert distance(moved, rest) < 0.3 * distance(positions, rest)


def test_a_buckled_sheet_uses_its_two():
    atoms = ase.build.mx2("MoS2", size=(12, 12, 1), vacuum=10)
    positions, cell, types = warm(atoms, 1, 0.04)
    moved = xc.denoise(positions, cell, pbc=(1, 1, 0), types=types)
    assert distance(moved, atoms.positions) < 0.25 * distance(positions, atoms.positions)


def test_a_warm_square_lattice():
    positions, cell = replicate(np.zeros((1, 2)), np.eye(2), 30)
    positions += np.random.default_rng(0).normal(0, 0.08, positions.shape)
    assert share(clean(positions, cell), "square planar") > 0.99


def test_a_fluid_in_two_dimensions_does_not_freeze():
    rng, points = np.random.default_rng(0), np.empty((0, 2))
    for place in rng.random((20_000, 2)) * 30:  # discs, dropped wherever they fit
        if np.linalg.norm((points - place + 15) % 30 - 15, axis=1).min(initial=9) > 1:
            points = np.vstack([points, place])
    with pytest.warns(xc.NeighborWarning, match="nothing was denoised"):
        assert_array_equal(xc.denoise(points, [30, 30]), points)


TWO_PHASES = {
    "copper and tantalum": (
        (cubic("fcc", (10, 10, 6), 0.08), "cuboctahedral", 4.221),
        (cubic("bcc", (11, 11, 7), 0.07, edge=3.28), "rhombic dodecahedral", 4.053),
    ),
    "nickel and silver": (
        (cubic("fcc", (7, 7, 6), 0.07, edge=3.52), "cuboctahedral", 4.221),
        (cubic("fcc", (6, 6, 6), 0.09, edge=4.1), "cuboctahedral", 4.221),
    ),
    "copper and diamond, on one lattice": (
        (cubic("fcc", (6, 6, 6), 0.08), "cuboctahedral", 4.221),
        (
            warm(ase.build.bulk("C", a=3.6, cubic=True), (6, 6, 5), 0.03)[:2],
            "regular tetrahedral",
            2.585,
        ),
    ),
}


@pytest.mark.parametrize("typed", [True, False])
@pytest.mark.parametrize("name", TWO_PHASES)
def test_each_phase_gets_its_own_cutoff(name, typed):
    slabs, names, values = zip(*TWO_PHASES[name], strict=True)
    positions, cell, layer = stacked(*slabs, gap=1.7)
    order = clean(positions, cell, types=layer if typed else None)
    for n, z in enumerate(positions[layer == n, 2] for n in (0, 1)):
        inner = (layer == n) & (abs(positions[:, 2] - z.mean()) < np.ptp(z) / 2 - 4.5)
        assert share(order, names[n], inner) > 0.99
        assert np.median(order.extracopularity[inner]) == pytest.approx(values[n], abs=0.03)
    larger = slabs[np.bincount(layer).argmax()]
    assert order.cutoff == pytest.approx(clean(*larger).cutoff, rel=0.05)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("copper and tantalum", "two shells"), ("copper and diamond, on one lattice", "no shell")],
)
def test_one_cutoff_for_two_phases_is_doubted(name, cause):
    positions, cell, _ = stacked(*(slab for slab, _, _ in TWO_PHASES[name]), gap=1.7)
    with pytest.warns(xc.NeighborWarning, match=f"takes in {cause} of one phase.*denoise=True"):
        xc.compute(positions, cell)


@pytest.mark.parametrize("name", MINERALS)
def test_one_phase_is_not_taken_for_two(name):
    with warnings.catch_warnings(record=True, action="always") as caught:
        xc.compute(*warm(MINERALS[name], about(MINERALS[name], 800), 0.04)[:2])
    assert not [w for w in caught if "phase" in str(w.message)]


SQUEEZE, SHEAR = np.diag([1, 1, 0.88]), np.array([[1, 0, 0], [0.12, 1, 0], [0, 0, 1]])


@pytest.mark.parametrize(
    ("lattice", "name", "strain"),
    [
        ("fcc", "cuboctahedral", SQUEEZE),
        ("fcc", "cuboctahedral", SHEAR),
        ("bcc", "rhombic dodecahedral", SQUEEZE),
        ("sc", "regular octahedral", SHEAR),
    ],
)
def test_names_survive_uniform_strain_and_extracopularity_keeps_it(lattice, name, strain):
    (rest, cell), positions = cubic(lattice, 8), cubic(lattice, 8, 0.08)[0]
    order, true = clean(positions @ strain, cell @ strain), xc.compute(rest @ strain, cell @ strain)
    assert share(order, name) == 1
    assert_allclose(order.extracopularity, true.extracopularity, atol=0.05)
    assert true.extracopularity[0] < xc.compute(rest, cell).extracopularity[0] - 0.2


def test_a_nucleus_is_named_and_its_melt_is_not():
    positions, cell, ball = nucleus(4.2)
    order, depth = (
        clean(positions, cell),
        4.2 - np.linalg.norm(positions - np.diag(cell) / 2, axis=1),
    )
    assert share(order, "cuboctahedral", ball & (depth > 1.1)) > 0.95
    assert share(order, "other", ~ball) > 0.99


def test_disordered_protons_are_not_averaged_between_their_two_sites():
    rest, cell, _ = warm(ase.build.bulk("O", "diamond", 6.36, cubic=True), 4, 0)
    rng, bonds = np.random.default_rng(0), xc.bond_sets(rest, cell)
    owners = np.repeat(bonds.centers, 4)
    donates = (rng.permutation(512)[[owners, bonds.neighbors]].argmax(axis=0) == 0).nonzero()[0]
    oxygens = rest + rng.normal(0, 0.08, rest.shape)
    protons = (
        oxygens[owners[donates]] + 0.35 * bonds.vectors[donates] + rng.normal(0, 0.03, (1024, 3))
    )
    with pytest.warns(xc.NeighborWarning, match="only carried along"):
        moved = xc.denoise(np.vstack([oxygens, protons]), cell, types=[8] * 512 + [1] * 1024)
    assert distance(moved[:512], rest) < 0.25 * distance(oxygens, rest)
    assert_allclose(np.linalg.norm(moved[512:] - moved[owners[donates]], axis=1), 0.964, atol=0.15)


def test_too_few_cells_are_told():
    big = ase.Atoms(
        "Si40", scaled_positions=liquid(40)[0] / liquid(40)[1][0, 0], cell=[8.5] * 3, pbc=True
    )
    with pytest.warns(xc.NeighborWarning, match="only 4 cells of 40 particles, too few"):
        xc.denoise(*warm(big, (2, 2, 1), 0.04)[:2])


def test_one_warm_cell_of_a_compound_is_left_alone():
    positions, cell, types = warm(random_crystal(205), 1, 0.04)
    with pytest.warns(xc.NeighborWarning, match="nothing was denoised; a crystal needs more cells"):
        assert_array_equal(xc.denoise(positions, cell, types=types), positions)


@pytest.mark.parametrize("seed", range(2))
def test_neither_the_description_nor_the_threads_matter(seed):
    positions, cell, layer = stacked(*(s for s, _, _ in TWO_PHASES["copper and tantalum"]), gap=1.7)
    rng, turn = np.random.default_rng(seed), rotation(3, seed) * (-1e-9, 37)[seed]
    order = rng.permutation(len(positions))
    other = positions[order] + rng.integers(-5, 5, positions.shape) @ cell + 3.3
    a = clean(positions, cell, types=layer, threads=1)
    b = clean(other @ turn, cell @ turn, types=layer[order])
    assert_allclose(b.extracopularity, a.extracopularity[order], atol=0.001)
    assert_array_equal(clean(positions, cell, types=layer, threads=3).entropy, a.entropy)


@pytest.mark.parametrize("name", ["copper", "rutile"])
def test_a_bent_beam_is_not_straightened(name):
    atoms = (
        MINERALS["rutile"].repeat((4, 4, 28))
        if name == "rutile"
        else ase.build.bulk("Cu", cubic=True).repeat((5, 5, 24))
    )
    x, y, z = (atoms.positions - atoms.positions.mean(axis=0)).T
    rest = np.column_stack([(100 + x) * np.cos(z / 100), y, (100 + x) * np.sin(z / 100)])
    positions = rest + np.random.default_rng(0).normal(0, 0.09, rest.shape)
    assert distance(xc.denoise(positions), rest) < 0.5 * distance(positions, rest)


def test_a_thin_film_gets_no_false_translation_across_it():
    atoms = ase.build.surface(MINERALS["bismuth"], (1, 1, 1), 3, vacuum=10).repeat((7, 7, 1))
    positions, cell, _ = warm(atoms, 1, 0.04)
    moved = xc.denoise(positions, cell, pbc=(1, 1, 0))
    assert distance(moved, atoms.positions) < 0.3 * distance(positions, atoms.positions)
