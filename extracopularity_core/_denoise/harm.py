"""The denoiser's check of its own work: each distance stays within the line that it was in.

A *line* is a stretch of the distances between two types that gaps set apart, as that of a covalent
bond is. So no molecule is torn, and no two particles come closer than any of their types were.
"""

import numpy as np

from .._crystals import SHELL_LIMIT, Box, SortedParticles, shortest_image
from .._crystals import tolerances as tol
from .._runtime import Array, Floats, Ints, kernel

_BITS = 17
"""A float32 without so many of its last bits numbers bins that are about 0.5 % of a length wide."""
_BINS, _NEAREST, _ROUNDS = 1024, 4, 24
_FIRST = (int(np.float32(1).view(np.int32)) >> _BITS) - _BINS // 2
Given = tuple[Floats, Box, Array, Array]
"""The points, the box, the shells and the types."""


def harmless(frame: SortedParticles, moves: Array) -> tuple[Array, Array]:
    """Return the moves, cut back where they did harm, and mark the particles for which they were.

    Of two that harm their bond, the one that moved farther gives way to the other.
    """
    kinds, unit = (
        len(frame.names),
        1 / float(frame.spacing.min(initial=SHELL_LIMIT * frame.grid.step)),
    )
    given = frame.points, frame.box, frame.shells, frame.kinds
    counts = np.zeros((kinds, kinds, 2, _BINS), bool)
    list(frame.each(lambda some: _note(some.start, some.stop, given, unit, counts), len(moves)))
    ranges = _lines(counts | counts.swapaxes(0, 1)) / unit

    def harmed(among: Ints) -> Ints:
        parts = frame.each(
            lambda some: _harmed(among[some], given, unit, ranges, moves), len(among)
        )
        return np.concatenate(list(parts))

    among, moves, touched = np.arange(len(moves)), moves.copy(), np.zeros(len(moves), bool)
    watchers, done = None, 0
    while len(ends := harmed(among)):
        lengths, done = np.linalg.norm(moves[ends], axis=2), done + 1
        bold, other = np.take_along_axis(ends, np.argsort(-lengths, axis=1), axis=1).T
        touched[ends] = True
        if done > _ROUNDS:  # what will not settle is left as it was given
            moves[ends] = 0
        else:
            np.add.at(moves, bold, (moves[other] - moves[bold]) / 2 / np.bincount(bold)[bold, None])
        if watchers is None or not watchers[ends].all():
            watchers = touched | touched[frame.shells[:, :_NEAREST]].any(axis=1)
            among, watchers = np.flatnonzero(watchers), touched.copy()
    return moves, touched


def _lines(found: Array) -> Floats:
    """Return, for each pair of types and each bin, the least and the greatest length of its line.

    The last of a shell only bounds what was looked at, so a line that holds one has no end.
    """
    bins = np.arange(_BINS + 1, dtype=np.int32) + _FIRST
    edges = np.sqrt((bins << _BITS).view(np.float32))
    ranges = np.zeros((*found.shape[:2], _BINS, 2))
    for pair in zip(*np.nonzero(found.any(axis=(2, 3))), strict=True):
        held = np.flatnonzero(found[pair][0])
        gaps = edges[held[1:]] > edges[held[:-1] + 1] * (1 + 4 * tol.LINE_MARGIN)
        for line in np.split(held, np.flatnonzero(gaps) + 1):
            end = np.inf if found[pair][1, line].any() else edges[line[-1] + 1]
            ranges[pair][line] = edges[line[0]] * (1 - tol.LINE_MARGIN), end * (1 + tol.LINE_MARGIN)
    return ranges


@kernel
def _bond(given: Given, unit: float, i: int, j: int) -> tuple[float, float, float, int]:
    """Return the vector from one particle to another as given, and the bin of its length."""
    points = given[0]
    x, y, z = points[j, 0] - points[i, 0], points[j, 1] - points[i, 1], points[j, 2] - points[i, 2]
    x, y, z = shortest_image(given[1], x, y, z)
    place = (np.float32((x * x + y * y + z * z) * unit * unit).view(np.int32) >> _BITS) - _FIRST
    return x, y, z, min(max(int(place), 0), _BINS - 1)


@kernel
def _note(start: int, end: int, given: Given, unit: float, found: Array) -> None:
    """Mark the bins that hold a distance, and those that hold the last of a shell."""
    shells, kinds = given[2], given[3]
    for i in range(start, end):
        for k in range(shells.shape[1]):
            j = shells[i, k]
            place = _bond(given, unit, i, j)[3]
            for last in range(1 + (k == shells.shape[1] - 1) if j != i else 0):
                if not found[kinds[i], kinds[j], last, place]:
                    found[kinds[i], kinds[j], last, place] = True


@kernel
def _harmed(among: Ints, given: Given, unit: float, ranges: Floats, u: Array) -> Ints:
    """Return the pairs that leave their line."""
    shells, kinds = given[2], given[3]
    ends, count = np.empty((len(among) * _NEAREST, 2), np.int64), 0
    for i in among:
        for k in range(_NEAREST):
            j = shells[i, k]
            x, y, z, place = _bond(given, unit, i, j)
            a, b, c = u[j, 0] - u[i, 0], u[j, 1] - u[i, 1], u[j, 2] - u[i, 2]
            low, high = ranges[kinds[i], kinds[j], place, 0], ranges[kinds[i], kinds[j], place, 1]
            if (
                a == b == c == 0
                or low * low <= (x + a) ** 2 + (y + b) ** 2 + (z + c) ** 2 <= high * high
            ):
                continue
            ends[count, 0], ends[count, 1] = i, j
            count += 1
    return ends[:count].copy()
