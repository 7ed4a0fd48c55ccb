"""Which grains stand once they are averaged, and how much bulk and vibration each has."""

from typing import NamedTuple

import numpy as np

from .._runtime import LOG, Array, Floats, Ints
from . import tolerances as tol
from .averaging import Places
from .grains.members import Members
from .lattice.seeds import Seeds
from .particles import SortedParticles, grouped

SAMPLE = 4096


class Bulk(NamedTuple):
    """The grains that stand. One that does not keeps its number, and has no particles."""

    grain: Array
    """Of each particle, or -1."""
    particles: list[Ints]
    supported: Array
    """How many of each grain's particles are well supported."""
    vibration: Floats
    """The median length of their moves."""
    places: Places


def standing_grains(frame: SortedParticles, seeds: Seeds, members: Members, places: Places) -> Bulk:
    """Dissolve the grains that are only a boundary, or a compromise among larger ones like them."""
    groups, firm = members.grains.groups, places.support >= tol.SUPPORTED
    grain = np.where(places.support > 0, members.grains.grain.astype(np.int32)[members.seed], -1)
    particles, dense = grouped(grain, len(groups)), np.mean(grain >= 0) > tol.SOUND
    supported = np.bincount(grain + 1, firm, len(groups) + 1)[1:]
    vibration, stands = np.zeros(len(groups)), np.ones(len(groups) + 1, bool)
    phases: list[tuple[Floats, float]] = []
    for n in np.flatnonzero(list(map(len, particles))):
        some, contents = particles[n][:: len(particles[n]) // SAMPLE + 1], seeds.contents[groups[n]]
        vibration[n] = np.median(np.linalg.norm(places.moves[some], axis=1))
        apart = [np.linalg.norm(other - contents.mean(axis=0)) for other, _ in phases]
        if min(apart, default=np.inf) >= tol.OTHER_PHASE:
            phases += [(contents.mean(axis=0), vibration[n])] * bool(supported[n] >= tol.FEWEST)
            continue
        calm = max(phases[np.argmin(apart)][1], tol.WARM * seeds.radii[groups[n][0]])
        enclosed = (grain[frame.shells[some]] == n).all(axis=1).mean()
        if vibration[n] > tol.COMPROMISE * calm:
            LOG.debug("grain %d is dissolved: it fits COMPROMISE times worse than a larger", n)
        elif dense and (supported[n] < tol.FEWEST or enclosed < 1 - tol.SOUND):
            LOG.debug("grain %d is dissolved: it is a boundary, with hardly any bulk", n)
        else:
            continue
        stands[n], particles[n] = False, some[:0]
    if not stands.all():
        kept = stands[grain]
        places = places._replace(moves=places.moves * kept[:, None], support=places.support * kept)
        grain[~kept] = -1
    return Bulk(grain, particles, supported, vibration, places)
