"""A column of an output: numbers, names, or the words that the input had."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from extracopularity_core._frontend import Array, read_kinds

from .._number_text import join_rows, read_numbers, split_table, write_numbers

AXES = {f"pos[{n + 1}]": axis for n, axis in enumerate("xyz")}
"""The usual titles of the positions, once they are flattened."""
_PROPERTIES_KEY = re.compile(r'\bProperties\s*=\s*"?([^\s"]+)"?', re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    """Values of shape (N, width). Bytes are the input's own words."""

    values: Array
    declared: str | None = None
    digits: int = 15

    @classmethod
    def of(cls, values: Array, digits: int = 15) -> "Column":
        """Return the column for an array of numbers or strings."""
        kind = {"i": "I", "u": "I", "f": "R"}.get(values.dtype.kind, "S")
        digits = 7 if values.dtype == np.float32 else digits
        return cls(values if values.ndim == 2 else values[:, None], kind, digits)

    @cached_property
    def _numbers(self) -> Array | None:
        return read_numbers(self.values.ravel())

    @property
    def kind(self) -> str:
        """As in extended XYZ: I, R, S or L. Unless it was declared, the words tell."""
        if self.declared is not None:
            return self.declared
        return "S" if self._numbers is None else "IR"[self._numbers.dtype.kind == "f"]

    def words(self, escape: Callable[[str], str] | None) -> list[Array]:
        """Return each component as words. Text is escaped; with None, only to keep it one word."""
        if self.values.dtype.kind in "iuf":
            return [write_numbers(part, self.digits) for part in self.values.T]
        if self.values.dtype.kind == "S" and (escape is None or self.kind not in "SL"):
            return list(self.values.T)
        kinds = [read_kinds(part, len(part)) for part in self.values.T]
        spelt = [[(escape or _one_word)(name).encode() for name in k.names] for k in kinds]
        return [np.array(names, bytes)[k.codes] for names, k in zip(spelt, kinds, strict=True)]

    def array(self) -> Array:
        """Return the values as numbers or strings, with no axis for a single component."""
        values = self.values
        if values.dtype.kind == "S" and self.kind in "SL":
            names, codes = read_kinds(values.ravel(), values.size)
            values = np.array(names, str)[codes].reshape(values.shape)
        elif values.dtype.kind == "S":
            if self._numbers is None or (self.kind == "I" and self._numbers.dtype.kind == "f"):
                raise ValueError("cannot copy the input's columns: one is not of its declared kind")
            values = self._numbers.astype(np.int64 if self.kind == "I" else float).reshape(
                values.shape
            )
        elif values.dtype == object:
            values = values.astype(str)
        return values[:, 0] if values.shape[1] == 1 else values


def _one_word(text: str) -> str:
    return "_".join(text.split()) or "_"


def _split(text: bytes, start: int, count: int, width: int) -> list[Array]:
    if (table := split_table(text, start, count, width)) is None:
        raise ValueError(f"cannot copy the input's columns: not every row has {width} of them")
    return table


def dump_columns(text: bytes, count: int) -> tuple[str, dict[str, Column]]:
    """Return a dump frame's header, up to the line of titles, and its columns."""
    titles = text.index(b"ITEM: ATOMS")
    body = text.index(b"\n", titles)
    names = text[titles:body].decode().split()[2:]
    table = zip(names, _split(text, body, count, len(names)), strict=True)
    return text[:titles].decode(), {name: Column(words[:, None]) for name, words in table}


def xyz_columns(text: bytes, count: int) -> tuple[str, dict[str, Column]]:
    """Return an XYZ frame's comment line, without its layout, and its columns."""
    head = re.match(rb"[^\n]*\n?([^\n]*)\n?([^\n]*)", text)
    assert head is not None
    comment = head[1].decode()
    if (declared := _PROPERTIES_KEY.search(comment)) is None:
        layout, width = ["species", "S", "1", "pos", "R", "3"], len(head[2].split()) or 4
    else:
        layout = declared[1].split(":")
        width = sum(map(int, layout[2::3]))
    table, columns = _split(text, head.start(2), count, width), {}
    for name, kind, size in zip(layout[::3], layout[1::3], map(int, layout[2::3]), strict=True):
        columns[name], table = Column(np.column_stack(table[:size]), kind.upper()), table[size:]
    for n, words in enumerate(table, width - len(table) + 1):
        columns[f"column{n}"] = Column(words[:, None])
    return _PROPERTIES_KEY.sub("", comment).strip(), columns


def flatten(columns: dict[str, Column]) -> dict[str, Column]:
    """Return columns of one component each, numbered as LAMMPS numbers a vector's."""
    flat = {}
    for name, column in columns.items():
        width = column.values.shape[1]
        for n in range(width):
            title = f"{name}[{n + 1}]" if width > 1 else name
            flat[title] = replace(column, values=column.values[:, n : n + 1])
    return flat


def rows(
    columns: dict[str, Column], separator: str = " ", escape: Callable[[str], str] | None = None
) -> bytes:
    """Return the lines of a table."""
    return join_rows([words for c in columns.values() for words in c.words(escape)], separator)


def number_line(values: ArrayLike) -> str:
    """Return numbers in full, with spaces between."""
    return " ".join(f"{x + 0.0:.15g}" for x in np.ravel(values))
