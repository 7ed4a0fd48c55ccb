"""The particles of an open sample that are well inside it."""

from typing import Any

import numpy as np

from .._checks import positive
from .._runtime import Array, Floats, Ints, Notes
from .cell import Periodic, read_space
from .particles import SMALL_FRAME

_BLOCK = 1 << 22
_LINK = 1.3
"""Points hang together within this many times the usual distance to the 6th nearest (2D: 4th)."""
_SPECK = 20
"""The most points that a speck can have."""
_FEW = 0.1, 1000
"""A larger share or number of stray points is a vapour, and part of the sample."""


def inside_margin(
    positions: Floats, cell: Floats | None, pbc: Periodic, margin: float, notes: Notes
) -> Array:
    """Mark the (N, 2) or (N, 3) positions that are at least `margin` from the sample's edge.

    The edge is the convex hull of all but a few stray points, seen along the periodic axes.
    """
    from scipy.spatial import QhullError

    margin = positive("the margin", margin)
    given, space = read_space(positions, cell, pbc)
    if space.periodic == space.dimensions:
        raise ValueError("a margin needs an edge, but the cell is periodic along every axis")
    if len(given) == 0:
        return np.zeros(0, bool)
    across = space.basis[space.periodic : space.dimensions, : space.dimensions]
    points = given[:, : space.dimensions] @ across.T
    points -= points.mean(axis=0)
    try:
        faces, strays = _edge(points, space.wrap(given)[:, : space.dimensions])
    except QhullError:  # too few or too flat to have an inside
        return np.zeros(len(points), bool)
    blocks = np.array_split(points, len(points) * len(faces) // _BLOCK + 1)
    depths = np.concatenate([-(x @ faces[:, :-1].T + faces[:, -1]).max(axis=1) for x in blocks])
    if outside := np.count_nonzero(depths[strays] < 0):
        notes.add(
            "stray points",
            f"{outside} stray point(s) lie apart from the sample, so its margin is measured "
            "without them",
        )
    return np.asarray(depths >= margin * (1 - 1e-9))


def _hull(points: Floats) -> tuple[Floats, Ints]:
    """Return the faces' outward normals and offsets, and the outermost points."""
    from scipy.spatial import ConvexHull

    if points.shape[1] > 1:
        hull = ConvexHull(points)
        return hull.equations, hull.vertices
    order = np.argsort(points[:, 0])
    faces = np.array([[-1, points.min()], [1, -points.max()]])
    return faces, np.append(order[:32], order[-32:])


def _edge(seen: Floats, points: Floats) -> tuple[Floats, Array]:
    """Peel specks off the hull of the points as `seen`. Return its faces, and mark the specks."""
    from scipy.spatial import KDTree

    count, dimensions = points.shape
    whole, outermost = _hull(seen)
    faces, stray = whole, np.zeros(count, bool)
    if count < SMALL_FRAME:
        return whole, stray
    tree = KDTree(points, balanced_tree=False, compact_nodes=False)
    some = points if count < 4096 else points[np.argsort(points[:, 0])[:: count // 2048]]
    link = _LINK * np.quantile(tree.query(some, [2 * dimensions + 1])[0], 0.75)
    most = min(_FEW[0] * count, _FEW[1])
    while specks := [n for i in outermost for n in _speck(tree, i, link, min(_SPECK, most))]:
        stray[specks] = True
        if stray.sum() > most:
            return whole, np.zeros(count, bool)
        rest = np.flatnonzero(~stray)
        faces, outermost = _hull(seen[rest])
        outermost = rest[outermost]
    return faces, stray


def _speck(tree: Any, start: int, link: float, most: float) -> set[int]:
    """Return the points that hang together with one, or none if they are over `most`."""
    found, new = set[int](), {int(start)}
    while new and len(found := found | new) <= most:
        new = set().union(*tree.query_ball_point(tree.data[list(new)], link)) - found
    return set() if new else found
