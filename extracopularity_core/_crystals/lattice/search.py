"""Seeds that look for a lattice themselves, in rounds that reach ever farther.

Short lattices go first, so that a large cell which two sides of a boundary share never claims both.
"""

import numpy as np

from ..._runtime import Array, Floats, Ints, Steps
from .growth import Growth
from .superlattice import SuperlatticeTest
from .translations import (
    DEPTHS,
    NEAR_STEPS,
    lattice,
    lattices,
    reduced,
    try_around,
    try_on,
    untried,
    volume_of,
)

_STRIDES = 1, 1, 8, 48
"""In each round, every so-manyth seed looks. Large cells come in large grains."""
LARGEST_CELL = 3000
_FEW = 250
"""A periodic frame at rest with no more particles than this is taken as it is written."""
_EXACT = 3e-4
"""The residual that comes of rounding coordinates to three decimals of a cell."""


def find_lattices(growth: Growth, at_rest: bool, exact: bool) -> Steps[None]:
    """Grow all the grains. If lengths repeat `exact`ly, the periodic box may be a single cell."""
    space, count = growth.frame.space, len(growth.grain)
    small = (
        count > 0 and space.periodic == space.dimensions and len(growth.frame.order) <= LARGEST_CELL
    )
    if at_rest and small and len(growth.frame.order) <= _FEW:
        _take_the_box(growth)
        return
    superlattice, depths = SuperlatticeTest(growth, at_rest), DEPTHS[space.dimensions]
    for turn, (depth, stride) in enumerate(zip(depths, _STRIDES, strict=True)):
        waiting, batch = np.arange(0, count, max(min(stride, count // 24), 1)), 32
        while len(waiting := waiting[_is_open(growth, waiting, turn)]):
            now, waiting, batch = waiting[:batch], waiting[batch:], min(4 * batch, 4096)
            for seed, basis, residual in zip(*_look(growth, now, depth, at_rest), strict=True):
                if _is_open(growth, seed, turn) and not growth.is_loose(seed, residual):
                    growth.settle(growth.grow(seed, reduced(basis)))
                    yield (turn + now[0] / count) / len(depths)
            yield (turn + now[-1] / count) / len(depths)
        for grain in sorted(growth.groups() if turn else [], key=len, reverse=True):
            superlattice.at(grain)
            yield (turn + 1) / len(depths)
    if exact and small and not growth.bases[:, space.dimensions - 1].any():
        _take_the_box(growth)
    growth.grain[growth.is_loose(np.arange(count), growth.residuals)] = -1


def _take_the_box(growth: Growth) -> None:
    """Give every seed the exact lattice of a frame at rest, which may be that of its box."""
    frame, space, radius = growth.frame, growth.frame.space, float(growth.seeds.radii.mean())
    steps = np.vstack([np.zeros(3), NEAR_STEPS[~NEAR_STEPS[:, space.dimensions :].any(axis=1)]])
    vectors = frame.shortest(frame.points[frame.kinds == frame.kinds[0]] - frame.points[0])
    tried = try_on(frame, np.arange(len(frame.order), dtype=np.int32), radius, untried(vectors))
    true = np.vstack([np.zeros(3), vectors[(tried.residuals < _EXACT) & (tried.unlike == 0)]])
    trials = untried((true[:, None] + steps @ space.basis).reshape(-1, 3))
    growth.bases[:] = reduced(lattice(trials, ~trials.periods, radius / 2, 1).bases)
    growth.grain[:], growth.residuals[:] = 0, 0


def _is_open(growth: Growth, seeds: Ints, turn: int) -> Array:
    """Mark the seeds that should look; for long vectors, only those far from any grain."""
    is_open = (growth.grain[seeds] < 0) & ~growth.spent[seeds]
    if turn > 1:
        is_open &= (growth.grain[growth.seeds.beside[seeds]] >= 0).mean(axis=-1) < 0.2
    return np.asarray(is_open)


def _look(growth: Growth, seeds: Ints, depth: int, at_rest: bool) -> tuple[Ints, Floats, Floats]:
    """Return the seeds where a lattice shows, with its basis and residual, the most likely first.

    A tube or a sheet has fewer vectors than there are dimensions. Those count only at the end.
    """
    frame, radii, dimensions = (
        growth.frame,
        growth.seeds.radii[seeds],
        growth.frame.space.dimensions,
    )
    first, last = depth == DEPTHS[dimensions][0], depth == DEPTHS[dimensions][-1]
    size = growth.seeds.patches.shape[1] * (1 + last)

    def examine(some: slice) -> tuple[Floats, Floats]:
        particles = growth.seeds.particles[seeds[some]]
        trials = try_around(frame.grid, frame.kinds, particles, radii[some], depth, size)
        fits = trials.residuals < growth.limit
        fits &= (fits & (~trials.periods | at_rest)).any(axis=1, keepdims=True)
        return lattices(trials, fits, radii[some], 12)[:2]  # leniently, to find the finest

    parts = frame.each(examine, len(seeds), max(min(8192 // depth, len(seeds) // 4), 1))
    bases, residuals = map(np.concatenate, zip(*parts, strict=True))
    ranks = bases.any(axis=2).sum(axis=1)
    sizes = volume_of(bases) / (2 * radii) ** ranks  # about the particles in a cell
    shows = (ranks == dimensions) | (last & (ranks > 0) & (residuals < 0.6 * growth.limit))
    shows &= ((sizes < 1.35) | (not first)) & ~growth.is_loose(seeds, residuals)
    if len(whole := np.flatnonzero(shows & (ranks == dimensions))):  # here it takes little time
        shows[whole] = growth.check(seeds[whole], bases[whole]).residuals < growth.limit
    order = np.lexsort([residuals + 0.1 * np.log2(sizes), -ranks])
    order = order[shows[order]]
    return seeds[order], bases[order], residuals[order]
