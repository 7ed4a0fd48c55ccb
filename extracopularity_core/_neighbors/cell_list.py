"""Periodic images sorted into cells, so that work splits into compact chunks."""

from itertools import pairwise

import numpy as np

from .._checks import coincident
from .._runtime import Floats, Ints, kernel, part
from .._system import System
from .._threads import RUN, threaded, threads_for
from .images import bounds, images_near, sort_by_cell

WORTH_THREADS = 500_000
"""With a lower bound on the pairs, threads cost more than they gain."""
_CHUNK_CROWD = 250_000, 1_600_000
"""Range of the bound on one chunk's pairs."""


class CellList:
    """Every image of a candidate that can lie within `radius` of a centre, sorted by cell.

    Cells are at least `radius` wide. Their indices wrap around a table no larger than a few
    entries a particle, so empty space costs nothing: distant regions merely share cells.
    """

    def __init__(self, system: System, centers: Ints, radius: float) -> None:
        radius *= 1 + 1e-9
        points, threads = system.points, system.threads
        span, (low, high) = bounds(system, centers)
        images, sources = images_near(system, span, radius)
        shape = np.floor((high - low) / radius) + 3
        if system.space.dimensions == 2:
            shape[2] = 1
        while shape.prod() > 4 * (len(images) + len(centers)) + 4096:
            shape[shape.argmax()] = np.ceil(shape.max() * 0.7)
        self.shape = shape.astype(np.int64)
        sides = (images, None), (points, centers)
        (_, self.starts, order), (cells, own, members) = threaded(
            lambda side: sort_by_cell(*side, low - radius, radius, self.shape, threads),
            sides,
            threads_for(len(images), threads),
        )
        self.images, self.sources = np.empty_like(images), np.empty_like(sources)

        def arrange(some: slice | None) -> None:
            if some is not None:
                images.take(order[some], 0, self.images[some], "clip")
                sources.take(order[some], 0, self.sources[some], "clip")
                return
            tile = 16 if system.space.dimensions == 3 else 64
            tour, self.crowds = _tour(own, members, self.starts, self.shape, tile)
            self.centers, self.cells = centers[tour], cells[tour]

        runs = [slice(start, start + RUN) for start in range(0, len(order), RUN)]
        list(threaded(arrange, [None, *runs], threads_for(len(images), threads)))

    def surroundings(self, chunk: slice, origins: Floats) -> tuple[Floats, Ints, Ints]:
        """Return the images in and next to the cells of some centres, and whose they are.

        Last, which of them each centre is, or -1. `origins` are the centres' positions.
        """
        table = self.starts, self.shape, self.images, self.sources
        return _surroundings(self.centers[chunk], self.cells[chunk], origins, *table)

    def chunks(self, scale: int = 1) -> list[slice]:
        """Cut the centres into compact runs of about equal work, `scale` times the usual.

        Never by the thread count: bond order, and so rounding, follows the chunks.
        """
        load = np.cumsum(self.crowds + 16)
        share = np.clip(load[-1] // (8 * scale) + 1, *_CHUNK_CROWD) * scale
        cuts = np.searchsorted(load, np.arange(0, load[-1], share))
        edges = np.unique(np.append(cuts, len(load))).tolist()
        return [slice(a, b) for a, b in pairwise(edges)]

    @property
    def pair_bound(self) -> int:
        """A bound on the number of pairs within the radius; about a sixth of it is usual."""
        return int(self.crowds.sum()) + 16 * len(self.crowds)

    def distances(
        self, chunk: slice, points: Floats, radius: float, coincidence: float | None, groups: Ints
    ) -> tuple[Floats, Floats]:
        """Return the squares of some centres' distances below `radius`, and of each one's least.

        g(r) needs no bonds, and this is several times faster than listing them. Pairs within one
        of the `groups`, which may be empty, do not count.
        """
        squares, least = np.empty(self.crowds[chunk].sum() + 1), np.empty(len(self.cells[chunk]))
        limits = -1.0 if coincidence is None else coincidence**2, radius**2
        table = self.starts, self.shape, self.images, self.sources
        count, first, second = _squares(
            points, groups, self.centers[chunk], self.cells[chunk], *table, *limits, squares, least
        )
        if first >= 0:
            raise coincident(first, second)
        return squares[:count].copy(), least


@part
def _beside(index: int, step: int, size: int) -> int:
    """Return the cell itself, the next or the previous one along an axis, for step 0, 1 or 2."""
    if step == 1:
        return index + 1 if index + 1 < size else 0
    if step == 2:
        return index - 1 if index > 0 else size - 1
    return index


@kernel
def _tour(own: Ints, members: Ints, starts: Ints, shape: Ints, tile: int) -> tuple[Ints, Ints]:
    """Order the centres tile by tile, and count the images in the 27 cells around each."""
    order, crowds = np.empty(len(members), np.int64), np.empty(len(members), np.int64)
    nx, ny, nz = shape[0], shape[1], shape[2]
    runs, n = np.empty((27, 2), np.int64), 0
    for x0 in range(0, nx, tile):
        for y0 in range(0, ny, tile):
            for z0 in range(0, nz, tile):
                for x in range(x0, min(x0 + tile, nx)):
                    for y in range(y0, min(y0 + tile, ny)):
                        for z in range(z0, min(z0 + tile, nz)):
                            cell = (x * ny + y) * nz + z
                            if own[cell] == own[cell + 1]:
                                continue
                            crowd = _runs(x, y, z, starts, shape, runs)[1]
                            for m in range(own[cell], own[cell + 1]):
                                order[n], crowds[n] = members[m], crowd
                                n += 1
    return order, crowds


@kernel
def _surroundings(
    centers: Ints,
    cells: Ints,
    origins: Floats,
    starts: Ints,
    shape: Ints,
    images: Floats,
    sources: Ints,
) -> tuple[Floats, Ints, Ints]:
    nx, ny, nz = shape[0], shape[1], shape[2]
    seen, first = np.zeros(len(starts), np.bool_), np.empty(len(starts), np.int32)
    near = np.empty(min(27 * len(cells), len(starts)), np.int64)
    found = count = x = y = z = 0
    for n in range(len(cells)):
        if n > 0 and cells[n] == cells[n - 1]:
            continue
        # After a step along z, only the layer ahead is new.
        if stepped := n > 0 and cells[n] == cells[n - 1] + 1 and z + 1 < nz:
            z += 1
        else:
            x, y, z = cells[n] // (ny * nz), cells[n] // nz % ny, cells[n] % nz
        for a in range(min(3, nx)):
            for b in range(min(3, ny)):
                row = (_beside(x, a, nx) * ny + _beside(y, b, ny)) * nz
                for c in range(stepped, min(3 - stepped, nz)):
                    cell = row + _beside(z, c, nz)
                    if not seen[cell]:
                        seen[cell], first[cell] = True, count
                        near[found] = cell
                        found += 1
                        count += starts[cell + 1] - starts[cell]
    local, whose = np.empty((count, 3)), np.empty(count, np.int64)
    count = 0
    for cell in near[:found]:
        for m in range(starts[cell], starts[cell + 1]):
            for c in range(3):
                local[count, c] = images[m, c]
            whose[count] = sources[m]
            count += 1
    own = np.full(len(centers), -1, np.int64)
    for n, cell in enumerate(cells):
        origin = origins[n, 0], origins[n, 1], origins[n, 2]
        for m in range(first[cell], first[cell] + starts[cell + 1] - starts[cell]):
            if whose[m] == centers[n] and (local[m, 0], local[m, 1], local[m, 2]) == origin:
                own[n] = m
                break
    return local, whose, own


@part
def _runs(x: int, y: int, z: int, starts: Ints, shape: Ints, runs: Ints) -> tuple[int, int]:
    """List the ranges of images in and next to a cell. Return how many ranges, and images."""
    nx, ny, nz = shape[0], shape[1], shape[2]
    count = crowd = 0
    for a in range(min(3, nx)):
        for b in range(min(3, ny)):
            row = (_beside(x, a, nx) * ny + _beside(y, b, ny)) * nz
            if 0 < z < nz - 1:
                runs[count, 0], runs[count, 1] = starts[row + z - 1], starts[row + z + 2]
                count += 1
                continue
            for c in range(min(3, nz)):
                near = row + _beside(z, c, nz)
                runs[count, 0], runs[count, 1] = starts[near], starts[near + 1]
                count += 1
    for run in range(count):
        crowd += runs[run, 1] - runs[run, 0]
    return count, crowd


@kernel
def _squares(
    points: Floats,
    groups: Ints,
    centers: Ints,
    cells: Ints,
    starts: Ints,
    shape: Ints,
    images: Floats,
    sources: Ints,
    touching: float,
    most: float,
    squares: Floats,
    least: Floats,
) -> tuple[int, int, int]:
    """Fill `squares` and `least`. Return the count, and a pair that is too close or (-1, -1)."""
    runs, near = np.empty((27, 2), np.int64), np.empty((4, 0))
    whose, count, crowd = np.empty(0, np.int64), 0, 0
    for n in range(len(centers)):
        if n == 0 or cells[n] != cells[n - 1]:  # by coordinate, so that the next loop vectorises
            row, level = divmod(cells[n], shape[2])
            used, crowd = _runs(row // shape[1], row % shape[1], level, starts, shape, runs)
            if crowd > len(whose):
                near, whose = np.empty((4, 2 * crowd)), np.empty(2 * crowd, np.int64)
            crowd = 0
            for run in range(used):
                for m in range(runs[run, 0], runs[run, 1]):
                    for c in range(3):
                        near[c, crowd] = images[m, c]
                    whose[crowd] = sources[m]
                    crowd += 1
        i, first = centers[n], count
        xs, ys, zs, found = near[0], near[1], near[2], near[3]
        x, y, z = points[i, 0], points[i, 1], points[i, 2]
        for m in range(crowd):
            square = (xs[m] - x) ** 2 + (ys[m] - y) ** 2 + (zs[m] - z) ** 2
            found[m] = np.inf if (square == 0) & (whose[m] == i) else square
        for m in range(crowd if len(groups) and groups[i] >= 0 else 0):
            found[m] = np.inf if groups[whose[m]] == groups[i] else found[m]
        for m in range(crowd):
            squares[np.uint64(count)] = found[m]
            count += found[m] < most
        shortest = np.inf
        for m in range(first, count):
            shortest = min(shortest, squares[np.uint64(m)])
        least[n] = shortest
        if shortest <= touching:
            for m in range(crowd):
                if found[m] <= touching:
                    return count, i, whose[m]
    return count, -1, -1
