"""What people count as crystal: grains without their skin of melt, and those that touch."""

import numpy as np

from .._runtime import Array, Ints
from .survey import SMALLEST, Survey

_MOLTEN, _ENCLOSED = 0.45, 0.9
"""A particle of no grain is melt, or is enclosed, by the share of its shell that is in grains."""
_CONTACT = 3
"""Grains touch if they have at least this many pairs of neighbours between them."""


def composition(survey: Survey, grain: Array) -> Ints:
    """Count the particles of each type in each grain."""
    kinds, count = len(survey.cloud.names), len(survey.cells) + 1
    counts = np.bincount((grain + 1) * kinds + survey.cloud.kinds, None, count * kinds)
    return counts.reshape(count, kinds)[1:]


def cores(survey: Survey) -> tuple[Array, Ints]:
    """Return each particle's grain or -1, and for each grain the first of its cluster.

    The lattice reaches a layer into a grain's own melt. That layer has melt on its other side,
    which a free surface or a thin boundary has not. Whatever a grain encloses belongs to it.
    """
    cloud, count = survey.cloud, len(survey.cells)
    if not count:
        return survey.grain, np.arange(0)
    member, carried = survey.grain.copy(), np.flatnonzero(survey.carried)
    member[carried] = member[cloud.shells[carried, 0]]
    grain, molten = member.copy(), np.zeros(len(member), bool)
    counts = composition(survey, member)
    own_types = counts >= 0.1 * counts.sum(axis=1, keepdims=True)
    outside = np.flatnonzero(member < 0)

    def among_grains(some: slice) -> None:
        shells = cloud.shells[these := outside[some]]
        share = np.mean(member[shells] >= 0, axis=1)
        molten[these] = share < _MOLTEN
        grain[these] = np.where(share >= _ENCLOSED, member[shells[:, :2]].max(axis=1), -1)

    def trim(some: slice) -> None:
        shells = cloud.shells[some]
        rows, places = np.nonzero(molten[shells])
        wet = own_types[member[some][rows], cloud.kinds[shells[rows, places]]]
        grain[some][np.bincount(rows[wet], minlength=len(shells)) > shells.shape[1] // 12] = -1

    list(cloud.each(among_grains, len(outside), 32_768))
    list(cloud.each(trim, len(grain) * bool(molten.any()), 32_768))
    small = np.bincount(grain + 1, minlength=count + 1)[1:] < min(SMALLEST, len(grain))
    if small.any():
        grain[np.append(small, True)[grain]] = -1

    def touch(some: slice) -> Ints:
        own, others = grain[some, None], grain[cloud.shells[some]]
        rows, places = np.nonzero((others != own) & (others >= 0) & (own >= 0))
        return np.asarray(own[rows, 0] * np.int64(count) + others[rows, places])

    first = np.arange(count)
    if count > 1:
        keys, pairs = np.unique(
            np.concatenate(list(cloud.each(touch, len(grain), 32_768))), return_counts=True
        )
        ends = np.divmod(keys[pairs >= _CONTACT], count)
        while (first[ends[0]] != first[ends[1]]).any():
            for a, b in (ends, ends[::-1]):
                np.minimum.at(first, a, first[b])
            first = first[first]
    return grain, first
