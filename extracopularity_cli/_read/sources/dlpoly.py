"""DL_POLY's CONFIG, REVCON and HISTORY.

ASE takes only elements for names and few of the boundaries, and OVITO only version 4's headers.
"""

import re
from collections.abc import Iterator
from itertools import islice
from typing import IO

import numpy as np

from extracopularity_core._frontend import Floats

from ..atoms.elements import MASSES
from ..frame_spans import Span, Truncated
from ..snapshot import Snapshot
from ..source import SplitSource
from .arithmetic import evaluate

_CENTRED = [[1, 0, 0], [0, 1, 0], [0.5, 0.5, 0.5]]
_LATTICES = {4: _CENTRED, 5: _CENTRED, 7: [[0.5, 0.5, 0], [0, 1, 0], [0, 0, 1]]}
"""The truncated octahedron, rhombic dodecahedron and hexagonal prism, from the box around each."""
_SLAB = 6


def _vectors(lines: list[str]) -> Floats:
    rows = [re.sub(r"(?<=\d)-", " -", line).split()[:3] for line in lines]
    if any(len(row) < 3 for row in rows):
        raise ValueError("a line has fewer than three numbers")
    return np.array(rows, float).reshape(-1, 3)


def _element(name: str) -> str:
    bare = name.rstrip("+-0123456789")
    return bare if bare in MASSES else name


class Records(SplitSource):
    """A cell, then for each atom a name and one to three vectors."""

    def spans(self, stream: IO[bytes]) -> Iterator[Span]:
        start = stream.tell()
        if not stream.readline().startswith(b"timestep"):  # a restarted HISTORY has no title
            start = stream.tell()
            stream.readline()
            after = stream.tell()
            if not stream.readline().startswith(b"timestep"):
                stream.read()
                yield Span(start, stream.tell())
                return
            start = after
        stream.seek(start)
        while (line := stream.readline()).strip():
            if not line.endswith(b"\n"):
                raise Truncated
            if not line.startswith(b"timestep"):
                raise ValueError("expected a timestep line")
            count, level, boundary = map(int, line.split()[2:5])
            lines = list(islice(stream, 1))
            boxed = boundary or (lines and re.match(rb"\s*[-+.\d]", lines[0]))
            size = 3 * bool(boxed) + count * (level + 2)
            lines += islice(stream, size - 1)
            if len(lines) < size or len(lines[-1].split()) < 3:
                raise Truncated
            yield Span(start, stream.tell())
            start = stream.tell()

    def parse(self, text: bytes) -> Snapshot:
        first, *lines = text.decode().splitlines()
        keys = first.split()
        history = keys[0] == "timestep"
        keys = keys if history else re.split(r"\s(?:[!#]|[A-Za-z])", first)[0].split()
        level, boundary = map(int, keys[3:5] if history else keys[:2])
        snapshot = Snapshot(np.empty((0, 3)), None)
        if boundary or re.match(r"\s*[-+.\d]+\S*\s+\S+\s+\S", lines[0]):
            box, lines = _vectors(lines[:3]), lines[3:]
            if boundary:
                snapshot.cell = np.array(_LATTICES.get(boundary, np.eye(3))) @ box
                snapshot.origin, snapshot.pbc = (
                    -box.sum(axis=0) / 2,
                    (True, True, boundary != _SLAB),
                )
        stride = level + 2
        if len(lines) % stride:
            raise ValueError("it ends inside an atom's record")
        records = [line.split() for line in lines[::stride]]
        # In a classic REVCON the third number is the step, and the fourth and last its length.
        step = history or (len(keys) == 4 and 0 < evaluate(keys[3]) < 1)
        stated = int(keys[2]) if len(keys) > 2 and keys[2].isdigit() and not step else 0
        if stated > len(records):
            raise ValueError(f"it announces {stated} atoms, but ends after {len(records)}")
        if 0 < stated < len(records):
            snapshot.notes.add(
                "atom count", f"{stated} atoms are announced, but all {len(records)} are used"
            )
        snapshot.positions = _vectors(lines[1::stride])
        snapshot.file_types = np.array([record[0] for record in records], str)
        snapshot.types = np.array([_element(record[0]) for record in records], str)
        snapshot.extras["name"] = snapshot.file_types
        if all(len(record) > 1 and record[1].isdigit() for record in records):
            snapshot.ids = np.array([record[1] for record in records], np.int64)
        for offset, name in enumerate(("Velocity", "Force")[:level], 2):
            snapshot.extras[name] = _vectors(lines[offset::stride])
        if history:
            for at, name in enumerate(("Mass", "Charge", "Displacement Magnitude"), 2):
                if all(len(record) > at for record in records):
                    snapshot.extras[name] = np.array([record[at] for record in records], float)
            time = float(keys[6]) if len(keys) > 6 else int(keys[1]) * float(keys[5])
            snapshot.clock, snapshot.time_unit = {"timestep": int(keys[1]), "time": time}, "ps"
        return snapshot
