"""The exact lattice of a small periodic frame at rest, which may be that of its box."""

import numpy as np

from ..._runtime import LOG, Floats
from .. import tolerances as tol
from ..particles import SortedParticles
from ..searches import fit
from .bases import NEAR_STEPS, reduced, volume_of
from .cost import Judge, Trials


def exact_lattice(frame: SortedParticles, radius: float, near: Floats | None) -> Floats | None:
    """Return the basis of the vectors that take every particle onto one of its type.

    Return None if there are none but the box's, only for one point defect in a `near` lattice.
    """
    space, present = frame.space, np.flatnonzero(frame.spacing < np.inf)
    everyone, radii = present.astype(np.int32)[None], np.array([radius])
    alike = present[frame.kinds[present] == frame.kinds[present[0]]]
    vectors = frame.space.shortest(frame.points[alike] - frame.points[alike[0]])

    def errors(vectors: Floats, radii: Floats) -> Floats:
        found = fit(frame.grid, frame.kinds, everyone, vectors[None].copy(), radii, False, 1 / 8)
        return np.asarray(found[0])

    inside = np.vstack([np.zeros(3), vectors[errors(vectors, radii).sum(axis=1) < tol.ROUNDING]])
    if len(inside) == 1 and near is not None:
        wrong = round(
            errors(near[: space.dimensions], tol.ON_SITE * radii)[:, 1:].sum(axis=1).max()
            * len(present)
        )
        LOG.debug(
            "%d particles break a lattice of %.3g times less volume",
            wrong,
            volume_of(space.basis) / volume_of(near),
        )
        if 0 < wrong <= min(tol.ONE_DEFECT, (len(present) + 1) / 8):
            return None
    steps = np.vstack([np.zeros(3), NEAR_STEPS[~NEAR_STEPS[:, space.dimensions :].any(axis=1)]])
    vectors = (inside[:, None] + steps @ space.basis).reshape(1, -1, 3)
    perfect, judge = np.zeros(vectors.shape[:2]), Judge.of(frame)
    return reduced(judge.cheapest(everyone, Trials(vectors, perfect, perfect), radii / 2)[0])
