"""VASP's POSCAR, CONTCAR and XDATCAR, with ASE for the scale factors and coordinates."""

import io
import re
from collections.abc import Iterator
from itertools import takewhile

import numpy as np
from ase.io.vasp import read_vasp

from ..atoms.elements import MASSES
from ..frame_spans import Truncated, xdatcar_spans
from ..snapshot import Snapshot
from ..source import SplitSource, WholeSource

_NUMBER = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?", re.IGNORECASE)


def _words(line: str) -> list[str]:
    line = re.sub(r"(?<=\d)-", " -", re.split("[!#]", line)[0])  # wide numbers touch
    return re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", line).split()


def _numbers(line: str) -> list[str]:
    return list(takewhile(_NUMBER.fullmatch, _words(line)))


def _structure(lines: list[str]) -> tuple[Snapshot, list[str]]:
    """Return the first structure in some lines, and the lines after it."""
    names: list[str] = []
    counts: list[int] = []
    at = 5
    while at < len(lines) and not _numbers(lines[at]):
        names, at = names + [re.split("[_/]", word)[0] for word in _words(lines[at])], at + 1
    while at < len(lines) and _numbers(lines[at]):
        counts, at = counts + list(map(int, _numbers(lines[at]))), at + 1
    at += at < len(lines) and lines[at].lstrip()[:1] in ("s", "S")
    end = at + 1 + sum(counts)
    rows = [_words(line)[:3] for line in lines[at + 1 : end]]
    if len(lines) < end or (rows and len(rows[-1]) < 3):
        raise Truncated
    if not names:  # VASP 4 has none, but the title often does
        names = lines[0].split()
        if len(names) != len(counts) or not all(name in MASSES for name in names):
            names = [str(number + 1) for number in range(len(counts))]
    if len(names) != len(counts):
        raise ValueError(f"it names {len(names)} species, but counts {len(counts)}")
    # ASE takes only elements, no comments, and nothing that follows in some files.
    scale = _numbers(lines[1])
    header = [scale[: 3 if len(scale) > 2 else 1], *(_numbers(line) for line in lines[2:5])]
    plain = [["title"], *header, ["H"], [str(sum(counts))], [lines[at].strip() or "Direct"], *rows]
    atoms = read_vasp(io.StringIO("".join(" ".join(row) + "\n" for row in plain)))
    types = np.repeat(np.array(names, str), counts)
    return Snapshot(atoms.positions, atoms.cell.array, types=types), lines[end:]


class Poscar(WholeSource):
    """One structure, or several end to end."""

    def load(self) -> Iterator[Snapshot]:
        lines = self.content().decode().splitlines()
        while lines:
            snapshot, lines = _structure(lines)
            count = len(snapshot.positions)
            if lines and lines[0].strip().lower().startswith("lattice vel"):
                lines = lines[8:]
            rows = [_numbers(line) for line in lines[1 : count + 1]]
            if len(rows) == count and all(len(row) == 3 and "." in row[0] for row in rows):
                velocities = np.array(rows, float)
                direct = lines[0].lstrip()[:1] in ("d", "D")
                snapshot.extras["Velocity"] = velocities @ snapshot.cell if direct else velocities
                lines = lines[count + 1 :]
            yield snapshot
            while len(lines) > 1 and not lines[0].strip() and not _numbers(lines[1]):
                lines = lines[1:]
            widths = [len(_numbers(line)) for line in lines[1:5]]
            if widths != [1, 3, 3, 3] or _numbers(lines[0])[2:]:
                return  # a predictor, or a charge density


class Xdatcar(SplitSource):
    """A trajectory, with one header or one for each frame."""

    spans = staticmethod(xdatcar_spans)

    def parse(self, text: bytes) -> Snapshot:
        return _structure(text.decode().splitlines())[0]
