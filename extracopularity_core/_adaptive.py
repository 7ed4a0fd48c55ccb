"""Rules without a cutoff: widen the search around each particle until its shell is complete."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from . import _shells
from ._bonds import MAX_COORDINATION, BondSets, keep_bonds
from ._grid import TooManyImages
from ._rules import Nearest, Voronoi
from ._runtime import Ints
from ._search import Search
from ._system import System

_GROWTH = 1.3
_AT_SURFACE = 60


def _plan(rule: Any, system: System) -> tuple[int, float, float]:
    """Return the kernel's code and setting, and a radius that completes most shells."""
    shell = system.spacing[1]
    if isinstance(rule, Nearest):
        share = max(rule.k / system.typical_coordination, 0.5)
        return _shells.NEAREST, float(rule.k), 1.12 * shell * share ** (1 / system.space.dimensions)
    if isinstance(rule, Voronoi):
        return _shells.VORONOI, float(rule.threshold), 1.6 * shell
    return (_shells.RAD, 0.0, 1.35 * shell) if rule == "rad" else (_shells.SANN, 0.0, 1.25 * shell)


def adaptive_bonds(
    system: System, centers: Ints, rule: Any, consume: Callable[[BondSets], None], notes: list[str]
) -> Iterator[int]:
    """Hand each centre's final bonds to `consume` once. Yield how many centres each step did."""
    space = system.space
    code, setting, radius = _plan(rule, system)
    sight = _shells.sight_lines(space.dimensions)
    shortest = space.heights[: space.periodic].min(initial=np.inf)

    def choose(bonds: BondSets, radius: float, everyone: int) -> tuple[Ints, int, int, int]:
        keep, states = _shells.select(
            code, setting, bonds.offsets, bonds.vectors, radius, everyone, space.dimensions, *sight
        )
        done = states != _shells.OPEN
        kept = keep_bonds(bonds, keep)
        offsets = np.append(kept.offsets[:-1][done], kept.offsets[-1])
        consume(BondSets(bonds.centers[done], offsets, kept.neighbors, kept.vectors))
        seen = int(bonds.coordination[~done].sum())
        return bonds.centers[~done], seen, int(done.sum()), int((states == _shells.DOUBTFUL).sum())

    # In open space a centre has seen everyone at a count that depends on whether it is one.
    inside = np.isin(centers, system.candidates, kind="table") if len(centers) else centers > 0
    others = len(system.candidates)
    groups = [(centers[inside], others - 1), (centers[~inside], others)]
    work = [(g, radius, -1 if space.periodic and others else n, -1) for g, n in groups if len(g)]
    doubtful = 0
    while work:
        pending, radius, everyone, seen_before = work.pop()
        try:
            search = Search(system, pending, radius, system.coincidence)
        except TooManyImages:
            if len(pending) == 1:
                raise
            # Stragglers far apart: each half needs the images of fewer particles.
            points = system.points[pending]
            pending = pending[np.argsort(points[:, np.ptp(points, axis=0).argmax()])]
            work += [(half, radius, everyone, -1) for half in np.array_split(pending, 2)]
            continue
        left, seen = [], 0
        for rest, count, done, doubts in search.map(
            partial(choose, radius=radius, everyone=everyone)
        ):
            left.append(rest)
            seen, doubtful = seen + count, doubtful + doubts
            yield done
        pending = np.concatenate(left)
        if len(pending):
            crossing_a_void = seen == seen_before and 4 * radius < shortest
            # A shell still open among many candidates is at a surface, and will see the limit.
            growth = _GROWTH
            if code in (_shells.RAD, _shells.VORONOI) and seen > _AT_SURFACE * len(pending):
                missing = 1.25 * MAX_COORDINATION * len(pending) / seen
                growth = max(missing ** (1 / space.dimensions), 1.15)
            work.append((pending, radius * (4 if crossing_a_void else growth), everyone, seen))

    if code == _shells.SANN and doubtful:
        notes.append(
            f"the SANN shell of {doubtful} particle(s) far from the rest does not close within "
            f"their {MAX_COORDINATION} nearest; they count as isolated (k = 0)"
        )
    elif doubtful > 0.01 * len(centers):
        notes.append(
            f"the {rule.k} nearest neighbours split a shell of equally distant particles, so the "
            "choice among them is arbitrary; take a number that ends a shell, or a cutoff"
        )
