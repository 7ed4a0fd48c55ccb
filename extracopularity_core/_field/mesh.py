"""Gaussian sums on a mesh: spread with B-splines, convolve by FFT, interpolate back.

The mesh follows the cell vectors, with nodes σ/2 apart, so it only gets smaller as σ grows.
"""

import numpy as np

from .._runtime import Array, Floats, Ints, kernel
from .._system import Space
from .._threads import RUN, in_runs, threaded, threads_for

_SPACING = 0.5
_GAP = 12.0
"""Empty layers wider than this many σ are closed up to it, and open axes get one such layer."""
_ORDER = 6
_SQUARES, _CUBES = 256, 40
"""Tiles along each axis."""


class Mesh:
    """A periodic mesh around some points, without the voids between them."""

    def __init__(self, space: Space, points: Floats, sigma: float, threads: int = 1) -> None:
        self._space, self._sigma = space, sigma
        axes, threads = range(space.dimensions), threads_for(len(points), threads)
        self._runs = list(threaded(lambda axis: self._close_voids(points, axis), axes, threads))
        self._periods = np.array([runs[-1] for runs in self._runs])
        self._cell = space.basis[: space.dimensions, : space.dimensions] * self._periods[:, None]
        self._least = np.ceil(np.linalg.norm(self._cell, axis=1) / (_SPACING * sigma))
        self.nodes = float(self._least.prod())

    def _close_voids(self, points: Floats, axis: int) -> tuple[Floats, Floats, Floats, float]:
        """Return where each occupied run starts and ends, its new start, and the new period."""
        gap = _GAP * self._sigma / self._space.heights[axis]
        levels = _outline(points, self._space.inverse[:, axis].copy(), gap)
        breaks = np.flatnonzero(np.diff(levels) > gap)
        starts, ends = levels[np.append(0, breaks + 1)], levels[np.append(breaks, -1)]
        moved = np.append(0, np.cumsum(ends - starts + gap))
        around = 1 - (levels[-1] - levels[0]) if axis < self._space.periodic else np.inf
        return starts, ends, moved[:-1], float(moved[-1] - gap + min(gap, around))

    def _locate(self, points: Floats, shape: Ints, threads: int) -> tuple[Floats, Ints, Array]:
        """Return mesh coordinates (the first idle in 2D), an order for the cache, and tiles."""
        space, places, tiles = (
            self._space,
            np.zeros((len(points), 3)),
            np.empty(len(points), np.uint16),
        )

        def run(some: slice) -> None:
            for axis, runs in enumerate(self._runs):
                column = axis + 3 - space.dimensions
                half = _GAP / 2 * self._sigma / space.heights[axis]
                normal, periodic = space.inverse[:, axis].copy(), axis < space.periodic
                _place(
                    points[some], normal, periodic, *runs, half, shape[column], places[some], column
                )
            tiles[some] = _tiles(places[some], shape)

        list(in_runs(run, len(points), threads))
        return places, np.argsort(tiles, kind="stable"), tiles

    def sums(
        self, points: Floats, values: Floats, at: Floats | None, threads: int
    ) -> tuple[Floats, float]:
        """Return Σ w and Σ w·value, w = exp(−r²/2σ²), as two columns; and the largest Σ w."""
        import scipy.fft

        dimensions = self._space.dimensions
        shape = np.ones(3, np.int64)
        shape[-dimensions:] = [scipy.fft.next_fast_len(int(n)) for n in self._least]
        mesh = np.zeros(shape, np.complex128)  # weights in the real part, values in the imaginary
        places, order, tiles = self._locate(points, shape, threads)

        def spread(rows: Ints) -> None:
            _spread(places.take(rows, axis=0), values[rows], shape, mesh.view(np.float64).ravel())

        # Slabs that do not touch can be filled at once. They do not depend on the thread count.
        across, nodes = (_CUBES, int(shape[0])) if shape[0] > 1 else (_SQUARES, int(shape[1]))
        layers = -(-across * (_ORDER + 1) // nodes)
        count = max(across // layers // 2 * 2, 1) if len(points) > RUN else 1
        cuts = np.arange(1, count) * across // count * across ** (1 + int(shape[0] > 1))
        slabs = np.split(order, np.searchsorted(tiles[order], cuts.astype(np.uint16)))
        for half in (slabs[::2], slabs[1::2]):
            list(threaded(spread, half, threads))

        waves = np.zeros((3, 3))
        waves[-dimensions:, -dimensions:] = 2 * np.pi * self._sigma * np.linalg.inv(self._cell).T
        scale = shape.prod() * abs(np.linalg.det(self._sigma * np.linalg.inv(self._cell)))
        mesh = scipy.fft.fftn(mesh, overwrite_x=True, workers=threads)
        scale *= (2 * np.pi) ** (dimensions / 2)
        planes = max(4 * RUN // int(shape[1:].prod()), 1)
        list(
            in_runs(
                lambda s: _filter(mesh, s.start, s.stop, waves, scale), len(mesh), threads, planes
            )
        )
        mesh = np.ascontiguousarray(scipy.fft.ifftn(mesh, overwrite_x=True, workers=threads))

        if at is not None:
            places, order, _ = self._locate(at, shape, threads)
        flat, sums = mesh.view(np.float64).ravel(), np.empty((len(places), 2))

        def read(some: slice) -> None:
            _interpolate(places.take(order[some], axis=0), order[some], shape, flat, sums)

        list(in_runs(read, len(places), threads, RUN // 4))
        peaks = in_runs(lambda some: mesh[some].real.max(), len(mesh), threads, planes)
        return sums, float(max(peaks))


def _outline(points: Floats, normal: Floats, gap: float) -> Floats:
    """Return the points' sorted levels along an axis, or enough of them to show every wide gap."""
    levels = np.einsum("ij,j->i", points, normal)  # no BLAS threads
    some = np.sort(np.append(levels[::64], (levels.min(), levels.max())))
    return some if (np.diff(some) <= gap).all() else np.sort(levels)


@kernel
def _place(
    points: Floats,
    normal: Floats,
    periodic: bool,
    starts: Floats,
    ends: Floats,
    moved: Floats,
    period: float,
    half: float,
    nodes: int,
    places: Floats,
    column: int,
) -> None:
    """Move each point with the nearest run. One deep in a void goes to the middle of its rest."""
    for i in range(len(points)):
        s = points[i, 0] * normal[0] + points[i, 1] * normal[1] + points[i, 2] * normal[2]
        if periodic:
            middle = (starts[0] + ends[-1]) / 2
            s -= np.rint(s - middle) if abs(s - middle) > 0.5 else 0.0
        run, last = 0, len(starts) - 1
        while run < last:
            split = (run + last) // 2
            run, last = (
                (split + 1, last) if 2 * s > ends[split] + starts[split + 1] else (run, split)
            )
        s = min(max(s, starts[run] - half), ends[run] + half)
        share = (s - starts[run] + moved[run]) / period
        place = (share - np.floor(share)) * nodes
        places[i, column] = place if place < nodes else 0.0


@kernel
def _tiles(places: Floats, shape: Ints) -> Array:
    """Number the blocks of the mesh in 16 bits, which NumPy sorts in linear time."""
    tiles = np.empty(len(places), np.uint16)
    across = _CUBES if shape[0] > 1 else _SQUARES
    for i in range(len(places)):
        tile = 0
        for a in range(3):
            tile = tile * across + int(places[i, a] * (across / shape[a]))
        tiles[i] = tile & 0xFFFF
    return tiles


@kernel
def _stencil(places: Floats, i: int, shape: Ints, weights: Floats, nodes: Ints) -> None:
    """Fill in the quintic B-spline weights of one point and the nodes they fall on."""
    for a in range(3):
        node = int(places[i, a])
        t = places[i, a] - node
        for x, first, step in ((t, 5, -1), (1 - t, 0, 1)):
            p, q, r = x**5, (x + 1) ** 5, (x + 2) ** 5
            weights[a, first] = p / 120
            weights[a, first + step] = (q - 6 * p) / 120
            weights[a, first + 2 * step] = (r - 6 * q + 15 * p) / 120
        for n in range(_ORDER):
            nodes[a, n] = node
            node = node + 1 if node + 1 < shape[a] else 0
    if shape[0] == 1:
        weights[0, 0] = 1


@kernel
def _spread(places: Floats, values: Floats, shape: Ints, mesh: Floats) -> None:
    weights, nodes = np.empty((3, _ORDER)), np.empty((3, _ORDER), np.int64)
    for i in range(len(places)):
        _stencil(places, i, shape, weights, nodes)
        for a in range(_ORDER if shape[0] > 1 else 1):
            for b in range(_ORDER):
                row = (nodes[0, a] * shape[1] + nodes[1, b]) * shape[2]
                weight = weights[0, a] * weights[1, b]
                value = weight * values[i]
                for c in range(_ORDER):
                    node, share = np.uint64(2 * (row + nodes[2, c])), weights[2, c]
                    old = mesh[node], mesh[node + np.uint64(1)]
                    mesh[node] = old[0] + weight * share
                    mesh[node + np.uint64(1)] = old[1] + value * share


@kernel
def _interpolate(places: Floats, order: Ints, shape: Ints, mesh: Floats, sums: Floats) -> None:
    weights, nodes = np.empty((3, _ORDER)), np.empty((3, _ORDER), np.int64)
    for i in range(len(places)):
        _stencil(places, i, shape, weights, nodes)
        total, weighted = 0.0, 0.0
        for a in range(_ORDER if shape[0] > 1 else 1):
            for b in range(_ORDER):
                row = (nodes[0, a] * shape[1] + nodes[1, b]) * shape[2]
                first, second = 0.0, 0.0
                for c in range(_ORDER):
                    node = np.uint64(2 * (row + nodes[2, c]))
                    first += weights[2, c] * mesh[node]
                    second += weights[2, c] * mesh[node + np.uint64(1)]
                total += weights[0, a] * weights[1, b] * first
                weighted += weights[0, a] * weights[1, b] * second
        sums[order[i], 0], sums[order[i], 1] = total, weighted


@kernel
def _modes(count: int) -> tuple[Floats, Floats]:
    """Return the FFT's signed mode numbers, and the factor that undoes both spline passes."""
    modes, gains = np.empty(count), np.ones(count)
    for n in range(count):
        modes[n] = n if 2 * n <= count else n - count
        if n:
            x = np.pi * modes[n] / count
            gains[n] = (x / np.sin(x)) ** (2 * _ORDER)
    return modes, gains


@kernel
def _filter(mesh: Array, start: int, end: int, waves: Floats, scale: float) -> None:
    """Multiply by the Gaussian's transform. Rows of `waves` are σ times the reciprocal vectors."""
    (ms, us), (ns, vs), (ls, ws) = _modes(len(mesh)), _modes(mesh.shape[1]), _modes(mesh.shape[2])
    for a in range(start, end):
        for b in range(len(ns)):
            for c in range(len(ls)):
                square = 0.0
                for d in range(3):
                    square += (ms[a] * waves[0, d] + ns[b] * waves[1, d] + ls[c] * waves[2, d]) ** 2
                gain = scale * us[a] * vs[b] * ws[c] * np.exp(-square / 2) if square < 50 else 0.0
                mesh[a, b, c] *= gain
