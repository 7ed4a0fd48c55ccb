"""Bond sets as flat arrays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._runtime import Array, Floats, Ints, kernel

MAX_COORDINATION = 1000
"""No particle may have more bonds, and no rule looks past this many nearest particles."""


@dataclass(frozen=True, eq=False)
class BondSets:
    """The bonds of many particles. ``bonds[n]`` is the (k, D) bond set of the n-th centre.

    Attributes
    ----------
    centers : (C,) int array
        The particles that were evaluated.
    offsets : (C + 1,) int array
        The bonds of the n-th centre are rows ``offsets[n]:offsets[n + 1]`` of the next two.
    neighbors : (B,) int array
        The particle at the far end of each bond. In a small cell it can appear several times,
        or be the centre itself, once for each periodic image.
    vectors : (B, D) float array
        Each bond, from centre to neighbour.
    cutoff : float or None
        The cutoff used, if the rule has one.
    """

    centers: Ints
    offsets: Ints
    neighbors: Ints
    vectors: Floats
    cutoff: float | None = None

    @property
    def coordination(self) -> Ints:
        """Number of bonds of each centre."""
        return np.diff(self.offsets)

    def __len__(self) -> int:
        return len(self.centers)

    def __repr__(self) -> str:
        told = f"{len(self.neighbors)} bonds, cutoff={self.cutoff and float(f'{self.cutoff:.4g}')}"
        return f"<BondSets of {len(self)} particles: {told}>"

    def __getitem__(self, n: int) -> Floats:
        n = range(len(self))[n]
        return self.vectors[self.offsets[n] : self.offsets[n + 1]]


def offsets_of(counts: Array) -> Ints:
    """Return where each of several runs starts, and where the last one ends."""
    offsets = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=offsets[1:])
    return offsets


def unbonded(centers: Ints) -> BondSets:
    """Return empty bond sets."""
    none = np.zeros(len(centers) + 1, np.int64)
    return BondSets(centers, none, none[:0], np.empty((0, 3)))


def owners(bonds: BondSets) -> Ints:
    """Return the particle at the near end of each bond."""
    return np.repeat(bonds.centers, bonds.coordination)


def lengths(bonds: BondSets) -> Floats:
    """Return the length of each bond."""
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", bonds.vectors, bonds.vectors)))


def keep_bonds(bonds: BondSets, keep: Array) -> BondSets:
    """Return the bonds that a mask over all bonds picks."""
    rows = np.flatnonzero(keep)
    offsets = np.searchsorted(rows, bonds.offsets).astype(np.int64)
    return BondSets(bonds.centers, offsets, bonds.neighbors[rows], bonds.vectors.take(rows, axis=0))


def between_groups(bonds: BondSets, groups: Ints | None) -> BondSets:
    """Return the bonds that do not lie within a group. A negative number is no group."""
    if groups is None:
        return bonds
    parts = bonds.centers, bonds.offsets, bonds.neighbors, bonds.vectors
    return BondSets(bonds.centers, *_between(*parts, groups))


@kernel
def _between(
    centers: Ints, offsets: Ints, neighbors: Ints, vectors: Floats, groups: Ints
) -> tuple[Ints, Ints, Floats]:
    ends, kept, arrows = np.zeros_like(offsets), np.empty_like(neighbors), np.empty_like(vectors)
    count = 0
    for n in range(len(centers)):
        own = groups[centers[n]]
        for m in range(offsets[n], offsets[n + 1]):
            kept[count] = neighbors[m]
            for c in range(3):
                arrows[count, c] = vectors[m, c]
            count += (own < 0) | (groups[neighbors[m]] != own)
        ends[n + 1] = count
    return ends, kept[:count], arrows[:count]


def take_centers(bonds: BondSets, places: Array) -> BondSets:
    """Return the bond sets at the given places, in that order."""
    counts = bonds.coordination[places]
    offsets = offsets_of(counts)
    rows = np.arange(offsets[-1]) + np.repeat(bonds.offsets[places] - offsets[:-1], counts)
    vectors = bonds.vectors.take(rows, axis=0)
    return BondSets(bonds.centers[places], offsets, bonds.neighbors[rows], vectors)


def concatenate(parts: Sequence[BondSets]) -> BondSets:
    """Return the bond sets of several parts, one after another."""
    parts = [unbonded(np.empty(0, np.int64)), *parts]
    return BondSets(
        np.concatenate([part.centers for part in parts]),
        offsets_of(np.concatenate([part.coordination for part in parts])),
        np.concatenate([part.neighbors for part in parts]),
        np.concatenate([part.vectors for part in parts]),
    )


def gather(parts: Sequence[BondSets], centers: Ints) -> BondSets:
    """Return the bond sets of `centers`, in that order, from parts that hold each of them once."""
    whole = concatenate(parts)
    order = np.argsort(whole.centers)
    return take_centers(whole, order[np.searchsorted(whole.centers, centers, sorter=order)])


def undirected_bonds(bonds: BondSets, positions: Floats, cell: Floats | None) -> tuple[Ints, Ints]:
    """Return each bonded pair once, and the cell vectors to add to its second particle."""
    first, second, dimensions = owners(bonds), bonds.neighbors, positions.shape[1]
    images = np.zeros((len(first), 3), np.int64)
    if cell is not None:
        shifts = bonds.vectors[:, :dimensions] - (positions[second] - positions[first])
        images[:, :dimensions] = np.rint(shifts @ np.linalg.pinv(cell[:dimensions, :dimensions]))
    # A bond to a particle's own image points "forward" if its first nonzero shift is positive.
    backward = np.where(first == second, np.sign(images) @ [4, 2, 1] < 0, first > second)
    images[backward] *= -1
    columns = [np.minimum(first, second), np.maximum(first, second), *images.T]
    low = np.array([column.min(initial=0) for column in columns])
    sizes = [
        int(column.max(initial=0) - least) + 1 for column, least in zip(columns, low, strict=True)
    ]
    if math.prod(sizes) < 2**62:  # one key for each bond sorts many times faster
        keys = np.sort(
            np.ravel_multi_index([c - n for c, n in zip(columns, low, strict=True)], sizes)
        )
        rows = np.column_stack(np.unravel_index(keys[np.diff(keys, prepend=-1) > 0], sizes)) + low
    else:
        rows = np.unique(np.column_stack(columns), axis=0)
    return rows[:, :2], rows[:, 2:]
