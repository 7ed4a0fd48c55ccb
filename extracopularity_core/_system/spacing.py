"""Rough distances between particles, from the nearest neighbours of a few probes."""

import numpy as np

from .._runtime import Floats, Ints, kernel, part
from .._threads import threaded, threads_for
from .cell import Space, nearest_image

_PROBES = 16
_BLOCK = 128


def probe(
    space: Space, given: Floats, points: Floats, pool: Ints, shell: int, threads: int
) -> tuple[Floats, tuple[int, int]]:
    """Return each probe's `shell` shortest distances, and a coincident pair or (-1, -1)."""
    probes = np.linspace(0, len(pool) - 1, min(_PROBES, len(pool))).astype(np.int64)
    nearest = np.full((len(probes), shell), np.inf)
    edges = np.linalg.norm(space.basis[: space.periodic], axis=1)
    # A probe's own images keep the distances short in a narrow cell, however long that is.
    own = np.sort(np.outer(edges, np.arange(2, shell + 2) // 2), axis=None)[:shell]
    nearest[:, : len(own)] = own
    repeated = 1e-3 * edges.min() if len(edges) else 0.0
    geometry = 1 / space.heights, space.basis, space.inverse, space.periodic

    def run(some: slice) -> tuple[int, int]:
        return _probe(points, given, pool, probes[some], *geometry, repeated, nearest[some])

    size = _PROBES // min(threads_for(len(pool), threads), _PROBES)
    parts = [slice(start, start + size) for start in range(0, _PROBES, size)]
    return nearest, max(threaded(run, parts, threads))


@kernel
def _probe(
    points: Floats,
    given: Floats,
    pool: Ints,
    probes: Ints,
    slopes: Floats,
    basis: Floats,
    inverse: Floats,
    periodic: int,
    repeated: float,
    nearest: Floats,
) -> tuple[int, int]:
    """Keep, sorted in each row of `nearest`, the shortest distances from one of the `pool`.

    Copies of the probe are passed over, so that a file full of them still gets the true spacing:
    exact ones, and those closer than `repeated` that were given a whole cell vector away.
    Return an exact pair, or (-1, -1).
    """
    blocks, same = (len(pool) - 1) // _BLOCK + 1, (-1, -1)
    levels, own = np.zeros((3, _BLOCK)), np.empty((len(probes), 3))
    for p in range(len(probes)):
        for a in range(3):
            own[p, a] = _level(points, pool[probes[p]], inverse, a)
    # Each probe's own block comes first, as it is likely to lower the limit for all the others.
    for turn in range(-len(probes), blocks):
        block = turn if turn >= 0 else probes[turn] // _BLOCK
        members = pool[block * _BLOCK : (block + 1) * _BLOCK]
        for n, j in enumerate(members):
            for a in range(3):
                levels[a, n] = _level(points, j, inverse, a)
        for p in range(len(probes)):
            if turn != p - len(probes) and (turn < 0 or block == probes[p] // _BLOCK):
                continue
            if _any_near(levels, own[p], slopes, nearest[p, -1], periodic):
                geometry = basis, inverse, periodic, repeated
                pair = _offer(points, given, pool[probes[p]], members, *geometry, nearest[p])
                same = pair if pair[0] > same[0] else same
    return same


@part
def _level(points: Floats, i: int, inverse: Floats, a: int) -> float:
    return float(
        points[i, 0] * inverse[0, a] + points[i, 1] * inverse[1, a] + points[i, 2] * inverse[2, a]
    )


@part
def _any_near(levels: Floats, own: Floats, slopes: Floats, limit: float, periodic: int) -> bool:
    """Tell whether any of some cell coordinates could be within a distance. This vectorises."""
    count = 0
    for n in range(_BLOCK):
        near = True
        for a in range(3):
            apart = abs(levels[a, n] - own[a])
            apart = min(apart, (1.0 if a < periodic else np.inf) - apart)
            near &= apart < limit * slopes[a]
        count += near
    return count > 0


@part
def _offer(
    points: Floats,
    given: Floats,
    i: int,
    members: Ints,
    basis: Floats,
    inverse: Floats,
    periodic: int,
    repeated: float,
    nearest: Floats,
) -> tuple[int, int]:
    same = -1, -1
    for j in members:
        distance = np.sqrt(nearest_image(points, i, j, basis, inverse, periodic)[3])
        if distance == 0 and i != j:
            same = i, j
        if distance == 0 or distance >= nearest[-1]:
            continue
        if distance < repeated:
            offset = 0.0
            for c in range(given.shape[1]):
                offset += abs(given[j, c] - given[i, c])
            if offset > 10 * repeated:
                continue
        place = len(nearest) - 1
        while place > 0 and nearest[place - 1] > distance:
            nearest[place] = nearest[place - 1]
            place -= 1
        nearest[place] = distance
    return same
