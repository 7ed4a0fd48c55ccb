"""A grain's orientation as a colour, and the keys by which such colours are read.

In 3D the colour is that of the inverse pole figure along z. The crystal direction that lies along z
is brought into the standard triangle of the grain's lattice, whose corners are red, green and blue.
In 2D the hue tells the angle of the cell's first vector.
"""

import colorsys
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._runtime import Floats
from .palette import Color, Swatch, grain_palette

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CORNERS: dict[str, dict[str, tuple[float, float, float]]] = {
    "cubic": {"001": (0, 0, 1), "101": (1, 0, 1), "111": (1, 1, 1)},
    "hexagonal": {"0001": (0, 0, 1), "2-1-10": (1, 0, 0), "10-10": (3**0.5, 1, 0)},
    "tetragonal": {"001": (0, 0, 1), "100": (1, 0, 0), "110": (1, 1, 0)},
    "lower symmetry": {"c*": (0, 0, 1), "a": (1, 0, 0), "c*×a": (0, 1, 0)},
}
"""The red, green and blue direction of each triangle, with a along x and b in the xy plane."""
_PERIODS = {"hexagonal, 2D": 60, "square, 2D": 90, "lower symmetry, 2D": 180}
"""The turn in degrees that brings a plane lattice back onto itself."""
_NO_GRAIN, _NO_GROUP = (0.62,) * 3, (0.3,) * 3
"""Darker than usual, as the middle of a triangle is white."""
_WIDTH = 7.0


def orientation_palette(grains: Sequence[Mapping[str, Any]]) -> list[Swatch]:
    """Return a swatch for each number of a grain, from 0, given the rows of their table."""
    none, *swatches = grain_palette(grains)
    palette = [none._replace(color=_NO_GRAIN)]
    for swatch, grain in zip(swatches, grains, strict=True):
        if grain["orientation"] is None:
            palette.append(swatch._replace(color=_NO_GROUP, short="no space group"))
        else:
            key = _key(grain["space_group_number"], grain["lattice"][2] == 0)
            palette.append(swatch._replace(color=_color(key, grain["orientation"]), key=key))
    return palette


def _key(group: int, planar: bool) -> str:
    """Return the key for a space group or plane group. Trigonal groups have hexagonal axes."""
    keys, firsts = (_PERIODS, (13, 10, 1)) if planar else (_CORNERS, (195, 143, 75, 1))
    return next(key for key, first in zip(keys, firsts, strict=True) if group >= first)


def _color(key: str, quaternion: Sequence[float]) -> Color:
    from scipy.spatial.transform import Rotation

    turn = Rotation.from_quat(quaternion).as_matrix()
    if key in _PERIODS:
        return _hue(np.degrees(np.arctan2(turn[1, 0], turn[0, 0])) / _PERIODS[key])
    x, y, z = np.abs(turn[2])  # the sample's z in the crystal's axes
    if key == "cubic":
        y, x, z = sorted((x, y, z))
    else:
        wedge = np.arctan2(*_corners(key)[2, 1::-1])  # the angle between its vertical mirrors
        azimuth = wedge - abs(np.arctan2(y, x) % (2 * wedge) - wedge)
        x, y = np.hypot(x, y) * np.cos(azimuth), np.hypot(x, y) * np.sin(azimuth)
    red, green, blue = _mixed(np.array([x, y, z]) @ np.linalg.inv(_corners(key))).tolist()
    return red, green, blue


def _corners(key: str) -> Floats:
    corners = np.array(list(_CORNERS[key].values()), float)
    return np.asarray(corners / np.linalg.norm(corners, axis=1, keepdims=True))


def _mixed(weights: Floats) -> Floats:
    """Return the colours, at full brightness, of directions that are sums of the corners."""
    return np.asarray(weights.clip(0) / weights.max(axis=-1, keepdims=True))


def _hue(turns: float) -> Color:
    return colorsys.hsv_to_rgb(turns % 1, 0.8, 0.95)


def draw_key(ax: "Axes", key: str, top: float, size: float) -> float:
    """Draw a key below `top`, in heights of the text, and return where it ends."""
    ax.text(0, top - 0.8, key + ", along z" * (key in _CORNERS), style="italic")
    if key in _PERIODS:
        hues = [[_hue(turns) for turns in np.linspace(0, 1, 256)]]
        ax.imshow(hues, extent=(0.5, 0.5 + _WIDTH, top - 2.6, top - 1.6), aspect="auto")
        for share in (0, 0.5, 1):
            ax.text(0.5 + share * _WIDTH, top - 3.3, f"{share * _PERIODS[key]:g}°", ha="center")
        return top - 4.2
    corners = _corners(key)
    flat = corners[:, :2] / (1 + corners[:, 2:])  # the stereographic projection
    width, height = flat.max(axis=0)
    u, v = np.meshgrid(np.linspace(0, width, 400), np.linspace(0, height, 400))
    weights = np.stack([2 * u, 2 * v, 1 - u**2 - v**2], axis=-1) @ np.linalg.inv(corners)
    picture = np.dstack([_mixed(weights), weights.min(axis=-1) > -1e-9])
    scale = size * min(_WIDTH / width, 5.5 / height)
    left, bottom = 1.0, top - 2.6 - scale * height
    extent = left, left + scale * width, bottom, bottom + scale * height
    ax.imshow(picture, extent=extent, origin="lower", aspect="auto")
    for name, (x, y), rise in zip(
        _CORNERS[key], (scale * flat).tolist(), (-0.8, -0.8, 0.6), strict=True
    ):
        barred = name.replace("-1", r"$\bar{1}$")
        ax.text(left + x, bottom + y + rise, barred, ha="center", parse_math=True)
    return float(bottom - 1.6)
