"""The particles that take part, numbered so that neighbours are close, each with its shell."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._checks import coincident
from .._neighbors import BondSets, CellFit
from .._runtime import Array, Floats, Ints, Notes, R, Steps
from .._system import Space, System
from .._threads import in_runs
from . import tolerances as tol
from .grid import FARTHEST, NOWHERE, Box, Grid, sort_into_grid
from .searches import nearest

CHUNK = 8192
MOST_TYPES = 16
"""More types than this say too little each, and are treated as one."""
UNTYPED = "X"
SHELL_LIMIT = FARTHEST / 3
"""A particle that has no full shell within so many steps of the grid is in a gas."""


@dataclass(frozen=True)
class SortedParticles:
    """A system's members. All arrays of this stage are in its numbering."""

    space: Space
    threads: int
    grid: Grid
    order: Ints
    """The system's particle behind each number."""
    kinds: Array
    names: list[str]
    """Of each kind."""
    shells: Array
    """The 12 nearest of each, or 6 in 2D, nearest first. In a gas some are the particle itself."""
    spacing: Floats
    """About the length of a bond, from the mean distance to those; infinite in a gas."""

    @property
    def points(self) -> Floats:
        return self.grid.points

    @cached_property
    def box(self) -> Box:
        periodic = self.space.periodic
        return self.space.basis[:periodic].copy(), self.space.inverse.T[:periodic].copy()

    @property
    def is_small(self) -> bool:
        """Whether the particles fill a periodic box that could be a single cell of a crystal."""
        return self.space.periodic == self.space.dimensions and len(self.order) <= tol.ONE_CELL

    def each(self, function: Callable[[slice], R], count: int, size: int = CHUNK) -> Iterator[R]:
        """Apply a function to runs of `size` among `count` items, on the threads and in order."""
        return in_runs(function, count, self.threads, size)

    def sweep(self, function: Callable[[slice], object]) -> Steps[None]:
        """Apply a function to all the particles."""
        count = len(self.order)
        for done, _ in enumerate(self.each(function, count), 1):
            yield min(done * CHUNK / count, 1)


def member_types(system: System) -> tuple[Array, list[str]]:
    """Return a code from 0 up for each particle's type, among those that take part, and names.

    Without types, centres that cannot be neighbours are taken for a type of their own.
    """
    codes, members = np.zeros(len(system.points), np.uint8), system.members
    if system.kinds is not None:
        present = np.bincount(system.kinds.codes[members]) > 0
        if present.sum() <= MOST_TYPES:
            codes[members] = (np.cumsum(present) - 1)[system.kinds.codes[members]]
            return codes, [system.kinds.names[code] for code in np.flatnonzero(present)]
    elif not system.centers_are_candidates and len(system.candidates):
        codes[np.setdiff1d(system.centers, system.candidates)] = 1
        return codes, [UNTYPED] * 2
    return codes, [UNTYPED]


def member_grid(system: System) -> tuple[Space, Grid, Ints]:
    """Return the space and a grid of a system's members, and the particle behind each number."""
    members, everyone = system.members, len(system.members) == len(system.points)
    points = system.points if everyone else system.points[members]
    step, bond = system.among_members.densest_shell, system.among_members.densest_spacing
    space, points = _opened(system.space, points, tol.VACUUM * min(step, 3 * bond))
    grid, order = sort_into_grid(space, points, step, system.threads)
    return space, grid, order if everyone else members[order]


def _opened(space: Space, points: Floats, width: float) -> tuple[Space, Floats]:
    """Open each periodic axis that a vacuum cuts: a slab's copies are no part of its crystal."""
    rows = []
    for a in range(space.periodic):
        for some in (points[:: len(points) // CHUNK + 1], points):
            levels = np.sort(some @ space.inverse[:, a])
            gaps = np.diff(levels, append=levels[0] + 1)
            if gaps.max() * space.heights[a] < width:
                rows.append(a)
                break
        else:
            end = levels[gaps.argmax()] + gaps.max() / 2
            points = points - np.outer(points @ space.inverse[:, a] > end, space.basis[a])
    if len(rows) == space.periodic:
        return space, points
    space = space.periodic_along(rows)
    return space, space.wrap(points)


def sorting_steps(system: System, notes: Notes) -> Steps[SortedParticles]:
    """Number a system's members, of which there is at least one, and find their shells."""
    (space, grid, order), (kinds, names) = member_grid(system), member_types(system)
    shells, spacing = (
        np.empty((len(order), system.typical_coordination), np.int32),
        np.empty(len(order)),
    )
    frame = SortedParticles(
        space, system.threads, grid, order, kinds[order], names, shells, spacing
    )
    touching, fit = system.among_members.coincidence, CellFit(system.among_members)

    def describe(some: slice) -> None:
        numbers, vectors, distances = _find_shells(frame, some)
        if distances[:, 1].min() <= touching:
            raise coincident(*order[numbers[distances[:, 1].argmin(), :2]])
        near = np.flatnonzero(numbers[:, 1] >= 0)
        ends = order[some][near], np.arange(len(near) + 1), order[numbers[near, 1]]
        fit.watch(BondSets(*ends, vectors[near, 1]))

    yield from frame.sweep(describe)
    fit.check(notes)
    return frame


def _find_shells(frame: SortedParticles, some: slice | Ints) -> tuple[Array, Floats, Floats]:
    size = frame.shells.shape[1]
    numbers, vectors, distances = nearest(frame.grid, frame.points[some], size + 1, SHELL_LIMIT)
    frame.shells[some] = np.where(numbers < 0, numbers[:, :1], numbers)[:, 1:]
    frame.spacing[some] = tol.SPACING / size * np.einsum("ij->i", distances)
    return numbers, vectors, distances


def without_types(frame: SortedParticles, types: Array) -> SortedParticles:
    """Return the frame with some types out of sight. They keep their numbers, as a gas."""
    if not types.any():
        return frame
    hidden, points, lanes = types[frame.kinds], frame.points.copy(), frame.grid.lanes.copy()
    points[hidden], lanes[:, np.flatnonzero(hidden)] = NOWHERE, NOWHERE
    shells = np.repeat(np.arange(len(hidden), dtype=np.int32)[:, None], frame.shells.shape[1], 1)
    grid, rest = frame.grid._replace(points=points, lanes=lanes), np.flatnonzero(~hidden)
    host = replace(frame, grid=grid, shells=shells, spacing=np.full(len(hidden), np.inf))
    list(host.each(lambda some: _find_shells(host, rest[some]), len(rest)))
    return host


def grouped(labels: Array, count: int) -> list[Ints]:
    """Return the places of each label from 0 up to `count`."""
    order = np.argsort(labels.astype(np.int16) if count < 2**15 else labels, kind="stable")
    return np.split(order, np.cumsum(np.bincount(labels + 1, minlength=count + 1)))[1:-1]
