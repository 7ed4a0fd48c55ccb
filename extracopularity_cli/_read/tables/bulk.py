"""A long table at NumPy's speed: `dialects` reads its two ends, and NumPy the rows between."""

import re
from array import array
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import compress, count, islice
from typing import IO, Any

import numpy as np

from extracopularity_core._frontend import Array, Floats, Notes

from ..streams import as_utf8
from .dialects import SAMPLE, is_row, table_cells, text_lines
from .numbers import Cells, typed

_TAIL, _BLOCK = 50, 1 << 17
"""The lines in which totals are looked for, and the bytes that NumPy gets at a time."""
_GAPS = {"+nAn": "", "-nAn": "NA"}
"""Spellings that NumPy takes for NaN and no table has, and what each stands in for."""


def _look_up(keys: Array, words: list[str]) -> Array:
    """Return the places of words, given as eight bytes each, in a list that must have them all."""
    known = np.array([word * (len(word) < 8) or "\1" for word in words], "S8").view("u8")
    order = np.argsort(known)
    places = order[np.searchsorted(known[order][:-1], keys)]
    if (known[places] != keys).any():
        raise ValueError
    return np.asarray(places)


class _Middle:
    """Rows like those of a sample, as numbers after its own. Any others raise a ValueError."""

    def __init__(self, sample: Cells) -> None:
        self._mark, self.lines = sample.separator, array("i", sample.lines)
        kinds = [typed(words).dtype.kind for words in sample.columns]
        room = [0] * len(sample.lines)
        self._columns: list[Any] = [
            array({"U": "i", "i": "q", "f": "d"}[kind], room) for kind in kinds
        ]
        worded = [n for n, kind in enumerate(kinds) if kind == "U"]
        self._codes = {n: defaultdict[str, float](count(0.0).__next__) for n in worded}
        numbers = (words for n, words in enumerate(sample.columns) if n not in worded)
        self._commas = any("," in word for words in numbers for word in words)

    def _load(self, lines: list[str]) -> Floats:
        read = partial(np.loadtxt, lines, comments=None, quotechar='"', ndmin=2)
        read = partial(read, delimiter=self._mark.strip(" ") or None)
        if self._codes and all(0 < len(codes) < 99 for codes in self._codes.values()):
            with suppress(ValueError):  # short words fit where a number would, which is faster
                form = ",".join(
                    "S8" if n in self._codes else "d" for n in range(len(self._columns))
                )
                rows: Floats = read(form).view(float)
                for n, codes in self._codes.items():
                    rows[:, n] = _look_up(rows[:, n].view("u8"), list(codes))
                return rows
        converters: Any = {n: codes.__getitem__ for n, codes in self._codes.items()}
        return np.asarray(read(converters=converters))

    def add(self, lines: list[str], first: int) -> None:
        """Read some lines, given the number of the first."""
        places, mark = np.arange(first, first + len(lines), dtype=np.intc), self._mark
        if self._commas:
            if "." in (text := "\n".join(lines)) or mark == ",":
                raise ValueError
            lines = text.replace(",", ".").split("\n")
        try:
            rows = self._load(lines)
        except ValueError:
            rows = np.empty(0)
        if len(rows) < len(lines):  # for empty cells, empty rows or comments
            filled = list(map(is_row, lines))
            text, places = "\n".join(["", *compress(lines, filled), ""]), places[filled]
            for gap in (mark + mark, mark + mark, "\n" + mark, mark + "\n") * (mark != " "):
                text = text.replace(gap, "+nAn".join(gap))
            rows = self._load(
                re.sub(rf"NA(?<=[\s{mark}]NA)(?=[\s{mark}])", "-nAn", text).split("\n")
            )
        spare = rows[:, len(self._columns) - 1 :]  # a row may end in separators
        if len(rows) != len(places) or not spare.size or not np.isnan(spare[:, 1:]).all():
            raise ValueError
        for n, column in enumerate(self._columns):
            values = rows[:, n].copy()
            if column.typecode == "q" and (values != np.rint(values)).any():
                column = self._columns[n] = array("d", column)
            if column.typecode == "q" and np.abs(values).max() >= 2**53:
                raise ValueError
            column.frombytes(values.astype(column.typecode, copy=False).view("B").data)
        self.lines.frombytes(places.tobytes())

    def column(self, n: int, ends: Array, split: int) -> Array:
        """Return a whole column, given the words before and after the middle."""
        codes, column = self._codes.get(n), self._columns[n]
        ends = typed(ends) if codes is None else np.array([codes[w] for w in ends], int)
        column.extend([0] * (len(ends) - split))
        values = np.frombuffer(column, column.typecode)
        if codes is None and ends.dtype.kind == "U":
            raise ValueError
        values = values.astype(float, copy=False) if ends.dtype.kind == "f" else values
        values[:split], values[len(values) - len(ends) + split :] = ends[:split], ends[split:]
        if codes is None:
            return values
        words = [_GAPS.get(word, word.strip(" \t")) for word in codes]
        if not all(is_row(word + "x") and '"' not in word for word in words):
            raise ValueError
        if self._commas and any("." in word for word in words):
            raise ValueError
        return np.asarray(np.array(words)[values])


def bulk_cells(stream: IO[bytes], notes: Notes) -> Cells | None:
    """Return what `table_cells` would, but as numbers; or None for a short or irregular table."""
    head = text_lines(as_utf8(b"".join(islice(stream, SAMPLE))).decode())
    tail, line, own = [head.pop()], len(head) + 1, Notes()
    try:
        if len(head) < SAMPLE:
            return None
        middle = _Middle(table_cells([*head, ""], Notes()))
        split = len(middle.lines)
        while block := stream.read(_BLOCK) + stream.readline():
            lines = text_lines(as_utf8(block).decode())
            lines[:0] = tail[:-1]
            tail, lines[-_TAIL:] = lines[-_TAIL:], []
            if any(map(is_row, lines)):
                middle.add(lines, line)
            line += len(lines)
        cells = table_cells(
            head + tail, own, [*range(1, len(head) + 1), *range(line, line + _TAIL)]
        )
        if len(middle.lines) == split or np.searchsorted(cells.lines, line) != split:
            return None
        columns = [middle.column(n, ends, split) for n, ends in enumerate(cells.columns)]
    except ValueError:
        return None
    notes += own
    middle.lines.extend(cells.lines[split:])
    return replace(cells, columns=columns, lines=np.frombuffer(middle.lines, np.intc))
