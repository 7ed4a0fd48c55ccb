"""Whether a frame is a warm crystal, by the translations at a few places."""

import numpy as np

from .._system import System
from . import tolerances as tol
from .lattice.bases import rank_of
from .lattice.cost import Judge
from .lattice.search import DEPTHS, try_rough, vectors_around
from .particles import SHELL_LIMIT, member_grid
from .searches import nearest

_PROBES = 12


def looks_warm(system: System) -> bool:
    """Tell whether a good part of a frame has a lattice, and vibrates enough to hide it."""
    (_, grid, _), dimensions = member_grid(system), system.space.dimensions
    count, shell = len(grid.points), system.typical_coordination
    probes = np.unique((2 * np.arange(_PROBES) + 1) * count // (2 * _PROBES))
    patches, _, distances = nearest(grid, grid.points[probes], 4 * shell, SHELL_LIMIT)
    radii = (
        tol.SPACING
        / 2
        * np.minimum(distances[:, 1 : shell + 1].mean(axis=1), SHELL_LIMIT * grid.step)
    )
    judge = Judge(grid, np.zeros(count, np.uint8), dimensions)
    vectors, periods = vectors_around(grid, probes, DEPTHS[dimensions][1])
    trials = try_rough(judge, patches, radii, vectors, periods)
    # The median partner, since a boundary in a frame at rest is no heat.
    best = trials.vectors[np.arange(len(probes)), np.where(periods, 1, trials.residuals).argmin(1)]
    shifted = (grid.points[patches] + best[:, None]).reshape(-1, 3)
    gaps = nearest(grid, shifted, 1, 1.0)[1].reshape(*patches.shape, 3)
    gaps = np.linalg.norm(gaps - np.median(gaps, axis=1, keepdims=True), axis=2)
    warm = np.median(gaps, axis=1) > tol.WARM * radii
    return bool(np.mean((rank_of(judge.cheapest(patches, trials, radii)) > 0) & warm) >= 1 / 4)
