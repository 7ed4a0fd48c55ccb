"""Periodic images made explicit, and sorted into cells so that work splits into compact chunks."""

from itertools import pairwise

import numpy as np

from .._checks import coincident
from .._runtime import Floats, Ints, kernel
from .._system import Space

_MIN_IMAGE_LIMIT = 4_000_000
_IMAGES_PER_PARTICLE = 40
WORTH_THREADS = 500_000
"""With a lower bound on the pairs, threads cost more than they gain."""
_CHUNK_CROWD = 250_000, 1_600_000
"""Range of the bound on one chunk's pairs."""


class TooManyImages(ValueError):
    """A search radius spans more periodic images than fit in memory."""


class CellList:
    """Every image of a candidate that can lie within `radius` of a centre, sorted by cell.

    Cells are at least `radius` wide. Their indices wrap around a table no larger than a few
    entries a particle, so empty space costs nothing: distant regions merely share cells.
    """

    def __init__(
        self, space: Space, points: Floats, centers: Ints, candidates: Ints, radius: float
    ) -> None:
        radius *= 1 + 1e-9
        span = _bounds(points, centers, space.inverse)
        span += np.array([[-radius], [radius]]) / space.heights
        limit = max(_MIN_IMAGE_LIMIT, _IMAGES_PER_PARTICLE * len(candidates))
        replicate = points, candidates, space.basis, space.inverse, space.periodic, span
        count = _images(*replicate, np.empty((0, 3)), np.empty(0, np.int64))
        if count > limit:
            raise TooManyImages(
                f"a search radius of {radius:.4g} spans {count:.2g} periodic images of the "
                f"particles, above the limit of {limit:,}; is it in the unit of the positions?"
            )
        images, sources = np.empty((int(count), 3)), np.empty(int(count), np.int64)
        if count:
            _images(*replicate, images, sources)

        low, high = _bounds(points, centers, np.eye(3))
        shape = np.floor((high - low) / radius) + 3
        low -= radius
        if space.dimensions == 2:
            shape[2] = 1
        while shape.prod() > 4 * (count + len(centers)) + 4096:
            shape[shape.argmax()] = np.ceil(shape.max() * 0.7)
        self.shape = shape.astype(np.int64)
        cells = _cells(images, np.arange(len(images)), low, radius, self.shape)
        self.starts, order = _sort(cells, int(shape.prod()))
        self.images, self.sources = images.take(order, axis=0), sources[order]
        del images, sources, cells, order

        cells = _cells(points, centers, low, radius, self.shape)
        tile = 16 if space.dimensions == 3 else 64
        order, self.crowds = _tour(
            *_sort(cells, len(self.starts) - 1), self.starts, self.shape, tile
        )
        self.centers, self.cells = centers[order], cells[order]

    def surroundings(self, chunk: slice) -> tuple[Floats, Ints]:
        """Return the images in and next to the cells of some centres, and whose they are."""
        return _surroundings(self.cells[chunk], self.starts, self.shape, self.images, self.sources)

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


@kernel
def _bounds(points: Floats, which: Ints, transform: Floats) -> Floats:
    span = np.empty((2, 3))
    for a in range(3):
        span[0, a], span[1, a] = np.inf, -np.inf
    for i in which:
        x, y, z = points[i, 0], points[i, 1], points[i, 2]
        for a in range(3):
            s = x * transform[0, a] + y * transform[1, a] + z * transform[2, a]
            span[0, a], span[1, a] = min(span[0, a], s), max(span[1, a], s)
    return span


@kernel
def _shifts(s: float, low: float, high: float, periodic: bool) -> tuple[float, float]:
    """Return the first shift that brings a coordinate into a range, and how many do."""
    if periodic:
        first = np.ceil(low - s)
        return first, np.floor(high - s) - first + 1
    return 0.0, 1.0 if low <= s <= high else 0.0


@kernel
def _images(
    points: Floats,
    which: Ints,
    basis: Floats,
    inverse: Floats,
    periodic: int,
    span: Floats,
    images: Floats,
    sources: Ints,
) -> float:
    """Count the images whose cell coordinates lie in `span`; list them if there is room."""
    count, row = 0.0, 0
    for i in which:
        x, y, z = points[i, 0], points[i, 1], points[i, 2]
        s = x * inverse[0, 0] + y * inverse[1, 0] + z * inverse[2, 0]
        a0, na = _shifts(s, span[0, 0], span[1, 0], periodic > 0)
        s = x * inverse[0, 1] + y * inverse[1, 1] + z * inverse[2, 1]
        b0, nb = _shifts(s, span[0, 1], span[1, 1], periodic > 1)
        s = x * inverse[0, 2] + y * inverse[1, 2] + z * inverse[2, 2]
        c0, nc = _shifts(s, span[0, 2], span[1, 2], periodic > 2)
        count += na * nb * nc
        if len(sources) == 0 or na * nb * nc == 0:
            continue
        for a in range(int(a0), int(a0 + na)):
            for b in range(int(b0), int(b0 + nb)):
                for c in range(int(c0), int(c0 + nc)):
                    for d in range(3):
                        shift = a * basis[0, d] + b * basis[1, d] + c * basis[2, d]
                        images[row, d] = points[i, d] + shift
                    sources[row] = i
                    row += 1
    return count


@kernel
def _cells(points: Floats, which: Ints, low: Floats, width: float, shape: Ints) -> Ints:
    cells = np.empty(len(which), np.int64)
    scale = 1 / width
    for n in range(len(which)):
        cell = 0
        for a in range(3):
            index = np.floor((points[which[n], a] - low[a]) * scale)
            if not 0 <= index < shape[a]:
                index %= shape[a]
            cell = cell * shape[a] + int(index)
        cells[n] = cell
    return cells


@kernel
def _sort(cells: Ints, count: int) -> tuple[Ints, Ints]:
    """Counting sort: return where each cell's members start, and the order."""
    starts = np.zeros(count + 2, np.int64)
    for cell in cells:
        starts[cell + 2] += 1
    for cell in range(count):
        starts[cell + 2] += starts[cell + 1]
    order = np.empty(len(cells), np.int64)
    for n in range(len(cells)):
        order[starts[cells[n] + 1]] = n
        starts[cells[n] + 1] += 1
    return starts[:-1], order


@kernel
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
    n = 0
    for x0 in range(0, nx, tile):
        for y0 in range(0, ny, tile):
            for z0 in range(0, nz, tile):
                for x in range(x0, min(x0 + tile, nx)):
                    for y in range(y0, min(y0 + tile, ny)):
                        for z in range(z0, min(z0 + tile, nz)):
                            cell = (x * ny + y) * nz + z
                            if own[cell] == own[cell + 1]:
                                continue
                            crowd = _crowd(x, y, z, nx, ny, nz, starts)
                            for m in range(own[cell], own[cell + 1]):
                                order[n], crowds[n] = members[m], crowd
                                n += 1
    return order, crowds


@kernel
def _crowd(x: int, y: int, z: int, nx: int, ny: int, nz: int, starts: Ints) -> int:
    crowd = 0
    for a in range(min(3, nx)):
        for b in range(min(3, ny)):
            row = (_beside(x, a, nx) * ny + _beside(y, b, ny)) * nz
            if 0 < z < nz - 1:
                crowd += starts[row + z + 2] - starts[row + z - 1]
                continue
            for c in range(min(3, nz)):
                cell = row + _beside(z, c, nz)
                crowd += starts[cell + 1] - starts[cell]
    return crowd


@kernel
def _surroundings(
    cells: Ints, starts: Ints, shape: Ints, images: Floats, sources: Ints
) -> tuple[Floats, Ints]:
    nx, ny, nz = shape[0], shape[1], shape[2]
    seen = np.zeros(len(starts), np.bool_)
    near = np.empty(min(27 * len(cells), len(starts)), np.int64)
    found, count = 0, 0
    for n in range(len(cells)):
        if n > 0 and cells[n] == cells[n - 1]:
            continue
        x, y, z = cells[n] // (ny * nz), cells[n] // nz % ny, cells[n] % nz
        for a in range(min(3, nx)):
            for b in range(min(3, ny)):
                row = (_beside(x, a, nx) * ny + _beside(y, b, ny)) * nz
                for c in range(min(3, nz)):
                    cell = row + _beside(z, c, nz)
                    if not seen[cell]:
                        seen[cell] = True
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
    return local, whose


@kernel
def _runs(cell: int, starts: Ints, shape: Ints, runs: Ints) -> int:
    """List the ranges of images in and next to a cell, and return how many there are."""
    nx, ny, nz = shape[0], shape[1], shape[2]
    x, y, z = cell // (ny * nz), cell // nz % ny, cell % nz
    count = 0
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
    return count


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
            used, crowd = _runs(cells[n], starts, shape, runs), 0
            for run in range(used):
                crowd += runs[run, 1] - runs[run, 0]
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
