"""What people count as crystal: grains without their skin of melt, and those that touch."""

import numpy as np

from .._runtime import Array, Ints
from .analysis import SMALLEST, Analysis

_MOLTEN, _ENCLOSED = 0.45, 0.9
"""A particle of no grain is melt, or is enclosed, by the share of its shell that is in grains."""
_CONTACT = 3
"""Grains touch if they have at least this many pairs of neighbours between them."""


def composition(analysis: Analysis, grain: Array) -> Ints:
    """Count the particles of each type in each grain."""
    kinds, count = len(analysis.frame.names), len(analysis.cells) + 1
    counts = np.bincount((grain + 1) * kinds + analysis.frame.kinds, None, count * kinds)
    return counts.reshape(count, kinds)[1:]


def cores(analysis: Analysis) -> tuple[Array, Ints]:
    """Return each particle's grain or -1, and for each grain the first of its cluster.

    The lattice reaches a layer into a grain's own melt. That layer has melt on its other side,
    which a free surface or a thin boundary has not. Whatever a grain encloses belongs to it.
    """
    frame, count = analysis.frame, len(analysis.cells)
    if not count:
        return analysis.grain, np.arange(0)
    member, carried = analysis.grain.copy(), np.flatnonzero(analysis.carried)
    member[carried] = member[frame.shells[carried, 0]]
    grain, molten = member.copy(), np.zeros(len(member), bool)
    counts = composition(analysis, member)
    own_types = counts >= 0.1 * counts.sum(axis=1, keepdims=True)
    outside = np.flatnonzero(member < 0)

    def among_grains(some: slice) -> None:
        shells = frame.shells[these := outside[some]]
        share = np.mean(member[shells] >= 0, axis=1)
        molten[these] = share < _MOLTEN
        grain[these] = np.where(share >= _ENCLOSED, member[shells[:, :2]].max(axis=1), -1)

    def trim(some: slice) -> None:
        shells = frame.shells[some]
        rows, places = np.nonzero(molten[shells])
        wet = own_types[member[some][rows], frame.kinds[shells[rows, places]]]
        grain[some][np.bincount(rows[wet], minlength=len(shells)) > shells.shape[1] // 12] = -1

    list(frame.each(among_grains, len(outside), 32_768))
    list(frame.each(trim, len(grain) * bool(molten.any()), 32_768))
    small = np.bincount(grain + 1, minlength=count + 1)[1:] < min(SMALLEST, len(grain))
    if small.any():
        grain[np.append(small, True)[grain]] = -1

    def touch(some: slice) -> Ints:
        own, others = grain[some, None], grain[frame.shells[some]]
        rows, places = np.nonzero((others != own) & (others >= 0) & (own >= 0))
        return np.asarray(own[rows, 0] * np.int64(count) + others[rows, places])

    first = np.arange(count)
    if count > 1:
        keys, pairs = np.unique(
            np.concatenate(list(frame.each(touch, len(grain), 32_768))), return_counts=True
        )
        ends = np.divmod(keys[pairs >= _CONTACT], count)
        while (first[ends[0]] != first[ends[1]]).any():
            for a, b in (ends, ends[::-1]):
                np.minimum.at(first, a, first[b])
            first = first[first]
    return grain, first
