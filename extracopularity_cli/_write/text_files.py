"""Per-particle results, written frame by frame."""

import gzip
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

import extracopularity_core as xc
from extracopularity_core._frontend import COLUMNS, in_words, read_kinds

from .._number_text import join_rows
from .column_text import Column, flatten
from .npz import npz_writer
from .table import GEOMETRY_NAME, Table, Write, plain_columns, same_columns

_DROPPED = "a LAMMPS dump cannot hold text columns, so it lacks {}; XYZ, CSV and NPZ can"
_SUFFIXES = {
    **dict.fromkeys((".dump", ".lammpstrj", ".atom"), "dump"),
    **dict.fromkeys((".xyz", ".extxyz"), "xyz"),
    ".csv": "csv",
}
_LAMMPS_NAMES = {
    **{f"Velocity[{n + 1}]": f"v{axis}" for n, axis in enumerate("xyz")},
    **{f"Force[{n + 1}]": f"f{axis}" for n, axis in enumerate("xyz")},
    **{f"PeriodicImage[{n + 1}]": f"i{axis}" for n, axis in enumerate("xyz")},
    **{f"pos[{n + 1}]": axis for n, axis in enumerate("xyz")},
    **{"Mass": "mass", "Charge": "q", "MoleculeIdentifier": "mol"},
}


def _csv_text(text: str) -> str:
    """Quote a name, and keep a spreadsheet from running it as a formula."""
    guard = "'" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else ""
    return '"' + guard + text.replace('"', '""') + '"'


def _rows(columns: dict[str, Column], separator: str = " ") -> bytes:
    escape = _csv_text if separator == "," else None
    return join_rows([words for c in columns.values() for words in c.words(escape)], separator)


def _numbers(values: Any) -> str:
    return " ".join(f"{x + 0.0:.15g}" for x in np.ravel(values))


def _dump_box(table: Table) -> str:
    snapshot = table.snapshot
    flags = " ".join("pp" if periodic else "ff" for periodic in snapshot.periodic)
    cell, origin = snapshot.cell, snapshot.origin
    if cell is None:
        positions = snapshot.positions if len(snapshot.positions) else np.zeros((1, 3))
        origin, cell = positions.min(axis=0) - 1, np.diag(np.ptp(positions, axis=0) + 2)
    elif not cell[2].any():
        cell, origin = cell + np.diag([0, 0, 1]), origin - [0, 0, 0.5]
    elif not snapshot.upright:
        rows = np.column_stack([cell, origin])
        return f"ITEM: BOX BOUNDS abc origin {flags}\n" + "".join(_numbers(r) + "\n" for r in rows)
    tilts = cell[1, 0], cell[2, 0], cell[2, 1]
    corners = origin + np.array(list(np.ndindex(2, 2, 2))) @ cell
    rows = np.column_stack([corners.min(axis=0), corners.max(axis=0), tilts])
    form, rows = ("xy xz yz ", rows) if any(tilts) else ("", rows[:, :2])
    return f"ITEM: BOX BOUNDS {form}{flags}\n" + "".join(_numbers(row) + "\n" for row in rows)


def _dump_writer(file: IO[bytes], record: dict[str, Any], notes: list[str]) -> Write:
    numbers: dict[str, int] = {}  # so that a named type keeps its number from frame to frame
    own_box = record["settings"]["cell"] is None and record["settings"]["pbc"] is None

    def write(table: Table, summary: dict[str, Any]) -> None:
        if table.format == "dump" and own_box:
            header = re.sub(r"(NUMBER OF ATOMS\s+)\d+", rf"\g<1>{table.count}", table.header)
            columns = table.original
        else:
            step = summary.get("timestep", summary["frame"])
            header = f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{table.count}\n"
            header += _dump_box(table)
            names, which = read_kinds(table.types, table.count)
            numeric = all(name.isdecimal() for name in names)
            codes = [int(n) if numeric else numbers.setdefault(n, len(numbers) + 1) for n in names]
            columns = {"id": table.ids, "type": Column.of(np.array(codes, int)[which])}
            if not numeric or (table.elements != table.types).any():
                columns["element"] = Column.of(table.elements)
            text = [name for name, column in table.extras.items() if column.kind in "SL"]
            if text and (note := _DROPPED.format(", ".join(text))) not in notes:
                notes.append(note)
            extras = {name: column for name, column in table.extras.items() if name not in text}
            columns = {**columns, "pos": table.positions, **extras}
        columns = flatten({**columns, **table.results})
        titles = " ".join(_LAMMPS_NAMES.get(name, name) for name in columns)
        file.writelines([f"{header}ITEM: ATOMS {titles}\n".encode(), _rows(columns)])

    return write


def _xyz_writer(file: IO[bytes], record: dict[str, Any]) -> Write:
    def quoted(text: str) -> str:
        return '"' + re.sub(r'["\\\n]', "'", text) + '"'

    def write(table: Table, summary: dict[str, Any]) -> None:
        snapshot, columns = table.snapshot, table.original
        if table.format != "xyz":
            columns = {"species": Column.of(table.elements), "pos": table.positions}
            if snapshot.ids is not None:
                columns["id"] = table.ids
            if (table.elements != table.types).any():
                columns["input_type"] = Column.of(table.types)
            columns.update(table.extras)
        columns = {**columns, **table.results}
        keys = {}
        if snapshot.cell is not None:
            keys["Lattice"] = quoted(_numbers(snapshot.cell))
            keys["Origin"] = quoted(_numbers(snapshot.origin))
            keys["pbc"] = quoted(" ".join("FT"[flag] for flag in snapshot.periodic))
        layout = (f"{n.replace(':', '_')}:{c.kind}:{c.values.shape[1]}" for n, c in columns.items())
        keys["Properties"] = ":".join(layout)
        keys.update({name.capitalize(): str(value) for name, value in snapshot.clock.items()})
        keys["extracopularity_version"] = quoted(record["version"])
        keys["extracopularity_settings"] = quoted(_settings_line(record["settings"]))
        for name in ("cutoff", "sigma"):
            if summary[name] is not None:
                keys[f"extracopularity_{name}"] = repr(summary[name])
        if "geometries" in summary:
            legend = (f"{xc.GEOMETRIES.index(name)} {name}" for name in summary["geometries"])
            keys["extracopularity_geometries"] = quoted("; ".join(legend))
        kept = table.header if table.format == "xyz" else ""
        if kept and "=" not in kept:
            kept = f"comment={quoted(kept)}"
        ours = rf'\b({"|".join(keys)}|extracopularity_\w+)\s*=\s*("[^"]*"|\S+)\s*'
        kept = re.sub(ours, "", kept, flags=re.IGNORECASE)
        comment = " ".join([*(f"{key}={value}" for key, value in keys.items()), kept]).strip()
        file.writelines([f"{table.count}\n{comment}\n".encode(), _rows(columns)])

    return write


def _settings_line(settings: dict[str, Any]) -> str:
    """Return the settings that are in use as one line of text, without equals signs."""
    used = (f"{key} {in_words(v, terse=True)}" for key, v in settings.items() if v is not None)
    return "; ".join(used).replace("=", ":")


def _csv_writer(file: IO[bytes]) -> Write:
    names: list[str] = []

    def write(table: Table, summary: dict[str, Any]) -> None:
        frame = Column.of(np.full(table.count, summary["frame"]))
        columns = flatten({"frame": frame, **plain_columns(table)})
        if codes := columns.get(COLUMNS["geometry"].name):
            columns[GEOMETRY_NAME] = Column.of(np.array(xc.GEOMETRIES)[codes.values])
        if not names:
            titles = (_LAMMPS_NAMES[name] if name.startswith("pos[") else name for name in columns)
            file.write(",".join(map(_csv_text, titles)).encode() + b"\n")
        same_columns(names, columns, summary)
        file.write(_rows(columns, ","))

    return write


@contextmanager
def open_writer(name: str, path: Path, record: dict[str, Any], notes: list[str]) -> Iterator[Write]:
    """Write to `path` in the format that `name` asks for. `record` has version and settings."""
    if name.lower().endswith(".npz"):
        with npz_writer(path, record) as write:
            yield write
        return
    kind = _SUFFIXES.get(Path(name.lower().removesuffix(".gz")).suffix)
    if kind is None:
        raise ValueError(
            f"cannot write {name}: its name must end in {', '.join(_SUFFIXES)} or .npz"
        )
    with ExitStack() as stack:
        file: Any = stack.enter_context(path.open("wb"))
        if name.lower().endswith(".gz"):
            file = stack.enter_context(gzip.GzipFile("", "wb", 4, file, mtime=0))
        if kind == "dump":
            yield _dump_writer(file, record, notes)
        else:
            yield _xyz_writer(file, record) if kind == "xyz" else _csv_writer(file)
