"""Particles that no translation places, among others that are placed."""

import numpy as np

from .._crystals import Analysis
from .._crystals import tolerances as tol
from .._runtime import Array


def with_guests(analysis: Analysis, moves: Array) -> tuple[Array, Array, Array]:
    """Return the moves with those of guests, and mark the caged guests and the carried ones.

    A guest in a cage of other types, such as hydrogen in a metal, goes to the middle of the cage.
    One that is bound to a single particle, as a proton in ice is, goes wherever that goes.
    """
    frame, support, carried = analysis.frame, analysis.support, np.zeros(len(moves), bool)
    firm = support >= tol.SUPPORTED
    if firm.all():
        return moves, carried, carried
    firm &= (np.bincount(frame.kinds, 2.0 * firm - 1) > 0)[frame.kinds]  # or it only got lucky
    guests = np.flatnonzero(~firm)
    guests = guests[firm[frame.shells[guests, 0]] & (frame.spacing[guests] < np.inf)]
    shells, moves = frame.shells[guests], moves.copy() if len(guests) else moves
    vectors = frame.space.shortest(frame.points[shells] - frame.points[guests, None])
    distances = np.linalg.norm(vectors, axis=2)
    bound = distances[:, 0] < tol.BOUND * frame.spacing[guests]
    usually = np.bincount(frame.kinds[guests], 2.0 * bound - 1) > 0  # heat brings any few close
    bound &= usually[frame.kinds[guests]]
    moves[guests[bound]], carried[guests[bound]] = moves[shells[bound, 0]], True

    hosts = firm[shells] & (frame.kinds[shells] != frame.kinds[guests, None])
    vectors += moves[shells]
    distances = np.linalg.norm(vectors, axis=2)
    cage = hosts & (distances < 2**0.5 * np.sort(distances)[:, :4].mean(axis=1, keepdims=True))
    size = np.maximum(cage.sum(axis=1), 1)
    middles = (vectors * cage[..., None]).sum(axis=1) / size[:, None]
    caged = (
        ~bound
        & hosts[:, :3].all(axis=1)
        & (size > frame.space.dimensions)
        & ~analysis.mobile[frame.kinds[guests]]
    )
    caged &= np.linalg.norm(middles, axis=1) < tol.CAGED * frame.spacing[guests]
    moves[guests[caged]] = middles[caged]
    placed = np.zeros(len(moves), bool)
    placed[guests[caged]] = True
    return moves, placed, carried
