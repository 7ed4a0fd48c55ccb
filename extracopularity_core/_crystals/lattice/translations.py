"""Which vectors map the particles around a place onto particles, and the lattice they span."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from ..._runtime import Array, Floats, Ints, kernel
from ..._system import shortest_basis
from ..grid import FARTHEST, Grid
from ..particles import SortedParticles
from ..searches import fit, nearest

DEPTHS = {2: (8, 20, 60, 250), 3: (14, 44, 250, 900)}
"""The vectors to so many of a particle's nearest are tried, in a near search and in wider ones."""
NEAR_STEPS = np.array([n for n in itertools.product((-1.0, 0, 1), repeat=3) if any(n)])
"""From a cell to those that touch it."""
_COLUMN = 40
"""A long cell's third vector is looked for up to so many radii from the plane of the others."""


class Trials(NamedTuple):
    """Vectors that were tried at one place, and how each did."""

    vectors: Floats
    residuals: Floats
    unlike: Floats
    """The share of particles that land on another type."""
    lost: Floats
    """The share that land on nobody."""
    periods: Array
    """Whether it leads to a particle's own image. That is a translation, but proves nothing."""


def greatest_residual(dimensions: int, particles: int) -> float:
    """Return the most that a translation may miss by. Among few, a vector easily fits by chance.

    Hot crystals have up to 0.25, and melts 0.6 or more.
    """
    return float({2: 0.2, 3: 0.38}[dimensions] * min(particles / 64, 1) ** 0.75)


def try_around(
    grid: Grid, kinds: Array, seeds: Ints, radii: Floats, depth: int, size: int
) -> Trials:
    """Try the vectors from each seed to its `depth` nearest, on its `size` nearest."""
    numbers, vectors, _ = nearest(grid, grid.points[seeds], max(depth + 1, size), FARTHEST)
    vectors, patches = vectors[:, 1 : depth + 1].copy(), numbers[:, :size].copy()
    results = fit(grid, kinds, patches, vectors, radii, True)
    periods = numbers[:, 1 : depth + 1] == seeds[:, None]
    return Trials(vectors, results[..., 0], results[..., 1], results[..., 2], periods)


def around(grid: Grid, seed: int, depth: int) -> Trials:
    """Return the untried vectors from a seed to its `depth` nearest."""
    numbers, vectors, _ = nearest(grid, grid.points[[seed]], depth + 1, FARTHEST)
    return untried(vectors[0, 1:], numbers[0, 1:] == seed)


def untried(vectors: Floats, periods: Array | None = None) -> Trials:
    """Return trials of some vectors that are yet to be made."""
    blank = np.zeros(len(vectors))
    return Trials(vectors, blank, blank, blank, blank > 0 if periods is None else periods)


def try_on(frame: SortedParticles, patch: Array, radius: float, trials: Trials) -> Trials:
    """Try some vectors, or try them again, on one patch."""
    vectors, results = trials.vectors.copy(), np.empty((len(trials.vectors), 3))

    def run(some: slice) -> None:
        radii = np.array([radius])
        results[some] = fit(frame.grid, frame.kinds, patch[None], vectors[None, some], radii, True)[
            0
        ]

    list(frame.each(run, len(vectors), 4096 // len(patch) + 1))
    return Trials(vectors, results[:, 0], results[:, 1], results[:, 2], trials.periods)


def along_normal(grid: Grid, seed: int, plane: Floats, radius: float) -> Trials:
    """Return untried vectors to the particles in a column on the cell of two vectors."""
    normal = np.cross(*plane)
    normal /= np.linalg.norm(normal)
    heights = 2 * radius * np.arange(-_COLUMN, _COLUMN + 1)
    count = int(np.clip(1.2 * (np.linalg.norm(plane[1]) / radius) ** 3, 12, 200))
    places = heights[:, None] * normal
    numbers, vectors, distances = nearest(grid, grid.points[seed] + places, count, FARTHEST)
    wanted = (abs(vectors @ normal) <= radius) & (numbers >= 0)
    empty = distances[:, 0] > 4 * radius  # the column ends at a vacuum
    for side in (slice(_COLUMN, None), slice(_COLUMN, None, -1)):
        wanted[side] &= np.cumsum(empty[side])[:, None] == 0
    vectors, periods = (vectors + places[:, None])[wanted], numbers[wanted] == seed
    return untried(vectors, periods)


def pick(trials: Trials, which: Any) -> Trials:
    """Return some of the trials."""
    return Trials(*(column[which] for column in trials))


class Lattices(NamedTuple):
    """The lattice at each of some places."""

    bases: Floats
    """The shortest independent translations, as rows, and zeros for any that are lacking."""
    residuals: Floats
    """The least residual that must be allowed for them."""
    true: Array
    """Which trials are translations."""


def lattices(trials: Trials, allowed: Array, radii: Floats, size: int) -> Lattices:
    """Take, among the allowed trials at each place, all that fit as well as the best lattice does.

    A vector of a pseudo-symmetric crystal may fit well, and yet worse than chance explains on a
    patch of this size. In a random alloy all vectors mix the types alike; in an ordered one not.
    """
    vectors, residuals, unlike, lost, periods = map(np.ascontiguousarray, trials)
    return Lattices(
        *_lattices(vectors, residuals, unlike, lost, periods, allowed.copy(), radii, size)
    )


def lattice(trials: Trials, allowed: Array, radius: float, size: int) -> Lattices:
    """Do the same at one place."""
    found = lattices(pick(trials, None), allowed[None], np.array([radius]), size)
    return Lattices(*(column[0] for column in found))


@kernel
def _spanning(vectors: Floats, allowed: Array, keys: Floats, radius: float) -> list[int]:
    """Return the vectors of least key that each stand `radius` out of the span of those before."""
    chosen, rest = [0][:0], vectors.copy()
    while len(chosen) < 3:
        best, square = -1, 0.0
        for n in range(len(rest)):
            own = rest[n, 0] ** 2 + rest[n, 1] ** 2 + rest[n, 2] ** 2
            if allowed[n] and own > radius * radius and (best < 0 or keys[n] < keys[best]):
                best, square = n, own
        if best < 0:
            break
        chosen.append(best)
        x, y, z = rest[best, 0], rest[best, 1], rest[best, 2]
        for n in range(len(rest)):
            along = (rest[n, 0] * x + rest[n, 1] * y + rest[n, 2] * z) / square
            for c, part in enumerate((x, y, z)):
                rest[n, c] -= along * part
    return chosen


@kernel
def _needed(
    vectors: Floats, allowed: Array, figures: Floats, periods: Array, radius: float
) -> float:
    """Return how high `figures` must go to span all they can, and not by periods alone."""
    least = np.inf
    for n in range(len(figures)):
        least = min(least, figures[n] if allowed[n] and not periods[n] else np.inf)
    least = 0.0 if least == np.inf else least
    for n in _spanning(vectors, allowed, figures, radius):
        least = max(least, figures[n])
    return least


@kernel
def _lattices(
    vectors: Floats,
    residuals: Floats,
    unlike: Floats,
    lost: Floats,
    periods: Array,
    true: Array,
    radii: Floats,
    size: int,
) -> tuple[Floats, Floats, Array]:
    bases, needed = np.zeros((len(vectors), 3, 3)), np.empty(len(vectors))
    squares, keys = np.empty(vectors.shape[1]), np.empty(vectors.shape[1])
    for s in range(len(vectors)):
        needed[s] = _needed(vectors[s], true[s], residuals[s], periods[s], radii[s])
        for n in range(len(squares)):
            keys[n] = (residuals[s, n] - lost[s, n]) / max(1 - lost[s, n], 0.1)
        least = _needed(vectors[s], true[s], keys, periods[s], radii[s])
        for n in range(len(squares)):
            true[s, n] &= keys[n] <= (1 + 4.5 / size**0.5) * least + 1e-5
        for shares, lead in ((lost[s], 1.2), (unlike[s], 1.5)):  # counts, which scatter far more
            least = _needed(vectors[s], true[s], shares, periods[s], radii[s])
            for n in range(len(squares)):
                true[s, n] &= shares[n] <= lead * least + 4 * (least / size) ** 0.5 + 3 / size
        for n in range(len(squares)):
            squares[n] = vectors[s, n, 0] ** 2 + vectors[s, n, 1] ** 2 + vectors[s, n, 2] ** 2
        for row, n in enumerate(_spanning(vectors[s], true[s], squares, radii[s])):
            for c in range(3):
                bases[s, row, c] = vectors[s, n, c]
    return bases, needed, true


def reduced(basis: Floats) -> Floats:
    """Return the shortest basis of the same lattice. Chance may have left out a short vector."""
    rank, basis = rank_of(basis), basis.copy()
    steps = NEAR_STEPS[~NEAR_STEPS[:, rank:].any(axis=1)]
    lengths = np.linalg.norm(steps @ basis, axis=1)
    if (lengths < 0.95 * (abs(steps) * np.linalg.norm(basis, axis=1)).max(axis=1)).any():
        basis[:rank] = shortest_basis(basis[:rank])
    return basis


def volume_of(bases: Floats) -> Any:
    """Return the volume, area or length of the cell of each basis."""
    lacking = np.eye(3) * ~bases.any(axis=-1, keepdims=True)
    return np.sqrt(np.linalg.det(bases @ bases.swapaxes(-1, -2) + lacking))


def rank_of(basis: Floats) -> int:
    """Return how many vectors a basis has."""
    return int(basis.any(axis=1).sum())
