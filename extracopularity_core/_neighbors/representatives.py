"""A few particles that stand for a large system, however it is ordered, placed or scaled."""

from functools import partial, reduce
from operator import iadd

import numpy as np

from .._runtime import Array, Floats, Ints, fast_kernel, kernel
from .._system import System
from .._threads import threaded

EXHAUSTIVE = 32_768
"""Up to this many particles, all of them are sampled."""
_SAMPLE = 4000
_STEPS = {1: 2.0**18, 2: 2.0**12, 3: 2.0**10}
"""Steps along each cell vector, by the number of periodic axes."""


def sample_centers(system: System) -> Ints:
    """Pick the centres whose surroundings stand for the system.

    If the centres are among the candidates they are drawn from all of those, so that evaluating
    a few particles gives the values they have when all are evaluated.

    In a large system the pick is a hash of each particle's place relative to the centre of mass:
    its cell coordinates along the periodic axes or, in open space, its distance.
    """
    pool = system.candidates if system.centers_are_candidates else system.centers
    if len(pool) <= EXHAUSTIVE:
        return pool
    space = system.space
    if space.periodic == 0:
        points = system.points[pool]
        distances = np.linalg.norm(points - points.mean(axis=0), axis=1)
        quartiles = np.quantile(distances, [0.25, 0.75])
        spread = max(quartiles[1] - quartiles[0], 1e-6 * quartiles[1], 1e-300)
        draws = _draws(np.minimum(distances / spread * 2**16, 2.0**62).astype(np.uint64))
    else:
        # Coarse steps survive float32 input. They are refined while a crowd shares one key, as a
        # droplet in a huge box does, since the crowd would be all in or all out.
        for refinement in (1, 2**8, 2**16, 2**24):
            hashed = partial(_hash_axis, system.points, pool, _STEPS[space.periodic] * refinement)
            normals = [normal.copy() for normal in space.inverse.T[: space.periodic]]
            draws = _draws(reduce(iadd, threaded(hashed, normals, system.threads)))
            if np.bincount((draws * 2**16).astype(np.intp)).max() < len(pool) / 500:
                break
    return np.asarray(pool[draws <= np.partition(draws, _SAMPLE)[_SAMPLE]])


@fast_kernel
def _hash_axis(points: Floats, pool: Ints, steps: float, normal: Floats) -> Array:
    """Return for each particle a hash of one cell coordinate's distance from its circular mean."""
    levels, keys = np.empty(len(pool)), np.empty(len(pool), np.uint64)
    for n in range(len(pool)):
        i = pool[n]
        levels[n] = points[i, 0] * normal[0] + points[i, 1] * normal[1] + points[i, 2] * normal[2]
    cosines, sines = 0.0, 0.0
    for n in range(len(pool)):
        x = (levels[n] - 0.5) * (np.pi / 4)  # a series for an eighth of the angle vectorises
        q = x * x
        s = x * (1 - q / 6 * (1 - q / 20 * (1 - q / 42 * (1 - q / 72 * (1 - q / 110)))))
        c = np.sqrt(1 - s * s)
        s, c = 2 * s * c, c * c - s * s
        s, c = 2 * s * c, c * c - s * s
        cosines, sines = cosines + c * c - s * s, sines + 2 * s * c
    mean = np.arctan2(sines, cosines) / (2 * np.pi)
    for n in range(len(pool)):
        apart = levels[n] - mean
        keys[n] = _mix(np.uint64(abs(apart - np.rint(apart)) * steps))
    return keys


@kernel
def _draws(keys: Array) -> Array:
    """Turn each key into a number that looks uniform on [0, 1)."""
    draws = np.empty(len(keys), np.float32)
    for n in range(len(keys)):
        draws[n] = np.int32(_mix(keys[n]) >> np.uint64(40)) * 2.0**-24
    return draws


@kernel
def _mix(key: np.uint64) -> np.uint64:
    """Scramble the bits of an integer."""
    for _ in range(3):
        key = (key + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        key ^= key >> np.uint64(29)
    return key
