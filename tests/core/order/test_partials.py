import tracemalloc

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from systems import COMPOUNDS, cubic, hydride, liquid, replicate, stacked, warm

import extracopularity_core as xc


def by_pair(*arguments, **options):
    return {(p.center, p.neighbor): p for p in xc.partials(*arguments, **options)}


@pytest.mark.parametrize("copies", [1, 3])
@pytest.mark.parametrize(
    ("compound", "pair", "k", "name"),
    [
        ("SrTiO3", ("Ti", "O"), 6, "regular octahedral"),
        ("SrTiO3", ("Sr", "O"), 12, "cuboctahedral"),
        ("SrTiO3", ("O", "Ti"), 2, "other"),
        ("SrTiO3", ("Ti", "Ti"), 6, "regular octahedral"),
        ("quartz", ("Si", "O"), 4, "regular tetrahedral"),
        ("CaF2", ("Ca", "Ca"), 12, "cuboctahedral"),
        ("CaF2", ("F", "Ca"), 4, "regular tetrahedral"),
    ],
)
def test_compounds_at_rest(compound, copies, pair, k, name):
    found = by_pair(COMPOUNDS[compound].repeat(copies), identify=True)[pair]
    assert found.mean_coordination == k
    assert {xc.GEOMETRIES[code] for code in found.order.geometry} == {name}


def test_each_pair_matches_the_reference():
    positions, cell, types = warm(COMPOUNDS["SrTiO3"], 2, 0.02)
    pairs = by_pair(positions, cell, types=types, estimator=xc.Kernel(snap=False))
    assert len(pairs) == 9
    around = list(reference.surroundings(positions, cell, np.ones(3, bool), 6))
    for (center, neighbor), pair in pairs.items():
        expected = [
            reference.extracopularity(
                v[(types[j] == neighbor) & (np.linalg.norm(v, axis=1) < pair.cutoff)]
            )
            for (j, v), kind in zip(around, types, strict=True)
            if kind == center
        ]
        assert_allclose(pair.order.extracopularity, expected, atol=0.001)
        assert pair.mean == pytest.approx(np.mean(expected), abs=0.001)
        assert pair.cutoff == pairs[neighbor, center].cutoff


def test_denoised_partials():
    positions, cell, types = hydride()
    plain, clean = (by_pair(positions, cell, types=types, denoise=on) for on in (False, True))
    assert plain["Ni", "Ni"].mean < 3.7
    assert clean["Ni", "Ni"].mean == pytest.approx(4.221, abs=0.01)
    assert clean["H", "Ni"].mean == pytest.approx(3.185, abs=0.01)
    assert clean["Ni", "Ni"].cutoff == plain["Ni", "Ni"].cutoff


def test_a_pair_with_no_shell_says_so():
    metal, cell = cubic("fcc", 5, 0.05)
    gas = np.random.default_rng(0).random((400, 3)) * 18
    pairs = by_pair(np.vstack([metal, gas]), cell, types=["Cu"] * 500 + ["He"] * 400)
    assert pairs["Cu", "Cu"].mean_coordination == 12
    for pair in (pairs["He", "He"], pairs["Cu", "He"]):
        assert (pair.cutoff, pair.mean, pair.mean_coordination, pair.order) == (None,) * 4


def test_two_slabs_meet_at_their_interface_only():
    positions, cell = cubic("fcc", (5, 5, 40), 0.05)
    pairs = by_pair(positions, cell, types=np.where(positions[:, 2] < 71, "A", "B"))
    assert pairs["A", "A"].mean_coordination == pytest.approx(11.8)
    assert pairs["A", "B"].mean_coordination == pytest.approx(0.2)


@pytest.mark.parametrize(("name", "shells"), [("fcc", (2.8, 3.35)), ("bcc", (3.9, 4.8))])
@pytest.mark.parametrize("cells", [5, 11, 17, 26])
def test_a_precipitate_of_any_size_has_the_first_shell_of_its_matrix(name, shells, cells):
    positions, cell = cubic(name, cells, 0.05)
    inside = np.linalg.norm(positions - cell[0, 0] / 2, axis=1) < 0.3 * cell[0, 0]
    pair = by_pair(positions, cell, types=np.where(inside, "Ni", "Cu"))["Ni", "Cu"]
    assert shells[0] < pair.cutoff < shells[1]


def test_a_thick_bilayer_takes_no_more_memory_than_a_mixture():
    positions, cell = cubic("fcc", (6, 6, 100), 0.08)
    peaks = []
    for types in (np.random.default_rng(0).random(len(positions)) < 0.5, positions[:, 2] < 179):
        by_pair(positions, cell, types=types * 1)  # compiling takes memory too
        tracemalloc.start()
        assert by_pair(positions, cell, types=types * 1, threads=1)["0", "1"].cutoff < 3.3
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_two_liquids_have_a_shell_where_they_meet_and_slabs_far_apart_have_none():
    positions, cell = replicate(*liquid(), (1, 1, 8))
    pairs = by_pair(positions, cell, types=np.where(positions[:, 2] < cell[2, 2] / 2, "A", "B"))
    assert pairs["A", "B"].cutoff == pytest.approx(pairs["A", "A"].cutoff, rel=0.07)
    positions, cell, layer = stacked(cubic(noise=0.05), cubic(noise=0.05, seed=1), gap=20)
    assert by_pair(positions, cell, types=layer)["0", "1"].cutoff is None


@pytest.mark.parametrize(("types", "cause"), [(None, "no types"), (np.arange(256), "10 types")])
def test_refusals(types, cause):
    with pytest.raises(ValueError, match=cause):
        xc.partials(*cubic(), types=types)


def test_the_type_that_auto_leaves_without_a_shell_is_named():
    positions, cell, types = hydride()
    with pytest.warns(xc.NeighborWarning, match="of type Ni have fewer.*type Ni.*partials"):
        xc.compute(positions, cell, types=types)
    assert xc.compute(positions, cell, types=types, neighbors=2.2).coordination.min() == 0
