"""All particles closer than one distance."""

import math
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..._runtime import Notes
from ..._system import SMALL_FRAME, System
from ..bonds import MAX_COORDINATION, BondSets
from ..search import Search
from .base import Consumer, Rule

INSIDE = 1 - 1e-9
"""A shell that lies exactly at the cutoff is outside it, however its distances round."""


@dataclass(frozen=True)
class Cutoff(Rule):
    """The rule that a number stands for."""

    radius: float

    _mutual = True

    @property
    def _cutoff(self) -> float:
        return self.radius

    def _describe(self) -> dict[str, Any]:
        return {"rule": "cutoff", "cutoff": self.radius}

    def _stream(self, system: System, consume: Consumer, notes: Notes) -> Iterator[int]:
        cutoff = self.radius
        space = system.space
        if space.periodic == space.dimensions and len(system.centers):
            ball = math.pi * (4 / 3 if space.dimensions == 3 else 1)
            edge = abs(np.linalg.det(space.basis)) ** (1 / space.dimensions)
            mean = len(system.candidates) * ball * min(cutoff / edge, 1e30) ** space.dimensions
            if mean > 2 * MAX_COORDINATION:
                raise ValueError(
                    f"a cutoff of {cutoff:g} gives about {mean:.2g} neighbours a particle, above "
                    f"the limit of {MAX_COORDINATION:,}; is it in the unit of the positions?"
                )

        # The cutoff vouches for the length scale even if nearly every particle has a close copy.
        coincidence = max(system.coincidence, 1e-5 * min(cutoff, system.spacing[1]))
        search = Search(system, system.centers, cutoff * INSIDE, coincidence)
        if (yield from finds_none(system, search.map(partial(handed, consume)))):
            notes.add(
                "short cutoff",
                f"no particle has a neighbour within the cutoff of {cutoff:g}; they are about "
                f"{system.spacing[0]:.2g} apart",
            )


def handed(consume: Consumer, bonds: BondSets) -> tuple[int, int]:
    """Hand a chunk on, and count its centres and its bonds."""
    consume(bonds)
    return len(bonds), len(bonds.neighbors)


def finds_none(system: System, counts: Iterable[tuple[int, int]]) -> Generator[int, None, bool]:
    """Yield each chunk's number of centres. Tell whether many particles have not one bond."""
    found = 0
    for centers, bonds in counts:
        found += bonds
        yield centers
    return not found and min(len(system.centers), len(system.candidates)) >= SMALL_FRAME
