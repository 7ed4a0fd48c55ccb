"""Rough distances between particles, from the nearest neighbours of a few probes."""

import numpy as np

from .._runtime import Floats, Ints, kernel
from .._threads import threaded
from .cell import Space

_PROBES = 16


def probe(
    space: Space, given: Floats, points: Floats, pool: Ints, shell: int, threads: int
) -> tuple[Floats, tuple[int, int]]:
    """Return each probe's `shell` shortest distances, and a coincident pair or (-1, -1)."""
    probes = pool[np.linspace(0, len(pool) - 1, min(_PROBES, len(pool))).astype(np.int64)]
    nearest = np.full((len(probes), shell), np.inf)
    edges = np.linalg.norm(space.basis[: space.periodic], axis=1)
    nearest[:, : 2 * len(edges)] = np.repeat(np.sort(edges), 2)
    repeated = 1e-3 * edges.min() if len(edges) else 0.0
    geometry = space.basis, space.inverse, space.periodic

    def run(some: slice) -> tuple[int, int]:
        return _probe(points, given, pool, probes[some], *geometry, repeated, nearest[some])

    size = _PROBES // (min(threads, _PROBES) if len(pool) > 50_000 else 1)
    parts = [slice(start, start + size) for start in range(0, _PROBES, size)]
    return nearest, max(threaded(run, parts, threads))


@kernel
def _probe(
    points: Floats,
    given: Floats,
    pool: Ints,
    probes: Ints,
    basis: Floats,
    inverse: Floats,
    periodic: int,
    repeated: float,
    nearest: Floats,
) -> tuple[int, int]:
    """Keep, sorted in each row of `nearest`, the shortest distances from one probe.

    Copies of the probe are passed over, so that a file full of them still gets the true spacing:
    exact ones, and those closer than `repeated` that were given a whole cell vector away.
    Return an exact pair, or (-1, -1).
    """
    normal = inverse[:, 0]
    height = 1 / np.sqrt(normal[0] ** 2 + normal[1] ** 2 + normal[2] ** 2)
    level = np.empty(len(probes))
    limit = np.empty(len(probes))
    for p in range(len(probes)):
        i = probes[p]
        level[p] = points[i, 0] * normal[0] + points[i, 1] * normal[1] + points[i, 2] * normal[2]
        limit[p] = nearest[p, -1] / height
    period = 1.0 if periodic else np.inf
    same = -1, -1
    for j in pool:
        s = points[j, 0] * normal[0] + points[j, 1] * normal[1] + points[j, 2] * normal[2]
        for p in range(len(probes)):
            apart = abs(s - level[p])
            if min(apart, period - apart) >= limit[p]:
                continue
            i = probes[p]
            x = points[j, 0] - points[i, 0]
            y = points[j, 1] - points[i, 1]
            z = points[j, 2] - points[i, 2]
            for a in range(periodic):
                shift = np.rint(x * inverse[0, a] + y * inverse[1, a] + z * inverse[2, a])
                x, y, z = x - shift * basis[a, 0], y - shift * basis[a, 1], z - shift * basis[a, 2]
            distance = np.sqrt(x * x + y * y + z * z)
            if distance == 0 and i != j:
                same = i, j
            if distance == 0 or distance >= nearest[p, -1]:
                continue
            if distance < repeated:
                offset = 0.0
                for c in range(given.shape[1]):
                    offset += abs(given[j, c] - given[i, c])
                if offset > 10 * repeated:
                    continue
            place = nearest.shape[1] - 1
            while place > 0 and nearest[p, place - 1] > distance:
                nearest[p, place] = nearest[p, place - 1]
                place -= 1
            nearest[p, place] = distance
            limit[p] = nearest[p, -1] / height
    return same
