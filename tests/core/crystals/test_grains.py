import pickle
import subprocess
import sys
import warnings

import ase.build
import freud
import numpy as np
import pytest
import spglib
from numpy.testing import assert_allclose, assert_array_equal
from systems import (
    COMPOUNDS,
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
from extracopularity_core._crystals.cell import space_groups

pytestmark = pytest.mark.filterwarnings("ignore:Set OLD_ERROR_HANDLING")
KNOWN = {
    "alumina": ("Al2O3", "R-3c", [("Al", 12), ("O", 18)]),
    "rutile": ("TiO2", "P4_2/mnm", [("O", 4), ("Ti", 2)]),
    "anatase": ("TiO2", "I4_1/amd", [("O", 8), ("Ti", 4)]),
    "quartz": ("SiO2", "P3_221", [("O", 6), ("Si", 3)]),
    "CaTiO3": ("CaTiO3", "Pnma", [("Ca", 4), ("O", 4), ("O", 8), ("Ti", 4)]),
    "bismuth": ("Bi", "R-3m", [("Bi", 6)]),
    "tellurium": ("Te", "P3_121", [("Te", 3)]),
    "6H-SiC": ("SiC", "P6_3mc", [("C", 2)] * 3 + [("Si", 2)] * 3),
    "dry ice": ("CO2", "Pa-3", [("C", 4), ("O", 8)]),
}


def found_in(atoms, count=1500, noise=0.04):
    positions, cell, types = warm(atoms, about(atoms, count), noise)
    return xc.crystals(positions, cell, types=types)


def reference(atoms):
    return spglib.get_symmetry_dataset(
        (atoms.cell, atoms.get_scaled_positions(), atoms.numbers), 0.005
    )


@pytest.mark.parametrize(("count", "noise"), [(1500, 0.04), (1500, 0), (1, 0)])
@pytest.mark.parametrize("name", KNOWN)
def test_one_grain_with_its_group_cell_and_sites(name, count, noise):
    atoms, found = MINERALS[name], found_in(MINERALS[name], count, noise)
    (grain,) = found.grains
    assert (
        grain.formula,
        grain.space_group,
        [(s.type, s.multiplicity) for s in grain.sites],
    ) == KNOWN[name]
    assert grain.particles == found.largest_cluster == len(found.grain)
    true = reference(atoms)
    assert grain.space_group_number == true.number
    assert_allclose(grain.lattice, ase.geometry.cell_to_cellpar(true.std_lattice), rtol=0.005)
    # Each particle's site has its type, and the 𝓔 that it has at rest.
    copies, sites = len(found.site) // len(atoms), [grain.sites[n - 1] for n in found.site]
    assert found.site.min() == 1
    assert [site.type for site in sites] == list(atoms.symbols) * copies
    with warnings.catch_warnings(action="ignore"):
        bits = np.tile(xc.compute(atoms).extracopularity, copies)
    assert_allclose([site.extracopularity for site in sites], bits, atol=0.1)
    assert grain.mean == pytest.approx(bits.mean(), abs=0.1)


@pytest.mark.filterwarnings("ignore:no space group")
def test_random_sites_under_any_space_group():
    crystals = [random_crystal(number) for number in range(3, 231, 7)]
    groups = [[grain.space_group_number for grain in found_in(atoms).grains] for atoms in crystals]
    assert (
        np.mean([[reference(a).number] == g for a, g in zip(crystals, groups, strict=True)]) > 0.93
    )


def test_a_mirror_image_has_the_other_hand():
    positions, cell, types = warm(COMPOUNDS["quartz"], 5, 0.04)
    assert xc.crystals(-positions, -cell, types=types).grains[0].space_group == "P3_121"


def test_an_ordered_alloy_has_its_own_group_and_a_random_one_its_parents():
    positions, cell = cubic("fcc", 7, 0.1)
    ordered = np.where(np.arange(len(positions)) % 4, "Ni", "Al")
    mixed = np.random.default_rng(0).permutation(ordered)
    grains = [xc.crystals(positions, cell, types=t).grains for t in (ordered, mixed, None)]
    assert [(g.formula, g.space_group) for (g,) in grains] == [
        ("AlNi3", "Pm-3m"),
        ("Al0.25Ni0.75", "Fm-3m"),
        ("X", "Fm-3m"),
    ]


def test_strain_lowers_the_group():
    positions, cell = (part * [1, 1, 0.88] for part in cubic("fcc", 7, 0.08))
    assert xc.crystals(positions, cell).grains[0].space_group == "I4/mmm"


HEXAGON = np.array([[1, 0], [-0.5, 0.75**0.5]])


@pytest.mark.parametrize(
    ("basis", "sites", "types", "group", "number", "lattice"),
    [
        (HEXAGON, [[0, 0]], "A", "p6mm", 17, (1, 1, 120)),
        (2 * HEXAGON, [[0, 0], [1 / 3, 2 / 3]], "AB", "p3m1", 14, (2, 2, 120)),
        (np.eye(2), [[0, 0]], "A", "p4mm", 11, (1, 1, 90)),
        (np.diag([1, 1.3]), [[0, 0]], "A", "p2mm", 6, (1, 1.3, 90)),
        (np.diag([1.2, 1.7]), [[0, 0], [0.5, 0.5]], "AA", "c2mm", 9, (1.2, 1.7, 90)),
    ],
)
def test_plane_groups(basis, sites, types, group, number, lattice):
    positions, cell = replicate(np.array(sites) @ basis, basis, 24)
    positions += np.random.default_rng(0).normal(0, 0.04, positions.shape)
    (grain,) = xc.crystals(positions, cell, types=list(types) * 24**2).grains
    assert (grain.space_group, grain.space_group_number) == (group, number)
    assert_allclose(grain.lattice, [*lattice[:2], 0, 90, 90, lattice[2]], rtol=0.005)


def test_two_phases_are_two_grains_of_one_cluster():
    slabs = cubic("fcc", (10, 10, 6), 0.08), cubic("bcc", (11, 11, 6), 0.07, edge=3.28)
    positions, cell, layer = stacked(*slabs, gap=1.9)
    found = xc.crystals(positions, cell, types=np.array(["Cu", "Ta"])[layer])
    assert [(g.formula, g.space_group) for g in found.grains] == [("Cu", "Fm-3m"), ("Ta", "Im-3m")]
    assert (found.grain == layer + 1).mean() > 0.97
    assert found.largest_cluster == np.count_nonzero(found.grain)


def test_spglib_is_asked_once_for_grains_that_share_a_cell():
    block = cubic("fcc", 6, 0.05)[0] - 10
    ball = block[np.linalg.norm(block, axis=1) < 10]
    space_groups._dataset.cache_clear()
    found = xc.crystals(np.vstack([scale * ball + 400 * scale for scale in (1, 1.1, 1.2)]))
    assert [grain.space_group for grain in found.grains] == ["Fm-3m"] * 3
    edges = sorted(grain.lattice[0] for grain in found.grains)
    assert np.divide(edges, edges[0]) == pytest.approx([1, 1.1, 1.2], abs=0.005)
    assert space_groups._dataset.cache_info().misses < 3


def test_particles_that_do_not_touch_are_clusters_in_order_of_size():
    block = cubic("fcc", 8, 0.08)[0] - 13
    balls = [block[np.linalg.norm(block, axis=1) < r] @ rotation(3, r) + 40 * r for r in (9, 12)]
    found = xc.crystals(np.vstack(balls))
    assert_array_equal(found.cluster, np.repeat([2, 1], list(map(len, balls))))
    assert [grain.particles for grain in found.grains] == [len(balls[1]), len(balls[0])]


@pytest.mark.parametrize("radius", [3.2, 4.5])
def test_a_nucleus_is_counted_without_its_melt(radius):
    positions, cell, ball = nucleus(radius)
    found = xc.crystals(positions, cell)
    box = freud.Box.from_matrix(cell)
    solid = freud.order.SolidLiquid(6, 0.7, 6).compute((box, box.wrap(positions)), {"r_max": 1.4})
    assert 1 / 1.5 < found.largest_cluster / solid.largest_cluster_size < 1.5
    assert (found.cluster[~ball] > 0).sum() < 0.05 * ball.sum()


def test_a_melt_has_no_grain():
    found = xc.crystals(*liquid())
    assert (found.grains, found.crystalline, found.largest_cluster) == ([], 0, 0)


@pytest.mark.parametrize("count", [0, 1, 2])
def test_almost_no_particles(count):
    assert xc.crystals(np.eye(3)[:count]).grain.tolist() == [0] * count


def test_what_cannot_be_told_gets_no_group():
    positions, cell, types = warm(ase.build.mx2("MoS2", size=(12, 12, 1), vacuum=10), 1, 0.04)
    with pytest.warns(xc.NeighborWarning, match="no space group is given.*sheet"):
        (grain,) = xc.crystals(positions, cell, pbc=(1, 1, 0), types=types).grains
    assert (grain.formula, grain.space_group, grain.lattice, grain.sites) == (
        "MoS2",
        None,
        None,
        (),
    )
    with pytest.warns(xc.NeighborWarning, match="needs more cells"):
        assert not found_in(random_crystal(205), 1).grains


@pytest.mark.filterwarnings("ignore:.*left them as given")
def test_compute_gives_the_same_with_or_without_denoising_and_for_some_centers():
    positions, cell, _ = nucleus(4.5)
    alone, some = xc.crystals(positions, cell), np.arange(len(positions))[::-2]
    plain = xc.compute(positions, cell)
    assert plain.crystals is None
    for denoise in (False, True):
        order = pickle.loads(
            pickle.dumps(xc.compute(positions, cell, denoise=denoise, crystals=True))
        )
        assert_array_equal(order.crystals.grain, alone.grain)
        assert order.crystals.grains[0].sites == alone.grains[0].sites
        assert order.crystals.grains[0].mean == pytest.approx(
            order.extracopularity[alone.grain == 1].mean()
        )
    assert_array_equal(xc.compute(positions, cell, crystals=True).entropy, plain.entropy)
    few = xc.compute(positions, cell, centers=some, crystals=True).crystals
    assert_array_equal(few.cluster, alone.cluster[some])


def test_spglib_is_loaded_only_for_this_and_says_nothing():
    script = """if True:
        import sys, extracopularity_core as xc
        xc.compute([[0, 0, 0]], [3, 3, 3], denoise=True, identify=True)
        assert "spglib" not in sys.modules
        assert xc.crystals([[0, 0, 0]], [3, 3, 3]).grains[0].space_group == "Pm-3m"
    """
    done = subprocess.run([sys.executable, "-W", "error", "-c", script], capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


@pytest.mark.parametrize(
    ("atoms", "group"),
    [
        (ase.build.bulk("NaCl", "rocksalt", 5.6), "Fm-3m"),
        (COMPOUNDS["SrTiO3"], "Pm-3m"),
        (MINERALS["alumina"], "R-3c"),
    ],
)
@pytest.mark.parametrize("defect", ["vacancies", "surface"])
def test_defects_at_rest_leave_the_group(atoms, group, defect):
    atoms = atoms.repeat(about(atoms, 2500))
    if defect == "vacancies":
        atoms = atoms[np.random.default_rng(0).random(len(atoms)) > 0.02]
    else:
        atoms = atoms[np.linalg.norm(atoms.positions - atoms.positions.mean(axis=0), axis=1) < 11]
        atoms.pbc = False
    assert [grain.space_group for grain in xc.crystals(atoms).grains] == [group]


def test_a_slab_does_not_get_the_group_of_its_vacuum():
    slab = ase.build.fcc111("Cu", (3, 3, 3), vacuum=8, periodic=True)
    with pytest.warns(xc.NeighborWarning, match="no space group is given"):
        assert xc.crystals(slab).grains[0].space_group is None
