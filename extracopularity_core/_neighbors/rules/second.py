"""The first neighbours' own first neighbours."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._runtime import Floats, Ints, Notes, kernel
from ..._system import System
from ..._threads import threaded
from ..bonds import BondSets, between_groups, concatenate
from .auto import FEW_ON_AVERAGE, Auto, Found
from .base import Consumer, Rule, two_deep

_CHUNK = 4096
_CHAIN = 2.2
"""With more first neighbours than this on average, as in silica, there are enough second ones."""


@dataclass(frozen=True)
class Second(Rule):
    """The rule "second": two bonds of the `first` rule away, and no fewer."""

    first: Rule = field(default_factory=Auto)

    @property
    def _cutoff(self) -> float | None:
        return self.first._cutoff

    def _describe(self) -> dict[str, Any]:
        return {"rule": "second"}

    def _settle(self, system: System, notes: Notes) -> "Second":
        first = self.first._settle(system, notes)
        if isinstance(first, Found) and first.shell.coordination > _CHAIN:
            notes.drop(FEW_ON_AVERAGE)
        return Second(first)

    def _stream(self, system: System, consume: Consumer, notes: Notes) -> Iterator[int]:
        first = concatenate((yield from two_deep(system, self.first, notes)))
        first = between_groups(first, system.groups)
        rows = np.zeros(len(system.points), np.int64)
        rows[first.centers] = np.arange(len(first))
        table = rows, first.offsets, first.neighbors, first.vectors
        # The centres come first, in an order that keeps neighbours in space close together.
        count, tolerance = len(system.centers), system.coincidence

        def step(start: int) -> int:
            centers = first.centers[start : min(start + _CHUNK, count)]
            consume(BondSets(centers, *_two_steps(centers, *table, tolerance)))
            return len(centers)

        yield from threaded(step, range(0, count, _CHUNK), system.threads)


@kernel
def _two_steps(
    centers: Ints, rows: Ints, offsets: Ints, neighbors: Ints, vectors: Floats, tolerance: float
) -> tuple[Ints, Ints, Floats]:
    """Return the bonds to where two steps lead. Images of one particle are told by their places."""
    room, most = 0, 0
    for i in centers:
        own = 1
        for m in range(offsets[rows[i]], offsets[rows[i] + 1]):
            own += 1 + offsets[rows[neighbors[m]] + 1] - offsets[rows[neighbors[m]]]
        room, most = room + own, max(most, own)
    ends, count = np.zeros(len(centers) + 1, np.int64), 0
    found, arrows = np.empty(room, np.int64), np.empty((room, 3))
    met, places = np.empty(most, np.int64), np.zeros((most, 3))
    for n in range(len(centers)):
        start, stop = offsets[rows[centers[n]]], offsets[rows[centers[n]] + 1]
        met[0], size = centers[n], 1
        for m in range(start, stop):
            met[size] = neighbors[m]
            for c in range(3):
                places[size, c] = vectors[m, c]
            size += 1
        for m in range(start, stop):
            for far in range(offsets[rows[neighbors[m]]], offsets[rows[neighbors[m]] + 1]):
                j, new = neighbors[far], True
                x = vectors[m, 0] + vectors[far, 0]
                y = vectors[m, 1] + vectors[far, 1]
                z = vectors[m, 2] + vectors[far, 2]
                for old in range(size):
                    if met[old] == j:
                        gap = abs(places[old, 0] - x) + abs(places[old, 1] - y)
                        if gap + abs(places[old, 2] - z) <= tolerance:
                            new = False
                            break
                if new:
                    met[size], places[size, 0], places[size, 1], places[size, 2] = j, x, y, z
                    found[count], arrows[count, 0], arrows[count, 1], arrows[count, 2] = j, x, y, z
                    size, count = size + 1, count + 1
        ends[n + 1] = count
    return ends, found[:count], arrows[:count]
