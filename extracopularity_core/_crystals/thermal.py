"""Telling the bond lengths of a structure at rest, which must stay, from those of a warm one."""

from typing import NamedTuple

import numpy as np

from .._runtime import Array, Ints
from .particles import SHELL_LIMIT, SortedParticles
from .searches import nearest

FINE = 2e-5
"""Width in ln r of the bins of the histograms here, which count each bond from both ends."""
_SAMPLE = 6000
_FEW = 400
"""So few different lengths may all be those of a crystal of low symmetry."""


def has_few_lengths(fine: Ints) -> bool:
    """Tell whether the lengths are too few to show that their spread comes from heat."""
    return bool(np.count_nonzero(fine) <= _FEW)


def is_at_rest(fine: Ints) -> bool:
    """Tell whether lengths are exact and repeated, or form lines that a file has only rounded."""
    repeated = has_few_lengths(fine) and fine.sum() >= 3.5 * np.count_nonzero(fine)
    return bool(repeated or _sharp_share(fine) >= 0.98)


def _sharp_share(fine: Ints) -> float:
    bins = np.flatnonzero(fine)
    total = np.append(0, np.cumsum(fine[bins]))

    def around(width: float) -> Ints:
        ends = np.searchsorted(bins, [bins - width / FINE, bins + width / FINE + 0.5])
        return np.asarray(total[ends[1]] - total[ends[0]])

    return float(fine[bins][8 * around(2e-4) > around(1e-2)].sum() / total[-1]) if len(bins) else 1


class Signs(NamedTuple):
    """What the distances within a frame's shells say."""

    at_rest: bool
    exact: bool
    """Whether they repeat exactly, as in a symmetric crystal at rest or copies of a warm frame."""
    frozen: bool
    """Whether a part is at rest, as a substrate that is held fixed."""


def rest_signs(frame: SortedParticles) -> Signs:
    """Measure a sample of the shells."""
    sample = frame.points[:: len(frame.order) // _SAMPLE + 1]

    def measure(some: slice) -> Array:
        return nearest(frame.grid, sample[some], frame.shells.shape[1] + 1, SHELL_LIMIT)[2][:, 1:]

    distances = np.concatenate(list(frame.each(measure, len(sample), 1024)))
    logs = np.sort(np.log(distances[distances < np.inf]))
    if not len(logs):
        return Signs(False, False, False)
    at_rest = is_at_rest(fine := np.bincount(((logs[-1] - logs) / FINE).astype(np.intp)))
    distinct = 1 + int(np.count_nonzero(np.diff(logs) > 1e-8))
    frozen = not at_rest and distinct > _FEW and _sharp_share(fine) > 0.1
    return Signs(at_rest, at_rest or len(logs) >= 3 * distinct, frozen)


def were_warm(before: Array, after: Array) -> bool:
    """Tell heat, by how much a relaxation drew a few lengths together, from low symmetry."""

    def sharpness(lengths: Array) -> float:
        logs = np.log(lengths)
        return float(np.exp(-0.5 * ((logs[:, None] - logs) / 0.003) ** 2).mean())

    return len(after) > 0 and sharpness(after) >= 4 * sharpness(before)
