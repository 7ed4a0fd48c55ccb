"""The particles of an open sample that are well inside it."""

import numpy as np

from .._checks import positive
from .._runtime import Array, Floats
from .cell import Periodic, read_space

_BLOCK = 1 << 22


def inside_margin(positions: Floats, cell: Floats | None, pbc: Periodic, margin: float) -> Array:
    """Mark the (N, 2) or (N, 3) positions that are at least `margin` from the sample's edge.

    The edge is the convex hull of the positions, seen along the periodic axes.
    """
    from scipy.spatial import ConvexHull, QhullError

    margin = positive("the margin", margin)
    given, space = read_space(positions, cell, pbc)
    if space.periodic == space.dimensions:
        raise ValueError("a margin needs an edge, but the cell is periodic along every axis")
    if len(given) == 0:
        return np.zeros(0, bool)
    across = space.basis[space.periodic : space.dimensions, : space.dimensions]
    points = given[:, : space.dimensions] @ across.T
    points -= points.mean(axis=0)
    least = margin * (1 - 1e-9)
    if len(across) == 1:
        return np.asarray(np.minimum(points - points.min(), points.max() - points)[:, 0] >= least)
    try:
        faces = ConvexHull(points).equations
    except QhullError:  # too few or too flat to have an inside
        return np.zeros(len(points), bool)
    blocks = np.array_split(points, len(points) * len(faces) // _BLOCK + 1)
    depths = [-(block @ faces[:, :-1].T + faces[:, -1]).max(axis=1) for block in blocks]
    return np.asarray(np.concatenate(depths) >= least)
