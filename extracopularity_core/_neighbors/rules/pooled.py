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
_FEWEST_FRAMES = 5
_ERRORS = 3
"""What is more standard errors than this from zero is not chance."""
_FAITHFUL = 0.65
"""The least correlation of mean 𝓔 with what it would be at one cutoff. That is 0.7 to 1 for a
melting crystal, about 0.3 for a steady liquid or glass, and negative where one crystallises."""
_OTHER_STRUCTURE = 0.04
"""A lasting shift of ln r beyond this is a change that one cutoff cannot follow. From fcc to bcc it
is 0.1, and in a third of a liquid that crystallises 0.02."""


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


def wanders(cutoffs: Floats, coordination: Floats, means: Floats) -> bool:
    """Tell whether frames' own cutoffs make much of the variation in their mean 𝓔, needlessly."""
    known = np.isfinite(cutoffs) & (coordination > 0)
    radii, coordination, means = np.log(cutoffs[known]), coordination[known], means[known]
    if len(radii) < _FEWEST_FRAMES or _shifts_for_good(radii):
        return False
    # A cutoff acts through k alone, so in a cold crystal's gap it may wander at no cost.
    slope = _response(means, radii) if _response(coordination, radii) else 0.0
    return bool(slope and np.corrcoef(means, means - slope * radii)[0, 1] < _FAITHFUL)


def _response(values: Floats, radii: Floats) -> float:
    """Return how fast values rise with ln r, or 0 if that may be chance.

    It is fitted to the steps from frame to frame, which a slow change of structure hardly enters.
    """
    (spread, together), (_, own) = np.cov(np.diff(radii), np.diff(values))
    unexplained = max(spread * own - together**2, 0) / (len(radii) - 3)
    return float(together / spread) if together > _ERRORS * np.sqrt(unexplained) else 0.0


def _shifts_for_good(radii: Floats) -> bool:
    """Tell whether a running mean of ln r moves by more than going back and forth explains."""
    steps = np.diff(radii)
    jitter = np.sqrt(np.maximum(-steps[1:] * steps[:-1], 0).mean())
    sums, widths = np.cumsum([0, *radii]), 2 ** np.arange(int(np.log2(len(radii))))
    ranges = np.array([np.ptp(sums[width:] - sums[:-width]) / width for width in widths])
    return bool((ranges > _OTHER_STRUCTURE + 2 * _ERRORS * jitter / np.sqrt(widths)).any())
