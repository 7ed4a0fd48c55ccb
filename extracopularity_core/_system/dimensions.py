"""Whether a host's three columns and 3×3 cell hold a 2D or a 3D system."""

from typing import Any

import numpy as np

from .._checks import vectors
from .._runtime import Array, Floats, Notes
from .cell import is_flat, periodic_flags
from .particles import SMALL_FRAME

_THIN = 3.0
"""A box is thin if it is less than this many in-plane spacings high."""
_LAYER = 0.7
"""Nine tenths of a single layer's z lie within this many of them."""
_SAMPLE = np.arange(512) * (5**0.5 - 1) / 2 % 1
"""Shares of the particles' order, even but with no period that a lattice could match."""


def host_flags(pbc: Any) -> Array:
    """Return three periodic flags from one, two or three."""
    return periodic_flags([*pbc, False] if np.shape(pbc) == (2,) else pbc, 3)


def _looks_2d(positions: Floats, cell: Floats | None, pbc: Any) -> bool:
    if len(positions) < SMALL_FRAME or not is_flat(positions):
        return False
    if cell is None:
        return True
    if cell[:2, 2].any():
        return False
    spacing = np.sqrt(abs(np.linalg.det(cell[:2, :2])) / len(positions))
    return bool(not pbc[2] or abs(cell[2, 2]) < _THIN * spacing)


def _nearly_flat(positions: Floats, cell: Floats | None, pbc: Any) -> bool:
    """Tell whether the particles are one layer, though their z differ."""
    if len(positions) < SMALL_FRAME or is_flat(positions):
        return False
    some = positions[(_SAMPLE * len(positions)).astype(np.intp)]
    height = np.inf if cell is None or not pbc[2] else abs(cell[2, 2]) or np.inf
    if height < np.inf:
        some[:, 2] = (some[:, 2] - some[0, 2] + height / 2) % height
    low, high = np.sort(some, axis=0)[[len(some) // 20, -1 - len(some) // 20]]
    area = (high - low)[:2].prod() / 0.81
    if cell is not None and pbc[:2].all():
        area = min(area, abs(np.linalg.det(cell[:2, :2])))
    spacing = np.sqrt(area / len(positions))
    return bool(high[2] - low[2] < _LAYER * spacing and height > _THIN * spacing)


def host_space(
    positions: Array,
    cell: Floats | None,
    pbc: Any,
    dimensions: int | None,
    declared_2d: bool,
    notes: Notes,
    planar: str = "2 dimensions",
) -> tuple[Floats, Floats | None, Array]:
    """Return the positions, cell and periodic flags that mean the same to the core."""
    points = vectors("positions", positions, "particle")
    pbc = host_flags(cell is not None if pbc is None else pbc)
    if dimensions is None and _looks_2d(points, cell, pbc):
        notes.add(
            "flat",
            "all particles have the same z, so the system is treated as 2D; "
            "set dimensions to 2 or 3 to choose yourself",
        )
        dimensions = 2
    elif dimensions is None and not declared_2d and _nearly_flat(points, cell, pbc):
        notes.add(
            "nearly flat",
            "the particles lie nearly in one plane, but their z differ, so the system is treated "
            f"as 3D; for the order within a layer use {planar}",
        )
    if dimensions == 2 or (dimensions is None and declared_2d):
        points = points[:, :2]
    elif dimensions == 3 and cell is not None and not cell[2].any() and is_flat(points):
        cell, pbc = cell + np.diag([0, 0, np.abs(cell).max()]), pbc & [True, True, False]
    return points, cell, pbc
