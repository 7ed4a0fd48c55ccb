"""The pairs that may become bonds, kept compactly for the length of the relaxation."""

import math
from typing import NamedTuple

import numpy as np

from .._crystals import FINE, SortedParticles, has_few_lengths, is_at_rest, pairs
from .._runtime import Array, Floats, Ints, Steps, kernel
from .._threads import threaded
from .rest_lengths import COARSE, DEPTH, BondClasses, bond_classes

_REACH = 1.2
"""Pairs within this many cutoffs are followed. At 1.1, very hot bcc loses bonds for good."""


class Patch(NamedTuple):
    """The pairs of some consecutive particles, in the network's numbering."""

    start: int
    offsets: Array
    neighbors: Array
    vectors: Array
    """Before the relaxation; float32."""
    classes: Array


class Network(NamedTuple):
    """The pairs of the free particles. One more number stands for all those that stay.

    Lengths are in a `unit` near the cutoff, which suits float32.
    """

    codes: Array
    patches: list[Patch]
    classes: BondClasses
    unit: float
    doubtful: bool
    """Whether it may be at rest after all, for want of enough bonds to tell."""


def bond_lengths(network: Network, u: Array) -> Array:
    """Return the length of each bond once the particles are displaced by `u`."""
    found = []
    for start, offsets, neighbors, vectors, classes in network.patches:
        own = np.repeat(start + np.arange(len(offsets) - 1), np.diff(offsets))
        lengths = np.linalg.norm(vectors + u[neighbors] - u[own], axis=1)
        found.append(lengths[lengths < network.classes.cutoff[classes]])
    return np.concatenate(found)


def build_network(
    frame: SortedParticles, free: Array, moves: Array, cutoffs: Floats
) -> Steps[Network | None]:
    """Return the network of the `free` particles, once all have made their `moves`.

    It is None if their bonds show them to be at rest.
    """
    unit, centers = float(cutoffs.max()), np.flatnonzero(free)
    numbers = np.full(len(free), len(centers), np.int32)
    numbers[centers] = np.arange(len(centers))
    cutoffs = cutoffs / unit

    def compact(some: slice) -> tuple[Patch, Array, Array]:
        found = pairs(frame.grid, centers[some], _REACH * unit)
        fine = np.zeros(round(DEPTH / FINE), np.int32)
        coarse = np.zeros((cutoffs.size, round(DEPTH / COARSE)), np.int32)
        particles = numbers, frame.kinds, moves
        *kept, squares = _compact(centers[some], *found, *particles, cutoffs, 1 / unit)
        _count(np.log(squares), kept[-1], kept[1] == len(centers), cutoffs.ravel(), fine, coarse)
        return Patch(some.start, *kept), fine, coarse

    patches, fine, coarse = [], np.zeros(1, np.int64), np.zeros(1, np.int64)
    for patch, more_fine, more_coarse in frame.each(compact, len(centers)):
        patches.append(patch)
        fine, coarse = fine + more_fine, coarse + more_coarse
        yield (patch.start + len(patch.offsets) - 1) / len(centers)
    if is_at_rest(fine):
        return None
    codes = frame.kinds[centers]
    populations = np.bincount(codes, minlength=len(cutoffs))
    classes = bond_classes(fine, coarse, cutoffs, populations, frame.space.dimensions)

    def classify(patch: Patch) -> None:
        _classify(patch.vectors, patch.classes, classes.first, classes.floor)

    list(threaded(classify, patches, frame.threads))
    return Network(codes, patches, classes, unit, has_few_lengths(fine))


@kernel
def _compact(
    centers: Ints,
    offsets: Ints,
    neighbors: Array,
    vectors: Floats,
    numbers: Array,
    codes: Array,
    moves: Array,
    cutoffs: Floats,
    scale: float,
) -> tuple[Array, Array, Array, Array, Array]:
    """Return a patch's arrays, with pairs of types for classes, and each pair's squared length.

    A particle's bonds come before its other pairs, which makes the sweeps' branches predictable.
    """
    ends, others = np.zeros(len(offsets), np.int32), np.empty(offsets[-1], np.int32)
    scaled, pairs = np.empty((len(others), 3), np.float32), np.empty(len(others), np.uint16)
    squares, count = np.empty(len(others), np.float32), 0
    for row, i in enumerate(centers):
        a, bonded = codes[i], count
        for m in range(offsets[row], offsets[row + 1]):
            j = neighbors[m]
            square, cutoff = vectors[m, 3] * scale * scale, cutoffs[a, codes[j]]
            if not 1e-20 < square < (_REACH * cutoff) ** 2:
                continue
            x = (vectors[m, 0] + moves[j, 0] - moves[i, 0]) * scale
            y = (vectors[m, 1] + moves[j, 1] - moves[i, 1]) * scale
            z = (vectors[m, 2] + moves[j, 2] - moves[i, 2]) * scale
            inside = square < cutoff * cutoff
            n = bonded if inside else count
            others[count], pairs[count], squares[count] = others[n], pairs[n], squares[n]
            for c in range(3):
                scaled[count, c] = scaled[n, c]
            others[n], pairs[n], squares[n] = numbers[j], a * len(cutoffs) + codes[j], square
            scaled[n, 0], scaled[n, 1], scaled[n, 2] = x, y, z
            bonded, count = bonded + inside, count + 1
        ends[row + 1] = count
    if count < 0.95 * len(others):
        return (
            ends,
            others[:count].copy(),
            scaled[:count].copy(),
            pairs[:count].copy(),
            squares[:count],
        )
    return ends, others[:count], scaled[:count], pairs[:count], squares[:count]


@kernel
def _count(
    log_squares: Array, pairs: Array, held: Array, cutoffs: Floats, fine: Array, coarse: Array
) -> None:
    """Add the bonds to both histograms. The fine one counts down from the longest cutoff.

    A bond to a `held` particle is seen from one end only, so the coarse one counts it twice.
    """
    tops = np.empty(len(cutoffs))
    for pair in range(len(tops)):
        tops[pair] = math.log(cutoffs[pair]) if cutoffs[pair] > 0 else 0.0
    for m in range(len(pairs)):
        below = tops[pairs[m]] - log_squares[m] / 2
        if below > 0:
            coarse[pairs[m], min(int(below * (1 / COARSE)), coarse.shape[1] - 1)] += 1 + held[m]
            fine[min(int(log_squares[m] * (-0.5 / FINE)), len(fine) - 1)] += 1


@kernel
def _classify(vectors: Array, classes: Array, first: Ints, floor: Array) -> None:
    for m in range(len(classes)):
        found = first[classes[m]]
        while vectors[m, 0] ** 2 + vectors[m, 1] ** 2 + vectors[m, 2] ** 2 < floor[found] ** 2:
            found += 1
        classes[m] = found
