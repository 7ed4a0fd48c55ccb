"""What the crystal analysis found in one frame."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._runtime import Array
from .cell.cells import Cell
from .cell.defects import Defects
from .particles import SortedParticles


@dataclass(frozen=True)
class Analysis:
    """What a frame's translations tell. Arrays are in the numbering of the `frame`."""

    frame: SortedParticles
    mobile: Array
    """Whether each type has no fixed sites, and took no part."""
    at_rest: bool
    moves: Array
    """What takes the vibration out of the particles of the grains; float32."""
    grain: Array
    """Each particle's place among the `cells`, or -1."""
    support: Array
    """The share of that grain's translations that lead it to a partner."""
    site: Array
    """Its row among the sites of that cell, or -1."""
    cells: list[Cell | None]
    """None where there are fewer translations than dimensions, or they show no one cell."""
    defects: Defects | None = None

    @cached_property
    def nearby(self) -> Array:
        """The grain of each particle that is in one, or is within two shells of one; else -1."""
        nearby, kinds = self.grain.copy(), self.frame.kinds
        for _ in range(2 if self.cells else 0):
            rest = np.flatnonzero(nearby < 0)
            around = self.frame.shells[rest]
            fitness = (nearby[around] >= 0) * (1 + (kinds[around] == kinds[rest, None]))
            nearby[rest] = nearby[around[np.arange(len(rest)), fitness.argmax(axis=1)]]
        return nearby

    @cached_property
    def sizes(self) -> Array:
        """The particles in each grain."""
        return np.bincount(self.grain + 1, minlength=len(self.cells) + 1)[1:]


def without_grains(frame: SortedParticles, at_rest: bool) -> Analysis:
    """Return the analysis of a frame in which no translation repeats."""
    nobody, moves = np.full(len(frame.order), -1, np.int32), np.zeros((len(frame.order), 3), "f")
    mobile = np.zeros(len(frame.names), bool)
    return Analysis(frame, mobile, at_rest, moves, nobody, moves[:, 0], nobody, [])
