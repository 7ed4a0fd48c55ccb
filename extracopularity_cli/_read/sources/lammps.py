"""LAMMPS's text dumps and data files."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from extracopularity_core._frontend import Notes

from ..._startup import has_ovito
from ..frame_spans import Span, dump_spans
from ..snapshot import Snapshot
from ..source import Options, Source, SplitSource
from ..streams import has_control, open_text, refuse_control
from .binary_dump import as_text, binary_spans
from .from_ovito import parse_with_ovito
from .plain_dump import parse_plain_dump


def _by_id(snapshot: Snapshot) -> Snapshot:
    """Return the particles in the order in which LAMMPS writes DCD and XTC files."""
    if snapshot.ids is None:
        return snapshot
    order = np.argsort(snapshot.ids)
    arrays = {key: getattr(snapshot, key) for key in ("ids", "types", "file_types", "elements")}
    bonds = snapshot.bonds
    return replace(
        snapshot,
        positions=snapshot.positions[order],
        extras={name: values[order] for name, values in snapshot.extras.items()},
        bonds=bonds and (np.argsort(order)[bonds[0]], bonds[1]),
        **{key: values[order] for key, values in arrays.items() if values is not None},
    )


def _without_column(text: bytes, start: int, column: int) -> tuple[bytes, list[bytes]]:
    """Take a column out of the table whose titles begin at `start`."""
    rows = [line.split() for line in text[start:].splitlines()]
    if len(set(map(len, rows))) > 1:
        raise ValueError(f"not every row has {len(rows[0])} columns")
    taken = [row.pop(column) for row in rows]
    return text[:start] + b" " + b"".join(b" ".join(row) + b"\n" for row in rows), taken[1:]


class Dump(SplitSource):
    """A text dump."""

    def __init__(self, path: Path, options: Options, code: str) -> None:
        super().__init__(path, options, code)
        with open_text(path) as stream:
            self._binary = stream.read(12).endswith(b"\xffDUMP")
        self.free_lines = None if self._binary else 0

    def spans(self, stream: IO[bytes]) -> Iterator[Span]:
        return binary_spans(stream) if self._binary else dump_spans(stream)

    def text(self, span: Span) -> bytes:
        return as_text(self.stored(span)) if self._binary else super().text(span)

    def parse(self, text: bytes) -> Snapshot:
        # A topology's other columns go to the outputs as numbers, so all of them must be read.
        snapshot = None if self.options.paired else parse_plain_dump(text)
        snapshot = snapshot or self._with_ovito(text)
        snapshot.text = "dump", text
        return snapshot

    def _with_ovito(self, text: bytes) -> Snapshot:
        table = re.search(rb"ITEM: ATOMS([^\n]*)\n([^\n]*)", text)
        assert table is not None
        titles, plain, labels = table[1].split(), text, None
        if b"typelabel" in titles:  # OVITO takes it for numbers
            plain, labels = _without_column(text, table.start(1), titles.index(b"typelabel"))
        axes = [next((t for t in titles if re.fullmatch(b"%cs?u?" % a, t)), b"") for a in b"xyz"]
        scaled = np.array([b"s" in title for title in axes])
        if mixed := len({b"s" in title for title in axes if title}) > 1:  # OVITO takes all alike
            plain = re.sub(
                rb"ITEM: ATOMS.*",
                lambda m: re.sub(rb"(?<= [xyz])s(?=u?\b)", b"", m[0]),
                plain,
                count=1,
            )
        snapshot = parse_with_ovito(plain, "lammps/dump")
        if mixed and (cell := snapshot.cell) is not None:
            given = snapshot.positions - snapshot.origin * ~scaled
            fractions = given @ np.linalg.inv(np.where(scaled, np.eye(3), cell))
            snapshot.positions = fractions @ cell + snapshot.origin
        if not dict(zip(titles, table[2].split(), strict=False)).get(b"type", b"0").isdigit():
            snapshot.file_types = None  # the column holds labels, and OVITO made numbers up
        if labels is not None:
            names = np.array([label.decode() for label in labels], str)
            snapshot.file_types = snapshot.own_types if b"type" in titles else names
            snapshot.types = snapshot.types if b"element" in titles else names
        return snapshot

    def topology(self) -> Snapshot:
        return _by_id(super().topology())


class Data(Source):
    """A data file."""

    def find(self, notes: Notes) -> Iterator[int]:
        yield 0

    def read(self, key: int) -> Snapshot:
        text, style = self.content(), self.options.atom_style
        if has_control(text):  # but for the title, comments, and an old editor's last byte
            refuse_control(re.sub(rb"\A.*|#.*|\x1a\s*\Z", b"", text), 1)
        header = re.split(rb"\n\s*Atoms\b", text, maxsplit=1)[0].partition(b"\n")[2]
        options = {} if style is None else {"atom_style": style}
        try:
            snapshot = parse_with_ovito(text, "lammps/data", self.options.bonds, **options)
        except RuntimeError as error:
            unstated = style is None and "atom style" in str(error).lower()
            if not unstated or (style := self._likely_style(text)) is None:
                raise
            snapshot = parse_with_ovito(text, "lammps/data", self.options.bonds, atom_style=style)
            snapshot.notes.add(
                "atom style",
                f"{self.path.name} does not state its atom style, which is taken for {style} "
                "(--atom-style)",
                style,
            )
        rows = re.search(rb"\n\s*Atoms\b.*((?:\n[ \t]*(?![ \tA-Z]).*)*+)", text)
        count = len(re.findall(rb"\n[ \t]*\d", rows[1])) if rows else 0
        if count > len(snapshot.positions):
            raise ValueError(f"it announces {len(snapshot.positions)} atoms, but lists {count}")
        words = set(re.findall(r"[^\s#]+", header.decode()))
        if snapshot.file_types is not None and not words.issuperset(snapshot.composition):
            snapshot.elements, snapshot.types = snapshot.types, snapshot.file_types  # from masses
        return snapshot

    def _likely_style(self, text: bytes) -> str | None:
        """Of the styles with so many columns, return the one that molecules have."""
        row = re.search(rb"\n\s*Atoms\b.*\n\s*([^#\n]*)", text)
        width = len(row[1].split()) if row else 0
        bonded = re.search(rb"(?m)^\s*[1-9]\d*\s+bonds", text)
        if width in (7, 10) and (bonded or self.options.paired):
            return "full"
        return "molecular" if width in (6, 9) and bonded else None

    def topology(self) -> Snapshot:
        if not has_ovito():
            text = self.content()
            stated = re.search(rb"\n\s*Atoms[ \t]*#\s*(\w+)", text)
            style = self.options.atom_style or (stated and stated[1].decode())
            if (style or self._likely_style(text)) in ("full", "molecular", "bond", "angle"):
                from .from_mdanalysis import Structure  # which reads just these styles

                other = Structure(self.path, self.options, "DATA")
                with other.stack:
                    known, self.universe = other.topology(), other.universe
                return known
        return _by_id(self.read(0))
