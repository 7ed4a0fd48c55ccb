"""Types that have no fixed sites: the ions of a superionic conductor, or molecules that tumble."""

import numpy as np

from ..._runtime import LOG, Array, Floats
from .. import tolerances as tol
from ..grid import FARTHEST
from ..particles import SortedParticles
from ..searches import fit, nearest
from .cost import Judge
from .seeds import PATCH

_PROBES = 6
_REGION = 600
"""The particles around a probe, among which each type has its own patch."""


def mobile_types(frame: SortedParticles) -> Array:
    """Mark the types that scatter under translations which suit the particles among them.

    A type that only fills some of its sites finds few partners, but finds those exactly.
    """
    count, dense = len(frame.names), np.flatnonzero(frame.spacing < np.inf)
    if count == 1 or len(dense) < PATCH[frame.space.dimensions]:
        return np.zeros(count, bool)
    probes = dense[(2 * np.arange(_PROBES) + 1) * len(dense) // (2 * _PROBES)]
    scatter = np.array([_scatter(frame, probe) for probe in probes])
    mobile = (scatter > tol.MOBILE).sum(axis=0) > _PROBES / 2
    LOG.debug("types scatter by %s; over MOBILE they are mobile", np.median(scatter, axis=0))
    some = dense[:: len(dense) // _REGION + 1]
    hosted = ~mobile[frame.kinds[frame.shells[some]]].all(axis=1)  # unlike a melt on a substrate
    return np.asarray(mobile & (np.bincount(frame.kinds[some], 2 * hosted - 1, count) > 0))


def _scatter(frame: SortedParticles, probe: int) -> Floats:
    """Return the residual of each type's partners under the best translations, if none suits it."""
    judge, size = Judge.of(frame), PATCH[frame.space.dimensions]
    numbers, vectors, _ = (
        x[0] for x in nearest(frame.grid, frame.points[[probe]], _REGION, FARTHEST)
    )
    radii = np.full(len(frame.names), frame.spacing[numbers[:size]].mean() / 2)
    patches, trials = np.full((len(radii), size), -1, np.int32), np.zeros((len(radii), size, 3))
    for kind, (patch, trial) in enumerate(zip(patches, trials, strict=True)):
        own = np.flatnonzero((frame.kinds[numbers] == kind) & (numbers >= 0))[:size]
        if len(np.unique(numbers[own])) >= frame.shells.shape[1]:
            patch[: len(own)] = numbers[own]
            trial[: len(own)] = (vectors[own] - vectors[own[0]]) * (
                patch[: len(own), None] != patch[0]
            )
    found = judge.try_vectors(patches, trials, radii, True)
    best = np.argsort(found.residuals, axis=1)[:, :3]
    rows = np.arange(len(radii))[:, None]
    pool = found.vectors[rows, best][found.residuals[rows, best] < judge.limit / 2]
    if not len(pool):
        return np.zeros(len(radii))
    pool = np.tile(pool, (len(radii), 1, 1))
    scatter, lost, unlike = fit(frame.grid, frame.kinds, patches, pool, radii, False, 1.0).T
    suited = (lost + unlike + scatter * (1 - lost - unlike)).min(axis=0) < judge.limit
    return np.asarray(scatter.min(axis=0) % 1 * ~suited)  # 1 stands for no partner at all
