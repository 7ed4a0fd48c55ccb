"""From a system and a rule to bond sets, chunk by chunk."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._adaptive import adaptive_bonds
from ._auto import first_minimum
from ._bonds import (
    MAX_COORDINATION,
    BondSets,
    gather,
    keep_bonds,
    lengths,
    owners,
    take_centers,
    unbonded,
)
from ._checks import ParticleError, warn
from ._lists import listed_bonds, mutual_bonds
from ._rules import PairCutoffs, pair_table, read_rule
from ._runtime import Ints, Steps, finish, threaded
from ._search import Search
from ._space import is_freud
from ._system import System, read_system

Consumer = Callable[[BondSets], None]

_INSIDE = 1 - 1e-9
"""A shell that lies exactly at the cutoff is outside it, however its distances round."""
_CHUNK = 8192


def stream_bonds(
    system: System,
    rule: Any,
    types: ArrayLike | None,
    symmetric: bool,
    consume: Consumer,
    notes: list[str],
) -> Steps[float | None]:
    """Hand every centre's bonds to `consume` once, from any thread. Return the cutoff, if any."""
    listed = is_freud(rule, "NeighborList")
    sampled: Sequence[BondSets] = ()
    if not listed and rule == "auto":
        rule, sampled = first_minimum(system, notes)
    if len(system.centers) < len(system.points) and not listed:
        # A search meets the coincident pairs of its own centres only.
        others = np.setdiff1d(system.candidates, system.centers, assume_unique=True)
        if len(system.centers):
            list(Search(system, others, 2 * system.coincidence, system.coincidence).map(len))

    def checked(bonds: BondSets) -> None:
        crowded = np.flatnonzero(bonds.coordination > MAX_COORDINATION)
        if len(crowded):
            raise ParticleError(
                f"particle {{}} has {bonds.coordination[crowded[0]]:,} neighbours, above the "
                f"limit of {MAX_COORDINATION:,}; is the cutoff in the unit of the positions?",
                bonds.centers[crowded[0]],
            )
        consume(bonds)

    def trimmed(bonds: BondSets) -> int:
        checked(keep_bonds(bonds, lengths(bonds) < rule * _INSIDE))
        return len(bonds)

    if sampled:
        steps = threaded(trimmed, sampled, system.threads)
    elif rule is None:
        steps = _in_chunks(unbonded(system.centers), checked, 1)
    elif isinstance(rule, float):
        steps = _within(system, rule, checked, notes)
    elif isinstance(rule, PairCutoffs):
        steps = _within_pairs(system, rule, types, checked, notes)
    elif symmetric:
        steps = _mutual(system, rule, checked, notes)
    elif listed:
        bonds = take_centers(listed_bonds(system, rule), system.centers)
        steps = _in_chunks(bonds, checked, system.threads)
    else:
        steps = adaptive_bonds(system, system.centers, rule, checked, notes)
    done = 0
    for count in steps:
        done += count
        yield done / len(system.centers)
    return rule if isinstance(rule, float) else None


def _in_chunks(bonds: BondSets, consume: Consumer, threads: int) -> Iterator[int]:
    def step(start: int) -> int:
        places = np.arange(start, min(start + _CHUNK, len(bonds)))
        consume(take_centers(bonds, places))
        return len(places)

    return threaded(step, range(0, len(bonds), _CHUNK), threads)


def _within(system: System, cutoff: float, consume: Consumer, notes: list[str]) -> Iterator[int]:
    space = system.space
    if space.periodic == space.dimensions and len(system.centers):
        ball = math.pi * (4 / 3 if space.dimensions == 3 else 1)
        edge = abs(np.linalg.det(space.basis)) ** (1 / space.dimensions)
        mean = len(system.candidates) * ball * min(cutoff / edge, 1e30) ** space.dimensions
        if mean > 2 * MAX_COORDINATION:
            raise ValueError(
                f"a cutoff of {cutoff:g} gives about {mean:.2g} neighbours a particle, above the "
                f"limit of {MAX_COORDINATION:,}; is it in the unit of the positions?"
            )

    def step(bonds: BondSets) -> tuple[int, int]:
        consume(bonds)
        return len(bonds), len(bonds.neighbors)

    # The cutoff vouches for the length scale even if nearly every particle has a close copy.
    coincidence = max(system.coincidence, 1e-5 * min(cutoff, system.spacing[1]))
    found = 0
    for centers, bonds in Search(system, system.centers, cutoff * _INSIDE, coincidence).map(step):
        found += bonds
        yield centers
    if not found and len(system.centers) >= 20 and len(system.candidates) >= 20:
        notes.append(
            f"no particle has a neighbour within the cutoff of {cutoff:g}; they are about "
            f"{system.spacing[0]:.2g} apart"
        )


def _within_pairs(
    system: System, rule: PairCutoffs, types: ArrayLike | None, consume: Consumer, notes: list[str]
) -> Iterator[int]:
    codes, table = pair_table(rule, types, len(system.points), system.centers, system.candidates)
    if not table.any():
        return _in_chunks(unbonded(system.centers), consume, 1)

    def cut(bonds: BondSets) -> None:
        cutoffs = table[codes[owners(bonds)], codes[bonds.neighbors]]
        consume(keep_bonds(bonds, lengths(bonds) < cutoffs * _INSIDE))

    return _within(system, float(table.max()), cut, notes)


def _mutual(system: System, rule: Any, consume: Consumer, notes: list[str]) -> Iterator[int]:
    if not system.centers_are_candidates:
        raise ValueError(
            "mutual neighbours need every evaluated particle to be a possible neighbour too"
        )
    if is_freud(rule, "NeighborList"):
        bonds = listed_bonds(system, rule)
    else:
        parts: list[BondSets] = []
        known: Ints = system.centers[:0]
        wanted = system.centers
        for _ in ("the centres", "their neighbours"):
            for _count in adaptive_bonds(system, wanted, rule, parts.append, notes):
                yield 0
            known = np.union1d(known, wanted)
            if len(known) == len(system.candidates):
                break
            reached = np.concatenate([known, *(part.neighbors for part in parts)])
            wanted = np.setdiff1d(reached, known)
        bonds = gather(parts, known)
    mutual = mutual_bonds(bonds, system.centers, system.coincidence)
    yield from _in_chunks(mutual, consume, system.threads)


def bond_sets(
    positions: ArrayLike,
    cell: Any = None,
    *,
    pbc: Any = None,
    neighbors: Any = "auto",
    symmetric: bool = False,
    types: ArrayLike | None = None,
    centers: ArrayLike | None = None,
    candidates: ArrayLike | None = None,
    threads: int | None = None,
) -> BondSets:
    """Find the bonds of each particle. The arguments are those of :func:`compute`.

    Returns
    -------
    BondSets
        Indices and vectors, in the order of `centers`.

    Examples
    --------
    >>> import extracopularity_core as xc
    >>> bonds = xc.bond_sets([[0, 0]], [2, 2])
    >>> sorted(bonds[0].tolist())
    [[-2.0, 0.0], [0.0, -2.0], [0.0, 2.0], [2.0, 0.0]]
    """
    rule = read_rule(neighbors)
    system, listed = read_system(positions, cell, pbc, centers, candidates, threads)
    parts: list[BondSets] = []
    notes: list[str] = []
    cutoff = finish(stream_bonds(system, rule, types, symmetric, parts.append, notes))
    warn(dict.fromkeys(notes))
    bonds = gather(parts, listed)
    vectors = np.ascontiguousarray(bonds.vectors[:, : system.space.dimensions])
    return replace(bonds, vectors=vectors, cutoff=cutoff)
