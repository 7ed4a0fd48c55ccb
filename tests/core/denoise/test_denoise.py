import ase.build
import ase.cluster
import freud
import numpy as np
import pytest
from ase.spacegroup import crystal
from numpy.testing import assert_allclose, assert_array_equal
from systems import COMPOUNDS, cubic, hexagonal, liquid, nucleus, replicate, rotation, warm

import extracopularity_core as xc


def named(order):
    return np.array(xc.GEOMETRIES)[order.geometry]


def clean(positions, cell=None, **options):
    return xc.compute(positions, cell, denoise=True, identify=True, **options)


@pytest.mark.parametrize(
    ("atoms", "counts", "noise", "name", "bits"),
    [
        (ase.build.bulk("Cu", cubic=True), 6, 0.11, "cuboctahedral", 4.221),
        (ase.build.bulk("Cu", cubic=True), 2, 0.06, "cuboctahedral", 4.221),
        (ase.build.bulk("Cu"), (9, 8, 1), 0.06, "cuboctahedral", 4.221),
        (ase.build.bulk("Fe", cubic=True), 7, 0.09, "rhombic dodecahedral", 4.053),
        (ase.build.bulk("Mg", covera=1.633), 7, 0.09, "triangular orthobicupolar", 3.835),
        (ase.build.bulk("Si", cubic=True), 5, 0.08, "regular tetrahedral", 2.585),
        (ase.build.bulk("Po"), 9, 0.07, "regular octahedral", 3.185),
        (ase.build.bulk("NaCl", "rocksalt", 5.6), 7, 0.06, "regular octahedral", 3.185),
        (ase.build.bulk("NiAl", "cesiumchloride", 2.9), 7, 0.08, "rhombic dodecahedral", 4.053),
        (ase.build.graphene(vacuum=9), (12, 12, 1), 0.04, "triangular planar", 1.585),
    ],
    ids=lambda value: value.get_chemical_formula() if isinstance(value, ase.Atoms) else "",
)
def test_hot_crystals_return_to_their_value_at_rest(atoms, counts, noise, name, bits):
    positions, cell, types = warm(atoms, counts, noise)
    assert xc.compute(positions, cell).extracopularity.mean() < bits - 0.5
    order = clean(positions, cell, types=types)
    assert order.extracopularity.mean() == pytest.approx(bits, abs=0.03)
    assert (named(order) == name).mean() >= 0.995


@pytest.mark.parametrize("columns", [2, 3])
def test_two_dimensions(columns):
    positions, cell = hexagonal(20, 0.09)
    given = np.pad(positions, [(0, 0), (0, columns - 2)], constant_values=7)
    moved = xc.denoise(given, cell)
    assert moved.shape == given.shape
    assert_array_equal(moved[:, 2:], given[:, 2:])
    order = clean(given, cell)
    assert order.extracopularity.mean() == pytest.approx(2.385, abs=0.03)
    assert (named(order) == "hexagonal planar").all()


def test_a_melt_is_left_as_it_is_and_the_run_says_so():
    positions, cell = liquid()
    with pytest.warns(xc.NeighborWarning, match="as in a melt or a glass, so nothing was denoised"):
        order = clean(positions, cell)
    assert (order.geometry != 0).mean() <= 0.002
    assert order.rms_displacement == 0


@pytest.mark.parametrize("defect", ["vacancies", "surface", "slab"])
def test_defects_keep_their_value_at_rest(defect):
    positions, cell = cubic("fcc", 8)
    pbc = (1, 1, 0) if defect == "slab" else True
    if defect == "vacancies":
        positions = np.delete(positions, np.arange(12) * 157, axis=0)
    elif defect == "surface":
        positions, pbc = positions[np.linalg.norm(positions - 14.4, axis=1) < 13], False
    rest = xc.compute(positions, cell, pbc=pbc)
    hot = positions + np.random.default_rng(0).normal(0, 0.13, positions.shape)
    errors = abs(clean(hot, cell, pbc=pbc).extracopularity - rest.extracopularity)
    assert (errors[rest.coordination < 12] < 0.1).mean() >= 0.93


def test_a_free_bilayer_does_not_collapse():
    positions, cell, _ = warm(ase.build.fcc111("Cu", (10, 10, 2), vacuum=9), 1, 0.04)
    heights = xc.denoise(positions, cell)[:, 2]
    assert heights[100:].mean() - heights[:100].mean() == pytest.approx(2.084, abs=0.03)


def test_a_frozen_substrate_does_not_pass_the_rest_for_cold():
    positions, cell = cubic("fcc", (5, 5, 12))
    free = positions[:, 2] > 32
    positions[free] += np.random.default_rng(0).normal(0, 0.15, positions[free].shape)
    assert clean(positions, cell).extracopularity[free].mean() > 4.2


def test_copies_of_a_small_hot_cell_are_not_taken_for_a_structure_at_rest():
    assert clean(*replicate(*cubic("fcc", 3, 0.15), 3)).extracopularity.min() > 4.2


def relaxed_icosahedron():
    atoms = ase.cluster.Icosahedron("Cu", 5)
    atoms.positions -= atoms.positions.mean(axis=0)
    atoms.positions *= 1 + 4e-4 * (atoms.positions**2).sum(axis=1, keepdims=True)
    return atoms


AT_REST = {
    **COMPOUNDS,
    "zinc": ase.build.bulk("Zn"),
    "bismuth": ase.build.bulk("Bi"),
    "β-tin": ase.build.bulk("Sn", "bct", a=3.25, c=4.95),
    "C14": crystal(
        "MgZn2",
        [(1 / 3, 2 / 3, 0.063), (0, 0, 0), (0.83, 0.66, 0.25)],
        spacegroup=194,
        cellpar=[5.22, 5.22, 8.57, 90, 90, 120],
    ),
    "A15": crystal("SiCr", [(0, 0, 0), (0.25, 0, 0.5)], spacegroup=223, cellpar=[4.56] * 3),
    "α-Mn": crystal(
        "Mn4",
        [(0, 0, 0), (0.318,) * 3, (0.357, 0.357, 0.035), (0.09, 0.09, 0.282)],
        spacegroup=217,
        cellpar=[8.91] * 3,
    ),
    "decahedron": ase.cluster.Decahedron("Cu", 3, 2, 1),
    "strained icosahedron": relaxed_icosahedron(),
}


@pytest.mark.filterwarnings("ignore::extracopularity_core.NeighborWarning")
@pytest.mark.parametrize("name", AT_REST)
@pytest.mark.parametrize("typed", [False, True])
@pytest.mark.parametrize("copies", [1, 3])
def test_structures_at_rest_are_unchanged(name, typed, copies):
    atoms = AT_REST[name].repeat(copies) if AT_REST[name].pbc.any() else AT_REST[name]
    given = atoms.positions.astype(np.float32), atoms.cell[:] if atoms.pbc.any() else None
    moved = xc.denoise(*given, types=atoms.numbers if typed else None)
    assert_array_equal(moved, given[0])


@pytest.mark.parametrize("seed", range(5))
def test_a_unit_cell_without_any_symmetry_is_left_alone(seed):
    positions, cell = liquid(24, seed)
    with pytest.warns(xc.NeighborWarning, match="too few bonds"):
        assert_array_equal(xc.denoise(positions, cell, cutoff=1.45), positions)


@pytest.mark.parametrize("name", ["Si", "Fe", "Cu"])
@pytest.mark.parametrize("vacancies", [0, 1])
def test_the_small_hot_cells_of_first_principles_runs_are_denoised(name, vacancies):
    positions, cell, _ = warm(ase.build.bulk(name, cubic=True), 2 + (name == "Fe"), 0.05)
    before, after = (f(positions[vacancies:], cell).extracopularity for f in (xc.compute, clean))
    assert after.mean() > before.mean() + 0.5


@pytest.mark.filterwarnings("ignore:no translation repeats")
def test_a_molecule_that_is_only_nearly_symmetric_keeps_its_values():
    positions = ase.build.molecule("C60").positions
    assert_allclose(clean(positions).entropy, xc.compute(positions).entropy, atol=0.001)


@pytest.mark.parametrize(
    ("compound", "center", "neighbor", "cutoff", "name"),
    [
        ("SrTiO3", "Ti", "O", 2.5, "regular octahedral"),
        ("SrTiO3", "Sr", "O", 3.4, "cuboctahedral"),
        ("CaF2", "Ca", "F", 3.2, "cubic"),
        ("CaF2", "F", "Ca", 3.2, "regular tetrahedral"),
        ("quartz", "Si", "O", 2.2, "regular tetrahedral"),
        ("C15", "Mg", "Mg", 3.8, "regular tetrahedral"),
    ],
)
def test_warm_compounds(compound, center, neighbor, cutoff, name):
    positions, cell, types = warm(COMPOUNDS[compound], 4, 0.05)
    chosen = {"centers": types == center, "candidates": types == neighbor, "neighbors": cutoff}
    before, after = (
        named(xc.compute(x, cell, identify=True, **chosen))
        for x in (positions, xc.denoise(positions, cell, types=types))
    )
    assert (before == name).mean() < 0.7
    assert (after == name).mean() > 0.99


@pytest.mark.parametrize("share", [0.02, 0.3])
def test_interstitials_do_not_drag_their_host(share):
    metal, cell = cubic("fcc", 6, 0.1)
    hydrogen = cubic("fcc", 6, 0.15, seed=1)[0][np.random.default_rng(2).random(864) < share]
    positions = np.vstack([metal, hydrogen + np.array([1.8, 0, 0])])
    types = np.arange(len(positions)) >= len(metal)
    moved = xc.denoise(positions, cell, types=types)
    assert xc.compute(moved[~types], cell).extracopularity.min() > 4.19
    inside = xc.compute(moved, cell, centers=types, candidates=~types, identify=True)
    assert (named(inside) == "regular octahedral").all()


def test_two_solids_of_different_spacing():
    small, large = cubic("fcc", (10, 10, 4), 0.16), cubic("fcc", (8, 8, 4), 0.2, edge=4.5)
    positions = np.vstack([small[0], large[0] + [0, 0, 15]])
    types = np.arange(len(positions)) >= len(small[0])
    order = clean(positions, [36, 36, 33.6], types=types, neighbors="rad")
    deep = (abs(positions[:, 2] - 6.3) < 3.5) | (abs(positions[:, 2] - 23) < 4)
    assert (named(order)[deep] == "cuboctahedral").all()


@pytest.mark.parametrize(
    "rule", ["auto", 2.8, "rad", "sann", "voronoi", xc.Nearest(12), xc.PairCutoffs({(0, 0): 3})]
)
def test_every_rule_evaluates_the_positions_that_denoise_gives(rule):
    positions, cell = cubic("fcc", 5, 0.2)
    kept, types = positions.copy(), np.zeros(500)
    order = clean(positions, cell, neighbors=rule, types=types, symmetric=True)
    moved = xc.denoise(positions, cell)
    again = xc.compute(moved, cell, neighbors=order.cutoff or rule, types=types)
    assert_allclose(order.extracopularity, again.extracopularity, atol=1e-5)
    assert order.extracopularity.min() > 4.2
    assert order.rms_displacement == pytest.approx(np.sqrt(3 * np.mean((moved - kept) ** 2)))
    assert order.rms_displacement == pytest.approx(0.2 * 3**0.5, rel=0.1)
    assert_array_equal(positions, kept)
    if rule == "auto":
        assert order.cutoff == xc.compute(positions, cell).cutoff


def test_listed_bonds_follow_their_particles():
    positions, cell = cubic("fcc", 5, 0.12)
    box = freud.Box.from_matrix(cell)
    points = box.wrap(positions)
    query = {"num_neighbors": 12, "exclude_ii": True}
    listing = freud.AABBQuery(box, points).query(points, query).toNeighborList()
    assert (clean(points, box, neighbors=listing).extracopularity > 4.2).mean() > 0.99


def test_centers_get_the_values_that_they_have_among_all():
    positions, cell = cubic("bcc", 6, 0.15, edge=2.9)
    some = [40, 3, 3, 200]
    everyone, few = clean(positions, cell), clean(positions, cell, centers=some)
    assert_allclose(few.extracopularity, everyone.extracopularity[some], atol=1e-5)
    assert_array_equal(few.geometry, everyone.geometry[some])


def test_particles_that_take_no_part_are_absent():
    positions, cell = cubic("fcc", 5, 0.15)
    both = np.vstack([positions, np.random.default_rng(0).random((200, 3)) * 18])
    order = clean(both, cell, centers=np.arange(500), candidates=np.arange(500))
    assert_allclose(order.extracopularity, clean(positions, cell).extracopularity, atol=1e-5)


def test_centers_among_other_candidates():
    positions, cell, types = warm(COMPOUNDS["SrTiO3"], 4, 0.05)
    order = clean(positions, cell, centers=types == "Ti", candidates=types == "O")
    assert (named(order) == "regular octahedral").all()


@pytest.mark.filterwarnings("ignore:no translation repeats")
@pytest.mark.parametrize("melt", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_description_does_not_matter(melt, seed):
    positions, cell = liquid() if melt else cubic("fcc", 5, 0.22)
    rng = np.random.default_rng(seed)
    turn = rotation(3, seed) * (1e-10, -1, 37)[seed]
    order = rng.permutation(len(positions))
    other = positions[order] + rng.integers(-5, 5, positions.shape) @ cell + 3.3
    a, b = clean(positions, cell), clean(other @ turn, cell @ turn)
    if melt:
        assert b.extracopularity.mean() == pytest.approx(a.extracopularity.mean(), abs=0.001)
    else:
        assert_allclose(b.extracopularity, a.extracopularity[order], atol=0.001)


@pytest.mark.filterwarnings("ignore:.*left them as given")
def test_threads_change_nothing():
    positions, cell = replicate(*nucleus(4.2)[:2], (2, 2, 2))
    positions += np.random.default_rng(0).normal(0, 0.01, positions.shape)
    one, many = (xc.denoise(positions, cell, threads=n) for n in (1, 3))
    assert_array_equal(one, many)


def test_more_sweeps_take_out_more():
    positions, cell = hexagonal(24, 0.08)
    means = [clean(positions, cell, sweeps=n).extracopularity.mean() for n in (1, 8, 100)]
    assert means[0] < means[1] < means[2]


@pytest.mark.filterwarnings("ignore:no translation repeats")
@pytest.mark.parametrize("count", [0, 1, 2])
def test_almost_no_particles(count):
    positions = np.eye(3)[:count]
    assert_array_equal(xc.denoise(positions), positions)
    assert clean(positions).rms_displacement == 0


def test_a_gas_is_left_alone_with_a_warning():
    positions = np.random.default_rng(0).random((500, 3))
    with pytest.warns(xc.NeighborWarning, match="nothing was denoised"):
        assert_array_equal(xc.denoise(positions, [1, 1, 1]), positions)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sweeps": 0}, "number of sweeps"),
        ({"cutoff": -1}, "cutoff must be a positive"),
        ({"cutoff": 40}, "unit of the positions"),
        ({"types": [1, 2]}, "one entry for each"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        xc.denoise(*cubic("fcc", 3, 0.1), **options)
