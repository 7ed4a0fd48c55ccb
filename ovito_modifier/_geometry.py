"""Geometry codes and grains as typed properties."""

import math
from collections.abc import Iterable
from typing import Any

from ovito.data import ElementType

import extracopularity_core as xc
from extracopularity_core._frontend import geometry_color, geometry_label, grain_color


def name_codes(codes: Any, shown: Iterable[int] = range(len(xc.GEOMETRIES))) -> None:
    """Give a property of geometry codes the names and colours of those that are `shown`."""
    for code in shown:
        name = xc.GEOMETRIES[code]
        kind = ElementType(id=code, name=geometry_label(name), color=geometry_color(name))
        codes.types.append(kind)


def name_grains(numbers: Any, labels: Iterable[str], listed: float = math.inf) -> None:
    """Give a property of grains' numbers distinct colours, and a label for each from 0.

    A legend leaves out those past the `listed` number.
    """
    for number, label in enumerate(labels):
        kind = ElementType(id=number, name=label, color=grain_color(number))
        kind.enabled = number <= listed
        numbers.types.append(kind)
