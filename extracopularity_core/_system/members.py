"""A host's particles that take part in an analysis."""

from typing import NamedTuple

import numpy as np

from .._runtime import Ints


class Members(NamedTuple):
    """The centres and candidates as one list, and their places in it; None is all, in order."""

    indices: Ints
    centers: Ints | None = None
    candidates: Ints | None = None


def merge_members(centers: Ints, candidates: Ints | None = None) -> Members:
    """Join a host's indices. Centres may repeat, and are the candidates unless those are given."""
    if candidates is None:
        if (np.diff(centers) > 0).all() or len(np.unique(centers)) == len(centers):
            return Members(centers)
        candidates = centers
    indices = np.union1d(centers, candidates)
    return Members(indices, np.searchsorted(indices, centers), np.searchsorted(indices, candidates))
