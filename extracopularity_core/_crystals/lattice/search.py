"""The search for a lattice at one place: the vectors to the particles around are its trials."""

import numpy as np

from ..._runtime import Array, Floats, Ints
from ..grid import FARTHEST, Grid
from ..searches import nearest
from .bases import rank_of
from .cost import Judge, Trials

DEPTHS = {2: (20, 60, 250), 3: (44, 250, 900)}
"""The vectors to so many of a particle's nearest are tried, in a near search and in wider ones."""
_COLUMN = 40
"""A long cell's third vector is looked for up to so many spacings from the plane of the others."""


def vectors_around(grid: Grid, particles: Ints, depth: int) -> tuple[Floats, Array]:
    """Return the vectors to the nearest of some particles, and which lead to their own images."""
    numbers, vectors, _ = nearest(grid, grid.points[particles], depth + 1, FARTHEST)
    return vectors[:, 1:], numbers[:, 1:] == particles[:, None]


def try_rough(
    judge: Judge, patches: Array, radii: Floats, vectors: Floats, periods: Array
) -> Trials:
    """Try vectors between particles.

    The `periods` of the box fit whatever it holds, so they are as good as the best other vector.
    """
    trials = judge.try_vectors(patches, vectors, radii, True)
    best = np.where(periods, np.inf, trials.misfits).min(axis=1, keepdims=True)
    return trials._replace(misfits=np.where(periods, best, trials.misfits))


def far_trials(judge: Judge, particle: int, patch: Array, radius: float, depth: int) -> Trials:
    """Try the vectors that a lattice at a particle may have, however long its cell is.

    A long cell is a stack of layers, whose own two translations fit best.
    """
    patches, radii = patch[None], np.array([radius])
    around = vectors_around(judge.grid, np.array([particle]), depth)
    trials = try_rough(judge, patches, radii, *around)
    best = trials.misfits <= trials.misfits.min() + 2 / len(patch) ** 0.5
    plane = judge.cheapest(
        patches, trials._replace(misfits=np.where(best, trials.misfits, np.inf)), radii
    )[0]
    if rank_of(plane) == 2 < judge.dimensions:
        column = _column(judge.grid, particle, plane[:2], radius)
        both = (np.concatenate([a, b[None]], axis=1) for a, b in zip(around, column, strict=True))
        trials = try_rough(judge, patches, radii, *both)
    return trials


def _column(grid: Grid, particle: int, plane: Floats, radius: float) -> tuple[Floats, Array]:
    """Return the vectors to the particles in a column on the cell of two vectors, and periods."""
    normal = np.cross(*plane)
    normal /= np.linalg.norm(normal)
    places = 2 * radius * np.arange(-_COLUMN, _COLUMN + 1)[:, None] * normal
    count = int(np.clip((np.linalg.norm(plane, axis=1).max() / radius) ** 3, 12, 200))
    numbers, vectors, distances = nearest(grid, grid.points[particle] + places, count, FARTHEST)
    wanted = (abs(vectors @ normal) <= radius) & (numbers >= 0)
    empty = distances[:, 0] > 4 * radius  # the column ends at a vacuum
    for side in (slice(_COLUMN, None), slice(_COLUMN, None, -1)):
        wanted[side] &= np.cumsum(empty[side])[:, None] == 0
    return (vectors + places[:, None])[wanted], numbers[wanted] == particle
