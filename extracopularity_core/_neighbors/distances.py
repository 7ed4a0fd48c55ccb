"""The distances from some centres to the particles around them."""

import math
from collections.abc import Sequence

import numpy as np

from .._runtime import Floats, Ints
from .._system import System
from .._threads import threaded
from .cell_list import WORTH_THREADS, CellList
from .representatives import sample_centers

_MAX_PAIRS = 100_000_000


class TooManyPairs(ValueError):
    """Measuring would take more memory than it is worth."""


class Distances:
    """The distances from some centres, measured only as far out as the questions asked need."""

    def __init__(
        self, system: System, centers: Ints, radius: float, coincidence: float | None
    ) -> None:
        self._system, self._centers, self._coincidence = system, centers, coincidence
        self.count = len(centers)
        self._measure(radius)

    def _measure(self, radius: float) -> None:
        system, radius = self._system, min(radius, 1e150)
        cells = CellList(system, self._centers, radius)
        if cells.pair_bound / 6 > _MAX_PAIRS:
            raise TooManyPairs(
                f"the density is so uneven that measuring distances needs over {_MAX_PAIRS:,} "
                "pairs, the limit; give a cutoff, and a sigma for the field"
            )

        groups = self._centers[:0].copy() if system.groups is None else system.groups

        def measure(chunk: slice) -> tuple[Floats, Floats]:
            return cells.distances(chunk, system.points, radius, self._coincidence, groups)

        threads = system.threads if cells.pair_bound > 4 * WORTH_THREADS else 1
        squares, least = zip(*threaded(measure, cells.chunks(), threads), strict=True)
        self._radius, self._squares = radius, np.concatenate(squares)
        self._order, self._least = cells.centers, np.concatenate(least)
        self._shortest = np.sqrt(np.sort(self._least))

    def squares(self, radius: float) -> Floats:
        """Return the square of every distance below `radius`, among those of some longer ones."""
        if radius > self._radius:
            self._measure(1.05 * radius)
        return self._squares

    def detach(self) -> None:
        """Let go of the system, after which only `PooledDistances` can use these."""
        del self._system, self._centers, self._order, self._least

    def within(self, radius: float) -> Floats:
        """Return every distance below `radius`."""
        squares = self.squares(radius)
        return np.sqrt(squares[squares < radius**2])

    def reaches(self, share: float, radius: float) -> bool:
        """Tell whether this share of the centres has a neighbour within `radius`."""
        rank = self._rank(share)
        if self._shortest[rank] == np.inf and self._radius < radius:
            self._measure(radius)
        return bool(self._shortest[rank] < radius)

    def _rank(self, share: float) -> int:
        return max(math.ceil(share * self.count) - 1, 0)

    def share_within(self, radius: float) -> float:
        """Return the share of the centres that has a neighbour within `radius`."""
        self.squares(radius)
        return float(np.searchsorted(self._shortest, radius) / self.count)

    def centers_within(self, radius: float) -> Ints:
        """Return the centres that have a neighbour within `radius`, ascending."""
        self.squares(radius)
        return np.sort(self._order[self._least < radius**2])

    def shortest(self, share: float, crowd: float = np.inf) -> float:
        """Return a quantile of each centre's shortest distance. Replication does not change it.

        It is infinite if `crowd` distances a centre do not reach that far.
        """
        rank = self._rank(share)
        while self._shortest[rank] == np.inf and len(self._squares) < crowd * self.count:
            self._measure(1.5 * self._radius)
        return float(self._shortest[rank])


def has_pairs(system: System, centers: Ints) -> bool:
    """Tell whether any distance can be measured from these centres."""
    needed = 1 if system.space.periodic or not system.centers_are_candidates else 2
    return len(centers) > 0 and len(system.candidates) >= needed


def nearest_neighbor_distance(system: System) -> float | None:
    """Return the median distance to the nearest particle, or None if there is no pair."""
    centers = sample_centers(system)
    if not has_pairs(system, centers):
        return None
    return Distances(system.ungrouped, centers, 1.1 * system.spacing[0], None).shortest(0.5)


class PooledDistances(Distances):
    """The distances of several frames together, as far as each was measured."""

    def __init__(self, parts: Sequence[Distances]) -> None:
        self.count, self._radius = sum(part.count for part in parts), np.inf
        self._squares = np.concatenate([part._squares for part in parts])
        # A centre that met nobody has its nearest particle at least that far away.
        shortest = [np.minimum(part._shortest, part._radius) for part in parts]
        self._shortest = np.sort(np.concatenate(shortest))
