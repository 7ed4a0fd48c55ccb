import numpy as np
import pytest
from numpy.testing import assert_array_equal
from systems import cubic, rotation

from extracopularity_core._system import inside_margin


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
