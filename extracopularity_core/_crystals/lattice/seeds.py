"""Particles a few spacings apart, each of which speaks for the patch around it."""

from dataclasses import dataclass

import numpy as np

from ..._runtime import Array, Floats, Ints, kernel
from ..._threads import RUN
from ..grid import FARTHEST, sort_into_grid
from ..particles import MOST_TYPES, SortedParticles
from ..searches import nearest

PATCH = {2: 30, 3: 50}
"""The particles around a seed that a vector is tried on."""
DENSITY = 6
"""Turns the logarithm of a length into twice that of a volume."""


@dataclass(frozen=True)
class Seeds:
    """Their order, like everything about them, follows from the geometry alone."""

    particles: Ints
    homes: Array
    """For each particle of the frame, a seed within two shells of it; -1 in a gas."""
    patches: Array
    radii: Floats
    """Half the local spacing: a shifted particle looks no farther for its partner."""
    beside: Array
    """The seed itself, and then the nearest others."""
    contents: Floats
    """The share of each type in the patch, and twice the logarithm of the volume per particle."""


def sow(frame: SortedParticles) -> Seeds:
    """Spread seeds over all but a gas, starting where the particles are densest."""
    order = _densest_first(frame)[: np.count_nonzero(frame.spacing < np.inf)]
    particles, homes = _spread(order, frame.shells)
    places, size = frame.points[particles], PATCH[frame.space.dimensions]
    patches = np.empty((len(places), size), np.int32)
    beside = np.empty((len(places), frame.shells.shape[1] + 1), np.int32)
    radii, counts = np.empty(len(places)), np.empty((len(places), len(frame.names)))
    if len(places):
        # Across a thin box, a seed's nearest would all be its own images.
        space, step = frame.space, 3 * frame.grid.step
        space = space.periodic_along(np.flatnonzero(space.heights[: space.periodic] > step))
        grid, numbers = sort_into_grid(space, space.wrap(places), step)

        def surround(some: slice) -> None:
            seeds = numbers[some]
            own = frame.spacing[particles[seeds], None]
            patches[seeds] = found = nearest(frame.grid, places[seeds], size, FARTHEST)[0]
            others, _, distances = nearest(grid, grid.points[some], beside.shape[1], FARTHEST / 3)
            beside[seeds] = np.where(distances < 7 * own, numbers[others], seeds[:, None])
            spacings = frame.spacing[frame.shells[particles[seeds]]]
            radii[seeds] = 0.5 * np.minimum(spacings, 1.5 * own).mean(axis=1)
            kinds = np.where(found < 0, MOST_TYPES, frame.kinds[found])
            for n in range(counts.shape[1]):
                counts[seeds, n] = (kinds == n).sum(axis=1)

        list(frame.each(surround, len(places), 1024))
    contents = np.column_stack(
        [counts / counts.sum(axis=1, keepdims=True), DENSITY * np.log(radii)]
    )
    return Seeds(particles, homes, patches, radii, beside, contents)


def _densest_first(frame: SortedParticles) -> Ints:
    """Order the particles by spacing. Keys that carry their numbers are faster than argsort."""
    count = len(frame.order)
    keys, last = np.empty(count, np.int64), (1 << count.bit_length()) - 1

    def sort(some: slice) -> None:
        keys[some] = np.sort(
            frame.spacing[some].view(np.int64) & ~last | np.arange(some.start, some.stop)
        )

    list(frame.each(sort, count, max(-(-count // frame.threads), RUN)))
    keys.sort(kind="stable")  # which only has to merge the runs
    return np.bitwise_and(keys, last, out=keys)


@kernel
def _spread(order: Ints, shells: Array) -> tuple[Ints, Array]:
    homes, seeds, count = np.full(len(shells), -1, np.int32), np.empty(len(order), np.int64), 0
    for i in order:
        if homes[np.uint64(i)] < 0:
            seeds[count], homes[i] = i, count
            for a in range(shells.shape[1]):
                j = np.uint32(shells[i, a])
                homes[j] = count
                for b in range(shells.shape[1]):
                    # As unsigned, -1 is the greatest, so this needs no branch.
                    k = np.uint32(shells[j, b])
                    homes[k] = min(np.uint32(homes[k]), np.uint32(count))
            count += 1
    return seeds[:count].copy(), homes
