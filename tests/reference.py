"""Plain float64 versions of what the product computes, sharing no code with it."""

import itertools
from functools import cache

import numpy as np
from scipy.spatial import HalfspaceIntersection


def angles(bonds):
    units = bonds / np.linalg.norm(bonds, axis=1, keepdims=True)
    a, b = (units[side] for side in np.triu_indices(len(units), 1))
    return np.degrees(2 * np.arctan2(np.linalg.norm(a - b, axis=1), np.linalg.norm(a + b, axis=1)))


def shannon(counts):
    shares = counts[counts > 0] / counts.sum()
    return -(shares * np.log2(shares)).sum()


def exact_counts(bonds, tolerance=0.1):
    return np.bincount(np.cumsum(np.diff(np.sort(angles(bonds)), prepend=-999) >= tolerance))


def histogram_counts(bonds, bins=19):
    return np.bincount(np.ceil(angles(bonds) * bins / 180 - 1e-9).astype(int))


def differential_entropy(bonds, width):
    grid, step = np.linspace(-9 * width, 180 + 9 * width, int(1080 / width) + 109, retstep=True)
    p = np.exp(-0.5 * ((grid[:, None] - angles(bonds)) / width) ** 2).mean(axis=1)
    p = p[p > 1e-200] / (width * np.sqrt(2 * np.pi))
    return -(p * np.log(p)).sum() * step


def _table_one():
    def ring(k, radius, z, turn=0.0):
        t = turn + 2 * np.pi * np.arange(k) / k
        return [(radius * np.cos(x), radius * np.sin(x), z) for x in t]

    def cyclic(a, b):
        signed = [(0, s * a, t * b) for s in (1, -1) for t in (1, -1)]
        return [np.roll(v, n) for v in signed for n in range(3)]

    poles = [(0, 0, 1), (0, 0, -1)]
    cube = list(itertools.product((1, -1), repeat=3))
    axes = [*np.eye(3), *-np.eye(3)]
    sets = [ring(k, 1, 0) + poles for k in (3, 4, 5, 6)]
    sets += [[v for v in cube if np.prod(v) > 0], cube + axes, cyclic(1, 1)]
    sets += [cyclic(1, (1 + 5**0.5) / 2), ring(4, 1, 8**-0.25) + ring(4, 1, -(8**-0.25), np.pi / 4)]
    sets += [ring(6, 1, 0) + ring(3, 1, 2**0.5, np.pi / 6) + ring(3, 1, -(2**0.5), np.pi / 6)]
    return [np.array(bonds, float) for bonds in sets]


@cache
def knots(width):
    pairs = [(differential_entropy(b, width), shannon(exact_counts(b))) for b in _table_one()]
    return np.array(sorted(pairs)).T


def log_pairs(k):
    return np.log2(k * (k - 1) / 2)


def kernel_entropy(bonds, width=2.5):
    x, y = knots(width)
    h = differential_entropy(bonds, width)
    inside = x[0] <= h <= x[-1]
    value = np.interp(h, x, y) if inside else y[0] + (h - x[0]) * (y[-1] - y[0]) / (x[-1] - x[0])
    return np.clip(value, 0, log_pairs(len(bonds)))


def extracopularity(bonds, width=2.5):
    return log_pairs(len(bonds)) - kernel_entropy(bonds, width) if len(bonds) > 2 else 0.0


@cache
def attainable(k):
    """All entropies of k(k−1)/2 angles: a knapsack over class sizes."""
    n = k * (k - 1) // 2
    sums = [np.zeros(1) for _ in range(n + 1)]
    for size in range(2, n + 1):
        for total in range(size, n + 1):
            merged = np.sort(np.append(sums[total], sums[total - size] + size * np.log2(size)))
            sums[total] = merged[np.diff(merged, prepend=-1) > 1e-10]
    return np.sort(np.log2(n) - sums[n] / n)


def images(positions, cell, pbc, reach):
    """Return every image within `reach` of the cell, whose it is, and the wrapped positions."""
    positions = np.array(positions, float)
    if cell is None:
        return positions, np.arange(len(positions)), positions
    inverse = np.linalg.inv(cell)
    pbc = np.broadcast_to(pbc, len(cell))
    wrapped = positions - (np.floor(positions @ inverse) * pbc) @ cell
    counts = np.ceil(reach * np.linalg.norm(inverse, axis=0)).astype(int) * pbc
    shifts = np.array(list(itertools.product(*(range(-n, n + 1) for n in counts)))) @ cell
    everything = (shifts[:, None] + wrapped).reshape(-1, len(cell))
    return everything, np.tile(np.arange(len(positions)), len(shifts)), wrapped


def surroundings(positions, cell, pbc, reach):
    """Yield, for each particle, the indices of and vectors to all within reach, nearest first."""
    everything, whose, wrapped = images(positions, cell, pbc, reach)
    for point in wrapped:
        vectors = everything - point
        r = np.linalg.norm(vectors, axis=1)
        near = np.flatnonzero((r > 0) & (r < reach))
        near = near[np.argsort(r[near])]
        yield whose[near], vectors[near]


def rad(vectors):
    r = np.linalg.norm(vectors, axis=1)
    cosines = vectors @ vectors.T / np.outer(r, r)
    return ~np.tril(cosines / r**2 > 1 / r[:, None] ** 2, -1).any(axis=1)


def sann(vectors):
    r = np.linalg.norm(vectors, axis=1)
    for m in range(3, len(r)):
        if vectors.shape[1] == 3:
            closed = r[:m].sum() / (m - 2) <= r[m]
        else:
            closed = np.arccos(r[:m] / r[m]).sum() >= np.pi
        if closed:
            return np.arange(len(r)) < m
    return np.ones(len(r), bool)


def voronoi_shares(vectors):
    """Return the share of the view that each face fills, from Qhull's cell."""
    dimensions = vectors.shape[1]
    r = np.linalg.norm(vectors, axis=1)
    walls = np.vstack([np.eye(dimensions), -np.eye(dimensions)])
    normals = np.vstack([vectors / r[:, None], walls])
    heights = np.append(r / 2, np.full(len(walls), 1e6))
    cell = HalfspaceIntersection(np.column_stack([normals, -heights]), np.zeros(dimensions))
    shares = np.zeros(len(r))
    for j in {j for facet in cell.dual_facets for j in facet if j < len(r)}:
        corners = cell.intersections[[j in facet for facet in cell.dual_facets]]
        corners = corners / np.linalg.norm(corners, axis=1, keepdims=True)
        if dimensions == 2:
            shares[j] = angles(corners)[0] / 360
            continue
        middle = corners.mean(axis=0) / np.linalg.norm(corners.mean(axis=0))
        _, _, (_, u, v) = np.linalg.svd(middle[None])
        a = corners[np.argsort(np.arctan2(corners @ u, corners @ v))]
        b = np.roll(a, 1, axis=0)
        tangents = np.abs(np.cross(a, b) @ middle), 1 + (a + b) @ middle + (a * b).sum(axis=1)
        shares[j] = np.arctan2(*tangents).sum() / (2 * np.pi)
    return shares


def field(values, positions, cell, pbc, sigma, at=None):
    """Return Σ value·g and Σ g."""
    everything, whose, wrapped = images(positions, cell, pbc, 8 * sigma)
    at = wrapped if at is None else images(at, cell, pbc, 0)[2]
    scale = (2 * np.pi * sigma**2) ** (-everything.shape[1] / 2)
    sums = []
    for point in at:
        g = scale * np.exp(-((everything - point) ** 2).sum(axis=1) / (2 * sigma**2))
        sums.append((g @ values[whose], g.sum()))
    return np.array(sums).T
