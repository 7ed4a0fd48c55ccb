"""From a crystal's sites to the atoms of its cell: their images, and one choice among disorder."""

from collections import defaultdict

import numpy as np
from scipy.spatial import cKDTree

from extracopularity_core._frontend import Array, Floats, Ints

from ..atoms.occupancy import FULL

_SAME, _BOND, _SPLIT = 0.4, 0.75, 1.2
"""In Å: images this close are one atom, no bond is shorter, and partial sites may be one atom."""


def close_pairs(fractions: Floats, cell: Floats, reach: float) -> tuple[Ints, Floats]:
    """Return the pairs of points within a distance in a periodic cell, and their distances."""
    heights = 1 / np.linalg.norm(np.linalg.inv(cell), axis=0)
    tree = cKDTree(fractions * heights % heights % heights, boxsize=heights)
    pairs = tree.query_pairs(reach, np.inf, output_type="ndarray")
    steps = fractions[pairs[:, 1]] - fractions[pairs[:, 0]]
    distances = np.linalg.norm((steps - np.rint(steps)) @ cell, axis=1)
    return pairs[distances < reach], distances[distances < reach]


def expand(sites: Floats, operations: Floats, cell: Floats) -> tuple[Floats, Ints, Ints]:
    """Return every image of the sites once, and the site and operation of each."""
    rotations, shifts = operations[:, :3, :3], operations[:, :3, 3]
    tolerance = min(_SAME, 0.05 * np.linalg.norm(cell, axis=1).min())
    images = np.einsum("oij,sj->soi", rotations, sites) + shifts
    steps = (images - sites[:, None] + 0.5) % 1 - 0.5
    own = np.linalg.norm(steps @ cell, axis=2) < tolerance
    new = np.ones(own.shape, bool)
    for n in np.flatnonzero(own.sum(axis=1) > 1):  # a special position: 0.333 is put at 1/3
        images[n] = rotations @ (sites[n] + steps[n, own[n]].mean(axis=0)) + shifts
        new[n, close_pairs(images[n], cell, tolerance)[0][:, 1]] = False
    which, operation = np.nonzero(new)
    return images[new] % 1 if len(shifts) > 1 else images[new], which, operation


def group_shares(occupancies: Floats, assemblies: list[str], groups: list[str]) -> Floats:
    """Return the occupancies with those of each assembly's groups given to the likeliest one."""
    sites = list(enumerate(zip(assemblies, groups, np.rint(100 * occupancies), strict=True)))
    sites = [(n, site) for n, site in sites if site[1].strip("0")]
    having: dict[object, dict[str, int]] = defaultdict(dict)
    for _, (assembly, group, percent) in sites:
        having[assembly, percent].setdefault(group, len(having[assembly, percent]))
    members: dict[object, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for n, (assembly, group, percent) in sites:
        # Unrelated parts often share an assembly, or have none. Those that add up to one pair up.
        paired = having[assembly, 100 - percent].keys() - {group}
        pair = abs(percent - 50), having[assembly, percent][group] // 2 * (percent == 50)
        members[assembly, pair if paired else None][group].append(n)
    shares = occupancies.copy()
    for rivals in members.values():
        means = {group: occupancies[rows].mean().round(3) for group, rows in rivals.items()}
        best, *others = sorted(means, key=lambda group: -means[group])
        for group in others:
            if not 0.505 < means[group] < FULL:  # or else it is stated to be no rival
                shares[rivals[best]] += means[group]
                shares[rivals[group]] = 0
    return shares


def occupied(
    fractions: Floats,
    cell: Floats,
    occupancies: Floats,
    types: Array,
    operations: Ints,
    pieces: Array,
) -> Array:
    """Mark one atom for each place that is filled at least half of the time.

    The atoms of one piece, unless that is "", stay or go together.
    """
    kept, shares = occupancies > 0, occupancies.copy()
    same = min(0.05, 0.005 * np.linalg.norm(cell, axis=1).min())
    pairs, distances = close_pairs(fractions, cell, _SPLIT if shares.min() < FULL else same)
    for n in np.argsort(distances, kind="stable"):
        major, minor = sorted(
            pairs[n], key=lambda i: (-occupancies[i], operations[i] * bool(pieces[i]))
        )
        kinds, alike = {types[major], types[minor]}, occupancies[major] == occupancies[minor]
        bonded = len(kinds) > 1 and (kinds & {"H", "D"} or (alike and kinds <= set("BCNO")))
        bonded = (bonded or "" != pieces[major] == pieces[minor]) and distances[n] > _BOND
        rivals = (shares[major] + shares[minor] < 1.05 and not bonded) or distances[n] < same
        if kept[major] and kept[minor] and rivals:
            kept[minor], shares[major] = False, shares[major] + shares[minor]
    whole = pieces != ""
    likely = kept & ((shares > 0.495) | (whole & np.isin(pieces, pieces[shares > 0.495])))
    likely &= ~(whole & np.isin(pieces, pieces[~kept & (occupancies > 0)]))
    return np.asarray(likely if likely.any() else kept)
