import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from extracopularity_core._distribution import orientation_palette

RED, GREEN, BLUE = np.eye(3)


def color(group, turn, c=1.0):
    row = {"formula": "X", "space_group": "", "space_group_number": group, "lattice": (1, 1, c)}
    return orientation_palette([row | {"orientation": turn and turn[0].as_quat()}])[1].color


@pytest.mark.parametrize(
    ("group", "direction", "expected"),
    [
        *((225, d, c) for d, c in [((1, 0, 0), RED), ((0, -1, 1), GREEN), ((1, -1, 1), BLUE)]),
        *((194, d, c) for d, c in [((0, 0, -1), RED), ((-1, 3**0.5, 0), GREEN), ((0, 1, 0), BLUE)]),
        *((136, d, c) for d, c in [((0, 0, 1), RED), ((0, 1, 0), GREEN), ((1, -1, 0), BLUE)]),
        *((62, d, c) for d, c in [((0, 0, 1), RED), ((-1, 0, 0), GREEN), ((0, 1, 0), BLUE)]),
    ],
)
def test_the_direction_along_z_decides(group, direction, expected):
    upright = Rotation.align_vectors([(0, 0, 1)], [direction])[0]
    assert_allclose(color(group, [Rotation.from_euler("z", 0.7) * upright]), expected, atol=1e-7)


@pytest.mark.parametrize(("group", "rotations"), [(225, "O"), (194, "D6"), (136, "D4"), (62, "D2")])
def test_equal_orientations_have_one_colour_and_near_ones_a_near_colour(group, rotations):
    nudge = Rotation.from_rotvec([0.5, 0.3, 0], degrees=True)
    for turn in Rotation.random(12, 1):
        own = color(group, [turn])
        for symmetry in Rotation.create_group(rotations):
            assert_allclose(color(group, [turn * symmetry]), own, atol=1e-9)
        assert_allclose(color(group, [nudge * turn]), own, atol=0.1)


@pytest.mark.parametrize(("group", "period"), [(17, 60), (11, 90), (9, 180)])
def test_in_a_plane_the_hue_goes_round_once_in_the_lattices_period(group, period):
    angles = 7 + period * np.arange(4) / 3
    colors = np.array([color(group, [Rotation.from_euler("z", a, True)], c=0) for a in angles])
    assert colors[:3].argmax(axis=1).tolist() in ([0, 1, 2], [1, 2, 0])
    assert_allclose(colors[3], colors[0])


def test_a_grain_without_an_orientation_is_grey():
    assert np.ptp(color(None, None)) == 0
