"""One cutoff for a trajectory, from the g(r) of several of its frames together."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._runtime import Floats, Notes
from ..._system import System
from ..distances import Distances, PooledDistances
from ..first_minimum import first_shell, measure
from .auto import Auto, Found, note_doubts
from .base import Rule

_CENTERS = 100_000
_FRAMES = 4, 32
_SPARE = 2.2
"""Each frame is measured to this many times its own peak, as the common one may lie farther."""


@dataclass(frozen=True)
class Pooled(Auto):
    """The rule "pooled". A front end puts `Pool.rule` in its place; one frame alone is "auto"."""

    def _describe(self) -> dict[str, Any]:
        return {"rule": "pooled"}


@dataclass(frozen=True)
class NoShell(Pooled):
    """What "pooled" comes to if the frames have no first shell."""

    def _settle(self, system: System, notes: Notes) -> Rule:
        return self


def pooled_frames(frames: int, particles: int) -> list[int]:
    """Return which of so many frames to pool: more of them if they have few particles."""
    wanted = int(np.clip(-(-_CENTERS // max(particles, 1)), *_FRAMES))
    return [round(place) for place in np.linspace(0, frames - 1, min(wanted, frames))]


class Pool:
    """The g(r) of frames that are added one at a time."""

    def __init__(self) -> None:
        self._parts: list[Distances] = []
        self._peaks: list[float] = []
        self._dimensions = 3

    def add(self, system: System) -> None:
        """Measure a frame, and keep its distances only."""
        if (sample := measure(system)) is None:
            return
        self._dimensions = system.space.dimensions
        shell = first_shell(sample, self._dimensions)
        self._peaks += [shell.peak] if shell else []
        sample.squares(_SPARE * (shell.peak if shell else sample.shortest(0.25)))
        sample.detach()
        self._parts.append(sample)

    def rule(self, notes: Notes) -> Rule:
        """Return the rule for every frame, and note any doubt."""
        if not self._parts:
            return NoShell()
        pooled = PooledDistances(self._parts)
        shell = first_shell(pooled, self._dimensions)
        note_doubts(shell, pooled, self._dimensions, notes)
        if self._peaks and max(self._peaks) > 1.2 * min(self._peaks):
            notes.add(
                "moving peak",
                f"the first peak of g(r) moves from {min(self._peaks):.4g} to "
                f"{max(self._peaks):.4g} over the frames, so one cutoff cannot suit them all",
            )
        return NoShell() if shell is None else Found(shell.cutoff, shell)


def jumps_erratically(cutoffs: Floats, coordination: Floats) -> bool:
    """Tell whether frames' own cutoffs go back and forth, far enough to change the shells."""
    known = np.isfinite(cutoffs) & (coordination > 0)
    cutoff_steps, k_steps = np.diff(np.log(cutoffs[known])), np.diff(np.log(coordination[known]))
    jumps = cutoff_steps[(abs(cutoff_steps) > 0.03) & (k_steps * np.sign(cutoff_steps) > 0.1)]
    return bool(np.count_nonzero(np.diff(np.sign(jumps))) >= 2)
