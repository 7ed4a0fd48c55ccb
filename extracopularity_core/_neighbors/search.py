"""All bonds within a radius: freud finds the pairs, which are then formed and cut in float64."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._checks import coincident
from .._runtime import Array, Floats, Ints, R, kernel
from .._system import System
from .._threads import Turns, freud_limit, threaded
from .bonds import BondSets
from .cell_list import WORTH_THREADS, CellList
from .queries import Query, has_cells


class _Asked(NamedTuple):
    centers: Ints
    origins: Floats
    sources: Ints
    images: Floats
    query: Query


class Search:
    """The bonds shorter than `radius` from some centres to a system's candidates.

    With a `coincidence` distance, a bond shorter than that is an error.
    """

    def __init__(
        self, system: System, centers: Ints, radius: float, coincidence: float | None
    ) -> None:
        radius = min(radius, 1e150)  # beyond any coordinate, and its square is finite
        self._system, self._radius = system, radius
        self._coincidence = -1.0 if coincidence is None else coincidence**2
        self._chunks: list[slice] = []
        self.pair_bound = 0
        self.order = centers
        """The centres as the chunks bring them, with neighbours in space close together."""
        if len(centers):
            self._cell_list = CellList(system, centers, radius)
            self.order = self._cell_list.centers
            self.pair_bound, self._chunks = self._cell_list.pair_bound, self._cell_list.chunks()

    def map(self, function: Callable[[BondSets], R]) -> Iterator[R]:
        """Apply a function to the bonds of each chunk, on the system's threads."""
        allowed, turns = self._system.threads, Turns()

        def step(chunk: slice) -> R:
            with turns.task():
                asked = self._ask(chunk)
                return function(self._bonds(asked, turns.query(asked.query.ask)))

        threads = allowed if self.pair_bound > WORTH_THREADS else 1
        # freud's tree is most of the work, and gains from threads. Its cell list gains little.
        cells = has_cells(self._system.space.dimensions)
        with freud_limit.at_most(max(allowed // 2, 1) if cells else allowed):
            yield from threaded(step, self._chunks, threads)

    def _ask(self, chunk: slice) -> _Asked:
        centers, dimensions = self._cell_list.centers[chunk], self._system.space.dimensions
        origins = self._system.points.take(centers, axis=0)
        images, sources, own = self._cell_list.surroundings(chunk, origins)
        return _Asked(
            centers, origins, sources, images, Query(origins, images, own, self._radius, dimensions)
        )

    def _bonds(self, asked: _Asked, answers: list[Any]) -> BondSets:
        near, limits = asked.query.near(answers), (self._coincidence, self._radius**2)
        offsets, neighbors, vectors, clash = _form(*near, *asked[:4], *limits)
        if clash[0] >= 0:
            raise coincident(*clash)
        return BondSets(asked.centers, offsets, neighbors, vectors)


@kernel
def _form(
    starts: Array,
    near: Array,
    centers: Ints,
    origins: Floats,
    sources: Ints,
    images: Floats,
    least: float,
    most: float,
) -> tuple[Ints, Ints, Floats, tuple[int, int]]:
    """Turn images into bonds within two squared lengths. Last: a pair too close, or (-1, -1)."""
    offsets = np.zeros(len(centers) + 1, np.int64)
    neighbors, vectors = np.empty(starts[-1], np.int64), np.empty((starts[-1], 3))
    count, clash = np.uint64(0), (-1, -1)
    for i in range(len(centers)):
        a, b, c, center = origins[i, 0], origins[i, 1], origins[i, 2], centers[i]
        for n in range(starts[i], starts[i + 1]):
            j = near[n]
            x, y, z = images[j, 0] - a, images[j, 1] - b, images[j, 2] - c
            square = x * x + y * y + z * z
            vectors[count, 0], vectors[count, 1], vectors[count, 2] = x, y, z
            neighbors[count] = sources[j]
            bonded = (square < most) & ((square != 0) | (sources[j] != center))
            count += np.uint64(bonded)
            if bonded & (square <= least) and clash[0] < 0:
                clash = center, sources[j]
        offsets[i + 1] = count
    return offsets, neighbors[: offsets[-1]], vectors[: offsets[-1]], clash
