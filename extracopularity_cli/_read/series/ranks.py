"""LAMMPS dumps that were written one for each MPI rank, joined into whole frames."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np

from extracopularity_core._frontend import Notes

from ..snapshot import Snapshot
from ..source import Place


def _complementary(parts: list[Snapshot]) -> bool:
    """Tell parts of one frame from copies of it: they share no id, or else no region."""
    parts = [part for part in parts if len(part.positions)]
    ids = [part.ids for part in parts if part.ids is not None]
    if ids:
        return len(np.unique(np.concatenate(ids))) == sum(map(len, ids))
    boxes = [np.quantile(part.positions, [0.1, 0.9], axis=0) for part in parts]
    return all(((a[1] < b[0]) | (b[1] < a[0])).any() for a, b in combinations(boxes, 2))


def _timestep(place: Place) -> int:
    found = re.search(rb"TIMESTEP\s+(\d+)", place.key.stamp)
    return int(found[1]) if found else 0


def merge_ranks(
    places: list[Place], read: Callable[[Place], Snapshot], notes: Notes
) -> list[Place]:
    """Join the frames of different files that have one timestep and box, but different atoms."""
    groups: dict[tuple[bytes, int], list[Place]] = {}
    seen: Counter[tuple[Path, bytes]] = Counter()
    for place in places:
        seen[place.path, place.key.stamp] += 1
        groups.setdefault((place.key.stamp, seen[place.path, place.key.stamp]), []).append(place)
    sizes = Counter(len(group) for group in groups.values() if len(group) > 1)
    ranks = max(sizes, key=lambda size: (sizes[size], size), default=0)
    whole = [group for group in groups.values() if len(group) == ranks]
    if not whole or not _complementary([read(place) for place in whole[0]]):
        return places
    merged = [replace(first, parts=tuple(rest)) for first, *rest in whole]
    if len({place.path for place in merged}) == len(merged):  # a file for each rank and timestep
        merged.sort(key=_timestep)
    notes.add(
        "ranks merged",
        f"{ranks} files hold different atoms at the same timestep, as MPI ranks write "
        "them, and are merged into whole frames",
    )
    if lacking := [_timestep(g[0]) for g in groups.values() if len(g) != ranks]:
        notes.add(
            "ranks lacking",
            f"timestep {lacking[0]}{f' and {len(lacking) - 1} more' * (len(lacking) > 1)}: "
            "left out, for want of exactly one part from each rank",
        )
    return merged


def joined(texts: Sequence[bytes]) -> bytes:
    """Return the text of one dump frame, given that of its parts."""
    split = [re.split(rb"(ITEM: ATOMS[^\n]*\n)", text, maxsplit=1) for text in texts]
    if len({tuple(titles.split()) for _, titles, _ in split}) > 1:
        raise ValueError("the other ranks' files have other columns")
    rows = b"".join(part[2] for part in split)
    header = re.sub(rb"(NUMBER OF ATOMS\s+)\d+", rb"\g<1>%d" % rows.count(b"\n"), split[0][0])
    return header + split[0][1] + rows
