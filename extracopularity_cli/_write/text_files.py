"""Per-particle results, written frame by frame."""

import gzip
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

import extracopularity_core as xc
from extracopularity_core._frontend import COLUMNS, Notes, writing

from .column_text import AXES, Column, flatten, rows
from .dump import dump_writer
from .npz import npz_writer
from .pdb import pdb_writer
from .table import GEOMETRY_NAME, Table, Write, plain_columns, same_columns
from .xyz import xyz_writer

_SUFFIXES = {
    **dict.fromkeys((".dump", ".lammpstrj", ".atom"), "dump"),
    **dict.fromkeys((".xyz", ".extxyz"), "xyz"),
    ".csv": "csv",
}


def _csv_text(text: str) -> str:
    """Quote a name, and keep a spreadsheet from running it as a formula."""
    guard = "'" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else ""
    return '"' + guard + text.replace('"', '""') + '"'


def _csv_writer(file: IO[bytes]) -> Write:
    names: list[str] = []

    def write(table: Table, summary: dict[str, Any]) -> None:
        frame = Column.of(np.full(table.count, summary["frame"]))
        columns = flatten({"frame": frame, **plain_columns(table)})
        if codes := columns.get(COLUMNS["geometry"].name):
            columns[GEOMETRY_NAME] = Column.of(np.array(xc.GEOMETRIES)[codes.values])
        if not names:
            titles = (AXES.get(name, name) for name in columns)
            file.write(",".join(map(_csv_text, titles)).encode() + b"\n")
        same_columns(names, columns, summary)
        file.write(rows(columns, ",", _csv_text))

    return write


@contextmanager
def open_writer(
    name: str, paths: dict[str, Path], record: dict[str, Any], notes: Notes
) -> Iterator[Write]:
    """Write the output `name` to its scratch file. `record` has version and settings."""
    with writing(name), _writer(name, paths, record, notes) as write:
        yield writing(name)(write)


@contextmanager
def _writer(
    name: str, paths: dict[str, Path], record: dict[str, Any], notes: Notes
) -> Iterator[Write]:
    path, pdb = paths[name], name.lower().endswith(".pdb")
    if pdb or name.lower().endswith(".npz"):
        with pdb_writer(name, paths, notes) if pdb else npz_writer(path, record) as write:
            yield write
        return
    kind = _SUFFIXES.get(Path(name.lower().removesuffix(".gz")).suffix)
    if kind is None:
        raise ValueError(
            f"cannot write {name}: its name must end in {', '.join(_SUFFIXES)}, .npz, .pdb or .cif"
        )
    with ExitStack() as stack:
        file: Any = stack.enter_context(path.open("wb"))
        if name.lower().endswith(".gz"):
            file = stack.enter_context(gzip.GzipFile("", "wb", 4, file, mtime=0))
        if kind == "dump":
            yield dump_writer(file, record, notes)
        else:
            yield xyz_writer(file, record) if kind == "xyz" else _csv_writer(file)
