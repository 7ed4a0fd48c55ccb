"""Whether a grain's lattice is only a near one, which a seed's own patch is too small to tell."""

import numpy as np

from ..._runtime import LOG, Array, Floats
from .. import tolerances as tol
from ..particles import SortedParticles
from .bases import inverse_of, rank_of, reduced, volume_of
from .cost import Judge
from .search import DEPTHS, far_trials


def superlattice(
    frame: SortedParticles, patch: Array, basis: Floats, radius: float, copied: bool
) -> Floats | None:
    """Return the true lattice in terms of a `basis`, if a large patch shows it to be coarser.

    Short-range order and soft modes favour some short vectors too. In a superlattice nearly every
    vector, however long, fits better than nearly every vector of the near lattice alone.
    """
    judge = Judge.of(frame, tol.ROUNDING)
    _, least, most = DEPTHS[judge.dimensions]
    depth = int(np.clip(least * volume_of(basis) / (2 * radius) ** rank_of(basis), least, most))
    trials = far_trials(judge, int(patch[0]), patch, radius, depth)
    vectors, misfits, space = trials.vectors[0], trials.misfits[0], frame.space
    # What reaches over half the box repeats with the box, as a pair of boundaries does.
    periods = (
        abs(vectors @ space.inverse[:, : space.periodic]) - radius / space.heights[: space.periodic]
    )
    long = np.linalg.norm(vectors, axis=1) > np.linalg.norm(basis, axis=1).max() + radius
    misfits[long & (periods > 0.5).any(axis=1)] = np.inf
    found = reduced(judge.cheapest(patch[None], trials, np.array([radius]))[0])

    def belong(vectors: Floats, lattice: Floats) -> Array:
        rest = vectors - np.rint(vectors @ inverse_of(lattice)) @ lattice
        return np.asarray(np.linalg.norm(rest, axis=1) < radius)

    if rank_of(found) != rank_of(basis) or not belong(found, basis).all():
        return None
    change = np.rint(found @ inverse_of(basis))
    fitting = (misfits < np.inf) & belong(vectors, basis)
    own = belong(vectors, found)
    if not (fitting & ~own).any():
        return None
    margin = np.quantile(misfits[fitting & ~own], tol.USUAL) - np.quantile(
        misfits[fitting & own], 1 - tol.USUAL
    )
    rank = rank_of(found)
    copies = abs(np.linalg.det(change[:rank, :rank]))
    LOG.debug("a cell of %.0f times the size fits better by %.2f", copies, margin)
    return (
        change
        if margin > tol.SUPERLATTICE / len(patch) ** 0.5
        and not (copied and copies > tol.MOST_COPIES + 0.5)
        else None
    )
