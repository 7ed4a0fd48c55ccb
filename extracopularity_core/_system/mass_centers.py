"""Centres of mass of molecules, which the cell's faces may have cut."""

import numpy as np

from .._runtime import Floats, Ints, kernel
from .cell import Space

_SKELETON = 1500
"""A larger molecule is joined up through this many of its atoms, evenly picked."""


def centers_of_mass(
    space: Space, positions: Floats, molecules: Ints, masses: Floats
) -> tuple[Floats, int]:
    """Return the centre of each molecule, numbered from 0, beside its first atom as given.

    Also return a molecule that is joined to its own periodic image, and so has no centre, or -1.
    """
    order = np.argsort(molecules, kind="stable")
    starts = np.append(0, np.cumsum(np.bincount(molecules)))
    points = np.zeros((len(order), 3))
    points[:, : positions.shape[1]] = positions[order]
    spanning = -1
    if space.periodic:
        compact = space.heights[: space.periodic].min() / 4
        spanning = _make_whole(points, starts, space.basis, space.inverse, space.periodic, compact)
    weights = masses[order, None]
    sums, totals = (np.add.reduceat(x, starts[:-1]) for x in (points * weights, weights))
    return (sums / totals)[:, : positions.shape[1]], spanning


@kernel
def _nearest_image(
    points: Floats, i: int, j: int, basis: Floats, inverse: Floats, periodic: int
) -> tuple[float, float, float, float]:
    """Return the shift that brings point j beside point i, and their squared distance then."""
    x, y, z = points[j, 0] - points[i, 0], points[j, 1] - points[i, 1], points[j, 2] - points[i, 2]
    sx, sy, sz = 0.0, 0.0, 0.0
    for a in range(periodic):
        cells = np.rint(x * inverse[0, a] + y * inverse[1, a] + z * inverse[2, a])
        sx, sy, sz = sx - cells * basis[a, 0], sy - cells * basis[a, 1], sz - cells * basis[a, 2]
    return sx, sy, sz, (x + sx) ** 2 + (y + sy) ** 2 + (z + sz) ** 2


@kernel
def _bring(points: Floats, i: int, j: int, basis: Floats, inverse: Floats, periodic: int) -> float:
    """Move point j to its image beside point i, and return their squared distance."""
    x, y, z, square = _nearest_image(points, i, j, basis, inverse, periodic)
    points[j, 0], points[j, 1], points[j, 2] = points[j, 0] + x, points[j, 1] + y, points[j, 2] + z
    return square


@kernel
def _make_whole(
    points: Floats, starts: Ints, basis: Floats, inverse: Floats, periodic: int, compact: float
) -> int:
    """Bring each molecule's atoms together, and return one that meets its own image, or -1."""
    for molecule in range(len(starts) - 1):
        first, end, farthest = starts[molecule], starts[molecule + 1], 0.0
        for j in range(first + 1, end):
            farthest = max(farthest, _bring(points, first, j, basis, inverse, periodic))
        if farthest > compact**2 and not _grow(points[first:end], basis, inverse, periodic):
            return molecule
    return -1


@kernel
def _grow(points: Floats, basis: Floats, inverse: Floats, periodic: int) -> bool:
    """Join a long molecule by its shortest links (Prim's tree). Tell whether that is consistent."""
    stride = (len(points) - 1) // _SKELETON + 1
    squares, links = np.full(len(points), np.inf), np.zeros(len(points), np.int64)
    latest, longest = 0, 0.0
    while latest >= 0:
        squares[latest], following = -1, -1
        for j in range(len(points)):
            if squares[j] >= 0:
                square = _nearest_image(points, latest, j, basis, inverse, periodic)[3]
                if square < squares[j]:
                    squares[j], links[j] = square, latest
                if j % stride == 0 and (following < 0 or squares[j] < squares[following]):
                    following = j
        if following >= 0:
            longest = max(
                longest, _bring(points, links[following], following, basis, inverse, periodic)
            )
        latest = following
    for j in range(len(points)):
        if j % stride:
            _bring(points, links[j], j, basis, inverse, periodic)
            continue
        for i in range(0, j, stride):
            x, y, z, square = _nearest_image(points, i, j, basis, inverse, periodic)
            if square <= 1.05 * longest and (x != 0 or y != 0 or z != 0):
                return False
    return True
