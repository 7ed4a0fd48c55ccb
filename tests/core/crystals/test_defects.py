"""Point defects, occupancies and mobile types, and groups that are right or not given."""

import ase.build
import numpy as np
import pytest
from ase.geometry import get_distances
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import cKDTree
from systems import COMPOUNDS, MINERALS, about, conductor, random_crystal, warm

import extracopularity_core as xc

HOSTS = {
    "fcc": ase.build.bulk("Cu", cubic=True),
    "hcp": ase.build.bulk("Mg"),
    "B2": ase.build.bulk("NiAl", "cesiumchloride", 2.9),
    "zincblende": ase.build.bulk("SiC", "zincblende", 4.36, cubic=True),
    "perovskite": COMPOUNDS["SrTiO3"],
    "rutile": MINERALS["rutile"],
    **{f"random {number}": random_crystal(number) for number in (14, 62, 148)},
}


def counts(grain):
    return grain.vacancies, grain.interstitials, grain.antisites


def damaged(sites, seed):
    """Return a warm copy with a few vacancies, split interstitials and antisites, far apart."""
    rng, atoms, chosen = np.random.default_rng(seed), sites.copy(), [0]
    for n in rng.permutation(len(atoms)):
        if len(chosen) < 9 and atoms.get_distances(n, chosen, mic=True).min() > 9:
            chosen.append(n)
    empty, split, swapped = np.split(chosen, np.sort(rng.choice(range(1, len(chosen)), 2, False)))
    kinds = sorted(set(atoms.numbers))
    for n in swapped:
        atoms.numbers[n] = kinds[kinds.index(atoms.numbers[n]) - 1]
    for n in split:
        nearest = np.sort(sites.get_distances(n, range(len(sites)), mic=True))[1]
        step = rng.normal(size=3)
        atoms.append(atoms[n])
        atoms.positions[[n, -1]] += np.outer([1, -1], 0.45 * nearest * step / np.linalg.norm(step))
    del atoms[empty]
    atoms.rattle(0.05, rng=rng)
    return atoms, empty


@pytest.mark.parametrize("host", HOSTS)
@pytest.mark.parametrize("seed", range(2))
def test_counts_are_those_of_wigner_seitz_cells_on_the_known_lattice(host, seed):
    sites = HOSTS[host].repeat(about(HOSTS[host], 1800))
    atoms, empty = damaged(sites, seed)
    images = np.indices((3, 3, 3)).reshape(3, -1).T - 1
    tree = cKDTree((sites.positions + (images @ sites.cell[:])[:, None]).reshape(-1, 3))
    own = tree.query(atoms.positions)[1] % len(sites)
    held = np.bincount(own, minlength=len(sites))
    wrong = (atoms.numbers != sites.numbers[own]) & (held[own] == 1)
    found = xc.crystals(atoms)
    (grain,) = found.grains
    assert (grain.vacancies, grain.antisites) == (np.sum(held == 0), wrong.sum())
    assert np.sum(held == 2) - host.startswith("random") <= grain.interstitials <= np.sum(held == 2)
    assert_array_equal(found.defect == 2, wrong)
    assert (held[own[found.defect == 1]] == 2).all()
    apart = get_distances(found.vacancy_positions, sites.positions[empty], sites.cell, True)[1]
    assert apart.min(axis=0).max() < 0.3


def antiphase():
    atoms = HOSTS["B2"].repeat((8, 8, 16))
    upper = atoms.positions[:, 2] > 23
    atoms.numbers[upper] = 41 - atoms.numbers[upper]
    return atoms


def random_alloy():
    atoms = HOSTS["fcc"].repeat(7)
    atoms.numbers[np.random.default_rng(0).random(len(atoms)) < 0.4] = 28
    return atoms


@pytest.mark.parametrize(
    ("atoms", "noise"),
    [
        (HOSTS["fcc"].repeat(7), 0.2),
        (random_alloy(), 0.1),
        (antiphase(), 0.08),
        (ase.build.fcc211("Cu", (12, 8, 10), vacuum=9), 0.1),
    ],
    ids=["near melting", "random alloy", "antiphase boundary", "stepped surface"],
)
def test_what_is_no_point_defect_counts_nothing(atoms, noise):
    atoms = atoms.copy()
    atoms.rattle(noise)
    found = xc.crystals(atoms)
    assert {counts(grain) for grain in found.grains} == {(0, 0, 0)}
    assert not found.defect.any()
    assert found.vacancy_positions.shape == (0, 3)


@pytest.mark.filterwarnings("ignore:no space group")
def test_without_a_cell_nothing_is_counted():
    atoms = ase.build.mx2("MoS2", size=(10, 10, 1), vacuum=10)
    atoms.pbc = True
    atoms.rattle(0.05)
    (grain,) = xc.crystals(atoms[1:]).grains
    assert (*counts(grain), grain.space_group, grain.orientation) == (None,) * 5


@pytest.mark.parametrize(("empty", "formula"), [(5, "FeO"), (50, "Fe0.9O"), (125, "Fe0.75O")])
def test_occupancies_are_true(empty, formula):
    atoms = ase.build.bulk("FeO", "rocksalt", 4.3, cubic=True).repeat(5)
    del atoms[np.random.default_rng(0).choice(atoms.symbols.search("Fe"), empty, False)]
    atoms.rattle(0.07)
    (grain,) = xc.crystals(atoms).grains
    assert (grain.formula, grain.space_group, grain.vacancies) == (formula, "Fm-3m", empty)
    assert_allclose(
        [sum(s.occupancy.values()) for s in grain.sites], [1 - empty / 500, 1], atol=0.002
    )


def test_a_surface_leaves_the_formula_whole():
    atoms = MINERALS["rutile"].repeat((8, 8, 12))
    atoms = atoms[np.linalg.norm(atoms.positions - atoms.positions.mean(axis=0), axis=1) < 14]
    atoms.pbc = False
    atoms.rattle(0.05)
    (grain,) = xc.crystals(atoms).grains
    assert (grain.formula, [site.occupancy for site in grain.sites]) == (
        "TiO2",
        [{"O": 1}, {"Ti": 1}],
    )


@pytest.mark.parametrize("defect", ["vacancy", "impurity", "interstitial"])
@pytest.mark.parametrize(
    ("host", "copies", "group"),
    [("fcc", 2, 225), ("hcp", (4, 4, 3), 194), ("zincblende", 2, 216), ("perovskite", 3, 221)],
)
def test_a_supercell_at_rest_with_one_defect_has_its_hosts_group(host, copies, group, defect):
    atoms = HOSTS[host].repeat(copies)
    if defect == "vacancy":
        del atoms[0]
    elif defect == "impurity":
        atoms.numbers[0] = 79
    else:
        places = np.random.default_rng(0).random((400, 3)) @ HOSTS[host].cell[:]
        room = get_distances(places, atoms.positions, atoms.cell, True)[1].min(axis=1)
        atoms.append(ase.Atom(atoms.numbers[0], places[room.argmax()]))
    (grain,) = xc.crystals(atoms).grains
    assert grain.space_group_number == group
    assert counts(grain) == (defect == "vacancy", defect == "interstitial", 0)


@pytest.mark.filterwarnings("ignore:no space group")
@pytest.mark.parametrize(
    ("name", "copies", "group"), [("quartz", 2, 154), ("anatase", (3, 3, 1), 141)]
)
def test_a_small_warm_cell_gets_its_group_or_none(name, copies, group):
    frames = (warm(MINERALS[name], copies, 0.05, seed) for seed in range(15))
    found = [
        xc.crystals(x, cell, types=types).grains[0].space_group_number for x, cell, types in frames
    ]
    assert set(found) <= {group, None}
    assert found.count(group) >= 11


def test_a_type_without_sites_is_mobile_and_the_group_is_the_hosts():
    positions, cell, types = conductor()
    with pytest.warns(xc.NeighborWarning, match="mobile types, which have no fixed sites: Ag"):
        (grain,) = xc.crystals(positions, cell, types=types).grains
    assert (grain.mobile, grain.space_group, counts(grain)) == (("Ag",), "Im-3m", (0, 0, 0))
    assert grain.particles == len(types)
    with pytest.warns(xc.NeighborWarning, match="type Ag have no fixed sites, so denoising left"):
        still = (xc.denoise(positions, cell, types=types) == positions).all(axis=1)
    assert still[types == "Ag"].mean() > 0.8 > 0.01 > still[types == "I"].mean()


@pytest.mark.parametrize("noise", [0, 0.08])
def test_a_slab_has_its_bulks_group_under_any_vacuum(noise):
    for vacuum in (8, 5000):
        slab = ase.build.fcc100("Cu", (5, 5, 8), vacuum=vacuum, periodic=True)
        slab.rattle(noise)
        slab.translate([0, 0, vacuum + 5])
        assert [grain.space_group for grain in xc.crystals(slab).grains] == ["Fm-3m"]


@pytest.mark.filterwarnings("ignore:no space group")
@pytest.mark.parametrize("vacuum", [5, 50, 5000])
def test_a_molecule_does_not_get_the_group_of_its_box(vacuum):
    found = xc.crystals(ase.build.molecule("C6H6", vacuum=vacuum, pbc=True))
    assert not any(grain.space_group for grain in found.grains)
