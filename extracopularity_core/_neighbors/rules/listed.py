"""Bonds that the user or a file lists."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._checks import ParticleError, coincident
from ..._runtime import Array, Floats, Ints, Notes, kernel
from ..._system import System
from ..bonds import BondSets, keep_bonds, lengths, offsets_of, owners, take_centers
from .base import Consumer, Rule, in_chunks


@dataclass(frozen=True, eq=False)
class Listed(Rule):
    """The rule that a freud NeighborList stands for."""

    listing: Any = None
    """None in settings, until a frame brings its list."""

    origin: tuple[System, Floats] | None = None
    """If the particles have moved since: the system that the list is for, and how far."""

    _searches = False

    def _after_moving(self, system: System, displacements: Floats) -> Rule:
        return Listed(self.listing, (system, displacements))

    def _describe(self) -> dict[str, Any]:
        return {"rule": "bonds"}

    def _stream(self, system: System, consume: Consumer, notes: Notes) -> Iterator[int]:
        listed_in, moves = self.origin or (system, None)
        bonds = take_centers(_listed_bonds(listed_in, self.listing), system.centers)
        if moves is not None:
            bonds.vectors[...] += moves[bonds.neighbors] - moves[owners(bonds)]
        return in_chunks(bonds, consume, system.threads)


def neighbor_list(chosen: Ints, pairs: Array, vectors: Floats) -> Any:
    """Return a host's bonds among the `chosen` particles (ascending) as a freud NeighborList."""
    import freud

    among = np.isin(pairs, chosen).all(axis=1)
    pairs, vectors = np.searchsorted(chosen, pairs[among]), vectors[among]
    if len(pairs) == 0:
        return freud.NeighborList()
    first, second = np.concatenate([pairs, pairs[:, ::-1]]).T
    order = np.argsort(first, kind="stable")
    both, count = np.concatenate([vectors, -vectors])[order], len(chosen)
    return freud.NeighborList.from_arrays(count, count, first[order], second[order], both)


def _listed_bonds(system: System, listing: Any) -> BondSets:
    """Return every particle's bonds from a freud NeighborList, recomputed in float64."""
    count, space = len(system.points), system.space
    if len(listing) == 0:
        pairs, rough = np.empty((0, 2), np.int64), np.empty((0, 3))
    elif (listing.num_query_points, listing.num_points) != (count, count):
        raise ValueError(
            f"the NeighborList is for {listing.num_query_points} query points and "
            f"{listing.num_points} points, but there are {count} particles; query all with all"
        )
    else:
        pairs, rough = np.array(listing[:], np.int64), np.array(listing.vectors, np.float64)
    order = np.argsort(pairs[:, 0], kind="stable")
    (first, second), rough = pairs[order].T, rough[order]
    # The list's float32 vectors only decide which periodic image is meant.
    vectors = system.points[second] - system.points[first]
    shifts = np.rint((rough - vectors) @ space.inverse[:, : space.periodic])
    vectors += shifts @ space.basis[: space.periodic]
    offsets = offsets_of(np.bincount(first, minlength=count))
    bonds = BondSets(np.arange(count), offsets, np.ascontiguousarray(second), vectors)

    length = lengths(bonds)
    scale = max(np.abs(system.given).max(initial=0), np.abs(system.points).max(initial=0))
    error = np.linalg.norm((rough - vectors)[:, : space.dimensions], axis=1)
    for n in np.flatnonzero(error > 1e-3 * length + 1e-5 * scale)[:1]:
        raise ParticleError(
            "the listed bond between particles {} and {} does not match their positions; was the "
            "list made for another frame, cell or periodicity?",
            first[n],
            second[n],
        )
    for n in np.flatnonzero(length <= system.coincidence)[:1]:
        if first[n] != second[n]:
            raise coincident(first[n], second[n])
        raise ParticleError("particle {} is listed as its own neighbour; use exclude_ii", first[n])
    _refuse_repeats(bonds, system.coincidence)
    return keep_bonds(bonds, np.isin(second, system.candidates))


def _refuse_repeats(bonds: BondSets, tolerance: float) -> None:
    """Raise if two bonds of one centre end in the same place."""
    a, b = _repeat(bonds.offsets, bonds.vectors, tolerance**2)
    if a < 0:
        return
    if bonds.neighbors[a] != bonds.neighbors[b]:
        raise coincident(bonds.neighbors[a], bonds.neighbors[b])
    raise ParticleError(
        "the bond between particles {} and {} is listed twice", owners(bonds)[a], bonds.neighbors[a]
    )


@kernel
def _repeat(offsets: Ints, vectors: Floats, least: float) -> tuple[int, int]:
    for i in range(len(offsets) - 1):
        for a in range(offsets[i], offsets[i + 1]):
            for b in range(offsets[i], a):
                square = 0.0
                for c in range(3):
                    square += (vectors[a, c] - vectors[b, c]) ** 2
                if square <= least:
                    return a, b
    return -1, -1
