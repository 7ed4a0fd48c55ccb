"""Making molecules whole: by a host's bonds, image flags or unwrapped coordinates, or distances."""

import numpy as np

from .._runtime import Array, Floats, Ints, kernel
from .cell import Space, nearest_image
from .nearest_links import join_by_distance

UNKNOWN, WHOLE, ENDLESS = range(3)
"""What is known of a molecule. An endless one is bonded to its own image."""

_UNWRAPPED = 1.2
"""Coordinates that span more cells than this were not wrapped."""
_LINKED = 2.5
"""Atoms that follow each other are linked within this many times the usual step."""


def make_whole(
    space: Space,
    positions: Floats,
    molecules: Ints,
    wanted: Array,
    bonds: Array | None,
    flagged: Floats | None,
    ids: Array | None,
) -> tuple[Floats, Ints]:
    """Return the positions, and what is known of the `wanted` molecules, numbered from 0.

    `flagged` are the positions that image flags give. Tools often write false flags, so those that
    tear a link between atoms that follow each other, by their `ids`, are only the last resort.
    """
    periodic, dimensions = space.periodic, positions.shape[1]
    lattice, inverse = space.basis[:periodic, :dimensions], space.inverse[:dimensions, :periodic]
    whole, long = join_by_distance(space, positions, molecules, wanted, np.zeros_like(wanted))
    states = np.where(long, UNKNOWN, WHOLE)
    if not long.any():
        return whole, states

    def settle(which: Array, places: Floats) -> None:
        which = which & (states == UNKNOWN)
        states[which] = WHOLE
        np.copyto(whole, places, where=which[molecules, None])

    def having(atoms: Array) -> Array:
        return np.bincount(molecules[atoms], minlength=len(states)) > 0

    cells = positions @ inverse
    if bonds is not None:
        inner = bonds[
            (molecules[bonds[:, 0]] == molecules[bonds[:, 1]]) & long[molecules[bonds[:, 0]]]
        ]
        roots, shifts, loops = _follow_bonds(cells, np.ascontiguousarray(inner, np.int64))
        states[having(loops)] = ENDLESS
        joined = _attach_pieces(space, cells, molecules, roots, shifts)
        settle(joined, positions + shifts @ lattice)
    if not (states == UNKNOWN).any():
        return whole, states
    order = np.lexsort([molecules] if ids is None else [ids, molecules])
    follow = (np.diff(molecules[order]) == 0) & long[molecules[order[1:]]]
    first, second = order[:-1][follow], order[1:][follow]
    lengths = np.linalg.norm(space.shortest((cells[second] - cells[first]) @ lattice), axis=1)
    linked = lengths <= _LINKED * np.median(lengths)
    trials = [] if flagged is None else [flagged]
    for trial in trials + [positions] * bool(np.ptp(cells, axis=0).max() > _UNWRAPPED):
        torn = (abs((trial[second] - trial[first]) @ inverse) > 0.5).any(axis=1)
        settle(~having(first[linked & torn]), trial)
    joined, failed = join_by_distance(space, positions, molecules, states == UNKNOWN, long)
    settle(~failed, joined)
    if flagged is not None:
        moves = (flagged - positions) @ inverse
        settle(having(first[(abs(moves[second] - moves[first]) > 0.5).any(axis=1)]), flagged)
    return whole, states


@kernel
def _follow_bonds(cells: Floats, bonds: Ints) -> tuple[Ints, Floats, Array]:
    """Return each atom's piece, its shift in cells, and whether a loop through the cell ends there.

    This is union-find, in which each atom keeps its shift relative to its parent.
    """
    count, axes = cells.shape
    parents, sizes = np.arange(count), np.ones(count, np.int64)
    shifts, loops, gap = np.zeros((count, axes)), np.zeros(count, np.bool_), np.empty(axes)
    for n in range(len(bonds)):
        i, j = bonds[n, 0], bonds[n, 1]
        for a in range(axes):
            gap[a] = np.rint(cells[i, a] - cells[j, a])
        while i != j and (parents[i] != i or parents[j] != j):
            for a in range(axes):
                gap[a] += shifts[i, a] - shifts[j, a]
            i, j = parents[i], parents[j]
        if i == j:
            loops[i] |= gap.any() or bonds[n, 0] == bonds[n, 1]
            continue
        low, high, sign = (j, i, 1) if sizes[j] <= sizes[i] else (i, j, -1)
        parents[low] = high
        sizes[high] += sizes[low]
        for a in range(axes):
            shifts[low, a] = sign * gap[a]
    for i in range(count):
        while parents[parents[i]] != parents[i]:
            for a in range(axes):
                shifts[i, a] += shifts[parents[i], a]
            parents[i] = parents[parents[i]]
    return parents, shifts, loops


def _attach_pieces(
    space: Space, cells: Floats, molecules: Ints, roots: Ints, shifts: Floats
) -> Array:
    """Mark the molecules that are mostly one piece, and shift their other pieces next to that.

    Those are mostly virtual sites, which have no bonds.
    """
    counts, sizes = np.bincount(molecules), np.bincount(roots)[roots]
    main = 2 * sizes > counts[molecules]
    joined = np.bincount(molecules, main) > 0
    loose = np.flatnonzero(~main & joined[molecules] & (roots == np.arange(len(roots))))
    if len(loose):
        held = np.flatnonzero(main)[np.argsort(molecules[main], kind="stable")]
        spans = np.searchsorted(molecules[held], molecules[loose, None] + [0, 1])
        basis, inverse, axes = space.basis, space.inverse, space.periodic
        points, moves = (cells + shifts) @ basis[:axes], np.zeros((len(cells), 3))
        moves[loose] = _beside(points, loose, held, spans, basis, inverse, axes)
        shifts += np.rint(moves[roots] @ inverse[:, :axes])
    return np.asarray(joined)


@kernel
def _beside(
    points: Floats, loose: Ints, held: Ints, spans: Ints, basis: Floats, inverse: Floats, axes: int
) -> Floats:
    """Return the shift that brings each loose atom nearest to one of its span of held ones."""
    shifts = np.zeros((len(loose), 3))
    for n in range(len(loose)):
        least = np.inf
        for i in held[spans[n, 0] : spans[n, 1]]:
            x, y, z, square = nearest_image(points, i, loose[n], basis, inverse, axes)
            if square < least:
                least, shifts[n, 0], shifts[n, 1], shifts[n, 2] = square, x, y, z
    return shifts
