"""Whether a frame is at rest, and must stay as it is.

Its bond lengths tell if they are few or form sharp lines. Otherwise its translations may.
"""

from typing import NamedTuple

import numpy as np

from .._runtime import Array
from . import tolerances as tol
from .particles import SHELL_LIMIT, SortedParticles
from .searches import nearest

_SAMPLE = 2000
_FINE = 2e-5
"""Lengths that differ by less than this, in ln r, are one: float32 and most files lose the rest."""


class BondLengths(NamedTuple):
    """What the distances within a frame's shells say."""

    at_rest: bool
    repeat: bool
    """Whether they repeat exactly, as in a symmetric crystal at rest or copies of a warm frame."""

    def describe(self) -> str:
        """Say so in words."""
        kind = "are sharp" if self.at_rest else "repeat" if self.repeat else "are spread out"
        return f"their bond lengths {kind}"


def bond_lengths(frame: SortedParticles) -> BondLengths:
    """Measure a sample of the shells. Each bond is seen from both its ends."""
    sample = frame.points[:: len(frame.order) // _SAMPLE + 1][
        frame.spacing[:: len(frame.order) // _SAMPLE + 1] < np.inf
    ]
    distances = nearest(frame.grid, sample, frame.shells.shape[1] + 1, SHELL_LIMIT)[2][:, 1:]
    logs = np.sort(np.log(distances.ravel()))
    if not len(logs):
        return BondLengths(False, False)

    def within(width: float) -> Array:
        return np.asarray(np.searchsorted(logs, logs + width) - np.searchsorted(logs, logs - width))

    distinct = len(np.unique(np.floor(logs / _FINE)))
    few = distinct <= min(tol.FEW_LENGTHS, len(logs) / 3.5)
    sharp = 8 * within(10 * _FINE) > within(500 * _FINE)
    at_rest = bool(few or sharp.mean() >= tol.NEARLY_ALL)
    return BondLengths(at_rest, at_rest or bool(within(_FINE**2).mean() >= 3))


def are_still(frame: SortedParticles, moves: Array, support: Array) -> bool:
    """Tell whether averaging, deep in the grains, only undoes rounding and a little strain."""
    some = np.flatnonzero(support == support.max())
    some = some[:: len(some) // _SAMPLE + 1]
    some = some[(support[frame.shells[some]] > 0).all(axis=1)]
    lengths = np.linalg.norm(moves[some], axis=1) / frame.spacing[some]
    return len(some) > 0 and bool((np.quantile(lengths, [0.5, 0.9]) < tol.STILL).all())
