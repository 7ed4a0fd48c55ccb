"""Colours by orientation, through the modifier, its legend and the command."""

import numpy as np
import pytest
from hosts import collection, pipeline
from numpy.testing import assert_allclose
from PIL import Image
from scipy.spatial.transform import Rotation
from systems import cubic, hexagonal
from test_interfaces import write

from ovito_modifier import ExtracopularityModifier
from ovito_modifier._legend import read_legend


def two_balls(radii, seed):
    """Return warm fcc balls with [001] and [111] along z, and which ball each particle is in."""
    balls = []
    for n, direction in enumerate([(0, 0, 1), (1, 1, 1)]):
        points = cubic("fcc", 8, 0.04, seed)[0] - 14.4
        turn = Rotation.from_euler("z", 0.3) * Rotation.align_vectors([(0, 0, 1)], [direction])[0]
        shift = 27 * n, 0, 0
        balls.append(turn.apply(points[np.linalg.norm(points, axis=1) < radii[n]]) + shift)
    return np.vstack(balls), np.repeat([0, 1], list(map(len, balls)))


@pytest.mark.parametrize("radii", [(13, 11), (11, 13)])
def test_a_grain_keeps_its_colour_when_its_number_changes(radii):
    positions, ball = two_balls(radii, radii[0])
    line = pipeline(collection(positions), ExtracopularityModifier(color_by="orientation"))
    data = line.compute()
    assert np.median(data.particles["ExtracopularityGrain"][ball == np.argmax(radii)]) == 1
    colors = [np.median(data.particles.colors[ball == n], axis=0) for n in (0, 1)]
    assert_allclose(colors, [(1, 0, 0), (0, 0, 1)], atol=0.03)
    assert read_legend(line, data).keys == ("cubic",)


def test_a_plane_crystal_turned_by_a_third_of_its_period_is_green():
    positions, cell = (np.pad(x, ((0, 0), (0, 1))) for x in hexagonal(16, 0.02))
    turn = Rotation.from_euler("z", 80, degrees=True)
    flat = collection(turn.apply(positions), [*turn.apply(cell), (0, 0, 1)])
    line = pipeline(flat, ExtracopularityModifier(color_by="orientation", dimensions="2D"))
    data = line.compute()
    assert_allclose(np.median(data.particles.colors, axis=0), (0.19, 0.95, 0.19), atol=0.03)
    assert read_legend(line, data).keys == ("hexagonal, 2D",)


@pytest.mark.parametrize("flag", ["--render", "--compare"])
def test_the_commands_pictures_have_the_colours_and_the_key(analyze, request, flag):
    if flag == "--render":
        request.getfixturevalue("vulkan")
    name = write("in.xyz", [two_balls((12, 12), 0)[0]], None)
    analyze(name, flag, "a.png", "--color", "orientation", "--view", "z", "--size", "600x400")
    pixels = np.asarray(Image.open("a.png").convert("RGB"), int)
    red, green, blue = (2 * pixels[..., n] - pixels.sum(axis=2) > 100 for n in range(3))
    assert min(red[:, :450].mean(), blue[:, :450].mean()) > 0.02
    assert not green[:, :450].any()
    assert green[:, 450:].sum() > 20
