"""A frame's particles as named columns, with the input's own text kept where there is one."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from extracopularity_core._frontend import COLUMNS, Array

from .._run import Particles
from .column_text import Column, dump_columns, xyz_columns

_DUMP_POSITION = re.compile(r"[xyz](s|u|su)?")
GEOMETRY_NAME = COLUMNS["geometry"].name + "Name"


class Table:
    """The analysed particles of one frame, without any results left from an earlier analysis."""

    def __init__(self, particles: Particles) -> None:
        snapshot, rows = particles.snapshot, particles.rows
        self.snapshot, self.count = snapshot, len(rows)
        picked = slice(None) if len(rows) == len(snapshot.positions) else rows  # they ascend
        self.results = {name: Column.of(values, 8) for name, values in particles.columns.items()}
        self.format, self.header = "", ""
        if snapshot.text is None:
            columns = {n.replace(" ", ""): Column.of(v) for n, v in snapshot.extras.items()}
        else:
            self.format = snapshot.text[0]
            split = dump_columns if self.format == "dump" else xyz_columns
            self.header, columns = split(snapshot.text[1], len(snapshot.positions))
        ours = {name.lower() for name in (*(c.name for c in COLUMNS.values()), GEOMETRY_NAME)}
        self.original = {
            name: replace(column, values=column.values[picked])
            for name, column in columns.items()
            if name.lower() not in ours
        }
        """The input's columns, if its format is "dump" or "xyz"; otherwise the same as `extras`."""
        self.extras = {name: c for name, c in self.original.items() if not self._is_basic(name)}
        """The input's columns other than id, type, element and position."""
        self.positions = Column.of(particles.positions, 15 if particles.moved is None else 10)
        if particles.moved is not None or (self.format == "dump" and not self._axes_agree()):
            self._replace_positions()
        self.ids = Column.of(rows + 1 if snapshot.ids is None else snapshot.ids[rows])
        unknown = np.full(self.count, "1")
        types, symbols = snapshot.own_types, snapshot.symbols
        self.types: Array = unknown if types is None else types[picked]
        self.elements: Array = self.types if symbols is None else symbols[picked]
        if self.format == "xyz" and "species" in self.original:  # "007" is a name, not 7
            self.types = self.elements = self.original["species"].array()

    def _axes_agree(self) -> bool:
        """Tell whether a dump has all its axes in one form. Other readers take no mixture."""
        titles = list(filter(_DUMP_POSITION.fullmatch, self.original))
        return any(all(other[0] + title[1:] in titles for other in titles) for title in titles)

    def _replace_positions(self) -> None:
        if self.format == "dump":
            kept = {n: c for n, c in self.original.items() if not _DUMP_POSITION.fullmatch(n)}
            self.original = {**kept, "pos": self.positions}
        elif self.format == "xyz":
            (name,) = (name for name in self.original if name.lower() == "pos")
            self.original[name] = self.positions

    def _is_basic(self, name: str) -> bool:
        if self.format == "dump":
            return name in ("id", "type", "element") or bool(_DUMP_POSITION.fullmatch(name))
        kind = "species" if "species" in self.original else "type"
        return self.format == "xyz" and name.lower() in (kind, "species", "pos", "id")


Write = Callable[[Table, dict[str, Any]], None]
"""Takes a frame's table and summary."""


def plain_columns(table: Table) -> dict[str, Column]:
    """Return the columns that CSV and NPZ share. A clashing input column gets a prefix."""
    basic = {"id": table.ids, "type": Column.of(table.types), "element": Column.of(table.elements)}
    taken = {*basic, "x", "y", "z", "pos", "frame", "offsets", "cell", "origin", "pbc", "metadata"}
    extras = {f"input_{name}" if name in taken else name: c for name, c in table.extras.items()}
    return {**basic, "pos": table.positions, **extras, **table.results}


def same_columns(first: list[str], columns: dict[str, Column], summary: dict[str, Any]) -> None:
    """Remember the first frame's column names, and refuse a frame with others."""
    if first and first != list(columns):
        raise ValueError(
            f"frame {summary['frame']} has other columns than the frames before it, which CSV and "
            "NPZ cannot hold; write a dump or XYZ file"
        )
    first[:] = columns
