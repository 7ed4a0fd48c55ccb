"""The surroundings of some particles, and which of them look like their neighbours'.

An atom in a stacking fault or a small nucleus has no lattice, but its shell is still that of some
neighbours. A particle of a melt or a glass has nobody's.
"""

from typing import NamedTuple

import numpy as np

from .._crystals import FARTHEST, SortedParticles, nearest
from .._runtime import Array, Ints, fast_kernel

WIDTH = 16
"""Neighbours that are followed: a shell, and those that heat may have swapped into it."""
SHELL, _PEERS = 12, 4


class Neighborhoods(NamedTuple):
    """The `WIDTH` nearest of some particles."""

    particles: Ints
    rows: Array
    """Of each of those among the `particles`; one more than the last for any other."""
    vectors: Array
    """To them, by coordinate, once all have made their moves; float32."""
    distances: Array
    """To the first, the sixth and the ninth."""


def neighborhoods(frame: SortedParticles, particles: Ints, moves: Array) -> Neighborhoods:
    """Look around some particles, none of which is in a gas."""
    count = len(particles)
    places = np.full(len(moves) + 1, count, np.int32)
    places[particles] = np.arange(count)
    rows = np.empty((count, WIDTH), np.int32)
    vectors, distances = np.empty((count, 3, WIDTH), np.float32), np.empty((3, count), np.float32)

    def gather(some: slice) -> None:
        own = particles[some]
        numbers, found, _ = nearest(frame.grid, frame.points[own], WIDTH + 1, FARTHEST)
        found[..., 0][numbers < 0] = FARTHEST * frame.grid.step
        rows[some], found = places[numbers[:, 1:]], found[:, 1:].astype(np.float32)
        found += moves.take(numbers[:, 1:], axis=0) - moves[own, None]
        vectors[some], squares = found.swapaxes(1, 2), np.einsum("ijk,ijk->ij", found, found)
        distances[:, some] = np.sqrt(np.sort(squares)[:, [0, 5, 8]]).T

    list(frame.each(gather, count, 2048))
    return Neighborhoods(particles, rows, vectors, distances)


def unlikeness(frame: SortedParticles, around: Neighborhoods, some: Ints) -> Array:
    """Return the residual between the shells of some rows and the few most like them nearby."""
    radii = (frame.spacing[around.particles[some]] / 2).astype(np.float32)

    def run(part: slice) -> Array:
        residuals = _compare(some[part], around.rows, around.vectors, radii[part])
        return np.asarray(np.sort(residuals, axis=1)[:, :_PEERS].mean(axis=1))

    return np.concatenate([radii[:0], *frame.each(run, len(some), 2048)])


@fast_kernel
def _compare(some: Ints, rows: Array, vectors: Array, radii: Array) -> Array:
    residuals, least = np.ones((len(some), WIDTH), np.float32), np.empty(WIDTH, np.float32)
    for n, i in enumerate(some):
        for m, p in enumerate(rows[i]):
            if p == i or p == len(rows):
                continue
            for k in range(WIDTH):
                least[k] = radii[n] * radii[n]
            for other in range(WIDTH):
                x, y, z = vectors[p, 0, other], vectors[p, 1, other], vectors[p, 2, other]
                for k in range(WIDTH):
                    square = (vectors[i, 0, k] - x) ** 2 + (vectors[i, 1, k] - y) ** 2
                    least[k] = min(least[k], square + (vectors[i, 2, k] - z) ** 2)
            total = np.float32(0)
            for k in range(SHELL):
                total += least[k]
            residuals[n, m] = total / (SHELL * radii[n] * radii[n])
    return residuals
