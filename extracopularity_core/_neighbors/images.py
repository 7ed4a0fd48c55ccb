"""The periodic images that lie near some centres, made explicit and sorted by cell."""

import numpy as np

from .._runtime import Array, Floats, Ints, kernel, part
from .._system import System
from .._threads import RUN, in_runs

_MIN_IMAGE_LIMIT = 4_000_000
_IMAGES_PER_PARTICLE = 40


class TooManyImages(ValueError):
    """A search radius spans more periodic images than fit in memory."""


def bounds(system: System, centers: Ints) -> Floats:
    """Return the least and the greatest of the centres' cell coordinates, and of their own."""

    def of(some: slice) -> Floats:
        return _bounds(system.points, centers[some], system.space.inverse)

    parts = np.array(list(in_runs(of, len(centers), system.threads)))
    return np.stack([parts[:, :, 0].min(axis=0), parts[:, :, 1].max(axis=0)], axis=1)


def images_near(system: System, span: Floats, radius: float) -> tuple[Floats, Ints]:
    """Return the images of candidates within a radius of a `span`, and whose they are."""
    space, pool = system.space, system.candidates
    span = span + np.array([[-radius], [radius]]) / space.heights

    def replicate(some: slice, images: Floats, sources: Ints) -> float:
        geometry = space.basis, space.inverse, space.periodic, span
        return _images(system.points, pool[some], *geometry, images, sources)

    none = np.empty((0, 3)), np.empty(0, np.int64)
    ends = np.cumsum([0, *in_runs(lambda some: replicate(some, *none), len(pool), system.threads)])
    if ends[-1] > (limit := max(_MIN_IMAGE_LIMIT, _IMAGES_PER_PARTICLE * len(pool))):
        raise TooManyImages(
            f"a search radius of {radius:.4g} spans {ends[-1]:.2g} periodic images of the "
            f"particles, above the limit of {limit:,}; is it in the unit of the positions?"
        )
    images, sources = np.empty((int(ends[-1]), 3)), np.empty(int(ends[-1]), np.int64)

    def fill(some: slice) -> None:
        rows = slice(*ends[some.start // RUN :][:2].astype(int))
        replicate(some, images[rows], sources[rows])

    list(in_runs(fill, len(pool), system.threads))
    return images, sources


def sort_by_cell(
    points: Floats, which: Ints | None, low: Floats, width: float, shape: Ints, threads: int
) -> tuple[Ints, Ints, Ints]:
    """Return the cell of some points, or of all; where each cell's start; and their order."""
    cells = np.empty(len(points if which is None else which), np.int64)

    def locate(some: slice) -> None:
        these = np.arange(some.start, some.stop) if which is None else which[some]
        _cells(points, these, low, width, shape, cells[some])

    list(in_runs(locate, len(cells), max(threads // 2, 1)))
    return cells, *counting_sort(cells, np.zeros(shape.prod() + 2, np.int64))


@kernel
def _bounds(points: Floats, which: Ints, transform: Floats) -> Floats:
    span = np.empty((2, 2, 3))
    for a in range(3):
        least, most, low, high = np.inf, -np.inf, np.inf, -np.inf
        for i in which:
            x, y, z = points[i, 0], points[i, 1], points[i, 2]
            s = x * transform[0, a] + y * transform[1, a] + z * transform[2, a]
            least, most = min(least, s), max(most, s)
            low, high = min(low, points[i, a]), max(high, points[i, a])
        span[0, 0, a], span[0, 1, a], span[1, 0, a], span[1, 1, a] = least, most, low, high
    return span


@part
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
def _cells(
    points: Floats, which: Ints, low: Floats, width: float, shape: Ints, cells: Ints
) -> None:
    scale = 1 / width
    for n in range(len(which)):
        cell = 0
        for a in range(3):
            index = np.floor((points[which[n], a] - low[a]) * scale)
            if not 0 <= index < shape[a]:
                index %= shape[a]
            cell = cell * shape[a] + int(index)
        cells[n] = cell


@kernel
def counting_sort(cells: Array, starts: Array) -> tuple[Array, Ints]:
    """Return where each cell's members start, in two more zeros than cells, and their order."""
    counts, places = starts[2:], starts[1:]
    for cell in cells:
        counts[np.uint64(cell)] += 1
    for cell in range(len(counts)):
        counts[cell] += places[cell]
    order = np.empty(len(cells), np.int64)
    for n in range(len(cells)):
        cell = np.uint64(cells[n])
        order[places[cell]] = n
        places[cell] += 1
    return starts[:-1], order
