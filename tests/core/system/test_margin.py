import numpy as np
import pytest
from numpy.testing import assert_array_equal
from systems import cubic, hexagonal, rotation

from extracopularity_core import _system
from extracopularity_core._runtime import Notes


def inside_margin(*arguments):
    return _system.inside_margin(*arguments, Notes())


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_turned_block_loses_the_same_layers_as_an_upright_one(dimensions):
    points = np.indices((7,) * dimensions).reshape(dimensions, -1).T
    expected = ((points >= 2) & (points <= 4)).all(axis=1)
    assert_array_equal(inside_margin(points @ rotation(dimensions) + 50, None, None, 2), expected)


def test_a_round_sample_loses_its_whole_rim():
    points = np.random.default_rng(0).uniform(-10, 10, (20_000, 2))
    radii = np.linalg.norm(points, axis=1)
    kept = radii[radii < 10][inside_margin(points[radii < 10], None, None, 3)]
    assert (radii < 6.8).sum() <= len(kept)
    assert kept.max() < 7


def test_periodic_axes_have_no_edge():
    positions, cell = cubic("sc", 6, edge=1)
    inner = (positions >= 1) & (positions <= 4)
    assert_array_equal(inside_margin(positions, cell, (1, 1, 0), 0.5), inner[:, 2])
    assert_array_equal(inside_margin(positions, cell, (0, 1, 0), 0.5), inner[:, 0] & inner[:, 2])
    with pytest.raises(ValueError, match="periodic along every axis"):
        inside_margin(positions, cell, True, 0.5)


def test_a_flat_sample_in_3d_has_no_inside():
    assert not inside_margin(cubic("sc", (5, 5, 1))[0], None, None, 0.5).any()


@pytest.mark.parametrize("shape", ["block", "sheet", "slab", "ball of gas"])
@pytest.mark.parametrize("seed", range(4))
def test_a_few_stray_points_and_clumps_do_not_move_the_edge(seed, shape):
    rng, (points, cell) = np.random.default_rng(seed), cubic("fcc", 6, 0.03, seed, edge=2**0.5)
    if shape == "sheet":
        points = hexagonal(25, 0.03, seed)[0]
    elif shape == "ball of gas":
        points = rng.uniform(-5, 5, (3000, 3))
        points = points[np.linalg.norm(points, axis=1) < 5]
    space = (cell, (1, 1, 0)) if shape == "slab" else (None, None)
    ways = rng.normal(size=(6, points.shape[1])) * ([0.1, 0.1, 1] if shape == "slab" else 1)
    reach = np.ptp(points, axis=0).max() * rng.uniform(1.3, 30, (6, 1))
    strays = points.mean(axis=0) + reach * ways / np.linalg.norm(ways, axis=1, keepdims=True)
    clump = strays[0] + rng.normal(0, 0.4, (5, points.shape[1]))
    expected, notes = inside_margin(points, *space, 2), Notes()
    found = _system.inside_margin(np.vstack([strays, clump, points]), *space, 2, notes)
    assert expected.any()
    assert not found[:11].any()
    assert (found[11:] != expected).sum() <= (3 if shape == "ball of gas" else 0)
    assert "stray point" in notes[0].text


def test_a_vapour_is_part_of_the_sample():
    drop = cubic("fcc", 4, edge=2**0.5)[0]
    vapour = cubic("sc", 5, edge=8)[0] - 13.1
    assert inside_margin(np.vstack([drop, vapour]), None, None, 2)[: len(drop)].all()
