"""Atoms that a crystallographer's file says are only sometimes there."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from extracopularity_core._frontend import Array, Notes

ALTERNATES_DROPPED = (
    "some atoms have alternate locations: the one with the highest occupancy is used, and the "
    "other %d are left out"
)
ALTERNATES_KEPT = (
    "%d atoms are alternate locations of others, and count as full atoms; "
    "--select 'not altloc B' leaves such out"
)
FULL = 0.995


def minor_locations(atoms: Sequence[tuple[Hashable, Hashable, Hashable, float]]) -> list[int]:
    """Given (residue, name, location, occupancy), return those not in their residue's best one."""
    residues: dict[Hashable, dict[Hashable, list[int]]] = defaultdict(lambda: defaultdict(list))
    for number, (residue, _, location, _) in enumerate(atoms):
        residues[residue][location].append(number)
    minor: list[int] = []
    for locations in residues.values():
        best = max(
            locations.values(), key=lambda rows: round(np.mean([atoms[n][3] for n in rows]), 3)
        )
        names = {atoms[n][1] for n in best}
        for rows in locations.values():
            # With no name in common, the column holds something else, such as a long name's end.
            if rows is not best and any(atoms[n][1] in names for n in rows):
                minor += rows
    return minor


def note_partial(occupancies: Array, notes: Notes) -> None:
    """Add a note if any occupancy is partial. Programs write 0 for one that they lack."""
    if len(partial := occupancies[(occupancies > 0) & (occupancies < FULL)]):
        notes.add(
            "partial atoms",
            f"{len(partial)} atoms have a partial occupancy, down to {partial.min():.2g}, and "
            "count as full atoms",
        )
