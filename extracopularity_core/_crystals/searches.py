"""Kernels that search a `Grid`: who is around a point, and where a shifted particle lands."""

import math
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .._runtime import Array, Floats, Ints, kernel, part, vector_at
from .grid import FARTHEST, LANES, Axes, Axis, Grid

_SCREEN = 16
"""So many particles of a patch are tried first. Most wrong vectors fail on them."""
_WIDER = 1.2
"""By which a ball grows until it holds enough."""
NONE = 255
"""The score of a particle that lands on nobody. 0 is an exact hit."""
WAYS = 14
"""Translations that are followed from each particle, in ± pairs."""
OWN, UNLIKE = WAYS, WAYS + 1
"""After their scores come the mean of the better of each pair, and how often it mixes types."""


@part
def _span(axis: Axis, x: float, y: float, z: float, radius: float) -> tuple[int, int]:
    """Return the first and last cell that a ball touches, counting on through periodic faces."""
    level = x * axis.normal[0] + y * axis.normal[1] + z * axis.normal[2] - axis.start
    return math.floor(level - radius * axis.density), math.floor(level + radius * axis.density)


@part
def _place(axis: Axis, cell: int) -> tuple[int, int]:
    """Return a cell's place in the table, or -1 past an open end, and how many periods away."""
    if 0 <= cell < axis.size:
        return cell, 0
    periods = math.floor((cell + 0.5) / axis.cells)
    if periods != 0 and axis.period[0] == 0 and axis.period[1] == 0 and axis.period[2] == 0:
        return -1, 0
    cell -= periods * axis.cells
    return cell if cell < axis.size else cell % axis.size, periods


@part
def _ends(starts: Array, cell: int, length: int) -> tuple[Any, Any]:
    return np.int64(starts[np.uint64(cell)]), np.int64(starts[np.uint64(cell + length)])


@part
def _run(
    starts: Array, axes: Axes, a: int, b: int, c: int, last: int
) -> tuple[int, int, int, float, float, float]:
    """Return the points of cells from `c` toward the `last`, the next cell, and their shift."""
    u, v, w = axes
    (plane, na), (row, nb), (cell, nc) = _place(u, a), _place(v, b), _place(w, c)
    if min(plane, row, cell) < 0:
        return 0, 0, 0 if c < 0 <= min(plane, row) else last + 1, 0.0, 0.0, 0.0
    length, first = min(last + 1 - c, w.size - cell), (plane * v.size + row) * w.size + cell
    start, end = _ends(starts, first, length)
    return (
        start,
        end,
        c + length,
        na * u.period[0] + nb * v.period[0] + nc * w.period[0],
        na * u.period[1] + nb * v.period[1] + nc * w.period[1],
        na * u.period[2] + nb * v.period[2] + nc * w.period[2],
    )


@part
def _ball(
    grid: Grid, x: float, y: float, z: float, radius: float, whose: Array, found: Floats
) -> int:
    """Count the points within a radius. List numbers, vectors and squares while there is room."""
    points, (u, v, w) = grid.points, grid.axes
    a0, a1 = _span(u, x, y, z, radius)
    b0, b1 = _span(v, x, y, z, radius)
    c0, c1 = _span(w, x, y, z, radius)
    count, last, most = 0, len(whose) - 1, radius * radius
    for a in range(a0, a1 + 1):
        for b in range(b0, b1 + 1):
            c = c0
            while c <= c1:
                first, end, c, ox, oy, oz = _run(grid.starts, grid.axes, a, b, c, c1)
                ox, oy, oz = x - ox, y - oy, z - oz
                for j in range(np.uint64(first), np.uint64(end)):
                    dx, dy, dz = points[j, 0] - ox, points[j, 1] - oy, points[j, 2] - oz
                    square, n = dx * dx + dy * dy + dz * dz, np.uint64(min(count, last))
                    whose[n], found[n, 0], found[n, 1], found[n, 2] = j, dx, dy, dz
                    found[n, 3] = square
                    count += square < most
    return count


@kernel
def nearest(
    grid: Grid, places: Floats, count: int, farthest: float
) -> tuple[Array, Floats, Floats]:
    """Return the `count` points nearest to each place, in order: numbers, vectors and distances.

    Past `farthest` steps of the grid the rest are -1, at an infinite distance.
    """
    numbers = np.full((len(places), count), -1, np.int32)
    vectors, distances = np.zeros((len(places), count, 3)), np.full((len(places), count), np.inf)
    room, limit = 4 * count, min(farthest, FARTHEST) * grid.step
    whose, found, keys = np.empty(room, np.int32), np.empty((room, 4)), np.empty(room, np.int64)
    radius = grid.step * (count / 6) ** (1 / 3)
    for n in range(len(places)):
        while True:
            radius = min(radius, limit)
            total = _ball(grid, places[n, 0], places[n, 1], places[n, 2], radius, whose, found)
            if total >= room:
                room = 2 * total
                whose, found = np.empty(room, np.int32), np.empty((room, 4))
                keys = np.empty(room, np.int64)
            elif total >= count or radius == limit:
                break
            else:
                radius *= _WIDER
        for m in range(total):  # counting the smaller keys vectorises, and so beats a sort
            keys[m] = (np.float64(found[m, 3]).view(np.int64) & ~0xFFFF) | (m & 0xFFFF)
        for m in range(total):
            key, rank = keys[m], 0
            for other in range(total):
                rank += keys[other] < key
            if rank < count:
                numbers[n, rank], distances[n, rank] = whose[m], math.sqrt(found[m, 3])
                for c in range(3):
                    vectors[n, rank, c] = found[m, c]
        radius = max(min(radius, (1 + 0.5 / count**0.5) * distances[n, count - 1]), grid.step / 4)
        radius *= _WIDER ** (1 / 8)
    return numbers, vectors, distances


@kernel
def pairs(grid: Grid, centers: Ints, radius: float) -> tuple[Ints, Array, Floats]:
    """Return the pairs within a radius, as offsets, neighbours, and vectors with their squares."""
    offsets, room = np.zeros(len(centers) + 1, np.int64), 32 * len(centers) + 64
    radius = min(radius, FARTHEST * grid.step)
    while True:
        whose, found = np.empty(room, np.int32), np.empty((room, 4))
        for n in range(len(centers)):
            i, first = centers[n], min(offsets[n], room - 1)
            x, y, z = grid.points[i, 0], grid.points[i, 1], grid.points[i, 2]
            offsets[n + 1] = offsets[n] + _ball(grid, x, y, z, radius, whose[first:], found[first:])
        if offsets[-1] < room:
            return offsets, whose, found
        room = offsets[-1] + 1


@intrinsic
def _closest_of(typing_context: Any, lanes: Any, firsts: Any, x: Any, y: Any, z: Any) -> Any:
    """Return which column of `lanes` is closest to a place, among `LANES` from each of `firsts`."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        table = context.make_array(signature.args[0])(context, builder, args[0])
        reals, whole = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(64), LANES)
        masks = ir.VectorType(ir.IntType(32), LANES)

        def spread(kind: Any, value: Any) -> Any:
            one = builder.insert_element(kind(ir.Undefined), value, ir.IntType(32)(0))
            return builder.shuffle_vector(one, one, masks(None))

        def lesser(a: Any, b: Any) -> Any:
            return builder.select(builder.icmp_signed("<", a, b), a, b)

        def keys_from(first: Any) -> Any:
            """A key is a squared distance, with the point's number for its last 32 bits."""
            place, squares = first, reals([0.0] * LANES)
            for coordinate in args[2:]:
                row = vector_at(builder, table.data, place, reals)
                gap = builder.fsub(builder.load(row, align=8, typ=reals), spread(reals, coordinate))
                squares = builder.fadd(squares, builder.fmul(gap, gap))
                place = builder.add(place, builder.extract_value(table.shape, 1))
            keys = builder.and_(builder.bitcast(squares, whole), whole([-(1 << 32)] * LANES))
            return builder.or_(keys, builder.add(spread(whole, first), whole(list(range(LANES)))))

        starts = (builder.extract_value(args[1], n) for n in range(len(firsts)))
        keys = reduce(lesser, map(keys_from, starts))
        for step in (4, 2, 1):
            others = masks([n ^ step for n in range(LANES)])
            keys = lesser(keys, builder.shuffle_vector(keys, keys, others))
        least = builder.extract_element(keys, ir.IntType(32)(0))
        return builder.and_(least, ir.IntType(64)(0xFFFFFFFF))

    return types.int64(lanes, firsts, *[types.float64] * 3), build


@part
def _closest(
    grid: Grid, x: float, y: float, z: float, radius: float
) -> tuple[Any, float, float, float]:
    """Return the point closest to a place and the vector to it, or -1 if none is within the radius.

    Points past the end of a run of cells do no harm, and spare a branch that is hard to predict.
    """
    lanes, starts, (u, v, w) = grid.lanes, grid.starts, grid.axes
    a0, a1 = _span(u, x, y, z, radius)
    b0, b1 = _span(v, x, y, z, radius)
    c0, c1 = _span(w, x, y, z, radius)
    inside = (min(a0, b0, c0) >= 0) & (a0 + 1 < u.size) & (b0 + 1 < v.size) & (c1 < w.size)
    if inside & (max(a1 - a0, b1 - b0) < 2):
        row, plane, run = (a0 * v.size + b0) * w.size + c0, v.size * w.size, c1 + 1 - c0
        p, p_end = _ends(starts, row, run)
        q, q_end = _ends(starts, row + w.size, run)
        r, r_end = _ends(starts, row + plane, run)
        s, s_end = _ends(starts, row + plane + w.size, run)
        if max(p_end - p, q_end - q, r_end - r, s_end - s) <= LANES:
            j = np.uint64(_closest_of(lanes, (p, q, r, s), x, y, z))
            x, y, z = lanes[0, j] - x, lanes[1, j] - y, lanes[2, j] - z
            return np.int64(j) if x * x + y * y + z * z < radius * radius else -1, x, y, z
    best, least, bx, by, bz = -1, radius * radius, 0.0, 0.0, 0.0
    for a in range(a0, a1 + 1):
        for b in range(b0, b1 + 1):
            c = c0
            while c <= c1:
                first, end, following, ox, oy, oz = _run(starts, grid.axes, a, b, c, c1)
                c, ox, oy, oz = following, x - ox, y - oy, z - oz
                for start in range(first, end, LANES):
                    n = _closest_of(lanes, (start,), ox, oy, oz)
                    dx, dy, dz = lanes[0, n] - ox, lanes[1, n] - oy, lanes[2, n] - oz
                    if dx * dx + dy * dy + dz * dz < least:
                        best, least, bx, by, bz = n, dx * dx + dy * dy + dz * dz, dx, dy, dz
    return best, bx, by, bz


@kernel
def fit(
    grid: Grid,
    kinds: Array,
    patches: Array,
    vectors: Floats,
    radii: Floats,
    rough: bool,
    hopeless: float,
) -> Floats:
    """Shift each patch of particles by each of its vectors, which are refined in place.

    Vectors that are `rough` are first refined on a part of the patch.

    Return three figures for each, or ones if it is `hopeless`: the mean square distance to the
    partners that were found, over the radius squared, and the shares that land on nobody and on
    another type.
    """
    results = np.ones((len(patches), vectors.shape[1], 3))
    points = grid.points
    for s in range(len(patches)):
        size, radius = 0, radii[s]
        for i in patches[s]:
            size += i >= 0
        scale = 1 / (radius * radius)
        for k in range(vectors.shape[1]):
            tx, ty, tz = vectors[s, k, 0], vectors[s, k, 1], vectors[s, k, 2]
            for stage in range(0 if rough else 1, 2):
                if tx * tx + ty * ty + tz * tz < radius * radius:
                    break
                count = size if stage else min(size, _SCREEN)
                sx, sy, sz, squares, hits, unlike = 0.0, 0.0, 0.0, 0.0, 0, 0
                for m in range(count):
                    i = patches[s, m]
                    x, y, z = points[i, 0] + tx, points[i, 1] + ty, points[i, 2] + tz
                    j, x, y, z = _closest(grid, x, y, z, radius)
                    hit = j >= 0
                    sx, sy, sz = sx + hit * x, sy + hit * y, sz + hit * z
                    squares += hit * (x * x + y * y + z * z)
                    hits, unlike = hits + hit, unlike + (hit & (kinds[i] != kinds[j]))
                    if squares * scale + m - hits > 2 + hopeless * m:
                        hits = 0
                        break
                if hits == 0:
                    break
                tx, ty, tz = tx + sx / hits, ty + sy / hits, tz + sz / hits
                if stage and tx * tx + ty * ty + tz * tz > radius * radius:
                    squares -= (sx * sx + sy * sy + sz * sz) / hits
                    results[s, k, 0] = max(squares, 0.0) * scale / hits
                    results[s, k, 1], results[s, k, 2] = 1 - hits / count, unlike / count
                    vectors[s, k, 0], vectors[s, k, 1], vectors[s, k, 2] = tx, ty, tz
    return results


@kernel
def follow(
    grid: Grid,
    kinds: Array,
    start: int,
    seeds: Array,
    translations: Floats,
    radii: Floats,
    partners: Array,
    scores: Array,
) -> None:
    """Shift particles from `start` on by their seed's translations: note where, and how well."""
    points = grid.points
    for n in range(len(seeds)):
        i, s = start + n, seeds[n]
        if s < 0:
            continue
        scale, ways, total, unlike, alike = NONE / radii[s] ** 2, 0, 0, 0, 0
        for k in range(WAYS):
            tx, ty, tz = translations[s, k, 0], translations[s, k, 1], translations[s, k, 2]
            if tx == 0 and ty == 0 and tz == 0:
                partners[i, k], scores[i, k] = -1, NONE
                continue
            x, y, z = points[i, 0] + tx, points[i, 1] + ty, points[i, 2] + tz
            j, x, y, z = _closest(grid, x, y, z, radii[s])
            partners[i, k], alike = j, 2 * alike + (j >= 0 and kinds[j] == kinds[i])
            scores[i, k] = NONE if j < 0 else int((x * x + y * y + z * z) * scale + 0.5)
            if k % 2:
                ways, total = ways + 1, total + min(scores[i, k - 1], scores[i, k])
                unlike += alike % 4 == 0
        scores[i, OWN], scores[i, UNLIKE] = total // ways, NONE * unlike // ways
