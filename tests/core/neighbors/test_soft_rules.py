"""Second neighbours, contacts, and bonds between molecules only, against brute force."""

import warnings

import ase.build
import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal
from systems import columns, cubic, liquid, random_system, warm

import extracopularity_core as xc
from extracopularity_core._neighbors import search
from extracopularity_core._neighbors.rules import contact

FCC, HCP = map(xc.GEOMETRIES.index, ("cuboctahedral", "triangular orthobicupolar"))


def quietly(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xc.NeighborWarning)
        return xc.bond_sets(*arguments, **options)


def assert_bonds(bonds, expected):
    """Compare with each particle's expected neighbours and vectors, in any order."""
    for n, center in enumerate(bonds.centers):
        whose, vectors = expected[center]
        assert sorted(bonds.neighbors[bonds.offsets[n] : bonds.offsets[n + 1]]) == sorted(whose)
        if len(whose):
            gaps = np.linalg.norm(bonds[n][:, None] - vectors, axis=2)
            assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < 1e-8


def roles(rng, count):
    """Return who is a centre and who a candidate: in half of the cases, everyone."""
    return rng.random((2, count)) < rng.choice([0.6, 1])


@pytest.mark.parametrize("seed", range(48))
def test_contacts_are_those_of_brute_force(seed, monkeypatch):
    monkeypatch.setattr(contact, "_SPLIT", [0.01, contact._SPLIT][seed % 5 > 1])
    rng, (positions, cell, pbc) = np.random.default_rng(seed), random_system(seed)
    radii = [
        rng.uniform(0.3, 0.7, len(positions)),
        rng.choice([0, 0.4, 0.56, 1.3], len(positions)),
        rng.lognormal(-1.3, 0.7, len(positions)).clip(0, 1.5),
    ][seed % 3]
    radii[0], factor, (centers, pool) = 0.5, rng.uniform(0.8, 1.3), roles(rng, len(positions))
    expected = []
    for i, (whose, vectors) in enumerate(reference.surroundings(positions, cell, pbc, 4)):
        keep = pool[whose] & (np.linalg.norm(vectors, axis=1) < factor * (radii[i] + radii[whose]))
        expected.append((whose[keep], vectors[keep]))
    options = {"pbc": pbc, "centers": centers, "candidates": pool, "radii": radii}
    assert_bonds(quietly(positions, cell, neighbors=xc.Contact(factor), **options), expected)


def test_a_few_large_particles_do_not_widen_the_search_among_the_small(monkeypatch):
    small, cell = cubic("sc", 30, 0.02, edge=1)
    large = np.array([[7.3, 7.2, 7.1], [21.4, 20.3, 22.2]])
    free = (np.linalg.norm(small[:, None] - large, axis=2) > 5.5).all(axis=1)
    positions, radii = np.vstack([large, small[free]]), np.append([5, 5], np.full(free.sum(), 0.5))
    listed, near = [], search.Query.near
    monkeypatch.setattr(search.Query, "near", lambda *a: listed.append(near(*a)) or listed[-1])
    bonds = xc.bond_sets(positions, cell, neighbors=xc.Contact(1.2), radii=radii)
    touched = np.linalg.norm(small[free] - large[0], axis=1) < 1.2 * 5.5
    assert bonds.coordination[0] == touched.sum() > 400
    assert sum(starts[-1] for starts, _ in listed) < 1.5 * len(bonds.neighbors)


@pytest.mark.parametrize(
    ("radii", "message"),
    [
        (None, "no radii or diameters"),
        ([1.3] * 31, "each of the 32"),
        ([1.3] * 31 + [-1], "particle 31 is -1"),
        ([1.3] * 31 + [np.nan], "particle 31 is missing"),
        (0, "all radii are 0"),
        (130, "unit of the positions"),
    ],
)
def test_bad_radii_are_refused(radii, message):
    with pytest.raises(ValueError, match=message):
        xc.compute(*cubic("fcc", 2), neighbors=xc.Contact(), radii=radii)


def test_radii_that_are_too_small_get_a_warning():
    with pytest.warns(xc.NeighborWarning, match="no particle touches"):
        xc.compute(*cubic("fcc", 2), neighbors=xc.Contact(), radii=0.13)


@pytest.mark.parametrize("seed", range(24))
def test_second_neighbours_are_those_of_brute_force(seed):
    rng = np.random.default_rng(seed)
    atoms = [
        ase.build.bulk("Si", "diamond", 5.4),
        ase.build.bulk("ZnO", "wurtzite", 3.25, c=5.2),
        ase.build.bulk("Cu", "fcc", 3.6),
    ][seed % 3]
    positions, cell, _ = warm(atoms, rng.integers(1, 4, 3), 0.04, seed)
    pbc, count = rng.random(3) < 0.8, len(positions)
    centers, ids = roles(rng, count)[0], rng.integers(0, 9, count) if seed % 4 == 3 else None
    options = {"pbc": pbc, "centers": centers, "exclude_same": ids}
    cutoff = quietly(positions, cell, **options).cutoff or 1e-9

    def allowed(i, whose):
        return np.ones(len(whose), bool) if ids is None else ids[whose] != ids[i]

    first = [
        (whose[allowed(i, whose)], vectors[allowed(i, whose)])
        for i, (whose, vectors) in enumerate(reference.surroundings(positions, cell, pbc, cutoff))
    ]
    expected = []
    for i, (whose, vectors) in enumerate(reference.surroundings(positions, cell, pbc, 2 * cutoff)):
        steps = [v + first[j][1] for j, v in zip(*first[i], strict=True)]
        twice, once = (
            (np.linalg.norm(vectors[:, None] - ends, axis=2) < 1e-7).any(axis=1)
            for ends in (np.vstack([np.empty((0, 3)), *steps]), first[i][1])
        )
        keep = twice & ~once & allowed(i, whose)
        expected.append((whose[keep], vectors[keep]))
    assert_bonds(quietly(positions, cell, neighbors="second", **options), expected)


@pytest.mark.parametrize(
    ("atoms", "code", "bits"),
    [
        (ase.build.bulk("C", "diamond", 3.57), FCC, 4.221),
        (ase.build.bulk("ZnS", "zincblende", 5.41), FCC, 4.221),
        (ase.build.bulk("CC", "wurtzite", 2.52), HCP, 3.835),
        (ase.build.bulk("ZnS", "wurtzite", 3.82), HCP, 3.835),
    ],
)
def test_second_neighbours_tell_cubic_from_hexagonal_stacking(atoms, code, bits):
    order = xc.compute(atoms, neighbors="second", identify=True)
    assert (order.geometry == code).all()
    assert_allclose(order.extracopularity, bits, atol=1e-3)
    positions, cell, types = warm(atoms, 6, 0.06)
    options = {"neighbors": "second", "types": types, "denoise": True, "identify": True}
    assert (xc.compute(positions, cell, **options).geometry == code).all()


@pytest.mark.parametrize("rule", ["cutoff", "nearest", "rad", "sann", "contact"])
@pytest.mark.parametrize("seed", range(16))
def test_bonds_between_molecules_are_those_of_brute_force(seed, rule):
    rng, (positions, cell, pbc) = np.random.default_rng(seed), random_system(seed)
    ids = rng.integers(-1, rng.integers(0, 6), len(positions))
    choice = {"cutoff": 1.6, "nearest": xc.Nearest(3), "contact": xc.Contact(2)}.get(rule, rule)
    options = {"pbc": pbc, "neighbors": choice, "radii": 0.4}
    if rule in ("rad", "sann"):  # a particle's own molecule is still in the way
        plain = quietly(positions, cell, **options)
        around = zip(np.split(plain.neighbors, plain.offsets[1:-1]), plain, strict=True)
    else:
        reach = 1.6 if rule != "nearest" else np.inf if cell is None else 12
        around = reference.surroundings(positions, cell, pbc, reach)
    expected = []
    for i, (whose, vectors) in enumerate(around):
        keep = np.flatnonzero(ids[whose] != ids[i])[: 3 if rule == "nearest" else None]
        expected.append((whose[keep], vectors[keep]))
    assert_bonds(quietly(positions, cell, exclude_same=ids, **options), expected)


@pytest.mark.parametrize("denoise", [False, True])
def test_auto_finds_its_cutoff_among_other_molecules(denoise):
    positions, cell, ids = columns(0.01)
    assert quietly(positions, cell).coordination.max() == 2
    order = xc.compute(positions, cell, exclude_same=ids.astype(str), denoise=denoise)
    assert order.cutoff > 1.5
    assert (order.coordination >= 6).all()
    same = xc.compute(positions, cell, neighbors=order.cutoff, exclude_same=ids, denoise=denoise)
    assert_array_equal(order.coordination, same.coordination)


def test_ids_that_all_differ_change_nothing_and_one_id_leaves_no_bond():
    positions, cell = liquid()
    apart = xc.compute(positions, cell, exclude_same=np.arange(len(positions)))
    assert_array_equal(apart.extracopularity, xc.compute(positions, cell).extracopularity)
    for box in (cell, None):
        assert not quietly(positions, box, exclude_same=[7] * len(positions)).coordination.any()
    with pytest.raises(ValueError, match="one id for each of the 1000"):
        xc.compute(positions, cell, exclude_same=[1, 2])
