"""Only the bonds that a rule finds from both ends."""

from collections.abc import Iterator

import numpy as np

from .._runtime import Array, Floats, Ints, Notes, kernel
from .._system import System
from .bonds import BondSets, gather, keep_bonds, owners, take_centers
from .rules.base import Consumer, Rule, in_chunks, two_deep


def stream_mutual(system: System, rule: Rule, consume: Consumer, notes: Notes) -> Iterator[int]:
    """Stream as the rule does, once the bonds of the centres and their neighbours are known."""
    if not system.centers_are_candidates:
        raise ValueError(
            "mutual neighbours need every evaluated particle to be a possible neighbour too"
        )
    parts = yield from two_deep(system, rule, notes)
    known = np.sort(np.concatenate([system.centers[:0], *(part.centers for part in parts)]))
    mutual = _mutual_bonds(gather(parts, known), system.centers, system.coincidence)
    yield from in_chunks(mutual, consume, system.threads)


def _mutual_bonds(bonds: BondSets, centers: Ints, tolerance: float) -> BondSets:
    """Return the bonds of `centers` whose reverse is among `bonds` (sorted by centre)."""
    own = take_centers(bonds, np.searchsorted(bonds.centers, centers))
    places = np.searchsorted(bonds.centers, own.neighbors)
    keep = _reversed(
        owners(own), own.vectors, places, bonds.offsets, bonds.neighbors, bonds.vectors, tolerance
    )
    return keep_bonds(own, keep)


@kernel
def _reversed(
    starts: Ints,
    own: Floats,
    places: Ints,
    offsets: Ints,
    neighbors: Ints,
    vectors: Floats,
    tolerance: float,
) -> Array:
    found = np.zeros(len(own), np.bool_)
    for n in range(len(own)):
        for m in range(offsets[places[n]], offsets[places[n] + 1]):
            if neighbors[m] == starts[n]:
                gap = 0.0
                for c in range(3):
                    gap += abs(own[n, c] + vectors[m, c])
                found[n] |= gap <= tolerance
    return found
