"""Kernels that move one patch of particles a step, given everyone's displacement `u` so far.

Each writes to `moved` and never to `u`, so the order of particles and patches does not matter.
"""

import numpy as np

from .._runtime import Array, fast_kernel, kernel

_F = np.float32


@fast_kernel
def springs(
    start: int,
    offsets: Array,
    neighbors: Array,
    vectors: Array,
    classes: Array,
    table: Array,
    dimensions: int,
    u: Array,
    velocity: Array,
    moved: Array,
) -> None:
    """Pull bonds toward their rest lengths, ever more weakly as they near the cutoff.

    A row of `table` has a class's rest length, where its pull ends, and one over the difference.
    """
    share = _F(1 / dimensions)
    for n in range(len(offsets) - 1):
        i = start + n
        ux, uy, uz = u[i, 0], u[i, 1], u[i, 2]
        fx, fy, fz, stiffness = _F(0), _F(0), _F(0), _F(0)
        for m in range(np.uint64(offsets[n]), np.uint64(offsets[n + 1])):
            j, kind = np.uint32(neighbors[m]), classes[m]
            x = vectors[m, 0] + u[j, 0] - ux
            y = vectors[m, 1] + u[j, 1] - uy
            z = vectors[m, 2] + u[j, 2] - uz
            square = x * x + y * y + z * z
            if square < table[kind, 1] * table[kind, 1]:
                r = np.sqrt(square + _F(1e-12))
                stretch = r - table[kind, 0]
                t = max(stretch * table[kind, 2], _F(0))
                weight = _F(1) - t * t * (_F(3) - _F(2) * t)
                pull = weight * stretch / r
                fx, fy, fz = fx + pull * x, fy + pull * y, fz + pull * z
                stiffness += weight
        step = _F(0.5) / max(stiffness * share, _F(1))
        for c, force in enumerate((fx, fy, fz)):
            velocity[i, c] = _F(0.5) * velocity[i, c] + step * force
            moved[i, c] = u[i, c] + velocity[i, c]


@fast_kernel
def shells(
    start: int,
    offsets: Array,
    neighbors: Array,
    vectors: Array,
    classes: Array,
    cutoffs: Array,
    doubts: Array,
    u: Array,
    coordination: Array,
    imbalance: Array,
    middles: Array,
    normals: Array,
) -> None:
    """Put each particle's present bonds first among its pairs, and describe the shell they make.

    That is their number, the length of the sum of their directions, the mean of their vectors as
    given and, if there are three, the normal of their ends' plane. A bond is left out if its
    squared length reaches the `doubts` of both its ends.
    """
    ends = np.empty((3, 3), np.float32)
    for n in range(len(offsets) - 1):
        i, first, k = start + n, offsets[n], 0
        sx, sy, sz, mx, my, mz = _F(0), _F(0), _F(0), _F(0), _F(0), _F(0)
        for m in range(first, offsets[n + 1]):
            j = neighbors[m]
            x = vectors[m, 0] + u[j, 0] - u[i, 0]
            y = vectors[m, 1] + u[j, 1] - u[i, 1]
            z = vectors[m, 2] + u[j, 2] - u[i, 2]
            square = x * x + y * y + z * z
            if square >= cutoffs[classes[m]] * cutoffs[classes[m]]:
                continue
            if square >= doubts[i] and square >= doubts[j]:
                continue
            scale = _F(1) / np.sqrt(square + _F(1e-12))
            sx, sy, sz = sx + x * scale, sy + y * scale, sz + z * scale
            mx, my, mz = mx + vectors[m, 0], my + vectors[m, 1], mz + vectors[m, 2]
            if k < 3:
                ends[k, 0], ends[k, 1], ends[k, 2] = x, y, z
            place = first + k
            if place != m:
                neighbors[m], neighbors[place] = neighbors[place], j
                classes[m], classes[place] = classes[place], classes[m]
                for c in range(3):
                    vectors[m, c], vectors[place, c] = vectors[place, c], vectors[m, c]
            k += 1
        coordination[i], imbalance[i] = k, np.sqrt(sx * sx + sy * sy + sz * sz)
        middles[i, 0], middles[i, 1], middles[i, 2] = mx / max(k, 1), my / max(k, 1), mz / max(k, 1)
        for c in range(3):
            a, b = (c + 1) % 3, (c + 2) % 3
            normals[i, c] = 0
            if k == 3:
                normals[i, c] += (ends[1, a] - ends[0, a]) * (ends[2, b] - ends[0, b])
                normals[i, c] -= (ends[1, b] - ends[0, b]) * (ends[2, a] - ends[0, a])


@kernel
def compare(
    start: int, offsets: Array, neighbors: Array, coordination: Array, lesser: Array, greater: Array
) -> None:
    """Mark the particles with fewer bonds than some neighbour, and with more than most."""
    for n in range(len(offsets) - 1):
        k, above, below = coordination[start + n], 0, 0
        for m in range(offsets[n], offsets[n] + k):
            above += coordination[neighbors[m]] > k
            below += 0 <= coordination[neighbors[m]] < k
        lesser[start + n], greater[start + n] = above > 0, 2 * below > k


@kernel
def doubt(
    start: int,
    offsets: Array,
    neighbors: Array,
    vectors: Array,
    coordination: Array,
    crowded: Array,
    u: Array,
    doubts: Array,
) -> None:
    """Set the doubt of a crowded particle to its longest bond to another, squared."""
    for n in range(len(offsets) - 1):
        i, longest = start + n, 0.0
        for m in range(offsets[n], offsets[n] + coordination[i] * crowded[i]):
            square = 0.0
            for c in range(3):
                square += (vectors[m, c] + u[neighbors[m], c] - u[i, c]) ** 2
            longest = max(longest, square * crowded[neighbors[m]])
        if longest:
            doubts[i] = longest * (1 - 1e-5)


@fast_kernel
def centering(
    start: int,
    offsets: Array,
    neighbors: Array,
    coordination: Array,
    middles: Array,
    normals: Array,
    momentum: float,
    u: Array,
    velocity: Array,
    moved: Array,
) -> None:
    """Move particles toward the middle of their shell, but not along a normal that is not zero.

    Those with a coordination of 0 stay.
    """
    for n in range(len(offsets) - 1):
        i = start + n
        k, first = coordination[i], np.uint64(offsets[n])
        x, y, z = _F(0), _F(0), _F(0)
        for m in range(first, first + np.uint64(k)):
            j = np.uint32(neighbors[m])
            x, y, z = x + u[j, 0], y + u[j, 1], z + u[j, 2]
        if k:
            share = _F(1) / _F(k)
            x = x * share + middles[i, 0] - u[i, 0]
            y = y * share + middles[i, 1] - u[i, 1]
            z = z * share + middles[i, 2] - u[i, 2]
        if k == 3:
            a, b, c = normals[i, 0], normals[i, 1], normals[i, 2]
            along = (x * a + y * b + z * c) / (a * a + b * b + c * c + _F(1e-12))
            x, y, z = x - along * a, y - along * b, z - along * c
        for axis, offset in enumerate((x, y, z)):
            velocity[i, axis] = _F(momentum) * velocity[i, axis] + _F(0.8) * offset
            moved[i, axis] = u[i, axis] + velocity[i, axis]


@kernel
def collisions(
    start: int, offsets: Array, neighbors: Array, vectors: Array, u: Array, collided: Array
) -> None:
    """Mark the particles that end far closer to another than they began, as two in one cage do."""
    for n in range(len(offsets) - 1):
        for m in range(offsets[n], offsets[n + 1]):
            before, after = 0.0, 0.0
            for c in range(3):
                before += vectors[m, c] ** 2
                after += (vectors[m, c] + u[neighbors[m], c] - u[start + n, c]) ** 2
            collided[start + n] |= after < 0.05 * before
