"""Particles in a space: who is evaluated, who can be a neighbour, and their rough spacing."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._checks import coincident, indices
from ._runtime import Floats, Ints, kernel, thread_count
from ._space import Space, read_space

_PROBES = 16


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

    @property
    def typical_coordination(self) -> int:
        """Size of a close-packed first shell."""
        return 12 if self.space.dimensions == 3 else 6

    @cached_property
    def centers_are_candidates(self) -> bool:
        """Whether every centre can itself be a neighbour."""
        everyone = len(self.candidates) == len(self.points)
        return everyone or bool(np.isin(self.centers, self.candidates).all())

    @property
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
    def coincidence(self) -> float:
        """Distance below which two particles count as one. Raises if a probe met such a pair."""
        first, second = self._probed[1]
        if first >= 0:
            raise coincident(first, second)
        return self.spacing[0] * (1e-3 if self.space.dimensions == 3 else 1e-4)

    @cached_property
    def _probed(self) -> tuple[Floats, tuple[int, int]]:
        space, pool = self.space, self.candidates
        probes = pool[np.linspace(0, len(pool) - 1, min(_PROBES, len(pool))).astype(np.int64)]
        nearest = np.full((len(probes), self.typical_coordination), np.inf)
        edges = np.linalg.norm(space.basis[: space.periodic], axis=1)
        nearest[:, : 2 * len(edges)] = np.repeat(np.sort(edges), 2)
        # One memory layout, whatever the caller passed, means one compilation.
        given = np.ascontiguousarray(self.given).view()
        given.flags.writeable = False
        repeated = 1e-3 * edges.min() if len(edges) else 0.0
        geometry = space.basis, space.inverse, space.periodic
        return nearest, _probe(self.points, given, pool, probes, *geometry, repeated, nearest)


@kernel
def _probe(
    points: Floats,
    given: Floats,
    pool: Ints,
    probes: Ints,
    basis: Floats,
    inverse: Floats,
    periodic: int,
    repeated: float,
    nearest: Floats,
) -> tuple[int, int]:
    """Keep, sorted in each row of `nearest`, the shortest distances from one probe.

    Copies of the probe are passed over, so that a file full of them still gets the true spacing:
    exact ones, and those closer than `repeated` that were given a whole cell vector away.
    Return an exact pair, or (-1, -1).
    """
    normal = inverse[:, 0]
    height = 1 / np.sqrt(normal[0] ** 2 + normal[1] ** 2 + normal[2] ** 2)
    level = np.empty(len(probes))
    limit = np.empty(len(probes))
    for p in range(len(probes)):
        i = probes[p]
        level[p] = points[i, 0] * normal[0] + points[i, 1] * normal[1] + points[i, 2] * normal[2]
        limit[p] = nearest[p, -1] / height
    period = 1.0 if periodic else np.inf
    same = -1, -1
    for j in pool:
        s = points[j, 0] * normal[0] + points[j, 1] * normal[1] + points[j, 2] * normal[2]
        for p in range(len(probes)):
            apart = abs(s - level[p])
            if min(apart, period - apart) >= limit[p]:
                continue
            i = probes[p]
            x = points[j, 0] - points[i, 0]
            y = points[j, 1] - points[i, 1]
            z = points[j, 2] - points[i, 2]
            for a in range(periodic):
                shift = np.rint(x * inverse[0, a] + y * inverse[1, a] + z * inverse[2, a])
                x, y, z = x - shift * basis[a, 0], y - shift * basis[a, 1], z - shift * basis[a, 2]
            distance = np.sqrt(x * x + y * y + z * z)
            if distance == 0 and i != j:
                same = i, j
            if distance == 0 or distance >= nearest[p, -1]:
                continue
            if distance < repeated:
                offset = 0.0
                for c in range(given.shape[1]):
                    offset += abs(given[j, c] - given[i, c])
                if offset > 10 * repeated:
                    continue
            place = nearest.shape[1] - 1
            while place > 0 and nearest[p, place - 1] > distance:
                nearest[p, place] = nearest[p, place - 1]
                place -= 1
            nearest[p, place] = distance
            limit[p] = nearest[p, -1] / height
    return same


def read_system(
    positions: ArrayLike,
    cell: Any,
    pbc: Any,
    centers: ArrayLike | None = None,
    candidates: ArrayLike | None = None,
    threads: int | None = None,
) -> tuple[System, Ints]:
    """Check a configuration. Also return the centres in the order the caller listed them."""
    given, space = read_space(positions, cell, pbc)
    listed = indices("centers", centers, len(given))
    pool = indices("candidates", candidates, len(given))
    system = System(
        space,
        given,
        space.wrap(given),
        listed if centers is None else np.unique(listed),
        pool if candidates is None else np.unique(pool),
        thread_count(threads),
    )
    return system, listed
