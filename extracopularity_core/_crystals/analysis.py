"""What the crystal stage found in one frame."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._runtime import Array
from .cell.cells import Cell
from .particles import SortedParticles

SMALLEST = 13
"""Fewer particles than one with its shell are no grain."""


@dataclass(frozen=True)
class Analysis:
    """What a frame's translations tell. Arrays are in the numbering of the `frame`."""

    frame: SortedParticles
    at_rest: bool
    moves: Array
    """What takes the vibration out of the particles that are `placed`; float32."""
    placed: Array
    """Whether translations tell where the particle belongs."""
    carried: Array
    """Whether it has no one site, and was only moved with the particle that it is bound to."""
    grain: Array
    """Each particle's place among the `cells`, or -1. The largest grain comes first."""
    support: Array
    """The share of that grain's translations that lead it to a partner."""
    site: Array
    """Its row among the sites of that cell, or -1."""
    cells: list[Cell | None]
    """None where there are fewer translations than dimensions, or they show no one cell."""

    @cached_property
    def nearby(self) -> Array:
        """The grain of each particle that is placed, or is within two shells of one; else -1."""
        nearby, kinds = np.where(self.placed, self.grain, -1), self.frame.kinds
        for _ in range(2 if self.cells else 0):
            rest = np.flatnonzero(nearby < 0)
            around = self.frame.shells[rest]
            fitness = (nearby[around] >= 0) * (1 + (kinds[around] == kinds[rest, None]))
            nearby[rest] = nearby[around[np.arange(len(rest)), fitness.argmax(axis=1)]]
        return nearby
