"""Joining up molecules that the cell's faces have cut, by distances alone."""

import numpy as np

from .._runtime import Array, Floats, Ints, kernel
from .cell import Space, nearest_image

_SKELETON = 1500
"""A larger molecule is joined up through this many of its atoms, evenly picked."""


def join_by_distance(
    space: Space, positions: Floats, molecules: Ints, wanted: Array, long: Array
) -> tuple[Floats, Array]:
    """Return positions in which the `wanted` molecules, numbered from 0, are whole.

    Also mark those that are not: they meet their own image, or they are not compact and not marked
    as possibly `long`.
    """
    order = np.argsort(molecules, kind="stable")
    starts = np.append(0, np.cumsum(np.bincount(molecules)))
    points, joined = np.zeros((len(order), 3)), np.empty_like(positions)
    points[:, : positions.shape[1]] = positions[order]
    compact = space.heights[: space.periodic].min() / 4
    failed = _join(
        points, starts, wanted, long, space.basis, space.inverse, space.periodic, compact
    )
    joined[order] = points[:, : positions.shape[1]]
    return joined, failed


@kernel
def _bring(points: Floats, i: int, j: int, basis: Floats, inverse: Floats, periodic: int) -> float:
    """Move point j to its image beside point i, and return their squared distance."""
    x, y, z, square = nearest_image(points, i, j, basis, inverse, periodic)
    points[j, 0], points[j, 1], points[j, 2] = points[j, 0] + x, points[j, 1] + y, points[j, 2] + z
    return square


@kernel
def _join(
    points: Floats,
    starts: Ints,
    wanted: Array,
    long: Array,
    basis: Floats,
    inverse: Floats,
    periodic: int,
    compact: float,
) -> Array:
    """Bring the atoms of each `wanted` molecule together, and mark those that meet their image."""
    failed = np.zeros(len(wanted), np.bool_)
    for molecule in np.flatnonzero(wanted):
        first, end, farthest = starts[molecule], starts[molecule + 1], 0.0
        for j in range(first + 1, end):
            farthest = max(farthest, _bring(points, first, j, basis, inverse, periodic))
        if farthest > compact**2:
            atoms = points[first:end]
            failed[molecule] = not (long[molecule] and _grow(atoms, basis, inverse, periodic))
    return failed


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
                square = nearest_image(points, latest, j, basis, inverse, periodic)[3]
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
            x, y, z, square = nearest_image(points, i, j, basis, inverse, periodic)
            if square <= 1.05 * longest and (x != 0 or y != 0 or z != 0):
                return False
    return True
