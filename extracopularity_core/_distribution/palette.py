"""The colour of each geometry and grain, and the range of a colour scale."""

import colorsys
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._order import GEOMETRIES, geometry_label, short_name
from .._runtime import Array

Color = tuple[float, float, float]
"""Red, green and blue from 0 to 1."""
_NARROWEST_RANGE = 0.2
_MOST_LISTED = 11
_OVITO = {
    "other": (0.95, 0.95, 0.95),
    "cuboctahedral": (0.4, 1.0, 0.4),
    "triangular orthobicupolar": (1.0, 0.4, 0.4),
    "rhombic dodecahedral": (0.4, 0.4, 1.0),
    "regular icosahedral": (0.95, 0.8, 0.2),
    "regular octahedral": (160 / 255, 20 / 255, 254 / 255),
    "regular tetrahedral": (19 / 255, 160 / 255, 254 / 255),
    "triangular planar": (160 / 255, 120 / 255, 254 / 255),
}
"""What OVITO gives these structures, which its users know by heart."""


def geometry_color(name: str) -> Color:
    """Return the colour of one of the `GEOMETRIES`."""
    code = GEOMETRIES.index(name)
    return _OVITO.get(name) or colorsys.hsv_to_rgb(0.382 * code % 1, 0.75, 0.6 + 0.3 * (code % 2))


def grain_color(number: int) -> Color:
    """Return a colour that is far from those of the nearest numbers. 0 is no grain."""
    if number == 0:
        return _OVITO["other"]
    n = number - 1
    return colorsys.hsv_to_rgb(
        (0.58 + 0.382 * n) % 1, (0.7, 0.45)[n // 5 % 2], (0.95, 0.75)[n // 3 % 2]
    )


class Swatch(NamedTuple):
    """What one value of a column stands for, and its colour."""

    label: str
    color: Color
    short: str = ""
    """What our own legend says in place of the label."""
    key: str = ""
    """If the colour is one of a continuum, the key that a legend shows for it."""


def geometry_palette(grains: object = ()) -> list[Swatch]:
    """Return a swatch for each geometry's code."""
    return [Swatch(geometry_label(n), geometry_color(n), short_name(n)) for n in GEOMETRIES]


def grain_palette(grains: Sequence[Mapping[str, Any]]) -> list[Swatch]:
    """Return a swatch for each number of a grain, from 0, given the rows of their table."""
    told = (f"{grain['formula']} {grain['space_group'] or ''}".strip() for grain in grains)
    labels = ["no grain", *(f"{n}: {text}" for n, text in enumerate(told, 1))]
    return [Swatch(label, grain_color(n)) for n, label in enumerate(labels)]


def commonest(counts: Array) -> list[int]:
    """Return the values that a legend has room for, given how often each occurs."""
    ranked = np.argsort(-counts, kind="stable")[:_MOST_LISTED]
    return sorted(ranked[counts[ranked] > 0].tolist())


def color_range(samples: list[Array]) -> tuple[float, float]:
    """Return a colour range that spans the bulk of every sample of values."""
    ends = [np.quantile(values, [0.01, 0.99]) for values in samples if len(values)]
    low, high = (float(np.min(ends)), float(np.max(ends))) if ends else (0.0, 1.0)
    # A perfect crystal must not have its rounding errors painted from end to end.
    least = min(_NARROWEST_RANGE, 0.1 * abs(high)) or _NARROWEST_RANGE
    margin = max(least - (high - low), 0) / 2
    step = 10 ** np.floor(np.log10((high - low + 2 * margin) / 3))
    return float(np.floor((low - margin) / step) * step), float(
        np.ceil((high + margin) / step) * step
    )
