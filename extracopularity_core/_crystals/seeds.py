"""Particles a few spacings apart, each of which speaks for the patch around it."""

from dataclasses import dataclass

import numpy as np

from .._runtime import Array, Floats, Ints, kernel
from .cloud import Cloud
from .grid import FARTHEST, sort_into_grid
from .searches import nearest

PATCH = {2: 30, 3: 50}
"""The particles around a seed that a vector is tried on."""


@dataclass(frozen=True)
class Seeds:
    """Their order, like everything about them, follows from the geometry alone."""

    particles: Ints
    homes: Array
    """For each particle of the cloud, a seed within two shells of it; -1 in a gas."""
    patches: Array
    reaches: Floats
    """Half the local spacing: a shifted particle looks no farther for its partner."""
    beside: Array
    """The seed itself, and then the nearest others."""
    compositions: Floats
    """The share of each type in the patch."""


def sow(cloud: Cloud) -> Seeds:
    """Spread seeds over all but a gas, starting where the particles are densest."""
    last = (1 << len(cloud.order).bit_length()) - 1  # carrying the number is faster than argsort
    order = np.sort(cloud.spacing.view(np.int64) & ~last | np.arange(len(cloud.order))) & last
    order = order[: np.count_nonzero(cloud.spacing < np.inf)]
    particles, homes = _spread(order, cloud.shells)
    places, size = cloud.points[particles], PATCH[cloud.space.dimensions]
    patches = np.empty((len(places), size), np.int32)
    beside = np.empty((len(places), cloud.shells.shape[1] + 1), np.int32)
    if len(places):
        grid, numbers = sort_into_grid(cloud.space, places, 3 * cloud.grid.step)

        def surround(some: slice) -> None:
            seeds = numbers[some]
            patches[seeds] = nearest(cloud.grid, places[seeds], size, FARTHEST)[0]
            others, _, distances = nearest(grid, places[seeds], beside.shape[1], FARTHEST / 3)
            near = distances < 7 * cloud.spacing[particles[seeds], None]
            beside[seeds] = np.where(near, numbers[others], seeds[:, None])

        list(cloud.each(surround, len(places), 1024))
    spacings = cloud.spacing[cloud.shells[particles]]
    own = cloud.spacing[particles, None]
    reaches = 0.5 * np.minimum(spacings, 1.5 * own).mean(axis=1)
    kinds = np.where(patches < 0, -1, cloud.kinds[patches].astype(int))
    counts = np.stack([(kinds == n).sum(axis=1) for n in range(cloud.kinds.max() + 1)], axis=1)
    return Seeds(particles, homes, patches, reaches, beside, counts / counts.sum(1, keepdims=True))


@kernel
def _spread(order: Ints, shells: Array) -> tuple[Ints, Array]:
    homes, seeds, count = np.full(len(shells), -1, np.int32), np.empty(len(order), np.int64), 0
    for i in order:
        if homes[i] < 0:
            seeds[count], homes[i] = i, count
            for a in range(shells.shape[1]):
                j = shells[i, a]
                homes[j] = count
                for b in range(shells.shape[1]):
                    homes[shells[j, b]] = count if homes[shells[j, b]] < 0 else homes[shells[j, b]]
            count += 1
    return seeds[:count].copy(), homes
