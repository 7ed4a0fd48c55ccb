"""Each grain's true lattice, where that is coarser than the one that its seeds can see."""

import numpy as np

from ..grid import FARTHEST
from ..lattice.competition import Lattices, try_at
from ..lattice.seeds import Seeds
from ..lattice.superlattice import superlattice
from ..particles import SortedParticles
from ..searches import nearest
from ..thermal import BondLengths
from .by_orientation import SeedGrains

_LARGEST_PATCH = 600
_IN_VAIN = 4
"""After so many grains without a superlattice, the smaller ones are not tested."""


def with_superlattices(
    frame: SortedParticles,
    seeds: Seeds,
    lattices: Lattices,
    grains: SeedGrains,
    lengths: BondLengths,
) -> Lattices:
    """Test the grains from the largest on. Return the same `lattices` if all are true."""
    copied = lengths.repeat and not lengths.at_rest
    in_vain, per_seed = 0, len(frame.order) / max(len(seeds.particles), 1)
    for group in grains.groups:
        central = group[0]
        place = frame.points[seeds.particles[[central]]]
        patch = nearest(frame.grid, place, _LARGEST_PATCH, FARTHEST)[0][0]
        patch = patch[np.sort(np.unique(patch, return_index=True)[1])]
        patch = patch[(patch >= 0) & (grains.grain[seeds.homes[patch]] == grains.grain[central])]
        if len(group) < len(grains.grain):  # keep away from its boundary
            patch = patch[: int(len(group) * per_seed / 2)]
        if in_vain == _IN_VAIN or len(patch) <= seeds.patches.shape[1]:
            break
        change = superlattice(frame, patch, grains.bases[central], seeds.radii[central], copied)
        in_vain += change is None
        if change is not None:
            lattices = Lattices(*(column.copy() for column in lattices))
            tried = try_at(frame, seeds, group, change @ grains.bases[group])
            for column, values in zip(lattices, tried, strict=True):
                column[group] = values
    return lattices
