import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import cKDTree
from systems import random_system

from extracopularity_core._crystals.grid import sort_into_grid
from extracopularity_core._crystals.searches import NONE, follow, nearest, pairs
from extracopularity_core._system import read_system


def gridded(seed):
    """Return a grid of any cell, and the distances from places to every image near them."""
    positions, cell, pbc = random_system(seed)
    if seed % 5 == 0:  # a far outlier, so that cells of the table are shared
        positions = np.vstack([positions, positions[0] + 1e6])
    system, _ = read_system(positions, cell, pbc)
    space = system.space
    grid, _ = sort_into_grid(space, system.points, 0.9)
    steps = itertools.product(*[range(-9, 10) if a < space.periodic else [0] for a in range(3)])
    images = grid.points + (np.array(list(steps)) @ space.basis)[:, None]
    return space, grid, lambda place: np.linalg.norm(images - place, axis=2)


@pytest.mark.parametrize("seed", range(24))
def test_neighbours_match_brute_force(seed):
    _, grid, distances = gridded(seed)
    numbers, vectors, found = nearest(grid, grid.points, 9, 3)
    offsets, others, within = pairs(grid, np.arange(len(grid.points)), 1.7)
    for n, place in enumerate(grid.points):
        true = distances(place)
        least = np.append(np.sort(true[true < 2.7]), [np.inf] * 9)[:9]
        assert_allclose(found[n], least, atol=1e-8)
        there = numbers[n] >= 0
        assert_allclose(np.linalg.norm(vectors[n, there], axis=1), least[there], atol=1e-8)
        assert (abs(true[:, numbers[n, there]] - least[there]).min(axis=0) < 1e-8).all()
        own = slice(*offsets[n : n + 2])
        assert_array_equal(np.sort(others[own]), np.sort(np.nonzero(true < 1.7)[1]))
        assert_allclose(np.sort(within[own, 3]), np.sort(true[true < 1.7]) ** 2, atol=1e-8)


@pytest.mark.parametrize("seed", range(24))
def test_partners_match_brute_force(seed):
    space, grid, distances = gridded(seed)
    vectors = np.random.default_rng(seed).normal(0, 0.8, (1, 14, 3))
    vectors[..., space.dimensions :] = 0
    count = len(grid.points)
    partners, scores = np.empty((count, 14), np.int32), np.empty((count, 16), np.uint8)
    follow(
        grid,
        np.zeros(count, np.uint8),
        0,
        np.zeros(count, np.int32),
        vectors,
        np.array([0.6]),
        partners,
        scores,
    )
    for n, k in itertools.product(range(min(count, 6)), range(14)):
        true = distances(grid.points[n] + vectors[0, k]).min(axis=0)
        assert partners[n, k] == (true.argmin() if true.min() < 0.6 else -1)
        assert abs(scores[n, k] - NONE * min(true.min() / 0.6, 1) ** 2) <= 0.501


def test_partners_well_inside_a_large_box():
    points = np.random.default_rng(0).random((4000, 3)) * 15
    grid, _ = sort_into_grid(read_system(points, [15] * 3, None)[0].space, points, 1.2)
    vectors = np.random.default_rng(1).normal(0, 2, (1, 14, 3))
    partners, scores = np.empty((4000, 14), np.int32), np.empty((4000, 16), np.uint8)
    follow(
        grid,
        np.zeros(4000, np.uint8),
        0,
        np.zeros(4000, np.int32),
        vectors,
        np.array([0.55]),
        partners,
        scores,
    )
    tree = cKDTree(grid.points, boxsize=15)
    gaps, true = tree.query((grid.points[:, None] + vectors) % 15)
    assert_array_equal(partners, np.where(gaps < 0.55, true, -1))
