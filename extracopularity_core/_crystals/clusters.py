"""What people count as crystal: grains without their skin of melt, and those that touch."""

import numpy as np

from .._runtime import Array, Ints
from . import tolerances as tol
from .analysis import Analysis

_CONTACT = 3
"""Grains touch if they have at least this many pairs of neighbours between them."""


def composition(analysis: Analysis, grain: Array) -> Ints:
    """Count the particles of each type in each grain."""
    kinds, count = len(analysis.frame.names), len(analysis.cells) + 1
    counts = np.bincount((grain + 1) * kinds + analysis.frame.kinds, None, count * kinds)
    return counts.reshape(count, kinds)[1:]


def cores(analysis: Analysis) -> tuple[Array, Ints]:
    """Return each particle's grain or -1, and the pairs of grains that touch.

    The lattice reaches a layer into a grain's own melt. That layer has melt on its other side,
    which a free surface or a thin boundary has not. Whatever a grain encloses belongs to it.
    """
    frame, count = analysis.frame, len(analysis.cells)
    if not count:
        return analysis.grain, np.zeros((2, 0), np.int64)
    member = analysis.grain
    if analysis.mobile.any():
        member = np.where(analysis.mobile[frame.kinds], analysis.nearby, member)
    grain, molten = member.copy(), np.zeros(len(member), bool)
    counts = composition(analysis, member)
    own_types = counts >= counts.sum(axis=1, keepdims=True) / frame.shells.shape[1]
    outside = np.flatnonzero(member < 0)

    def among_grains(some: slice) -> None:
        shells = frame.shells[these := outside[some]]
        share = np.mean(member[shells] >= 0, axis=1)
        molten[these] = share < tol.MOLTEN
        grain[these] = np.where(share >= tol.ENCLOSED, member[shells[:, :2]].max(axis=1), -1)

    def trim(some: slice) -> None:
        shells = frame.shells[some]
        rows, places = np.nonzero(molten[shells])
        wet = own_types[member[some][rows], frame.kinds[shells[rows, places]]]
        grain[some][np.bincount(rows[wet], minlength=len(shells)) > shells.shape[1] // 6] = -1

    list(frame.each(among_grains, len(outside), 32_768))
    list(frame.each(trim, len(grain) * bool(molten.any()), 32_768))
    small = np.bincount(grain + 1, minlength=count + 1)[1:] < min(tol.SMALLEST_GRAIN, len(grain))
    if small.any():
        grain[np.append(small, True)[grain]] = -1

    def touch(some: slice) -> Ints:
        own, others = grain[some, None], grain[frame.shells[some]]
        rows, places = np.nonzero((others != own) & (others >= 0) & (own >= 0))
        return np.asarray(own[rows, 0] * np.int64(count) + others[rows, places])

    found = [np.arange(0), *frame.each(touch, len(grain) * (count > 1), 32_768)]
    keys, pairs = np.unique(np.concatenate(found), return_counts=True)
    return grain, np.array(np.divmod(keys[pairs >= _CONTACT], count))


def joined(pairs: Ints, count: int) -> Ints:
    """Return, for each of some grains, the first that a chain of pairs joins it to."""
    first = np.arange(count)
    while (first[pairs[0]] != first[pairs[1]]).any():
        for a, b in (pairs, pairs[::-1]):
            np.minimum.at(first, a, first[b])
        first = first[first]
    return first
