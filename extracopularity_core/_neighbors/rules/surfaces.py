"""Closing RAD and Voronoi shells at a free surface without listing each one's 1,000 nearest.

Such a shell never closes by itself. But a plain scan of the cell list shows that nearly none of the
farther particles could change it. It is final if the few that could are not chosen.
"""

from collections.abc import Generator
from itertools import pairwise

import numpy as np

from ..._runtime import Array, Floats, Ints, fast_kernel
from ..._system import System
from ..._threads import threaded
from ..bonds import MAX_COORDINATION, BondSets, keep_bonds, offsets_of, owners, take_centers
from ..cell_list import CellList
from ..images import TooManyImages
from . import shells
from .base import Consumer

_FIRST_REACH = {2: 24.0, 3: 6.9}
"""How many close-packed shells out a particle at a flat surface has its 1,000 nearest."""


def at_surface(bonds: BondSets, radius: float, dimensions: int) -> Array:
    """Mark the centres with several candidates that lie mostly to one side, or in a sheet or wire.

    Those that fill the ball have a mean of zero, and a mean square of a fifth along any line.
    """
    marked = bonds.coordination >= 3
    bonds = take_centers(bonds, np.flatnonzero(marked))
    vectors, k = bonds.vectors[:, :dimensions] / radius, bonds.coordination
    offset = np.linalg.norm(np.add.reduceat(vectors, bonds.offsets[:-1]), axis=1)
    squares = np.add.reduceat(vectors[:, None] * vectors[..., None], bonds.offsets[:-1])
    marked[marked] = (offset > 0.1 * k) | (np.linalg.eigvalsh(squares)[:, 0] < 0.1 * k)
    return marked


def close_at_surfaces(
    system: System,
    near: BondSets,
    radius: float,
    everyone: int,
    rule: tuple[int, float],
    consume: Consumer,
) -> Generator[int, None, Ints]:
    """Hand on the shells that are final with the bonds within `radius`, and return the rest.

    `rule` is the kernel's code and setting, and `near` is sorted by centre.
    """
    dimensions, pending, failed = system.space.dimensions, near.centers, [near.centers[:0]]
    reach = _FIRST_REACH[dimensions] * system.spacing[1]
    while len(pending) and reach > radius:
        try:
            cells = CellList(system, pending, reach)
        except TooManyImages:
            break
        if cells.crowds.max() > 200 * MAX_COORDINATION:  # the spacing is that of a vapour
            break
        scan = _Scan(system, cells, near, (radius, reach), everyone, rule)
        left, counts = [], []
        for closed, unclosed, unseen, seen in threaded(scan.chunk, cells.chunks(8), system.threads):
            consume(closed)
            failed.append(unclosed)
            left.append(unseen)
            counts.append(seen)
            yield len(closed)
        pending = np.concatenate(left)
        missing = 1.15 * MAX_COORDINATION * len(pending) / max(int(np.concatenate(counts).sum()), 1)
        reach *= min(max(missing**0.5, 1.3), 2.5)  # as in a sheet
    return np.concatenate([pending, *failed])


class _Scan:
    """One look at all the particles between two radii."""

    def __init__(
        self,
        system: System,
        cells: CellList,
        near: BondSets,
        radii: tuple[float, float],
        everyone: int,
        rule: tuple[int, float],
    ) -> None:
        self._system, self._cells, self._near = system, cells, near
        self._radii, self._everyone, self._rule = radii, everyone, rule

    def chunk(self, chunk: slice) -> tuple[BondSets, Ints, Ints, Ints]:
        """Return the shells that are final, the centres whose are not, and those yet unknown.

        Last, how many particles each of the unknown has seen.
        """
        code, dimensions = self._rule[0], self._system.space.dimensions
        near = take_centers(
            self._near, np.searchsorted(self._near.centers, self._cells.centers[chunk])
        )
        guards, used = shells.guards(code, near.offsets, near.vectors, self._radii[0], dimensions)
        radius, reach = self._radii
        origins, seen = self._system.points[near.centers], np.empty(len(near), np.int64)
        counts, parts = np.empty(len(near), np.int64), []
        groups = np.flatnonzero(np.diff(self._cells.cells[chunk], prepend=-1, append=-1))
        for a, b in pairwise(groups.tolist()):
            some = slice(chunk.start + a, chunk.start + b)
            images, *_ = self._cells.surroundings(some, origins[a:b])
            each = origins[a:b], guards[a:b], used[a:b], seen[a:b], counts[a:b]
            parts.append(_threats(code == shells.RAD, images, radius, reach, *each))
        known = (seen > MAX_COORDINATION) | (seen == self._everyone)
        far = BondSets(
            near.centers, offsets_of(counts), np.full(counts.sum(), -1), np.vstack(parts)
        )
        sure = np.flatnonzero(known & (used >= 0))
        chosen = self._choose(take_centers(near, sure), take_centers(far, sure))
        spoilt = np.isin(chosen.centers, owners(chosen)[chosen.neighbors < 0])
        unclosed = np.concatenate([chosen.centers[spoilt], near.centers[used < 0]])
        final, unknown = take_centers(chosen, np.flatnonzero(~spoilt)), ~known & (used >= 0)
        return final, unclosed, near.centers[unknown], seen[unknown]

    def _choose(self, near: BondSets, far: BondSets) -> BondSets:
        places = np.repeat(near.offsets[1:], far.coordination)
        both = BondSets(
            near.centers,
            near.offsets + far.offsets,
            np.insert(near.neighbors, places, far.neighbors),
            np.insert(near.vectors, places, far.vectors, axis=0),
        )
        dimensions = self._system.space.dimensions
        keep, _ = shells.select(
            *self._rule,
            both.offsets,
            both.vectors,
            np.inf,
            -1,
            dimensions,
            *shells.sight_lines(dimensions),
        )
        return keep_bonds(both, keep)


@fast_kernel
def _threats(
    rad: bool,
    images: Floats,
    radius: float,
    reach: float,
    origins: Floats,
    guards: Floats,
    used: Ints,
    seen: Ints,
    counts: Ints,
) -> Floats:
    """Return the vectors beyond `radius`, among each centre's 1,000 nearest, that pass its guards.

    Fill in how many particles it has `seen` within `reach`, and the `counts` of those vectors.
    """
    low, high = origins[0].copy(), origins[0].copy()
    for origin in origins:
        for c in range(3):
            low[c], high[c] = min(low[c], origin[c]), max(high[c], origin[c])
    xs, ys, zs, size = (
        np.empty(len(images) + 1),
        np.empty(len(images) + 1),
        np.empty(len(images) + 1),
        0,
    )
    for m in range(len(images)):
        gap = 0.0
        for c in range(3):
            gap += max(low[c] - images[m, c], images[m, c] - high[c], 0.0) ** 2
        xs[size], ys[size], zs[size] = images[m, 0], images[m, 1], images[m, 2]
        size += gap < reach * reach
    everything, inside = np.empty(size + 1), np.empty(size + 1, np.uint32)
    dx, dy, dz, squares, scores = (
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(size),
    )
    found, total = np.empty((64, 3)), 0
    for i in range(len(origins)):
        x, y, z = origins[i, 0], origins[i, 1], origins[i, 2]
        for m in range(size):
            everything[m] = (xs[m] - x) ** 2 + (ys[m] - y) ** 2 + (zs[m] - z) ** 2
        n = 0
        for m in range(size):
            inside[np.uint64(n)] = m
            n += (everything[m] < reach * reach) & (everything[m] > 0)
        for m in range(n):
            j = inside[m]
            dx[m], dy[m], dz[m], squares[m], scores[m] = (
                xs[j] - x,
                ys[j] - y,
                zs[j] - z,
                everything[j],
                0,
            )
        for guard in range(used[i]):
            a, b, c = guards[i, guard, 0], guards[i, guard, 1], guards[i, guard, 2]
            for m in range(n):
                scores[m] = max(scores[m], a * dx[m] + b * dy[m] + c * dz[m])
        seen[i], counts[i], among, beyond = n, 0, 0.0, np.inf
        for m in range(n if used[i] >= 0 else 0):
            square, score = squares[m], scores[m]
            # For RAD, one that no guard blocks; for Voronoi, one whose plane cuts a vertex off.
            passes = score * score * square <= 1 if rad else 2 * score > square * (1 - 1e-9)
            if not (passes & (square >= radius * radius * (1 - 1e-12)) & (square < beyond)):
                continue
            if square > among:  # narrow down where the 1,000 nearest end
                rank, tied = 0, square / (1 - shells.TIE) ** 2
                for other in range(n):
                    rank += squares[other] < tied
                among, beyond = (square, beyond) if rank <= MAX_COORDINATION else (among, square)
            if square <= among:
                if total == len(found):
                    found = np.concatenate((found, found))
                found[total, 0], found[total, 1], found[total, 2] = dx[m], dy[m], dz[m]
                total, counts[i] = total + 1, counts[i] + 1
    return found[:total]
