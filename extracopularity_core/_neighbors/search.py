"""All bonds within a radius: freud finds the pairs, which are then formed and cut in float64."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._checks import coincident
from .._runtime import Array, Floats, Ints, R, kernel
from .._system import System
from .._threads import Turns, freud_limit, threaded
from .bonds import BondSets
from .cell_list import WORTH_THREADS, CellList
from .queries import Query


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
                return function(self._bonds(asked, turns.query(asked.query.pairs)))

        threads = allowed if self.pair_bound > WORTH_THREADS else 1
        with freud_limit.at_most(max(allowed // 2, 1)):
            yield from threaded(step, self._chunks, threads)

    def _ask(self, chunk: slice) -> _Asked:
        centers, dimensions = self._cell_list.centers[chunk], self._system.space.dimensions
        images, sources = self._cell_list.surroundings(chunk)
        origins = self._system.points.take(centers, axis=0)
        return _Asked(
            centers, origins, sources, images, Query(origins, images, self._radius, dimensions)
        )

    def _bonds(self, asked: _Asked, pairs: Array) -> BondSets:
        centers, origins, sources, images, query = asked
        limits = self._coincidence, self._radius**2
        offsets, neighbors, vectors, clash = _form(
            pairs, query.order, centers, origins, sources, images, *limits
        )
        if clash >= 0:
            raise coincident(centers[pairs[clash, 0]], sources[query.order[pairs[clash, 1]]])
        return BondSets(centers, offsets, neighbors, vectors)


@kernel
def _form(
    pairs: Array,
    order: Ints,
    centers: Ints,
    origins: Floats,
    sources: Ints,
    images: Floats,
    least: float,
    most: float,
) -> tuple[Ints, Ints, Floats, int]:
    """Turn pairs into bonds within two squared lengths. Last: a pair too short, or -1."""
    offsets = np.zeros(len(centers) + 1, np.int64)
    neighbors, vectors = np.empty(len(pairs), np.int64), np.empty((len(pairs), 3))
    count, clash = 0, -1
    for n in range(len(pairs)):
        i, j = pairs[n, 0], order[pairs[n, 1]]
        x = images[j, 0] - origins[i, 0]
        y = images[j, 1] - origins[i, 1]
        z = images[j, 2] - origins[i, 2]
        square = x * x + y * y + z * z
        if square >= most or (square == 0 and sources[j] == centers[i]):
            continue
        if square <= least:
            clash = n
            break
        vectors[count, 0], vectors[count, 1], vectors[count, 2] = x, y, z
        neighbors[count] = sources[j]
        offsets[i + 1] += 1
        count += 1
    for i in range(len(centers)):
        offsets[i + 1] += offsets[i]
    return offsets, neighbors[:count], vectors[:count], clash
