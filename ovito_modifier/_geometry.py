"""Geometry codes as a typed property."""

from collections.abc import Iterable
from typing import Any

from ovito.data import ElementType

import extracopularity_core as xc
from extracopularity_core._frontend import geometry_color, geometry_label


def name_codes(codes: Any, shown: Iterable[int] = range(len(xc.GEOMETRIES))) -> None:
    """Give a property of geometry codes the names and colours of those that are `shown`."""
    for code in shown:
        name = xc.GEOMETRIES[code]
        kind = ElementType(id=code, name=geometry_label(name), color=geometry_color(name))
        codes.types.append(kind)
