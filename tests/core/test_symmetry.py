import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation
from systems import rotation

import extracopularity_core as xc
from extracopularity_core import geometries, symmetry

# The orders of D3h, Td, D5h, D6h, Oh, D4d, D3h, Oh, Oh, Ih; D3d, C2v, D2d, C2v, D3h, C4v, D4d, ...
ORDERS = [12, 24, 20, 24, 48, 16, 12, 48, 48, 120, 12, 4, 8, 4, 12, 8, 16, 20, 4, 10]
NAMES = geometries.TABLE_I + geometries.TABLE_II


def coefficient(bonds):
    cluster = np.vstack([np.zeros(bonds.shape[1]), bonds])
    order = xc.compute(
        cluster, neighbors=xc.Nearest(len(bonds)), centers=[0], estimator=xc.Exact(1e-5)
    )
    return order.extracopularity[0], order.coefficient[0]


def disguised(bonds, seed):
    return np.random.default_rng(seed).permutation(bonds) @ rotation(bonds.shape[1], seed)


@pytest.mark.parametrize(("name", "order"), list(zip(NAMES, ORDERS, strict=True)))
def test_point_groups_of_the_papers_geometries(name, order):
    bonds = 7 * disguised(geometries.bond_set(name), order)
    group = symmetry.point_group(bonds)
    assert len(group) == order
    assert_allclose(group[0], np.eye(3), atol=1e-12)
    for matrix in group:
        assert np.linalg.norm((bonds @ matrix.T)[:, None] - bonds, axis=2).min(axis=1).max() < 1e-9
    orbits = symmetry.pair_orbits(bonds)
    assert all(len(orbit.pairs) * orbit.stabilizer == order for orbit in orbits)
    pairs = sorted(pair for orbit in orbits for pair in orbit.pairs)
    assert pairs == list(itertools.combinations(range(len(bonds)), 2))


@pytest.mark.parametrize(
    ("name", "order", "stabilizer"),
    [("tetrahedral", 24, 4), ("octahedral", 48, 16), ("icosahedral", 120, 20)],
)
def test_the_papers_bounds(name, order, stabilizer):
    bound = symmetry.point_group_bound(geometries.bond_set(name))
    assert (bound.order, bound.stabilizer) == (order, stabilizer)
    assert bound.bound == pytest.approx(np.log2(order / stabilizer))


@pytest.mark.parametrize("k", range(3, 12))
def test_equality_holds_for_odd_polygons_only(k):
    bonds = geometries.polygon(k)
    bound = symmetry.point_group_bound(bonds)
    assert bound.order == 2 * k
    assert (coefficient(bonds)[1] == pytest.approx(bound.bound)) == bool(k % 2)
    in_space = symmetry.point_group_bound(disguised(np.pad(bonds, [(0, 0), (0, 1)]), k))
    assert (in_space.order, in_space.bound) == (4 * k, bound.bound)


def test_equality_holds_for_the_tetrahedron():
    bonds = geometries.bond_set("tetrahedral")
    assert_allclose(coefficient(bonds), symmetry.point_group_bound(bonds).bound)


def symmetric_sets(seed):
    """Yield unions of orbits of unit vectors, generic or on axes, with the group that made them."""
    rng = np.random.default_rng(seed)
    seeds = np.array([[0, 0, 1], [1, 0, 0], [1, 1, 0], [1, 1, 1], [0, 1, (1 + 5**0.5) / 2]])
    for name in ("C2", "C3", "C4", "C5", "C6", "D2", "D3", "D4", "D5", "D6", "T", "O", "I"):
        group = Rotation.create_group(name).as_matrix()
        group = np.vstack([group, -group]) if rng.random() < 0.5 else group
        starts = rng.permutation(np.vstack([seeds, rng.normal(size=(2, 3))]))[: rng.integers(1, 3)]
        points = (starts / np.linalg.norm(starts, axis=1, keepdims=True) @ group).reshape(-1, 3)
        points = points[np.unique(points.round(8) + 0.0, axis=0, return_index=True)[1]]
        if 2 < len(points) <= 60 and pdist(points).min() > 0.01:
            yield disguised(points, seed), len(group)


@pytest.mark.parametrize("seed", range(15))
def test_the_bound_and_the_icosahedral_maximum(seed):
    for bonds, generated in symmetric_sets(seed):
        bound, (parameter, least) = symmetry.point_group_bound(bonds, 1e-6), coefficient(bonds)
        assert bound.order % generated == 0
        assert parameter + 1e-9 >= least >= bound.bound - 1e-9
        assert len(bonds) > 12 or least <= np.log2(22) + 1e-9


def test_the_icosahedron_alone_attains_the_maximum():
    small = [name for name in NAMES if len(geometries.bond_set(name)) <= 12]
    values = {name: coefficient(geometries.bond_set(name))[1] for name in small}
    assert values.pop("regular icosahedral") == pytest.approx(np.log2(22))
    assert max(values.values()) < np.log2(22) - 0.1


def test_the_tolerance_decides_what_counts_as_symmetric():
    bonds = geometries.bond_set("cuboctahedral") + np.random.default_rng(0).normal(
        0, 0.005, (12, 3)
    )
    assert [len(symmetry.point_group(bonds, t)) for t in (1e-4, 0.1)] == [1, 48]
    with pytest.raises(ValueError, match="form no group"):
        symmetry.point_group(bonds, 0.013)


@pytest.mark.parametrize("bonds", [[], [[1, 0, 0]], [[1, 0, 0], [-2, 0, 0]]])
def test_a_line_has_no_finite_point_group(bonds):
    with pytest.raises(ValueError, match="one line"):
        symmetry.point_group(bonds)


def test_the_canonical_form_forgets_orientation_and_nothing_else():
    rng = np.random.default_rng(0)
    sets = [*map(geometries.bond_set, NAMES), *map(geometries.polygon, range(1, 8))]
    sets += [rng.normal(size=(k, d)) for k in range(1, 9) for d in (2, 3)]
    for bonds in (*sets, np.outer([1, -2, 3], [1, 1, 1])):
        canonical = symmetry.canonical_bond_set(bonds)
        shapes = (sorted(symmetry.pairwise_distances(b).values()) for b in (bonds, canonical))
        assert_allclose(*shapes)
        for seed in range(4):
            assert_allclose(
                symmetry.canonical_bond_set(disguised(bonds, seed)), canonical, atol=1e-9
            )


def test_labelled_distances():
    distances = symmetry.pairwise_distances([[3, 0, 0], [0, 4, 0]], [7, 2, 5])
    assert distances == {frozenset({7, 2}): 3, frozenset({7, 5}): 4, frozenset({2, 5}): 5}
    with pytest.raises(ValueError, match="3 distinct labels"):
        symmetry.pairwise_distances([[3, 0, 0], [0, 4, 0]], [7, 7, 5])


def test_unknown_names_list_the_known_ones():
    with pytest.raises(ValueError, match="cuboctahedral"):
        geometries.bond_set("cube")
    with pytest.raises(ValueError, match="hcp"):
        geometries.crystal("quartz")
