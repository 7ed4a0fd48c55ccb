"""The particles of one configuration: who is evaluated, and who can be a neighbour."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import coincident, indices
from .._runtime import Array, Floats, Ints, Note, keep_freed_memory, warn
from .._threads import thread_count
from .cell import CellLike, Periodic, Space, read_space
from .kinds import Kinds, read_kinds
from .objects import Structure, unpack
from .spacing import probe

SMALL_FRAME = 20
"""Fewer particles may be a unit cell or one molecule, so nothing is guessed from their statistics:
not that they are 2D or warm, that some are strays, or that a cutoff is too short."""


@dataclass(frozen=True)
class System:
    """One checked configuration."""

    space: Space
    given: Floats
    """Positions as the caller gave them. Never written to."""
    points: Floats
    """Wrapped positions, (N, 3)."""
    centers: Ints
    """Particles to evaluate, each once, ascending."""
    candidates: Ints
    """Particles that can be neighbours, each once, ascending."""
    threads: int
    types: ArrayLike | Kinds | None = None
    radii: ArrayLike | None = None
    """As given. They are checked by the rule that needs them."""
    names: Array | None = None
    """A host's atom names, which advice prefers to types that were guessed from them."""
    groups: Ints | None = None
    """Particles with the same number, unless it is negative, are not bonded to each other."""

    as_given: bool = True
    """Whether the positions are still the caller's."""

    @cached_property
    def frozen(self) -> Floats:
        """`given` for kernels: one memory layout for all callers means one compilation."""
        given = np.ascontiguousarray(self.given).view()
        given.flags.writeable = False
        return given

    @property
    def typical_coordination(self) -> int:
        """Size of a close-packed first shell."""
        return 12 if self.space.dimensions == 3 else 6

    @cached_property
    def centers_are_candidates(self) -> bool:
        """Whether every centre can itself be a neighbour."""
        everyone = len(self.candidates) == len(self.points)
        return everyone or bool(np.isin(self.centers, self.candidates).all())

    @cached_property
    def spacing(self) -> tuple[float, float]:
        """Rough distances to the nearest particle and to the edge of a close-packed shell.

        They come from a few probes and so depend on particle order. Use them to size a search or
        a tolerance, never in a result.
        """
        nearest = self._probed[0]
        found = nearest[np.isfinite(nearest[:, 0])]
        if len(found) == 0:
            return 1.0, 1.0
        shell = np.where(np.isfinite(found), found, 0).max(axis=1)
        return float(np.sort(found[:, 0])[len(found) // 3]), float(np.sort(shell)[len(shell) // 3])

    @property
    def densest_spacing(self) -> float:
        """The first `spacing`, or that of a few probes that sit in a far denser phase."""
        usual, shell = self.spacing[0], self._probed[0][:, -1].min(initial=np.inf)
        return float(shell if 0 < 3 * shell < usual else usual)

    @property
    def densest_shell(self) -> float:
        """Likewise for the second `spacing`."""
        usual, shell = self.spacing[1], self._probed[0][:, -1].min(initial=np.inf)
        return float(shell if 0 < 3 * shell < usual else usual)

    @property
    def probed_distances(self) -> Floats:
        """The shortest distances from each of the few probes, in rows. For hints only."""
        return self._probed[0]

    @property
    def coincidence(self) -> float:
        """Distance below which two particles count as one. Raises if a probe met such a pair."""
        first, second = self._probed[1]
        if first >= 0:
            raise coincident(first, second)
        # A lone candidate's spacing is the cell's width, which says nothing about its bonds.
        return self.among_members.spacing[0] * (1e-3 if self.space.dimensions == 3 else 1e-4)

    @cached_property
    def _probed(self) -> tuple[Floats, tuple[int, int]]:
        shell = self.typical_coordination
        return probe(self.space, self.frozen, self.points, self.candidates, shell, self.threads)

    @cached_property
    def kinds(self) -> Kinds | None:
        """The particles' types, checked only once something needs them."""
        return None if self.types is None else read_kinds(self.types, len(self.points))

    @property
    def members(self) -> Ints:
        """The particles that take part: centres and candidates, ascending."""
        if self.centers_are_candidates:
            return self.candidates
        return np.union1d(self.centers, self.candidates)

    @cached_property
    def among_members(self) -> "System":
        """The system in which all that take part are both centres and candidates."""
        if self.centers_are_candidates:
            _ = self._probed  # once for both
            return self.around(self.candidates)
        return replace(self, centers=self.members, candidates=self.members)

    def having(self, radii: ArrayLike | None, exclude_same: ArrayLike | None) -> "System":
        """Return the system with what these two arguments say of its particles."""
        radii = self.radii if radii is None else radii
        if exclude_same is None:
            return replace(self, radii=radii)
        if np.shape(exclude_same) != (count := len(self.points),):
            raise ValueError(f"exclude_same must have one id for each of the {count} particles")
        ids = np.asarray(exclude_same)
        if ids.dtype.kind == "f" and np.isnan(ids).any():
            raise ValueError("exclude_same has an id that is NaN")
        counted = ids.dtype.kind == "i" and ids.min(initial=0) >= 0
        groups = ids if counted else read_kinds(ids, count).codes
        return replace(self, radii=radii, groups=groups.astype(np.int64))

    @cached_property
    def ungrouped(self) -> "System":
        """The system in which bonds within groups count too."""
        return self if self.groups is None else self._with(groups=None)

    def alone_in_group(self, centers: Ints) -> Array:
        """Mark the centres whose own group holds all the candidates."""
        if self.groups is None or len(self.candidates) == 0:
            return np.zeros(len(centers), bool)
        others = self.groups[self.candidates]
        return np.asarray((self.groups[centers] == others[0]) & (others.min() == others.max() >= 0))

    def moved(self, displacements: Floats) -> "System":
        """Return the system with (N, 3) displacements added."""
        if not displacements.any():
            return self
        given = self.given + displacements[:, : self.given.shape[1]]
        return replace(
            self, given=given, points=self.space.wrap(given, self.threads), as_given=False
        )

    def around(self, centers: Ints) -> "System":
        """Return the same particles with other centres, without probing them again."""
        return self._with(centers=centers)

    def _with(self, **changes: Any) -> "System":
        other = replace(self, **changes)
        vars(other).update(
            {k: v for k, v in vars(self).items() if k in ("_probed", "spacing", "kinds")}
        )
        return other


def read_system(
    positions: Structure,
    cell: CellLike,
    pbc: Periodic,
    centers: ArrayLike | None = None,
    candidates: ArrayLike | None = None,
    threads: int | None = None,
    types: ArrayLike | Kinds | None = None,
) -> tuple[System, Ints]:
    """Check a configuration. Also return the centres in the order the caller listed them.

    Arguments that are given replace what a structure holds.
    """
    keep_freed_memory()
    own = unpack(positions)
    if own.disordered:
        text = "some sites are only partly occupied, but each counts as a whole atom"
        warn([Note("partial sites", text)], 4)
    if cell is None:
        cell, pbc = own.cell, own.pbc if pbc is None else pbc
    given, space = read_space(own.positions, cell, pbc)
    listed = indices("centers", centers, len(given))
    pool = indices("candidates", candidates, len(given))
    system = System(
        space,
        given,
        space.wrap(given, threads := thread_count(threads)),
        listed if centers is None else np.unique(listed),
        pool if candidates is None else np.unique(pool),
        threads,
        own.types if types is None else types,
        own.radii,
    )
    return system, listed
