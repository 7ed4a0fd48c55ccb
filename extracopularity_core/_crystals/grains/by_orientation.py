"""Grains of seeds: touching groups are joined, best first, while their mean lattices agree."""

from typing import NamedTuple

import numpy as np

from ..._runtime import Array, Floats, Ints, kernel, part
from .. import tolerances as tol
from ..lattice.bases import inverse_of, reduced, volume_of
from ..lattice.competition import Lattices
from ..lattice.seeds import Seeds
from ..particles import grouped

LARGEST_ANGLE = 15
"""Lattices that differ by more degrees than this are not averaged together."""
_FEWEST_SEEDS = 3
"""A group of fewer must be the best around."""


class SeedGrains(NamedTuple):
    """The seeds, sorted into grains."""

    grain: Ints
    """Of each seed, or -1."""
    groups: list[Ints]
    """The seeds of each grain, largest first, each from where it is most nearly perfect."""
    bases: Floats
    """Of each seed. Within a grain, the rows correspond."""
    residuals: Floats


def by_orientation(seeds: Seeds, lattices: Lattices, min_angle: float) -> SeedGrains:
    """Sort the seeds into grains that differ by an angle in degrees, a strain or a composition."""
    bases, residuals, costs = lattices
    weights, means = 1 / (residuals + tol.SEED_FLOOR) ** 2, bases.copy()
    order = np.argsort(residuals, kind="stable")
    order = order[costs[order] < np.inf]
    limits = np.radians(min(min_angle, LARGEST_ANGLE)), tol.GRAIN_STRAIN, tol.OTHER_PHASE
    roots = _cluster(order, seeds.beside, means, weights.copy(), seeds.contents.copy(), limits)

    sizes = np.bincount(roots, costs < np.inf)[roots]
    # A boundary has lattices of its own. Each of its seeds is beside a grain that fits far better.
    total = np.bincount(roots, weights * np.where(costs < np.inf, costs, 0))[roots]
    usual = total / np.bincount(roots, weights)[roots]
    rivals = np.where(sizes[seeds.beside] > sizes[:, None], usual[seeds.beside], np.inf).min(axis=1)
    kept = costs < rivals + tol.WORSE_THAN_HEAT * (sizes >= _FEWEST_SEEDS)
    firsts = np.unique(roots[kept])
    firsts = firsts[np.argsort(-sizes[firsts], kind="stable")]
    numbers = np.full(len(roots), -1)
    numbers[firsts] = np.arange(len(firsts))
    grain = numbers[roots]

    means = np.array([*map(reduced, means[firsts]), np.zeros((3, 3))])
    aligned = np.rint(means[grain] @ inverse_of(bases)) @ bases
    astray = abs(volume_of(aligned) / volume_of(means)[grain] - 1) > 0.5  # it joined another mean
    aligned[astray] = means[grain[astray]]
    around = np.where(grain[seeds.beside] == grain[:, None], residuals[seeds.beside], 0.5)
    best = np.argsort(around.mean(axis=1) + residuals, kind="stable")
    groups = [best[some] for some in grouped(grain[best], len(firsts))]
    return SeedGrains(grain, groups, aligned, residuals)


@part
def _times(a: Floats, b: Floats, product: Floats) -> None:
    for i in range(3):
        for j in range(3):
            product[i, j] = a[i, 0] * b[0, j] + a[i, 1] * b[1, j] + a[i, 2] * b[2, j]


@part
def _determinant(m: Floats, cofactors: Floats) -> float:
    for i in range(3):
        for j in range(3):
            p, q, r, s = (i + 1) % 3, (i + 2) % 3, (j + 1) % 3, (j + 2) % 3
            cofactors[i, j] = m[p, r] * m[q, s] - m[p, s] * m[q, r]
    return float(m[0, 0] * cofactors[0, 0] + m[0, 1] * cofactors[0, 1] + m[0, 2] * cofactors[0, 2])


@kernel
def _invert(basis: Floats, inverse: Floats, gram: Floats, cofactors: Floats) -> None:
    """Do what `inverse_of` does."""
    for i in range(3):
        for j in range(3):
            gram[i, j] = basis[i, 0] * basis[j, 0] + basis[i, 1] * basis[j, 1]
            gram[i, j] += basis[i, 2] * basis[j, 2]
        gram[i, i] += gram[i, i] == 0
    determinant = _determinant(gram, cofactors)
    for i in range(3):
        for j in range(3):
            inverse[i, j] = basis[0, i] * cofactors[0, j] + basis[1, i] * cofactors[1, j]
            inverse[i, j] = (inverse[i, j] + basis[2, i] * cofactors[2, j]) / determinant


@kernel
def _difference(a: Floats, b: Floats, step: Floats, work: Floats) -> tuple[float, float]:
    """Return the angle and the strain between two lattices, and the `step` from one to the other.

    Both are infinite if the lattices have no bases that nearly agree.
    """
    inverse, change, middle, gradient = work[0], work[1], work[2], work[3]
    _invert(b, inverse, middle, gradient)
    _times(a, inverse, change)
    for i in range(3):
        ours, theirs = (a[i, 0], a[i, 1], a[i, 2]), (b[i, 0], b[i, 1], b[i, 2])
        if (ours == (0.0, 0.0, 0.0)) != (theirs == (0.0, 0.0, 0.0)):
            return np.inf, np.inf
        for j in range(3):
            change[i, j] = np.rint(change[i, j]) + (i == j and ours == (0.0, 0.0, 0.0))
    if abs(_determinant(change, middle)) != 1:
        return np.inf, np.inf
    _times(change, b, step)
    for i in range(3):
        for j in range(3):
            middle[i, j], step[i, j] = (step[i, j] + a[i, j]) / 2, step[i, j] - a[i, j]
    # From halfway, a rotation is exactly antisymmetric. What leaves a sheet's plane is one too.
    _invert(middle, inverse, change, gradient)
    _times(inverse, step, gradient)
    _times(inverse, middle, change)
    _times(gradient, change, middle)
    turn = strain = 0.0
    for i in range(3):
        for j in range(3):
            strain += (middle[i, j] + middle[j, i]) ** 2 / 4
            turn += (middle[i, j] - middle[j, i]) ** 2 / 8 + (gradient[i, j] - middle[i, j]) ** 2
    return 2 * np.arctan(np.sqrt(turn) / 2), np.sqrt(strain / 2)


@part
def _root(parents: Ints, s: int) -> int:
    while parents[s] != s:
        parents[s] = parents[parents[s]]
        s = parents[s]
    return s


@kernel
def _cluster(
    order: Ints,
    beside: Array,
    means: Floats,
    weights: Floats,
    contents: Floats,
    limits: tuple[float, float, float],
) -> Ints:
    """Return the seed that holds the `means` of each one's group. The limits widen in steps."""
    parents, sizes = np.arange(len(means)), np.zeros(len(means))
    step, work = np.empty((3, 3)), np.empty((4, 3, 3))
    for s in order:
        sizes[s] = 1
    for share in (1 / 4, 1 / 2, 3 / 4, 1.0):
        for s in order:
            for other in beside[s]:
                a, b = _root(parents, s), _root(parents, int(other))
                a, b = (a, b) if sizes[a] >= sizes[b] else (b, a)
                if a == b or sizes[b] == 0:
                    continue
                angle, strain = _difference(means[a], means[b], step, work)
                unlike = 0.0
                for c in range(contents.shape[1]):
                    unlike += (contents[a, c] - contents[b, c]) ** 2
                noise = 1 / sizes[b]  # few seeds give a poor mean
                if angle < share * (limits[0] + noise * limits[1]) and max(
                    strain / limits[1], np.sqrt(unlike) / limits[2]
                ) < share * (1 + noise):
                    parents[b] = a
                    sizes[a], weights[a] = sizes[a] + sizes[b], weights[a] + weights[b]
                    for c in range(contents.shape[1]):
                        contents[a, c] += (contents[b, c] - contents[a, c]) * sizes[b] / sizes[a]
                    for i in range(3):
                        for j in range(3):
                            means[a, i, j] += step[i, j] * weights[b] / weights[a]
    for s in range(len(parents)):
        parents[s] = _root(parents, s)
    return parents
