"""The usual kind of dump frame, read without OVITO, whose set-up takes longer than its analysis."""

import re

import numpy as np

from extracopularity_core._frontend import Array, Floats, read_kinds

from ..._number_text import read_numbers, split_table
from ..snapshot import Snapshot

_NUMBER = rb"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?"
_HEADER = re.compile(
    rb"(?:ITEM: UNITS\n\w+\n)?(?:ITEM: TIME\n(?P<time>%s)\n)?"
    rb"ITEM: TIMESTEP\n(?P<step>\d{1,18})\nITEM: NUMBER OF ATOMS\n(?P<count>[1-9]\d*)\n"
    rb"ITEM: BOX BOUNDS (?P<tilted>xy xz yz )?(?P<flags>(?:pp|[fsm]{2})(?: (?:pp|[fsm]{2})){2}) *\n"
    rb"(?P<box>(?: *%s +%s(?(tilted) +%s) *\n){3})ITEM: ATOMS (?P<titles>[!-~ ]+)\n"
    % ((_NUMBER,) * 4)
)
_EXTRAS = {"mol": "Molecule Identifier", "mass": "Mass", "q": "Charge", "radius": "Radius"}
"""The columns that an analysis can use, under OVITO's names. Outputs copy the rest as text."""
_KNOWN = re.compile(r"id|type|element|mol|mass|q|[xyz]s?u?|[vfi][xyz]|radius|[cfv]_\S+")


def _cell(header: re.Match[bytes]) -> tuple[Floats, Floats]:
    """Return the cell and its origin. The bounds of a tilted one enclose all its corners."""
    rows = np.array(header["box"].split(), float).reshape(3, -1)
    xy, xz, yz = rows[:, 2] if header["tilted"] else (0.0, 0.0, 0.0)
    shifts = [(0, xy, xz, xy + xz), (0, yz), (0,)]
    low, high = rows[:, 0] - list(map(min, shifts)), rows[:, 1] - list(map(max, shifts))
    return np.diag(high - low) + np.array([[0, 0, 0], [xy, 0, 0], [xz, yz, 0]]), low


def _types(snapshot: Snapshot, numbers: Array, elements: Array | None) -> bool:
    """Set the types, and tell whether each number has just one element."""
    kinds = read_kinds(numbers, len(numbers))
    snapshot.set_kinds(kinds)
    if elements is None:
        return True
    names = np.empty(len(kinds.names), elements.dtype)
    names[kinds.codes] = elements
    if (names[kinds.codes] != elements).any() or not all(name.isalpha() for name in names):
        return False
    snapshot.file_types = snapshot.types
    snapshot.set_kinds(read_kinds(names, len(names)).of(kinds.codes))
    return True


def parse_plain_dump(text: bytes) -> Snapshot | None:
    """Return the frame just as OVITO would, or None if there is anything unusual about it."""
    if (header := _HEADER.match(text)) is None:
        return None
    titles = header["titles"].decode().split()
    axes = [title for title in titles if title[0] in "xyz"]
    kind = axes[0][1:] if axes else ""
    usual = all(map(_KNOWN.fullmatch, titles)) and len(set(titles)) == len(titles)
    if not (usual and "type" in titles and sorted(axes) == [axis + kind for axis in "xyz"]):
        return None
    if (table := split_table(text, header.end(), int(header["count"]), len(titles))) is None:
        return None
    words, columns = dict(zip(titles, table, strict=True)), {}
    elements = words.pop("element", None)
    for title, column in words.items():
        values = read_numbers(column)
        if values is None or (title in ("id", "type", "mol") and values.dtype.kind != "i"):
            return None
        columns[title] = values
    cell, origin = _cell(header)
    positions = np.column_stack([columns[axis + kind] for axis in "xyz"]).astype(float, copy=False)
    if kind.startswith("s"):
        positions = np.einsum("ij,jk->ik", positions, cell) + origin
    pbc = tuple(flag == b"pp" for flag in header["flags"].split())
    snapshot = Snapshot(positions, cell, origin, pbc, ids=columns.get("id"))
    snapshot.extras = {name: columns[title] for title, name in _EXTRAS.items() if title in columns}
    if flags := [columns.get("i" + axis) for axis in "xyz"] * bool({"ix", "iy", "iz"} & {*columns}):
        images = [np.zeros(len(positions), int) if flag is None else flag for flag in flags]
        snapshot.extras["Periodic Image"] = np.column_stack(images)
    snapshot.clock["timestep"] = int(header["step"])
    if header["time"]:
        snapshot.clock["time"] = float(header["time"])
    return (
        snapshot
        if np.diag(cell).min() > 0 and _types(snapshot, columns["type"], elements)
        else None
    )
