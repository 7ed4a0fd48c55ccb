"""Every rule against brute force over explicit images."""

import freud
import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import cKDTree
from systems import cubic, hexagonal, liquid, random_system

import extracopularity_core as xc
from extracopularity_core._neighbors.rules.shells import sight_lines

pytestmark = pytest.mark.filterwarnings("ignore:.*(split a shell|no particle has a neighbour)")

SEEDS = range(48)
RULES = [1.5, xc.Nearest(7), "rad", "sann", "voronoi"]


def everything_near(positions, cell, pbc):
    """Each particle's 700 nearest: more than any shell of these small systems needs."""
    periodic = 0 if cell is None else np.sum(pbc)
    reach = (1e9, 60, 20, 7)[periodic]
    for whose, vectors in reference.surroundings(positions, cell, pbc, reach):
        yield whose[:700], vectors[:700]


def assert_same_bonds(bonds, n, whose, vectors):
    assert len(bonds[n]) == len(vectors)
    if len(vectors):
        gaps, matches = cKDTree(vectors).query(bonds[n])
        assert gaps.max() < 1e-9
        assert len(set(matches)) == len(vectors)
        assert_array_equal(bonds.neighbors[bonds.offsets[n] : bonds.offsets[n + 1]], whose[matches])


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("rule", "choose"),
    [
        (1.7, lambda vectors: np.linalg.norm(vectors, axis=1) < 1.7),
        ("rad", reference.rad),
        ("sann", reference.sann),
        (xc.Voronoi(0.01), lambda vectors: reference.voronoi_shares(vectors) > 0.01),
    ],
    ids=["cutoff", "rad", "sann", "voronoi"],
)
def test_rule_matches_brute_force(rule, choose, seed):
    positions, cell, pbc = random_system(seed)
    bonds = xc.bond_sets(positions, cell, pbc=pbc, neighbors=rule)
    for n, (whose, vectors) in enumerate(everything_near(positions, cell, pbc)):
        chosen = choose(vectors) if len(vectors) else []
        assert_same_bonds(bonds, n, whose[chosen], vectors[chosen])


@pytest.mark.parametrize("seed", SEEDS)
def test_nearest_matches_brute_force(seed):
    positions, cell, pbc = random_system(seed)
    k = 1 + seed % 17
    bonds = xc.bond_sets(positions, cell, pbc=pbc, neighbors=xc.Nearest(k))
    for n, (_, vectors) in enumerate(everything_near(positions, cell, pbc)):
        found = np.sort(np.linalg.norm(bonds[n], axis=1))  # a particle's own images tie
        assert_allclose(found, np.linalg.norm(vectors[:k], axis=1), rtol=0, atol=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_pair_cutoffs_match_brute_force(seed):
    positions, cell, pbc = random_system(seed)
    codes = np.random.default_rng(seed).integers(0, 2, len(positions))
    table = np.array([[1.2, 1.9], [1.9, 0.0]])
    rule = xc.PairCutoffs({("Cu", "Cu"): 1.2, ("Zr", "Cu"): 1.9, ("Zr", "Zr"): 0})
    types = np.array(["Cu", "Zr"])[codes]
    bonds = xc.bond_sets(positions, cell, pbc=pbc, neighbors=rule, types=types)
    for n, (whose, vectors) in enumerate(reference.surroundings(positions, cell, pbc, 2)):
        chosen = np.linalg.norm(vectors, axis=1) < table[codes[n], codes[whose]]
        assert_same_bonds(bonds, n, whose[chosen], vectors[chosen])


def directed(bonds):
    starts = np.repeat(bonds.centers, bonds.coordination)
    return set(zip(starts, bonds.neighbors, map(tuple, bonds.vectors.round(6) + 0.0), strict=True))


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("rule", RULES, ids=str)
def test_symmetric_keeps_the_mutual_bonds(rule, seed):
    positions, cell, pbc = random_system(seed)
    options = {"pbc": pbc, "neighbors": rule}
    plain = directed(xc.bond_sets(positions, cell, **options))
    mutual = {(i, j, v) for i, j, v in plain if (j, i, tuple(0.0 - x for x in v)) in plain}
    assert directed(xc.bond_sets(positions, cell, symmetric=True, **options)) == mutual


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("rule", ["auto", *RULES], ids=str)
def test_centers_do_not_change_values(rule, symmetric):
    positions, cell = liquid()
    options = {"neighbors": rule, "symmetric": symmetric}
    everyone = xc.compute(positions, cell, **options)
    for centers in ([700, 3, 3, -1], np.arange(1000) % 9 == 0):
        some = xc.compute(positions, cell, centers=centers, **options)
        assert_allclose(some.extracopularity, everyone.extracopularity[centers], atol=1e-5)
        assert_array_equal(some.centers, np.arange(1000)[centers])


@pytest.mark.parametrize("pbc", [True, False])
@pytest.mark.parametrize("rule", RULES, ids=str)
def test_only_candidates_are_neighbours(rule, pbc):
    positions, cell = liquid(300)
    pool = np.arange(100, 300)
    options = {"pbc": pbc, "neighbors": rule}
    bonds = xc.bond_sets(positions, cell, centers=[5, 150], candidates=pool, **options)
    for n, members in enumerate((np.append(5, pool), pool)):
        alone = xc.bond_sets(
            positions[members], cell, centers=members == bonds.centers[n], **options
        )
        assert_same_bonds(bonds, n, members[alone.neighbors], alone[0])


@pytest.mark.parametrize("rule", ["rad", "sann"])
def test_shells_widen_from_a_droplet_into_its_vapour(rule):
    rng = np.random.default_rng(0)
    positions, cell = np.vstack([liquid(300)[0], rng.random((200, 3)) * 60]), 60 * np.eye(3)
    bonds = xc.bond_sets(positions, cell, neighbors=rule)
    for n, (whose, vectors) in enumerate(reference.surroundings(positions, cell, True, 50)):
        if n % 4 == 0:
            chosen = np.flatnonzero(getattr(reference, rule)(vectors[:1000]))
            assert_same_bonds(bonds, n, whose[chosen], vectors[chosen])


def in_freud(positions, cell):
    box = freud.Box.from_matrix(cell.T, dimensions=3)
    return box, box.wrap(positions)


def pairs(bonds):
    return {(i, j) for i, j, _ in directed(bonds)}


def test_rules_agree_with_freuds_own():
    box, points = in_freud(*liquid(300))
    query = {"r_max": 3.2, "exclude_ii": True}
    rad = freud.locality.FilterRAD(allow_incomplete_shell=True, terminate_after_blocked=False)
    lists = {
        "rad": rad.compute((box, points), query).filtered_nlist,
        "sann": freud.locality.FilterSANN().compute((box, points), query).filtered_nlist,
    }
    for rule, nlist in lists.items():
        assert pairs(xc.bond_sets(points, box, neighbors=rule)) == set(map(tuple, nlist[:]))
    # freud drops the very smallest faces; the comparison with Qhull covers those.
    theirs = set(map(tuple, freud.locality.Voronoi().compute((box, points)).nlist[:]))
    most, every = (pairs(xc.bond_sets(points, box, neighbors=xc.Voronoi(t))) for t in (1e-6, 0))
    assert most <= theirs <= every


@pytest.mark.parametrize("dimensions", [2, 3])
def test_sight_lines_leave_no_direction_uncovered(dimensions):
    lines, spread = sight_lines(dimensions)
    probes = np.random.default_rng(0).normal(size=(200_000, dimensions))
    probes /= np.linalg.norm(probes, axis=1, keepdims=True)
    chord = cKDTree(lines[:dimensions].T).query(probes)[0].max()
    assert 0.9 * spread < 2 * np.arcsin(chord / 2) < spread


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_users_neighbor_list(dimensions):
    if dimensions == 3:
        box, points = in_freud(*liquid(300))
    else:
        positions, cell = hexagonal(noise=0.05)
        box = freud.Box(cell[0, 0], cell[1, 1], xy=cell[1, 0] / cell[1, 1])
        points = box.wrap(np.pad(positions, [(0, 0), (0, 1)]))
    query = freud.AABBQuery(box, points)
    nlist = query.query(points, {"r_max": 1.4, "exclude_ii": True}).toNeighborList()
    assert directed(xc.bond_sets(points, box, neighbors=nlist)) == directed(
        xc.bond_sets(points, box, neighbors=1.4)
    )
    nlist = query.query(points, {"num_neighbors": 5, "exclude_ii": True}).toNeighborList()
    options = {"symmetric": True, "centers": [9, 2]}
    assert directed(xc.bond_sets(points, box, neighbors=nlist, **options)) == directed(
        xc.bond_sets(points, box, neighbors=xc.Nearest(5), **options)
    )


def test_a_neighbor_list_that_does_not_fit_is_refused():
    box, points = in_freud(*liquid(300))
    query = freud.AABBQuery(box, points)
    nlist = query.query(points, {"r_max": 1.4, "exclude_ii": True}).toNeighborList()
    with pytest.raises(ValueError, match="there are 299 particles"):
        xc.compute(points[1:], box, neighbors=nlist)
    with pytest.raises(ValueError, match="does not match their positions"):
        xc.compute(points[::-1], box, neighbors=nlist)
    with pytest.raises(ValueError, match="exclude_ii"):
        xc.compute(points, box, neighbors=query.query(points, {"r_max": 1.4}).toNeighborList())


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(("name", "k"), [("fcc", 12), ("bcc", 14), ("sc", 6)])
@pytest.mark.parametrize("rule", ["rad", "voronoi", xc.Voronoi(0)], ids=str)
def test_degenerate_lattices(rule, name, k, dtype):
    positions, cell = cubic(name)
    order = xc.compute((positions + 0.123).astype(dtype), cell, neighbors=rule)
    assert set(order.coordination) == {k}


def test_a_shell_exactly_at_the_cutoff_is_outside():
    assert set(xc.compute(*cubic(), neighbors=3.6).coordination) == {12}


def test_nearest_warns_when_it_splits_a_shell():
    with pytest.warns(xc.NeighborWarning, match="split a shell"):
        xc.compute(*cubic("bcc"), neighbors=xc.Nearest(12))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"neighbors": "cna"}, "neighbors must be"),
        ({"neighbors": True}, "neighbors must be"),
        ({"neighbors": -1}, "positive"),
        ({"neighbors": np.inf}, "finite"),
        ({"neighbors": xc.PairCutoffs({(1, 1): 3})}, "no types"),
        ({"neighbors": xc.PairCutoffs({(1, 1): 3}), "types": [1, 1, 2, 1]}, "pair 1-2"),
        ({"neighbors": xc.PairCutoffs({(1, 1): 3}), "types": [1]}, "each of the 4"),
        ({"centers": [4]}, "index 4"),
        ({"centers": [0.5]}, "integer indices"),
        ({"candidates": [True]}, "mask has 1"),
        ({"neighbors": "rad", "symmetric": True, "candidates": [0]}, "mutual"),
        ({"threads": 0}, "threads"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        xc.compute(*cubic(counts=1), **options)


def test_contradictory_pair_cutoffs_are_refused():
    with pytest.raises(ValueError, match="two different cutoffs"):
        xc.PairCutoffs({("A", "B"): 1, ("B", "A"): 2})


@pytest.mark.parametrize("shape", ["cube", "facing balls", "strip"])
@pytest.mark.parametrize("rule", ["rad", "voronoi"])
def test_shells_at_rough_surfaces_are_those_among_the_thousand_nearest(shape, rule):
    if shape == "strip":
        positions = hexagonal(40, 0.08)[0]
    else:
        positions, cell = cubic("fcc", 8, 0.12)
        positions %= np.diag(cell)  # which leaves half of an outer layer on each side
    if shape == "facing balls":
        ball = positions[np.linalg.norm(positions - 14.4, axis=1) < 13]
        positions = np.vstack([ball, ball + np.array([33, 0, 0])])
    bonds, tree = xc.bond_sets(positions, neighbors=rule), cKDTree(positions)
    outer = np.argsort(tree.query(positions, 13)[0][:, -1])[-400::16]
    for i in outer:
        nearest = tree.query(positions[i], 1001)[1][1:]
        vectors = positions[nearest] - positions[i]
        keep = (
            reference.rad(vectors) if rule == "rad" else reference.voronoi_shares(vectors) > 0.015
        )
        assert set(bonds.neighbors[bonds.offsets[i] : bonds.offsets[i + 1]]) == set(nearest[keep])


@pytest.mark.parametrize("roles", ["all", "most are centres", "most are candidates"])
@pytest.mark.parametrize("periodic", [True, False])
def test_a_large_frame_has_each_pair_once_from_each_end(roles, periodic):
    rng = np.random.default_rng(1)
    positions, everyone = rng.random((27_000, 3)) * 30, np.arange(27_000)
    most = np.flatnonzero(rng.random(27_000) < 0.9)
    centers = most if roles == "most are centres" else everyone
    candidates = most if roles == "most are candidates" else everyone
    options = {"pbc": periodic, "centers": centers, "candidates": candidates}
    bonds = xc.bond_sets(positions, [30] * 3, neighbors=1.3, **options)

    pairs = cKDTree(positions, boxsize=30 * periodic or None).query_pairs(
        1.3, output_type="ndarray"
    )
    pairs = np.vstack([pairs, pairs[:, ::-1]])
    pairs = pairs[np.isin(pairs[:, 0], centers) & np.isin(pairs[:, 1], candidates)]
    owners = np.repeat(bonds.centers, bonds.coordination)
    assert_array_equal(np.sort(owners * 27_000 + bonds.neighbors), np.sort(pairs @ [27_000, 1]))
    direct = positions[bonds.neighbors] - positions[owners]
    assert_allclose(bonds.vectors, (direct + 15) % 30 - 15, atol=1e-12)
