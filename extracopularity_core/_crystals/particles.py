"""The particles that take part, numbered so that neighbours are close, each with its shell."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._checks import coincident
from .._neighbors import BondSets, CellFit
from .._runtime import Array, Floats, Ints, Notes, R, Steps
from .._system import Space, System
from .._threads import in_runs
from .grid import Grid, sort_into_grid
from .searches import nearest

CHUNK = 8192
MOST_TYPES = 16
"""More types than this say too little each, and are treated as one."""
UNTYPED = "X"
SHELL_LIMIT = 5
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
    """0.9 of the mean distance to those; infinite in a gas."""
    tight: Array
    """Whether the nearest is far closer than the others, as within a molecule."""

    @property
    def points(self) -> Floats:
        return self.grid.points

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        """The periodic vectors, and the normals that measure along them, as rows."""
        periodic = self.space.periodic
        return self.space.basis[:periodic].copy(), self.space.inverse.T[:periodic].copy()

    @property
    def may_be_one_cell(self) -> bool:
        """Whether the particles fill a periodic box that could be a single cell of a crystal."""
        space = self.space
        if space.periodic < space.dimensions or len(self.order) > 256:
            return False
        return bool((self.spacing**space.dimensions).sum() > 0.4 * abs(np.linalg.det(space.basis)))

    @cached_property
    def bound(self) -> Array:
        """Mark the `tight` particles of types that often are. Heat brings a few of any close."""
        if not self.tight.any():
            return self.tight
        usual = np.bincount(self.kinds, self.tight) > 0.3 * np.bincount(self.kinds)
        return np.asarray(self.tight & usual[self.kinds])

    def shortest(self, vectors: Floats) -> Floats:
        """Return the shortest periodic image of each vector."""
        periods, normals = self.box
        return np.asarray(vectors - np.rint(vectors @ normals.T) @ periods)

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


def member_grid(system: System) -> tuple[Grid, Ints]:
    """Return a grid of a system's members, and the system's particle behind each number."""
    members, everyone = system.members, len(system.members) == len(system.points)
    points = system.points if everyone else system.points[members]
    grid, order = sort_into_grid(
        system.space, points, system.among_members.densest_shell, system.threads
    )
    return grid, order if everyone else members[order]


def sorting_steps(system: System, notes: Notes) -> Steps[SortedParticles]:
    """Number a system's members, of which there is at least one, and find their shells."""
    (grid, order), size = member_grid(system), system.typical_coordination
    shells, spacing = np.empty((len(order), size), np.int32), np.empty(len(order))
    (kinds, names), tight = member_types(system), np.empty(len(order), bool)
    frame = SortedParticles(
        system.space, system.threads, grid, order, kinds[order], names, shells, spacing, tight
    )
    touching, fit = system.among_members.coincidence, CellFit(system.among_members)

    def describe(some: slice) -> None:
        numbers, vectors, distances = nearest(grid, grid.points[some], size + 1, SHELL_LIMIT)
        if distances[:, 1].min() <= touching:
            raise coincident(*order[numbers[distances[:, 1].argmin(), :2]])
        shells[some] = np.where(numbers < 0, numbers[:, :1], numbers)[:, 1:]
        near = np.flatnonzero(numbers[:, 1] >= 0)
        ends = order[some][near], np.arange(len(near) + 1), order[numbers[near, 1]]
        fit.watch(BondSets(*ends, vectors[near, 1]))
        spacing[some] = 0.9 / size * np.einsum("ij->i", distances)
        tight[some] = distances[:, 1] < 0.58 * spacing[some]

    yield from frame.sweep(describe)
    fit.check(notes)
    return frame


def grouped(labels: Array, count: int) -> list[Ints]:
    """Return the places of each label from 0 up to `count`."""
    order = np.argsort(labels.astype(np.int16) if count < 2**15 else labels, kind="stable")
    return np.split(order, np.cumsum(np.bincount(labels + 1, minlength=count + 1)))[1:-1]
