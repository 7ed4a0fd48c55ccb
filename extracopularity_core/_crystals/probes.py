"""Whether a frame is a warm crystal, by the translations at a few places."""

import numpy as np

from .._system import System
from .lattice.translations import DEPTHS, greatest_residual, lattices, try_around
from .particles import SHELL_LIMIT, member_grid
from .searches import nearest

_PROBES = 12
_WARM = 0.003
"""The residual of vibrations of about 2 % of a bond, which cost a quarter of a bit."""


def looks_warm(system: System) -> bool:
    """Tell whether a good part of a frame has a lattice, and vibrates enough to hide it."""
    (grid, _), dimensions = member_grid(system), system.space.dimensions
    count, size = len(grid.points), 4 * system.typical_coordination
    probes = np.unique((2 * np.arange(_PROBES) + 1) * count // (2 * _PROBES))
    shells = nearest(grid, grid.points[probes], system.typical_coordination + 1, SHELL_LIMIT)[2]
    radii = 0.45 * np.minimum(shells[:, 1:].mean(axis=1), SHELL_LIMIT * grid.step)
    trials = try_around(grid, np.zeros(count, np.uint8), probes, radii, DEPTHS[dimensions][2], size)
    limit = greatest_residual(dimensions, count)
    bases, residuals, _ = lattices(
        trials, (trials.residuals < limit) & ~trials.periods, radii, size
    )
    ranks = bases.any(axis=2).sum(axis=1)
    shows = (ranks == dimensions) | (ranks > 0) & (residuals < 0.6 * limit)
    best = np.where(trials.periods, 1, trials.residuals).min(axis=1)
    return bool(np.mean(shows & (best > _WARM)) >= 0.25)
