"""The LAMMPS dump output, in the forms that LAMMPS itself reads back."""

import re
from typing import IO, Any, NamedTuple

import numpy as np

from extracopularity_core._frontend import Floats, Notes, read_kinds

from .._read import Snapshot
from .column_text import AXES, Column, flatten, number_line, rows
from .table import Table, Write

_NAMES = {
    **AXES,
    **{f"Velocity[{n + 1}]": f"v{axis}" for n, axis in enumerate("xyz")},
    **{f"Force[{n + 1}]": f"f{axis}" for n, axis in enumerate("xyz")},
    **{f"PeriodicImage[{n + 1}]": f"i{axis}" for n, axis in enumerate("xyz")},
    **{"Mass": "mass", "Charge": "q", "MoleculeIdentifier": "mol"},
}
_VECTOR = re.compile(
    r"(v|f|mu|omega|angmom|tq)x|(vel|velo|velocities|momenta|forces?|dipoles?)\[1\]", re.I
)
"""The title of the first component of a column that is sure to be a vector in space."""


class _Box(NamedTuple):
    """A cell as LAMMPS needs it, with a along +x, b in the xy plane and c above it."""

    cell: Floats
    origin: Floats
    turn: Floats | None
    """The rotation that took it there."""
    reversed: bool
    """Whether c had to be reversed, for a left-handed cell."""


def upright_box(snapshot: Snapshot) -> _Box:
    """Return a frame's cell, completed and turned."""
    cell = np.zeros((3, 3)) if snapshot.cell is None else snapshot.cell.copy()
    origin, lacking = snapshot.origin * (snapshot.cell is not None), ~cell.any(axis=1)
    if lacking.any():  # such an axis gets a vector that spans the particles
        points = snapshot.positions if len(snapshot.positions) else np.zeros((1, 3))
        axes = np.eye(3)[lacking]
        axes = np.linalg.svd(cell)[2][-lacking.sum() :] if (cell @ axes.T).any() else axes
        heights, room = (points - origin) @ axes.T, 1 if snapshot.cell is None else 0.5
        cell[lacking] = axes * (np.ptp(heights, axis=0) + 2 * room)[:, None]
        origin = origin + (heights.min(axis=0) - room) @ axes
    if left := bool(np.linalg.det(cell) < 0):
        origin, cell[2] = origin + cell[2], -cell[2]
    if not np.triu(cell, 1).any() and (np.diag(cell) > 0).all():
        return _Box(cell, origin, None, left)
    turn, triangle = np.linalg.qr(cell.T)
    turn = turn * np.sign(np.diag(triangle))
    cell = np.tril(cell @ turn)
    cell[np.abs(cell) < 1e-7 * np.diag(cell).min()] = 0  # or rounding would make it triclinic
    return _Box(cell, origin @ turn, turn, left)


def _bounds(box: _Box, periodic: tuple[bool, ...]) -> str:
    flags = " ".join("pp" if flag else "ff" for flag in periodic)
    tilts = box.cell[1, 0], box.cell[2, 0], box.cell[2, 1]
    corners = box.origin + np.array(list(np.ndindex(2, 2, 2))) @ box.cell
    lines = np.column_stack([corners.min(axis=0), corners.max(axis=0), tilts])
    form, lines = ("xy xz yz ", lines) if any(tilts) else ("", lines[:, :2])
    return f"ITEM: BOX BOUNDS {form}{flags}\n" + "".join(number_line(line) + "\n" for line in lines)


def _follow(box: _Box, columns: dict[str, Column]) -> None:
    """Make positions, vectors and image flags those of the turned cell."""
    if box.reversed and "iz" in columns:
        columns["iz"] = Column.of(-columns["iz"].array())
    for first in ["x", *filter(_VECTOR.fullmatch, columns)] if box.turn is not None else ():
        titles = [
            re.sub(r"x$|(?<=\[)1", end, first) for end in ("xyz" if first[-1] == "x" else "123")
        ]
        if all(title in columns for title in titles):
            turned = np.column_stack([columns[title].array() for title in titles]) @ box.turn
            columns.update(zip(titles, map(Column.of, turned.T), strict=True))


def _types(table: Table, numbers: dict[str, int]) -> dict[str, Column]:
    """Return types as numbers from 1, which they keep from frame to frame, and their names."""
    names, which = read_kinds(table.types, table.count)
    numeric = all(name.isdecimal() for name in names)
    for name in sorted(names, key=int) if numeric else names:
        free = numeric and int(name) not in (0, *numbers.values())
        numbers.setdefault(name, int(name) if free else max(numbers.values(), default=0) + 1)
    columns = {"type": Column.of(np.array([numbers[name] for name in names], int)[which])}
    if not numeric or (table.elements != table.types).any():
        columns["element"] = Column.of(table.elements)
    if numeric and any(numbers[name] != int(name) for name in names):
        columns["input_type"] = Column.of(table.types)
    return columns


def dump_writer(file: IO[bytes], record: dict[str, Any], notes: Notes) -> Write:
    """Return what writes a frame. A dump's own header and columns are copied, if they can be."""
    numbers: dict[str, int] = {}
    from_zero: list[bool] = []
    own_box = record["settings"]["cell"] is None and record["settings"]["pbc"] is None

    def write(table: Table, summary: dict[str, Any]) -> None:
        box = None
        if table.format == "dump" and own_box and "abc origin" not in table.header:
            header = re.sub(r"(NUMBER OF ATOMS\s+)\d+", rf"\g<1>{table.count}", table.header)
            columns = table.original
        else:
            step, box = summary.get("timestep", summary["frame"]), upright_box(table.snapshot)
            header = f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{table.count}\n"
            header += _bounds(box, table.snapshot.periodic)
            columns = {"id": table.ids, **_types(table, numbers), "pos": table.positions}
            ids = table.snapshot.ids
            from_zero[:] = from_zero or [ids is not None and 0 in ids]  # as in the first frame
            if from_zero[0]:
                columns |= {"id": Column.of(table.ids.values + 1), "input_id": table.ids}
            for name in ("id", "type"):
                if f"input_{name}" in columns:
                    told = f"LAMMPS counts from 1, so a dump has new {name}s; see input_{name}"
                    notes.add("renumbered", told, name)
            if text := [name for name, column in table.extras.items() if column.kind in "SL"]:
                notes.add(
                    "text columns",
                    f"a LAMMPS dump cannot hold text columns, so it lacks {', '.join(text)}; "
                    "XYZ, CSV and NPZ can",
                )
            kept = {name: column for name, column in table.extras.items() if name not in text}
            columns |= {f"input_{n}" if n in columns else n: column for n, column in kept.items()}
        columns = {_NAMES.get(n, n): c for n, c in flatten({**columns, **table.results}).items()}
        if box is not None:
            _follow(box, columns)
        if box is not None and box.turn is not None:
            notes.add(
                "rotated",
                "a LAMMPS dump needs a along x and b in the xy plane, so its cell, positions, "
                "velocities and forces are rotated; XYZ and NPZ keep the input's axes",
            )
        file.writelines([f"{header}ITEM: ATOMS {' '.join(columns)}\n".encode(), rows(columns)])

    return write
