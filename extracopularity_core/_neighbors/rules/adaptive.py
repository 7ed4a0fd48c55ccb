"""Rules without a cutoff: widen the search around each particle until its shell is complete."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._checks import whole_number, within
from ..._runtime import Notes
from ..._system import System
from ..._threads import long_kernel
from ..bonds import (
    MAX_COORDINATION,
    BondSets,
    between_groups,
    gather,
    keep_bonds,
    take_centers,
    unbonded,
)
from ..images import TooManyImages
from ..search import Search
from . import shells
from .base import Consumer, Rule
from .surfaces import at_surface, close_at_surfaces

_GROWTH = 1.3
_AT_SURFACE = 60
_SCAN_UP_TO = 4
"""Shells still open at this many close-packed ones are left to the search."""


def _widen(
    system: System, consume: Consumer, code: int, reach: float, setting: float = 0
) -> Generator[int, None, int]:
    """Stream the shells that a kernel picks, and return how many are doubtful.

    The first search goes to `reach` close-packed shells, which should complete most.
    """
    space, centers = system.space, system.centers
    radius, setting = reach * system.densest_shell, float(setting)
    never_closes = code in (shells.RAD, shells.VORONOI)  # at a free surface
    sight = shells.sight_lines(space.dimensions)
    shortest = space.heights[: space.periodic].min(initial=np.inf)

    # The other rules go by who is in view, and a particle's own group is in the way like any other.
    passes_over = code == shells.NEAREST and system.groups is not None
    if passes_over and (alone := system.alone_in_group(centers)).any():
        consume(unbonded(centers[alone]))
        centers = centers[~alone]

    def choose(found: BondSets, radius: float, everyone: int) -> tuple[BondSets, int, int]:
        bonds = found
        if passes_over:
            radius = np.inf if (found.coordination == everyone).all() else radius
            bonds, everyone = between_groups(found, system.groups), -1
        with long_kernel():
            keep, states = shells.select(
                code,
                setting,
                bonds.offsets,
                bonds.vectors,
                radius,
                everyone,
                space.dimensions,
                *sight,
            )
        done = states != shells.OPEN
        kept = keep_bonds(bonds, keep)
        offsets = np.append(kept.offsets[:-1][done], kept.offsets[-1])
        consume(BondSets(bonds.centers[done], offsets, kept.neighbors, kept.vectors))
        return (
            take_centers(found, np.flatnonzero(~done)),
            int(done.sum()),
            int((states == shells.DOUBTFUL).sum()),
        )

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
        left, outer = [], []
        scans = never_closes and radius < _SCAN_UP_TO * system.spacing[1]
        for rest, done, doubts in search.map(partial(choose, radius=radius, everyone=everyone)):
            left.append((rest.centers, rest.coordination))
            if scans and len(rest):
                marked = at_surface(rest, radius, space.dimensions)
                outer.append(take_centers(rest, np.flatnonzero(marked)))
            doubtful += doubts
            yield done
        pending, counts = map(np.concatenate, zip(*left, strict=True))
        if sum(map(len, outer)):
            near = gather(outer, np.sort(np.concatenate([part.centers for part in outer])))
            unclosed = yield from close_at_surfaces(
                system, near, radius, everyone, (code, setting), consume
            )
            still = ~np.isin(pending, np.setdiff1d(near.centers, unclosed))
            pending, counts = pending[still], counts[still]
        seen = int(counts.sum())
        if len(pending):
            crossing_a_void = seen == seen_before and 4 * radius < shortest
            # A shell still open among many candidates is at a surface, and will see the limit.
            growth = _GROWTH
            if never_closes and seen > _AT_SURFACE * len(pending):
                missing = 1.25 * MAX_COORDINATION * len(pending) / seen
                growth = max(missing ** (1 / space.dimensions), 1.15)
            work.append((pending, radius * (4 if crossing_a_void else growth), everyone, seen))

    return doubtful


@dataclass(frozen=True)
class Nearest(Rule):
    """The `k` nearest particles, or all the others if an open system has fewer."""

    k: int = 12

    def __post_init__(self) -> None:
        whole_number("the number of nearest neighbours", self.k, 1, MAX_COORDINATION)

    def _stream(self, system: System, consume: Consumer, notes: Notes) -> Iterator[int]:
        share = max(self.k / system.typical_coordination, 0.5)
        reach = 1.12 * share ** (1 / system.space.dimensions)
        doubtful = yield from _widen(system, consume, shells.NEAREST, reach, self.k)
        if doubtful > 0.01 * len(system.centers):
            notes.add(
                "split shell",
                f"the {self.k} nearest neighbours split a shell of equally distant particles, so "
                "the choice among them is arbitrary; take a number that ends a shell, or a cutoff",
            )


@dataclass(frozen=True)
class Sann(Rule):
    """The rule "sann": the fewest nearest particles whose caps fill the view."""

    def _stream(self, system: System, consume: Consumer, notes: Notes) -> Iterator[int]:
        if doubtful := (yield from _widen(system, consume, shells.SANN, 1.25)):
            notes.add(
                "open shell",
                f"the SANN shell of {doubtful} particle(s) far from the rest does not close within "
                f"their {MAX_COORDINATION} nearest; they count as isolated (k = 0)",
            )


@dataclass(frozen=True)
class Rad(Rule):
    """The rule "rad": every particle that no closer one blocks."""

    def _stream(self, system: System, consume: Consumer, notes: Notes) -> Iterator[int]:
        yield from _widen(system, consume, shells.RAD, 1.35)


@dataclass(frozen=True)
class Voronoi(Rule):
    """The particles whose Voronoi cells share a face with the centre's.

    Parameters
    ----------
    threshold : float
        Faces that fill no more than this share of the centre's view (of 4π in 3D, of 2π in 2D)
        are left out. Unlike a share of area, this has a meaning for the unbounded cells at a
        surface, and is the same from both sides of a face.
    """

    threshold: float = 0.015

    def __post_init__(self) -> None:
        within("the Voronoi face threshold", self.threshold, 0, 0.5)

    def _stream(self, system: System, consume: Consumer, notes: Notes) -> Iterator[int]:
        yield from _widen(system, consume, shells.VORONOI, 1.6, self.threshold)
