"""Which grains stand once they are averaged, and how much bulk and vibration each has."""

from typing import NamedTuple

import numpy as np

from .._runtime import LOG, Array, Floats, Ints
from . import tolerances as tol
from .averaging import Places
from .grains.members import Members
from .lattice.seeds import Seeds
from .particles import grouped

SAMPLE = 4096


class Bulk(NamedTuple):
    """The grains that stand. One that does not keeps its number, and has no particles."""

    grain: Array
    """Of each particle, or -1."""
    particles: list[Ints]
    supported: Floats
    """How many of each grain's particles are well supported."""
    vibration: Floats
    """The median length of their moves."""
    places: Places


def standing_grains(seeds: Seeds, members: Members, places: Places) -> Bulk:
    """Dissolve the grains that are only a boundary, or a compromise among larger ones like them."""
    groups, (moves, _, support, _) = members.grains.groups, places
    grain = np.where(support > 0, members.grains.grain.astype(np.int32)[members.seed], -1)
    particles, dense = grouped(grain, len(groups)), np.mean(grain >= 0) > tol.SOUND
    supported = np.bincount(grain + 1, support >= tol.SUPPORTED, len(groups) + 1)[1:]
    vibration, phases = np.zeros(len(groups)), list[tuple[Floats, float]]()
    for n, inside in enumerate(particles):
        if not len(inside):
            continue
        vibration[n] = np.median(
            np.linalg.norm(moves[inside[:: len(inside) // SAMPLE + 1]], axis=1)
        )
        contents = seeds.contents[groups[n]].mean(axis=0)
        like = [
            heat for other, heat in phases if np.linalg.norm(other - contents) < tol.OTHER_PHASE
        ]
        if not like:
            phases += [(contents, vibration[n])] * bool(supported[n] >= tol.FEWEST)
        elif vibration[n] > tol.COMPROMISE * like[0] + tol.WARM * seeds.radii[groups[n][0]] or (
            dense and supported[n] < tol.FEWEST
        ):
            told = (
                "grain %d is dissolved: %d in its bulk (FEWEST), %.2g times the moves (COMPROMISE)"
            )
            LOG.debug(told, n, supported[n], vibration[n] / max(like[0], 1e-9))
            if moves is places.moves:
                moves, support = moves.copy(), support.copy()
            grain[inside], moves[inside], support[inside], particles[n] = -1, 0, 0, inside[:0]
    return Bulk(
        grain, particles, supported, vibration, places._replace(moves=moves, support=support)
    )
