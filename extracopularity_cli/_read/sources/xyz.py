"""XYZ and extended XYZ. OVITO parses the usual layouts, and any other is read as a table."""

import re

import numpy as np

from extracopularity_core._frontend import Notes

from ..._startup import has_ovito
from ..frame_spans import xyz_spans
from ..snapshot import Snapshot
from ..source import SplitSource
from ..tables.dialects import title_words
from ..tables.frames import table_frames
from ..tables.numbers import Cells, is_number, is_whole
from ..tables.roles import names_axes
from .from_ovito import parse_with_ovito
from .xyz_comment import array, read_comment

_SAMPLE = 2048
_PLACE = re.compile("pos(ition)?s?|coord(inate)?s", re.I)
_VECTOR = re.compile(_PLACE.pattern + "|vel(o|ocity|ocities)?|forces?|orientation", re.I)
_PROPERTIES = re.compile(r"""\bproperties\s*=\s*["']?([^\s"']+:[^\s"']+)""", re.I)


def _rows(body: bytes) -> list[list[str]]:
    return [line.split() for line in body.decode().splitlines() if line.strip()]


def _spelt_out(names: list[str], width: int) -> list[str]:
    """Return a title for each column, where one name may stand for a vector, or [] if none fit."""
    for axes in ("xyz", "xy"):
        titles = []
        for name in names:
            stem = "" if _PLACE.fullmatch(name) else f"{name}_"
            titles += [stem + axis for axis in axes] if _VECTOR.fullmatch(name) else [name]
        if len(titles) == width and names_axes(titles):
            return titles
    return []


def _titles(comment: str, row: list[str]) -> list[str] | None:
    """Return the titles that the comment line labels, or ends with. None if they do not fit."""
    if listed := re.search(r"(?i)\b(?:columns|fields)\s*[:=]\s*\"?(\w+(?:,\s*\w+)+)", comment):
        names = re.split(r",\s*", listed[1])
        if not (titles := _spelt_out(names, len(row)) or _spelt_out(["type", *names], len(row))):
            return None if names_axes(names) or any(map(_PLACE.fullmatch, names)) else []
        typed = {"type", "species"} & {title.lower() for title in titles}
        return titles if typed or is_number(row[0]) else ["type", *titles[1:]]
    words = title_words(comment)
    words = _spelt_out(words, len(row)) or words
    if not names_axes(words) or any(map(is_number, words[-len(row) :])):
        return []
    if len(words) == len(row) - 1 and not is_number(row[0]):
        return ["type", *words]
    titles = words[-len(row) :]
    if len(titles) < len(row) or not names_axes(titles):
        return []
    if not is_number(row[0]):  # whatever it is called, and a sentence is no row of titles
        titles[0] = "type"
    return titles if names_axes(titles) and (len(row) < 4 or len(words) <= len(row) + 1) else []


def _is_usual(rows: list[list[str]]) -> bool:
    """Tell whether rows are a type and then x, y and z."""
    if min(map(len, rows)) < 4:
        return False
    width = min(map(len, rows))
    first, *rest = np.array([row[:width] for row in rows], object).T
    if any("," in word for word in rest[0]):
        return False
    if not is_number(rest[0][0]) and rest[0][0].lower() != "nan":
        return False
    if is_number(first[0]) and not is_whole(first):
        return False
    # Plain integers before three columns of fractions are ids or types, not x.
    counted = all(word.isdecimal() for word in rest[0])
    return not (width > 4 and counted and not any(map(is_whole, rest[1:4])))


class Xyz(SplitSource):
    """For each frame a count, a comment line, and a row for each particle."""

    free_lines = 2
    spans = staticmethod(xyz_spans)

    def parse(self, text: bytes) -> Snapshot:
        count, line, body = (text + b"\n").split(b"\n", 2)
        comment = line.decode()
        rows = _rows(body[:_SAMPLE].rpartition(b"\n")[0] or body)
        extended = _PROPERTIES.search(comment)
        titles = _titles(comment, rows[0]) if rows and not extended else []
        if titles is None and self.options.columns is None:
            raise ValueError("its columns are not those that its comment names; give --columns")
        titles = titles or []
        usual = [title.lower() for title in titles[:4]] in ([], ["type", "x", "y", "z"])
        plain = usual and bool(rows) and not extended
        # The first rows of a lattice may look like something else.
        plain = plain and (_is_usual(rows) or _is_usual(_rows(body)))
        plain = plain and (not self.options.paired or has_ovito())
        if not rows or (self.options.columns is None and (extended or plain)):
            # OVITO drops all keys if one is odd, and takes a matrix's columns for the vectors.
            keys = f"Properties={extended[1]}" if extended else comment
            keys = "" if not extended and array(comment, "lattice") else keys
            snapshot = self._with_ovito(b"\n".join([count, keys.encode(), body[:-1]]), comment)
            snapshot.text = "xyz", text
        else:
            snapshot = self._as_table(_rows(body), titles)
        read_comment(comment, snapshot)
        return snapshot

    def _with_ovito(self, text: bytes, comment: str) -> Snapshot:
        snapshot = parse_with_ovito(text, "xyz")
        snapshot.declared_2d |= bool(re.search(r"[=:\"]pos:R:2\b", comment, re.I))
        if snapshot.types is None and "Z" in snapshot.extras:
            from ase.data import chemical_symbols

            snapshot.types = np.array(chemical_symbols)[snapshot.extras["Z"]]
        return snapshot

    def _as_table(self, rows: list[list[str]], titles: list[str]) -> Snapshot:
        for number, row in enumerate(rows, 3):
            if len(row) != len(rows[0]):
                raise ValueError(f"line {number} has {len(row)} columns, not {len(rows[0])}")
        cells = Cells(titles, list(np.array(rows, object).T), range(3, len(rows) + 3))
        snapshot, *more = table_frames(cells, self.options, Notes())
        if more:
            raise ValueError("its frame column changes within a frame; leave it out of --columns")
        ids = snapshot.ids if snapshot.types is None else None
        if ids is not None and len(np.unique(ids)) < len(ids):  # some codes mean the species
            snapshot.ids, snapshot.types = None, ids.astype(str)
        return snapshot
