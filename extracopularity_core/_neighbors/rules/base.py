"""What every neighbour rule offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator
from typing import Any, ClassVar

import numpy as np

from ..._runtime import Floats, Ints, Notes
from ..._system import System
from ..._threads import threaded
from ..bonds import BondSets, take_centers

Consumer = Callable[[BondSets], None]

_CHUNK = 8192


class Rule(ABC):
    """A way to choose each particle's neighbours.

    Some subclasses are public, but this interface is not; hence the underscores.
    """

    _mutual: ClassVar[bool] = False
    """Whether each bond is always found from both ends."""
    _searches: ClassVar[bool] = True
    """Whether the bonds come from the positions, rather than from the user."""

    @abstractmethod
    def _stream(self, system: System, consume: Consumer, notes: Notes) -> Iterator[int]:
        """Hand each centre's bonds to `consume` once, from any thread. Yield how many were done."""

    def _describe(self) -> dict[str, Any]:
        """Return the rule's name under "rule", then its settings, as outputs record them."""
        return {"rule": type(self).__name__.lower(), **vars(self)}

    def _settle(self, system: System, notes: Notes) -> "Rule":
        """Return the rule that this one comes to for a system."""
        return self

    def _after_moving(self, system: System, displacements: Floats) -> "Rule":
        """Return the settled rule for a system's particles once they are displaced."""
        return self

    @property
    def _cutoff(self) -> float | None:
        """The one cutoff of a settled rule, if it has one."""
        return None


def in_chunks(bonds: BondSets, consume: Consumer, threads: int) -> Iterator[int]:
    """Stream bond sets that exist already."""

    def step(start: int) -> int:
        places = np.arange(start, min(start + _CHUNK, len(bonds)))
        consume(take_centers(bonds, places))
        return len(places)

    return threaded(step, range(0, len(bonds), _CHUNK), threads)


def two_deep(system: System, rule: Rule, notes: Notes) -> Generator[int, None, list[BondSets]]:
    """Return the bonds of the centres and of all their neighbours, each particle's once."""
    parts: list[BondSets] = []
    wanted: Ints = system.centers
    known = np.zeros(len(system.points), bool)
    for _ in ("the centres", "their neighbours"):
        for _count in rule._stream(system.around(wanted), parts.append, notes):
            yield 0
        known[wanted] = True
        if known[system.candidates].all():
            break
        reached = np.concatenate([wanted[:0], *(part.neighbors for part in parts)])
        wanted = np.unique(reached[~known[reached]])
    return parts
