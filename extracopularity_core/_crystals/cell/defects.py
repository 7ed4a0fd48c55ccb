"""Vacancies, interstitials and antisites, told from the sound crystal around them.

A *hole* is where a translation leads and no particle is on the site. A *stray* is a particle on no
site, with few partners, or the second on one site. Either counts only where one lattice holds all
around it, so no boundary, fault or surface does.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime import Array, Floats, Ints
from .. import tolerances as tol
from ..averaging import Places
from ..grains.members import Members
from ..grid import FARTHEST, sort_into_grid
from ..particles import SHELL_LIMIT, SortedParticles
from ..searches import nearest
from .sites import Folded

INTERSTITIAL, ANTISITE = 1, 2
_SAMPLE = 256


class Defects(NamedTuple):
    """The point defects of all grains."""

    kinds: Array
    """For each particle 0, `INTERSTITIAL` or `ANTISITE`."""
    vacancies: Floats
    """Where they are."""
    beside: Ints
    """For each of those, a particle on the same site of a cell nearby."""
    interior: Floats
    """The share of each grain in which a defect would be seen."""


def point_defects(
    frame: SortedParticles, members: Members, places: Places, folded: Folded
) -> Defects:
    """Find the defects of the grains that have a cell."""
    site, table = folded.site, _Sites(frame, members, places, folded)
    strays = np.flatnonzero((site < 0) & (places.support < 0.5) & (frame.spacing < np.inf))
    strays = table.enclosed(np.union1d(strays, _crowding(frame, places.moves, folded)))
    wrong = np.flatnonzero(table.misplaced)
    lacking = table.enclosed(np.flatnonzero((places.support < 1) & table.usually_full))
    holes, beside = table.holes(lacking)

    points = frame.points[strays] + places.moves[strays]
    sound = table.are_sound(points)
    holes, beside, strays = _unpaired(frame, holes, beside, points[sound], strays[sound])
    kinds = np.zeros(len(site), np.int8)
    kinds[strays], kinds[wrong[table.are_sound(frame.points[wrong])]] = INTERSTITIAL, ANTISITE

    stride = np.maximum(np.array([len(some) for some in folded.particles]) // _SAMPLE, 1)
    needed = np.isin(np.arange(len(stride)), folded.grain[np.r_[beside, strays, wrong]])
    sample = [
        p[:: n if need else 16 * n]
        for p, n, need in zip(folded.particles, stride, needed, strict=True)
    ]
    sound = table.are_sound(frame.points[np.concatenate(sample)])
    shares = [
        part.sum() / max(len(part), 1)
        for part in np.split(sound, np.cumsum([*map(len, sample)])[:-1])
    ]
    return Defects(kinds, holes, beside, np.array(shares))


def _crowding(frame: SortedParticles, moves: Array, folded: Folded) -> Ints:
    """Return the particles that averaging put on another's site, from farther away."""
    squares, room = np.einsum("ij,ij->i", moves, moves), folded.closest[folded.grain] / 2
    some = np.flatnonzero(4 * squares > room**2)
    others = frame.shells[some, :2]
    gaps = frame.points[others] + moves[others] - (frame.points[some] + moves[some])[:, None]
    close = np.linalg.norm(frame.space.shortest(gaps), axis=2) < room[some, None]
    return np.asarray(some[(close & (squares[others] < squares[some, None])).any(axis=1)])


class _Sites:
    """Each particle's site, as a row of one table for all grains. The last row is for none."""

    def __init__(
        self, frame: SortedParticles, members: Members, places: Places, folded: Folded
    ) -> None:
        self._frame, self._members, self._places, self._folded = frame, members, places, folded
        self._rows, self._coordinates = folded.rows, folded.coordinates
        cells = [cell for cell in folded.cells if cell is not None]
        foreign = np.vstack([*(cell.antisites for cell in cells), np.zeros(len(frame.names), bool)])
        self.misplaced = foreign[self._rows, frame.kinds] if foreign.any() else foreign[-1, :0]
        self.usually_full = np.concatenate([*(cell.occupied for cell in cells), [False]])[
            self._rows
        ]
        self._disorder = self.misplaced.sum() / len(self._rows)

    def enclosed(self, some: Ints) -> Ints:
        """Keep the particles whose shells are mostly on the sites of one grain."""
        shells = self._frame.shells[some]
        grains = np.where(self._rows[shells] < 0, -1, self._folded.grain[shells])
        same = (grains == grains.max(axis=1, keepdims=True)) & (grains >= 0)
        return np.asarray(some[same.mean(axis=1) > 2 / 3])

    def holes(self, some: Ints) -> tuple[Floats, Ints]:
        """Return the sound holes that some particles' translations lead to, each with one such."""
        frame, places = self._frame, self._places
        translations = self._members.translations[self._members.seed[some]]
        rows, ways = np.nonzero((places.links[some] < 0) & translations.any(axis=2))
        beside = some[rows]
        holes = frame.space.wrap(
            frame.points[beside] + places.moves[beside] + translations[rows, ways]
        )
        room = self._folded.closest[self._folded.grain[beside]]

        def are_empty(part: slice) -> Array:
            numbers, vectors, _ = nearest(frame.grid, holes[part], 4, SHELL_LIMIT / 2)
            gaps = np.linalg.norm(vectors + places.moves[numbers], axis=2)
            taken = (
                (gaps < tol.SITE_GAP * room[part, None])
                & (self._rows[numbers] >= 0)
                & (numbers >= 0)
            )
            return np.asarray(~taken.any(axis=1))

        empty = np.concatenate([room[:0] > 0, *frame.each(are_empty, len(holes))])
        holes, beside, room = holes[empty], beside[empty], room[empty]
        if len(holes):
            grid, order = sort_into_grid(frame.space, holes, frame.grid.step)
            numbers, vectors, distances = nearest(grid, holes, places.links.shape[1], 1.0)
            same = distances < room[:, None] / 2
            first = np.where(same, order[numbers], len(holes)).min(axis=1) == np.arange(len(holes))
            holes = holes + (vectors * same[..., None]).sum(axis=1) / same.sum(axis=1)[:, None]
            holes, beside = holes[first], beside[first]
        sound = self.are_sound(holes)
        return holes[sound], beside[sound]

    def are_sound(self, points: Floats) -> Array:
        """Mark the points with particles on all sides, nearly all on the sites of one lattice."""
        frame, members, grain = self._frame, self._members, self._folded.grain

        def run(part: slice) -> Array:
            count = 5 * frame.shells.shape[1]
            numbers, vectors, distances = nearest(frame.grid, points[part], count, FARTHEST)
            rows, each = np.where(numbers < 0, -1, self._rows[numbers]), np.arange(len(numbers))
            first = (rows >= 0).argmax(axis=1)
            seed = members.seed[numbers[each, first]]
            cells = (vectors + self._places.moves[numbers]) @ members.inverses[seed]
            cells -= self._coordinates[rows]
            cells -= cells[each, first, None]
            on = (rows >= 0) & (grain[numbers] == grain[numbers[each, first], None])
            offsets = (cells - np.rint(cells)) @ members.bases[seed] * on[..., None]
            offsets -= (
                offsets.sum(axis=1, keepdims=True) / np.maximum(on.sum(axis=1), 1)[:, None, None]
            )
            spacing = frame.spacing[numbers[each, first], None]
            on &= np.linalg.norm(offsets, axis=2) < tol.ON_SITE * spacing / 2
            if len(self.misplaced):
                on &= ~self.misplaced[numbers]
            inside = np.linalg.norm(vectors.sum(axis=1), axis=1) < tol.ONE_SIDED * distances.sum(
                axis=1
            )
            return np.asarray(inside & (on.mean(axis=1) >= tol.SOUND - self._disorder))

        return np.concatenate([np.zeros(0, bool), *frame.each(run, len(points), 2048)])


def _unpaired(
    frame: SortedParticles, holes: Floats, beside: Ints, points: Floats, strays: Ints
) -> tuple[Floats, Ints, Ints]:
    """Cancel holes against strays nearby, closest first.

    A particle far out in its vibration is one of each, and a split interstitial a hole and two.
    """
    while len(holes) and len(strays):
        grid, order = sort_into_grid(frame.space, frame.space.wrap(holes), frame.grid.step)
        numbers, _, found = nearest(grid, points, 1, SHELL_LIMIT)
        distances = found[:, 0]
        near = np.argsort(distances, kind="stable")
        near = near[distances[near] < tol.PAIRED * frame.spacing[strays[near]]]
        if not len(near):
            break
        filled, first = np.unique(order[numbers[near, 0]], return_index=True)
        holes, beside = np.delete(holes, filled, axis=0), np.delete(beside, filled)
        points, strays = np.delete(points, near[first], axis=0), np.delete(strays, near[first])
    return holes, beside, strays
