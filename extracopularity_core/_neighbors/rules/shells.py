"""Kernels that pick a shell from the candidates within a radius, and say if it is complete."""

import math
from functools import cache

import numpy as np

from ..._runtime import Array, Floats, Ints, kernel, part
from ..bonds import MAX_COORDINATION

NEAREST, SANN, RAD, VORONOI = range(4)
OPEN, COMPLETE, DOUBTFUL = range(3)
"""The state of a shell: needs a wider search; final; final but worth a warning."""

_GUARDS = 64
TIE = 1e-6
"""Relative differences below this are rounding error, also in float32 input."""
_NO_FACE = (1e-5, 1e-9)
"""Share of the view below which a Voronoi face is a rounded corner or edge, in 2D and in 3D."""


@cache
def sight_lines(dimensions: int) -> tuple[Array, float]:
    """Return unit vectors as (3, n), and an angle within which every direction has one."""
    if dimensions == 2:
        turn = np.arange(64) * (2 * np.pi / 64)
        return np.array([np.cos(turn), np.sin(turn), 0 * turn], np.float32), np.pi / 63
    n = np.arange(384)
    z = 1 - (2 * n + 1) / len(n)
    turn, ring = n * np.pi * (3 - 5**0.5), np.sqrt(1 - z * z)
    return np.array([ring * np.cos(turn), ring * np.sin(turn), z], np.float32), 2.75 / len(n) ** 0.5


@kernel
def select(
    rule: int,
    setting: float,
    offsets: Ints,
    vectors: Floats,
    radius: float,
    everyone: int,
    dimensions: int,
    lines: Array,
    spread: float,
) -> tuple[Array, Array]:
    """Return a mask over the bonds and each shell's state. Open shells keep no bond.

    `everyone` is the number of candidates that means there are no more, or -1. So does an
    infinite `radius`.
    """
    keep = np.zeros(len(vectors), np.bool_)
    states = np.empty(len(offsets) - 1, np.int8)
    room, most = MAX_COORDINATION + 1, 0
    for i in range(len(states)):
        most = max(most, offsets[i + 1] - offsets[i])
    r, order = np.empty(most), np.empty(most, np.int64)
    units, chosen = np.empty((room, 3)), np.empty(room, np.bool_)
    polygons, cover = np.zeros((5, 2 * room + 16)), np.empty(lines.shape[1], np.int32)
    outer = np.empty((0, 3))
    for i in range(len(states)):
        first, count = offsets[i], offsets[i + 1] - offsets[i]
        last = count == everyone or count > MAX_COORDINATION or radius == np.inf
        _nearest_first(vectors[first : first + count], order, r)
        m = min(count, room)
        reach = np.inf if count == everyone else radius
        if m == room and rule != NEAREST:  # stop short of a shell that the limit would split
            reach = r[m - 1]
            while m > 0 and r[m - 1] > reach * (1 - TIE):
                m -= 1
        for n in range(m):
            chosen[n] = False
            for c in range(3):
                units[n, c] = vectors[first + order[n], c] / r[n]
        if rule == NEAREST:
            state = _nearest(r[:m], int(setting), reach, chosen)
        elif rule == SANN:
            state = _sann(r[:m], reach, dimensions, chosen)
            state = DOUBTFUL if state == OPEN and last else state
        elif rule == RAD:
            state = OPEN
            if last or _enclosed(r[:m], units, reach, lines, spread, cover):
                state = COMPLETE
                _rad(r[:m], units, chosen)
        else:
            reach = np.inf if last else reach
            far, _ = _voronoi(r[:m], units, setting, dimensions, polygons, chosen, reach, outer)
            state = COMPLETE if last or 2 * far <= reach else OPEN
        states[i] = state
        for n in range(m):
            keep[first + order[n]] = chosen[n] and state != OPEN
    return keep, states


@kernel
def guards(
    rule: int, offsets: Ints, vectors: Floats, radius: float, dimensions: int
) -> tuple[Floats, Ints]:
    """Return some points for each open shell, by which to tell who beyond `radius` can matter.

    For RAD they are the nearest particles' directions over their squared distances, and for Voronoi
    the exposed vertices. Also return how many each shell has, or -1 if they cannot tell.
    """
    room = MAX_COORDINATION + 1
    points, counts = np.empty((len(offsets) - 1, _GUARDS, 3)), np.full(len(offsets) - 1, -1)
    r, order, units = np.empty(room), np.empty(room, np.int64), np.empty((room, 3))
    polygons, chosen = np.zeros((5, 2 * room + 16)), np.empty(room, np.bool_)
    for i in range(len(counts)):
        first, m = offsets[i], offsets[i + 1] - offsets[i]
        _nearest_first(vectors[first : first + m], order, r)
        for n in range(m):
            chosen[n] = False
            for c in range(3):
                units[n, c] = vectors[first + order[n], c] / r[n]
        if rule == RAD:
            counts[i] = min(m, 12)
            for n in range(counts[i]):
                for c in range(3):
                    points[i, n, c] = units[n, c] / (r[n] * r[n] * (1 + 2 * TIE))
        else:
            outer = points[i]
            _, exposed = _voronoi(r[:m], units, 0.0, dimensions, polygons, chosen, radius, outer)
            if exposed < _GUARDS and chosen[:m].sum() > 1:  # a half-space has no vertex to span it
                counts[i] = exposed
    return points, counts


@kernel
def _nearest_first(vectors: Floats, order: Ints, r: Floats) -> None:
    """Fill `order` and `r` with the vectors' places and lengths, shortest first (Shell sort)."""
    count = len(vectors)
    for n in range(count):
        order[n], r[n] = n, np.sqrt(vectors[n, 0] ** 2 + vectors[n, 1] ** 2 + vectors[n, 2] ** 2)
    gap = 1
    while 24 * gap < count:
        gap = 3 * gap + 1
    while gap > 0:
        for n in range(gap, count):
            length, place, hole = r[n], order[n], n
            while hole >= gap and r[hole - gap] > length:
                r[hole], order[hole] = r[hole - gap], order[hole - gap]
                hole -= gap
            r[hole], order[hole] = length, place
        gap //= 3


@kernel
def _nearest(r: Floats, k: int, reach: float, chosen: Array) -> int:
    if reach < np.inf and (len(r) < k or (len(r) == k and r[k - 1] > reach * (1 - TIE))):
        return OPEN
    for n in range(min(k, len(r))):
        chosen[n] = True
    return DOUBTFUL if len(r) > k and r[k - 1] > r[k] * (1 - TIE) else COMPLETE


@kernel
def _sann(r: Floats, reach: float, dimensions: int, chosen: Array) -> int:
    """Choose the fewest neighbours whose caps fill the view at the distance of the next."""
    total = 0.0
    for m in range(1, len(r) + 1):
        total += r[m - 1]
        following = r[m] if m < len(r) else reach
        if dimensions == 3:
            view = (m - total / following) / 2
        else:
            view = 0.0
            for n in range(m):
                view += math.acos(r[n] / following) / np.pi
        if view >= 1 - TIE or following == np.inf:
            for n in range(m):
                chosen[n] = True
            return COMPLETE
    return COMPLETE if reach == np.inf else OPEN


@kernel
def _rad(r: Floats, units: Floats, chosen: Array) -> None:
    """Choose every particle j that no closer k blocks: cos(jk) / r_k² > 1 / r_j²."""
    for j in range(len(r)):
        chosen[j] = True
        for k in range(j):
            cosine = (
                units[j, 0] * units[k, 0] + units[j, 1] * units[k, 1] + units[j, 2] * units[k, 2]
            )
            if cosine * r[j] * r[j] > r[k] * r[k] * (1 + TIE):
                chosen[j] = False
                break


@kernel
def _enclosed(
    r: Floats, units: Floats, reach: float, lines: Array, spread: float, cover: Array
) -> bool:
    """Tell whether RAD blocks everything beyond `reach`, whatever its direction.

    There, particle k blocks a cap of half-angle arccos(r_k² / reach²). The caps cover the sphere
    if, narrowed by `spread`, they still cover every sight line.
    """
    xs, ys, zs = lines[0], lines[1], lines[2]
    for n in range(len(cover)):
        cover[n] = 0
    cos_spread, sin_spread = math.cos(spread), math.sin(spread)
    for k in range(min(len(r), 128)):
        cosine = (r[k] / reach) ** 2
        if cosine >= cos_spread:
            break
        rim = np.float32(cosine * cos_spread + math.sqrt(1 - cosine * cosine) * sin_spread)
        x, y, z = np.float32(units[k, 0]), np.float32(units[k, 1]), np.float32(units[k, 2])
        for n in range(len(cover)):
            cover[n] |= x * xs[n] + y * ys[n] + z * zs[n] > rim
    bare = 0
    for n in range(len(cover)):
        bare += cover[n] == 0
    return bare == 0


@kernel
def _voronoi(
    r: Floats,
    units: Floats,
    threshold: float,
    dimensions: int,
    polygons: Floats,
    chosen: Array,
    reach: float,
    outer: Floats,
) -> tuple[float, int]:
    """Choose by the solid angle of each face. Return the distance of the farthest vertex.

    Also list in `outer`, and count, the vertices that a particle beyond `reach` could cut off,
    until it is full.

    Each face is its bisector plane cut down by all the others, on its own, so degenerate lattices
    and unbounded cells need no special care. In 2D a face is a strip along z, whose share of the
    sphere is its edge's share of the circle.
    """
    farthest, view, exposed = 0.0 if len(r) else np.inf, 0.0, 0
    for j in range(len(r)):
        nx, ny, nz, height = units[j, 0], units[j, 1], units[j, 2], r[j] / 2
        ax, ay, az = (-ny, nx, 0.0) if abs(nz) < 0.7 else (0.0, -nz, ny)
        scale = 1 / math.sqrt(ax * ax + ay * ay + az * az)
        ax, ay, az = ax * scale, ay * scale, az * scale
        bx, by, bz = ny * az - nz * ay, nz * ax - nx * az, nx * ay - ny * ax
        corners, extent, far = 4, np.inf, 1e7 * height
        for n in range(4):
            polygons[0, n], polygons[1, n] = far if n in (1, 2) else -far, far if n > 1 else -far
        for k in range(len(r)):
            if r[k] * r[k] > 4 * extent:  # this plane and all later ones pass beyond the face
                break
            x, y, z = units[k, 0], units[k, 1], units[k, 2]
            along, across = x * ax + y * ay + z * az, x * bx + y * by + z * bz
            bound = r[k] / 2 - height * (x * nx + y * ny + z * nz)
            outside = 0
            for m in range(np.uint64(corners)):
                polygons[2, m] = along * polygons[0, m] + across * polygons[1, m] - bound
                outside += polygons[2, m] > 0
            if outside and k != j:
                corners, extent = 0 if outside == corners else _clip(polygons, corners), 0.0
                for m in range(np.uint64(corners)):
                    u, v = polygons[0, m], polygons[1, m] * (dimensions - 2)
                    extent = max(extent, height * height + u * u + v * v)
        # The solid angle is twice the argument of a product with one factor for each edge.
        real, imaginary, last = 1.0, 0.0, max(corners - 1, 0)
        s, t = polygons[0, last] / height, polygons[1, last] / height
        q = math.sqrt(1 + s * s + t * t)
        for m in range(np.uint64(corners)):
            u, v = polygons[0, m] / height, polygons[1, m] / height
            p = math.sqrt(1 + u * u + v * v)
            c, d = 1 + p + q + p * q + u * s + v * t, s * v - t * u
            real, imaginary = real * c - imaginary * d, real * d + imaginary * c
            size = 1 / max(abs(real), abs(imaginary))
            real, imaginary, s, t, q = real * size, imaginary * size, u, v, p
            if 2 * p * height > reach and exposed < len(outer):
                outer[exposed, 0] = height * (nx + u * ax + v * bx)
                outer[exposed, 1] = height * (ny + u * ay + v * by)
                outer[exposed, 2] = height * (nz + u * az + v * bz)
                exposed += _is_new(outer, exposed, 1e-10 * p * height)
        angle = 2 * math.atan2(abs(imaginary), real)
        farthest = max(farthest, math.sqrt(extent))
        chosen[j] = angle > 4 * np.pi * max(threshold, _NO_FACE[dimensions - 2])
        view += angle / (4 * np.pi)
        # The faces so far close the cell or, if nobody else can come, leave no room for another.
        if view > 1 - 1e-10 or (reach == np.inf and view > 1 - threshold + 1e-9):
            break
    return farthest, exposed


@part
def _is_new(points: Floats, last: int, rounding: float) -> bool:
    """Tell whether a point differs from all before it. Several faces share each vertex."""
    for n in range(last):
        gap = 0.0
        for c in range(3):
            gap += abs(points[n, c] - points[last, c])
        if gap < rounding:
            return False
    return True


@part
def _clip(polygon: Floats, corners: int) -> int:
    """Cut off the corners whose third row is positive, and return how many there are then.

    Rows 0 and 1 are the corners of a convex polygon, and rows 3 and 4 are room to work in.
    """
    count, previous = np.uint64(0), np.uint64(corners - 1)
    for m in range(np.uint64(corners)):
        now, before = polygon[2, m], polygon[2, previous]
        if (now > 0) != (before > 0):
            # From the nearer end, which keeps a cut near the centre precise on a very long edge.
            near, far = (m, previous) if abs(now) < abs(before) else (previous, m)
            share = polygon[2, near] / (polygon[2, near] - polygon[2, far])
            polygon[3, count] = polygon[0, near] + share * (polygon[0, far] - polygon[0, near])
            polygon[4, count] = polygon[1, near] + share * (polygon[1, far] - polygon[1, near])
            count += np.uint64(1)
        polygon[3, count], polygon[4, count] = polygon[0, m], polygon[1, m]
        count, previous = count + np.uint64(now <= 0), np.uint64(m)
    kept = min(np.int64(count), polygon.shape[1] // 2 - 1)  # only rounding could make it more
    for m in range(np.uint64(kept)):
        polygon[0, m], polygon[1, m] = polygon[3, m], polygon[4, m]
    return int(kept)
