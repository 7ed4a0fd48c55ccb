"""Seeds that look for a lattice themselves, in rounds that reach ever farther.

Short lattices go first, so that a large cell which two sides of a boundary share never claims both.
"""

import numpy as np

from .._runtime import Array, Floats, Ints, Steps
from .growth import Growth
from .second_look import SecondLook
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
"""The miss that comes of rounding coordinates to three decimals of a cell."""


def find_lattices(growth: Growth, at_rest: bool, exact: bool) -> Steps[None]:
    """Grow all the grains. If lengths repeat `exact`ly, the periodic box may be a single cell."""
    space, count = growth.cloud.space, len(growth.grain)
    small = (
        count > 0 and space.periodic == space.dimensions and len(growth.cloud.order) <= LARGEST_CELL
    )
    if at_rest and small and len(growth.cloud.order) <= _FEW:
        _take_the_box(growth)
        return
    second_look, depths = SecondLook(growth, at_rest), DEPTHS[space.dimensions]
    for turn, (depth, stride) in enumerate(zip(depths, _STRIDES, strict=True)):
        waiting, batch = np.arange(0, count, max(min(stride, count // 24), 1)), 32
        while len(waiting := waiting[_is_open(growth, waiting, turn)]):
            now, waiting, batch = waiting[:batch], waiting[batch:], min(4 * batch, 4096)
            for seed, basis, miss in zip(*_look(growth, now, depth, at_rest), strict=True):
                if _is_open(growth, seed, turn) and not growth.is_loose(seed, miss):
                    growth.settle(growth.grow(seed, reduced(basis)))
                    yield (turn + now[0] / count) / len(depths)
            yield (turn + now[-1] / count) / len(depths)
        for grain in sorted(growth.groups() if turn else [], key=len, reverse=True):
            second_look.at(grain)
            yield (turn + 1) / len(depths)
    if exact and small and not growth.bases[:, space.dimensions - 1].any():
        _take_the_box(growth)
    growth.grain[growth.is_loose(np.arange(count), growth.misses)] = -1


def _take_the_box(growth: Growth) -> None:
    """Give every seed the exact lattice of a frame at rest, which may be that of its box."""
    cloud, space, reach = growth.cloud, growth.cloud.space, float(growth.seeds.reaches.mean())
    steps = np.vstack([np.zeros(3), NEAR_STEPS[~NEAR_STEPS[:, space.dimensions :].any(axis=1)]])
    vectors = cloud.shortest(cloud.points[cloud.kinds == cloud.kinds[0]] - cloud.points[0])
    tried = try_on(cloud, np.arange(len(cloud.order), dtype=np.int32), reach, untried(vectors))
    true = np.vstack([np.zeros(3), vectors[(tried.misses < _EXACT) & (tried.unlike == 0)]])
    trials = untried((true[:, None] + steps @ space.basis).reshape(-1, 3))
    growth.bases[:] = reduced(lattice(trials, ~trials.periods, reach / 2, 1).bases)
    growth.grain[:], growth.misses[:] = 0, 0


def _is_open(growth: Growth, seeds: Ints, turn: int) -> Array:
    """Mark the seeds that should look; for long vectors, only those far from any grain."""
    is_open = (growth.grain[seeds] < 0) & ~growth.spent[seeds]
    if turn > 1:
        is_open &= (growth.grain[growth.seeds.beside[seeds]] >= 0).mean(axis=-1) < 0.2
    return np.asarray(is_open)


def _look(growth: Growth, seeds: Ints, depth: int, at_rest: bool) -> tuple[Ints, Floats, Floats]:
    """Return the seeds where a lattice shows, with its basis and miss, the most likely first.

    A tube or a sheet has fewer vectors than there are dimensions. Those count only at the end.
    """
    cloud, reaches, dimensions = (
        growth.cloud,
        growth.seeds.reaches[seeds],
        growth.cloud.space.dimensions,
    )
    first, last = depth == DEPTHS[dimensions][0], depth == DEPTHS[dimensions][-1]
    size = growth.seeds.patches.shape[1] * (1 + last)

    def examine(some: slice) -> tuple[Floats, Floats]:
        particles = growth.seeds.particles[seeds[some]]
        trials = try_around(cloud.grid, cloud.kinds, particles, reaches[some], depth, size)
        fits = trials.misses < growth.limit
        fits &= (fits & (~trials.periods | at_rest)).any(axis=1, keepdims=True)
        return lattices(trials, fits, reaches[some], 12)[:2]  # leniently, to find the finest

    parts = cloud.each(examine, len(seeds), max(min(8192 // depth, len(seeds) // 4), 1))
    bases, misses = map(np.concatenate, zip(*parts, strict=True))
    ranks = bases.any(axis=2).sum(axis=1)
    sizes = volume_of(bases) / (2 * reaches) ** ranks  # about the particles in a cell
    shows = (ranks == dimensions) | (last & (ranks > 0) & (misses < 0.6 * growth.limit))
    shows &= ((sizes < 1.35) | (not first)) & ~growth.is_loose(seeds, misses)
    if len(whole := np.flatnonzero(shows & (ranks == dimensions))):  # here it takes little time
        shows[whole] = growth.check(seeds[whole], bases[whole]).misses < growth.limit
    order = np.lexsort([misses + 0.1 * np.log2(sizes), -ranks])
    order = order[shows[order]]
    return seeds[order], bases[order], misses[order]
