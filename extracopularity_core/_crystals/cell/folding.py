"""Kernels that fold particles into one cell: its sites, and which of them each particle is on."""

from typing import NamedTuple

import numpy as np

from ..._runtime import Array, Floats, Ints, kernel, part
from ..grid import Box, shortest_image

Particles = tuple[Floats, Box, Array]
"""Their averaged points, the box, and each one's grain."""


class Lattices(NamedTuple):
    """The lattice at each seed."""

    grain: Ints
    bases: Floats
    inverses: Floats
    radii: Floats
    """Within which a particle is on a site."""
    origins: Floats
    """Where in its cell the seed is; NaN if that is not known."""


class Sites(NamedTuple):
    """The sites of all grains. Those of one are rows ``firsts[g]:firsts[g + 1]``."""

    firsts: Ints
    places: Floats
    usual: Array
    """The commonest type on each."""


@part
def _off(sites: Floats, n: int, a: float, b: float, c: float) -> tuple[float, float, float]:
    """Return how far a place in the cell is from a site, in cell coordinates."""
    a, b, c = a - sites[n, 0], b - sites[n, 1], c - sites[n, 2]
    return a - np.rint(a), b - np.rint(b), c - np.rint(c)


@part
def _square(basis: Floats, a: float, b: float, c: float) -> float:
    """Return the squared length of a vector in cell coordinates."""
    x = a * basis[0, 0] + b * basis[1, 0] + c * basis[2, 0]
    y = a * basis[0, 1] + b * basis[1, 1] + c * basis[2, 1]
    z = a * basis[0, 2] + b * basis[1, 2] + c * basis[2, 2]
    return float(x * x + y * y + z * z)


@part
def _nearest_site(
    sites: Floats, first: int, end: int, basis: Floats, a: float, b: float, c: float, radius: float
) -> tuple[int, float]:
    """Return the nearest of some sites, or -1 if none is within the radius, and its square."""
    best, least = -1, radius * radius
    for n in range(first, end):
        p, q, r = _off(sites, n, a, b, c)
        square = _square(basis, p, q, r)
        if square < least:
            best, least = n, square
    return best, least


@part
def _place(
    points: Floats, ends: Floats, box: Box, inverse: Floats, i: int, j: int
) -> tuple[float, float, float]:
    """Return the shortest vector from one of `points` to one of `ends`, in cell coordinates."""
    x, y, z = ends[j, 0] - points[i, 0], ends[j, 1] - points[i, 1], ends[j, 2] - points[i, 2]
    x, y, z = shortest_image(box, x, y, z)
    return (
        x * inverse[0, 0] + y * inverse[1, 0] + z * inverse[2, 0],
        x * inverse[0, 1] + y * inverse[1, 1] + z * inverse[2, 1],
        x * inverse[0, 2] + y * inverse[1, 2] + z * inverse[2, 2],
    )


@kernel
def gather_sites(places: Floats, basis: Floats, radius: float) -> tuple[Floats, Ints]:
    """Return the clusters that places in a cell form, and the cluster of each place."""
    sites, counts = np.empty((len(places), 3)), np.zeros(len(places), np.int64)
    clusters, count = np.empty(len(places), np.int64), 0
    for m in range(len(places)):
        a, b, c = places[m, 0], places[m, 1], places[m, 2]
        n, _ = _nearest_site(sites, 0, count, basis, a, b, c, radius)
        if n < 0:
            n, count = count, count + 1
            sites[n, 0], sites[n, 1], sites[n, 2] = a, b, c
        clusters[m] = n
        counts[n] += 1
        for axis, offset in enumerate(_off(sites, n, a, b, c)):
            sites[n, axis] += offset / counts[n]
    return sites[:count].copy(), clusters


@kernel
def anchor(
    first_seed: int, patches: Array, particles: Particles, kinds: Array, at: Lattices, table: Sites
) -> None:
    """Note the origins of some seeds, by fitting their patches to their grain's sites."""
    (points, box, grain), (firsts, sites, usual) = particles, table
    own, origins, places = at.grain, at.origins, np.empty((patches.shape[1], 3))
    types = np.empty(patches.shape[1], np.int64)
    for s in range(first_seed, first_seed + len(patches)):
        patch, count = patches[s - first_seed], 0
        basis, inverse, radius = at.bases[s], at.inverses[s], at.radii[s]
        for j in patch:
            if j >= 0 and own[s] >= 0 and grain[j] == own[s]:
                place = _place(points, points, box, inverse, patch[0], j)
                places[count, 0], places[count, 1], places[count, 2] = place
                types[count], count = kinds[j], count + 1
        if count == 0:
            continue
        first, end, least = firsts[own[s]], firsts[own[s] + 1], 3 / 4 * count
        for start in range(first, end):
            p, q, r = _off(sites, start, places[0, 0], places[0, 1], places[0, 2])
            cost, hits, sa, sb, sc = 0.0, 0, 0.0, 0.0, 0.0
            for m in range(count):
                a, b, c = places[m, 0] - p, places[m, 1] - q, places[m, 2] - r
                n, square = _nearest_site(sites, first, end, basis, a, b, c, radius)
                cost += square / (radius * radius) + (n >= 0 and usual[n] != types[m]) / 8
                if cost >= least or cost > 4 + 3 / 4 * m:
                    hits = 0
                    break
                if n >= 0:
                    a, b, c = _off(sites, n, a, b, c)
                    hits, sa, sb, sc = hits + 1, sa + a, sb + b, sc + c
            if hits:
                least = cost
                origins[s, 0], origins[s, 1] = -p - sa / hits, -q - sb / hits
                origins[s, 2] = -r - sc / hits


@kernel
def locate(
    start: int,
    seed: Array,
    averaged: Particles,
    frame: tuple[Floats, Array, Ints],
    at: Lattices,
    table: Sites,
) -> tuple[Array, Floats]:
    """Return the site, or -1, of the particles from `start` on, and each site's offsets.

    Those are a sum and a count, over the points as given whose shell is within the grain: a
    relaxed interface must not count, nor what averaging has spread of it.
    """
    (points, box, grain), (given, shells, particles) = averaged, frame
    (own, bases, inverses, radii, origins), (firsts, sites, _) = at, table
    found, offsets = np.full(len(seed), -1, np.int32), np.zeros((len(sites), 4))
    for m in range(len(seed)):
        s = seed[m]
        if grain[start + m] < 0 or np.isnan(origins[s, 0]):
            continue
        a, b, c = _place(points, points, box, inverses[s], particles[s], start + m)
        a, b, c = a + origins[s, 0], b + origins[s, 1], c + origins[s, 2]
        n, _ = _nearest_site(sites, firsts[own[s]], firsts[own[s] + 1], bases[s], a, b, c, radii[s])
        found[m] = n
        if n >= 0:
            a, b, c = _off(sites, n, a, b, c)
            moved = _place(points, given, box, inverses[s], start + m, start + m)
            a, b, c = a + moved[0], b + moved[1], c + moved[2]
            others = 0
            for k in range(shells.shape[1]):
                others += grain[shells[start + m, k]] != own[s]
            if others == 0:
                for axis, offset in enumerate((a, b, c, 1.0)):
                    offsets[n, axis] += offset
    return found, offsets


@kernel
def match(
    sites: Floats, alike: Array, pivot: int, basis: Floats, turns: Floats, radius: float
) -> tuple[Ints, Floats]:
    """Find, for each rotation of a cell, the shift that best takes its sites onto like ones.

    Return where each site goes, and how far from there it lands, in cell coordinates; NaN if
    some site finds none within the radius. The `pivot` is a site that few are like.
    """
    count = len(sites)
    images = np.zeros((len(turns), count), np.int64)
    errors = np.full((len(turns), count, 3), np.nan)
    turned, targets, offsets = np.empty((count, 3)), np.empty(count, np.int64), np.empty((count, 3))
    for t in range(len(turns)):
        for m in range(count):
            for axis in range(3):
                turned[m, axis] = 0
                for other in range(3):
                    turned[m, axis] += sites[m, other] * turns[t, other, axis]
        least = np.inf
        for goal in range(count):
            p, q, r = _off(sites, goal, turned[pivot, 0], turned[pivot, 1], turned[pivot, 2])
            done, squares, sa, sb, sc = 0, 0.0, 0.0, 0.0, 0.0
            while done < count and alike[pivot, goal]:
                a, b, c = turned[done, 0] - p, turned[done, 1] - q, turned[done, 2] - r
                n, square = _nearest_site(sites, 0, count, basis, a, b, c, radius)
                if n < 0 or not alike[done, n]:
                    break
                a, b, c = _off(sites, n, a, b, c)
                targets[done], offsets[done, 0], offsets[done, 1], offsets[done, 2] = n, a, b, c
                done, squares, sa, sb, sc = done + 1, squares + square, sa + a, sb + b, sc + c
            squares -= _square(basis, sa, sb, sc) / count
            if done == count and squares < least:
                least = squares
                for m in range(count):
                    images[t, m] = targets[m]
                    for axis, total in enumerate((sa, sb, sc)):
                        errors[t, m, axis] = offsets[m, axis] - total / count
    return images, errors
