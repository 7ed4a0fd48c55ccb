"""Seeds that look for a lattice themselves, in rounds that reach ever farther.

Short lattices go first, so that a large cell which two sides of a boundary share never claims both.
"""

import numpy as np

from .._runtime import Array, Floats, Ints, Steps
from .growth import Growth
from .second_look import SecondLook
from .translations import DEPTHS, lattices, reduced, try_around, volume_of

_STRIDES = 1, 1, 8, 48
"""In each round, every so-manyth seed looks. Large cells come in large grains."""
LARGEST_CELL = 3000


def find_lattices(growth: Growth, at_rest: bool, exact: bool) -> Steps[None]:
    """Grow all the grains. If lengths repeat `exact`ly, the periodic box may be a single cell."""
    space, count = growth.cloud.space, len(growth.grain)
    second_look, depths = SecondLook(growth, at_rest), DEPTHS[space.dimensions]
    for turn, (depth, stride) in enumerate(zip(depths, _STRIDES, strict=True)):
        waiting, batch = np.arange(0, count, max(min(stride, count // 24), 1)), 32
        while len(waiting := waiting[_is_open(growth, waiting, turn)]):
            now, waiting, batch = waiting[:batch], waiting[batch:], min(4 * batch, 4096)
            for seed, basis, miss in zip(*_look(growth, now, depth, exact), strict=True):
                if _is_open(growth, seed, turn) and not growth.is_loose(seed, miss):
                    growth.settle(growth.grow(seed, reduced(basis)))
                    yield (turn + now[0] / count) / len(depths)
            yield (turn + now[-1] / count) / len(depths)
        for grain in sorted(growth.groups() if turn else [], key=len, reverse=True):
            second_look.at(grain)
            yield (turn + 1) / len(depths)
    small = space.periodic == space.dimensions and 0 < len(growth.cloud.order) <= LARGEST_CELL
    if exact and small and count and (growth.grain < 0).all():
        growth.settle(growth.grow(0, space.basis * (np.arange(3) < space.dimensions)[:, None]))
    growth.grain[growth.is_loose(np.arange(count), growth.misses)] = -1


def _is_open(growth: Growth, seeds: Ints, turn: int) -> Array:
    """Mark the seeds that should look; for long vectors, only those far from any grain."""
    is_open = (growth.grain[seeds] < 0) & ~growth.spent[seeds]
    if turn > 1:
        is_open &= (growth.grain[growth.seeds.beside[seeds]] >= 0).mean(axis=-1) < 0.2
    return np.asarray(is_open)


def _look(growth: Growth, seeds: Ints, depth: int, exact: bool) -> tuple[Ints, Floats, Floats]:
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
        fits &= (fits & (~trials.periods | exact)).any(axis=1, keepdims=True)
        return lattices(trials, fits, reaches[some], 12)[:2]  # leniently, to find the finest

    parts = cloud.each(examine, len(seeds), max(min(8192 // depth, len(seeds) // 4), 1))
    bases, misses = map(np.concatenate, zip(*parts, strict=True))
    ranks = bases.any(axis=2).sum(axis=1)
    sizes = volume_of(bases) / (2 * reaches) ** ranks  # about the particles in a cell
    shows = (ranks == dimensions) | (last & (ranks > 0) & (misses < 0.6 * growth.limit))
    shows &= ((sizes < 1.35) | (not first)) & ~growth.is_loose(seeds, misses)
    order = np.lexsort([misses + 0.1 * np.log2(sizes), -ranks])
    order = order[shows[order]]
    return seeds[order], bases[order], misses[order]
