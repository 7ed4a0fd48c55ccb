"""Kernels on the angles of bond sets: their entropy, and their distance from ideal ones."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .._runtime import Array, Floats, Ints, fast_kernel, inlined, kernel, vector_at

LANES = 16
"""Gaussian taps added in one vector instruction."""
_ROW = 8
"""Cosines taken in one."""
PHASE_BITS = 10
"""An angle is placed between two grid points to this many bits."""

# arccos(1 − q) / sqrt(q) on 0 ≤ q ≤ 1, highest power first; good to float32 precision.
_ARCCOS = tuple(
    np.polynomial.Chebyshev.interpolate(lambda q: np.arccos(1 - q) / np.sqrt(q), 6, [0, 1])
    .convert(kind=np.polynomial.Polynomial)
    .coef[::-1]
    .astype(np.float32)
)


@intrinsic
def _add_lanes(typing_context: Any, target: Any, start: Any, source: Any, first: Any) -> Any:
    """``target[start:start + LANES] += source[first:first + LANES]`` for float32 arrays.

    LLVM does not vectorise so short a loop by itself, as it cannot rule out an overlap.
    """

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        vector = ir.VectorType(ir.FloatType(), LANES)
        pointers = []
        for n in (0, 2):
            data = context.make_array(signature.args[n])(context, builder, args[n]).data
            pointers.append(vector_at(builder, data, args[n + 1], vector))
        old, new = (builder.load(pointer, align=4, typ=vector) for pointer in pointers)
        builder.store(builder.fadd(old, new), pointers[0], align=4)

    return types.void(target, types.intp, source, types.intp), build


@intrinsic
def _store_gaps(
    typing_context: Any, gaps: Any, start: Any, units: Any, first: Any, x: Any, y: Any, z: Any
) -> Any:
    """Write ±(1 − |cos|) from (x, y, z) to `_ROW` columns of `units` into float32 `gaps`.

    That keeps its precision in float32 near 0° and 180°; the cosine would not.
    """

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        wide, narrow = ir.VectorType(ir.DoubleType(), _ROW), ir.VectorType(ir.FloatType(), _ROW)
        target, table = (
            context.make_array(signature.args[n])(context, builder, args[n]) for n in (0, 2)
        )
        place, cosine = args[3], wide([0.0] * _ROW)
        for factor in args[4:]:
            row = vector_at(builder, table.data, place, wide)
            spread = builder.insert_element(wide(ir.Undefined), factor, ir.IntType(32)(0))
            spread = builder.shuffle_vector(
                spread, spread, ir.VectorType(ir.IntType(32), _ROW)(None)
            )
            cosine = builder.fadd(
                cosine, builder.fmul(spread, builder.load(row, align=8, typ=wide))
            )
            place = builder.add(place, builder.extract_value(table.shape, 1))
        # The tiny part keeps the sign of a gap of zero, and of one that rounding made negative.
        below = builder.fcmp_ordered("<", cosine, wide([0.0] * _ROW))
        ends = builder.select(below, wide([-1 - 1e-15] * _ROW), wide([1 + 1e-15] * _ROW))
        pointer = vector_at(builder, target.data, args[1], narrow)
        builder.store(builder.fptrunc(builder.fsub(ends, cosine), narrow), pointer, align=4)

    return types.void(gaps, types.intp, units, types.intp, *[types.float64] * 3), build


@kernel
def _most_bonds(offsets: Ints) -> int:
    most = 0
    for i in range(len(offsets) - 1):
        most = max(most, offsets[i + 1] - offsets[i])
    return most


@kernel
def _normalise(vectors: Floats, first: int, k: int, units: Floats) -> None:
    """Write unit vectors to the first three columns of `units`, inverse lengths to the fourth."""
    for a in range(k):
        x, y, z = vectors[first + a, 0], vectors[first + a, 1], vectors[first + a, 2]
        scale = 1 / math.sqrt(x * x + y * y + z * z)
        units[a, 0], units[a, 1], units[a, 2], units[a, 3] = x * scale, y * scale, z * scale, scale


@inlined
def _place_angles(
    vectors: Floats,
    first: int,
    k: int,
    scale: np.float32,
    units: Floats,
    gaps: Array,
    places: Array,
) -> int:
    """Write one set's angles, in radians times `scale`, to `places`; return how many there are."""
    for a in range(k):
        x, y, z = vectors[first + a, 0], vectors[first + a, 1], vectors[first + a, 2]
        shrink = 1 / math.sqrt(x * x + y * y + z * z)
        units[0, a], units[1, a], units[2, a] = x * shrink, y * shrink, z * shrink
    for a in range(1, k):
        for b in range(0, a, _ROW):  # what runs past a row's end is overwritten by the next
            _store_gaps(gaps, a * (a - 1) // 2 + b, units, b, units[0, a], units[1, a], units[2, a])
    count = k * (k - 1) // 2
    for m in range((count + LANES - 1) // LANES * LANES):
        q = abs(gaps[m])
        series = np.float32(0)
        for coefficient in _ARCCOS:
            series = series * q + coefficient
        angle = series * np.sqrt(q)
        negative = np.float32(gaps[m]).view(np.int32) < 0
        places[m] = np.int32((np.float32(np.pi) - angle if negative else angle) * scale)
    return count


@fast_kernel
def smoothed_entropy(offsets: Ints, vectors: Floats, step: float, taps: Array) -> Floats:
    """Return the entropy, in nats, of each set's angles spread on a grid `step` radians apart.

    `taps` holds one normalised Gaussian for each phase, with `LANES` zeros before and after each.
    """
    blocks = len(taps) >> PHASE_BITS >> 4  # for one Gaussian and the zeros before it
    most = _most_bonds(offsets)
    units = np.zeros((3, most + _ROW))
    gaps = np.empty(most * most // 2 + LANES, np.float32)
    places = np.zeros(len(gaps), np.int32)
    gaps[:] = 0
    room = np.zeros((int(np.pi / step) // LANES + 1 + blocks) * LANES, np.float32)
    grid = room[-np.int64(room.ctypes.data // 4) % LANES :][: len(room) - LANES]
    scale = np.float32((1 << PHASE_BITS) / step)
    result = np.zeros(len(offsets) - 1)
    for i in range(len(result)):
        k = offsets[i + 1] - offsets[i]
        if k < 3:
            continue
        count = _place_angles(vectors, offsets[i], k, scale, units, gaps, places)
        for block in range(blocks):
            for m in range(count):
                node, phase = places[m] >> PHASE_BITS, places[m] & ((1 << PHASE_BITS) - 1)
                # Whole, aligned blocks: a load that straddles recent stores has to wait for them.
                shift = node & (LANES - 1)
                first = (phase * blocks + block + 1) * LANES - shift
                _add_lanes(grid, node - shift + block * LANES, taps, first)
        total, share = np.float32(0), np.float32(1 / count)
        for m in range(len(grid)):
            p = grid[m] * share
            grid[m] = 0
            # ln p from its exponent, and an odd series for a mantissa between 1/√2 and √2.
            bits = np.float32(p).view(np.int32)
            exponent = np.int32((bits - 0x3F3504F3) >> 23)
            mantissa = np.int32(bits - (exponent << 23)).view(np.float32)
            t = (mantissa - np.float32(1)) / (mantissa + np.float32(1))
            series = t * (np.float32(2) + t * t * (np.float32(2 / 3) + t * t * np.float32(0.4)))
            total -= p * (np.float32(exponent) * np.float32(math.log(2)) + series)
        result[i] = total
    return result


@kernel
def class_entropy(
    offsets: Ints, vectors: Floats, bins: int, tolerance: float, resolution: float
) -> tuple[Floats, Ints]:
    """Return the entropy, in bits, and the number of each set's angle classes.

    Classes are `bins` equal bins or, if that is 0, runs of sorted angles less than `tolerance`
    radians apart. `resolution` is the rounding error of a bond vector.
    """
    most = _most_bonds(offsets)
    units, angles = np.empty((most, 4)), np.empty(most * most // 2)
    counts = np.zeros(max(bins, len(angles)), np.int64)
    entropy, classes = np.zeros(len(offsets) - 1), np.zeros(len(offsets) - 1, np.int64)
    for i in range(len(entropy)):
        k = offsets[i + 1] - offsets[i]
        _normalise(vectors, offsets[i], k, units)
        n = 0
        for a in range(k):
            x, y, z = units[a, 0], units[a, 1], units[a, 2]
            for b in range(a):
                cosine = x * units[b, 0] + y * units[b, 1] + z * units[b, 2]
                if abs(cosine) < 0.999:
                    angles[n] = math.acos(cosine)
                else:
                    sign, chord = math.copysign(1, cosine), 0.0
                    for c in range(3):
                        chord += (units[a, c] - sign * units[b, c]) ** 2
                    angles[n] = (1 - sign) * np.pi / 2 + 2 * sign * math.asin(math.sqrt(chord) / 2)
                if bins:
                    error = 1e-8 + min(resolution * (units[a, 3] + units[b, 3]), 1e-4)
                    counts[max(math.ceil((angles[n] - error) * bins / np.pi) - 1, 0)] += 1
                n += 1
        used = bins
        if bins == 0:
            angles[:n].sort()
            for m in range(n):
                used += m == 0 or angles[m] - angles[m - 1] >= tolerance
                counts[used - 1] += 1
        for m in range(used):
            if counts[m]:
                entropy[i] += counts[m] / n * math.log2(n / counts[m])
                classes[i] += 1
                counts[m] = 0
    return entropy, classes


@fast_kernel
def nearest_ideal(
    offsets: Ints, vectors: Floats, firsts: Ints, ideals: Array
) -> tuple[Ints, Floats]:
    """Return the row of `ideals` nearest to each set's sorted angles, and their RMS difference.

    Rows ``firsts[k]:firsts[k + 1]`` hold sorted angles, in degrees, for k bonds. Where there is
    none, the row and the difference are -1.
    """
    room = 128  # no ideal set has more angles
    units, gaps = np.zeros((3, len(firsts) + _ROW)), np.zeros(room, np.float32)
    keys, ranks = np.zeros(room, np.int32), np.zeros(room, np.int32)
    ordered = np.zeros(room, np.float32)
    steps = 1 << 22
    rows, misfits = np.full(len(offsets) - 1, -1), np.full(len(offsets) - 1, -1.0)
    for i in range(len(rows)):
        k = offsets[i + 1] - offsets[i]
        if k + 1 >= len(firsts) or firsts[k] == firsts[k + 1]:
            continue
        count = _place_angles(vectors, offsets[i], k, np.float32(steps / np.pi), units, gaps, keys)
        # Counting the smaller keys vectorises, and so beats any sort of so few.
        for m in range(room):
            keys[m], ranks[m] = keys[m] * room + m if m < count else 2**31 - 1, 0
        for m in range(0, count, 4):
            a, b, c, d = keys[m], keys[m + 1], keys[m + 2], keys[m + 3]
            for n in range(96):
                key = keys[n]
                ranks[n] += np.int32(np.int32(key > a) + (key > b) + (key > c) + (key > d))
        for m in range(count):
            ordered[ranks[m]] = (keys[m] >> 7) * np.float32(180 / steps)
        for row in range(firsts[k], firsts[k + 1]):
            total = np.float32(0)
            for m in range(count):
                total += (ordered[m] - ideals[row, m]) ** 2
            misfit = math.sqrt(total / count)
            if rows[i] < 0 or misfit < misfits[i]:
                rows[i], misfits[i] = row, misfit
    return rows, misfits
