"""Where the frames of a text trajectory start and end.

The libraries still parse each frame. They are not left to find the frames, because they silently
drop complete ones next to a blank line or a truncated frame, and accept a cut-off last number.
"""

import re
from collections import deque
from collections.abc import Iterator
from io import BufferedReader
from itertools import islice
from typing import IO, NamedTuple

from .streams import has_control

_MODE = re.compile(rb"(?i).*configuration=|\s*(d(irect)?|cart(esian)?)\s*$")
_POINT = re.compile(rb"\s*(-?\d*\.\d+([Ee][-+]?\d+)?\s*){3}")
_COUNTS = re.compile(rb"\s*\d[\d\s]*([!#].*\s*)?$")


class Span(NamedTuple):
    """Where a frame is in a text file."""

    start: int
    end: int
    header: bytes = b""
    """Lines from elsewhere in the file that it needs."""
    stamp: bytes = b""
    """A dump's header without the number of atoms, which the parts of one frame share."""
    doubted: bytes = b""
    """The file's last word, if the file may end inside it."""


class Truncated(Exception):
    """The file ends inside a frame."""


def _line(stream: IO[bytes]) -> bytes:
    line = stream.readline()
    if not line.endswith(b"\n"):
        raise Truncated
    return line


def _count(line: bytes) -> int:
    if not line.strip().isdigit() or len(line.strip()) > 12:
        found = line.strip()[:40].decode(errors="replace")
        raise ValueError(f"expected a number of particles, but found {found!r}")
    return int(line)


def _starts(stream: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    """Yield the next line with something on it, and its place, whenever asked."""
    while line := stream.readline():
        if line.strip():
            if not line.endswith(b"\n"):
                raise Truncated
            yield stream.tell() - len(line), line


def _skip_lines(stream: IO[bytes], most: int) -> int:
    """Pass over whole buffers of lines, but no more than `most`, and return how many that was."""
    passed = 0
    while isinstance(stream, BufferedReader) and (block := stream.peek()):
        if passed + (lines := block.count(b"\n")) >= most:
            break
        passed += lines
        stream.read(len(block))
    return passed


def _precision(word: bytes) -> tuple[int, int]:
    """Return a number's decimals, and its significant digits up to the six of C's %g."""
    digits = re.sub(rb"[eE].*|\D", b"", word).lstrip(b"0")
    return len(word.partition(b".")[2]), min(len(digits), 6)


def _rows(stream: IO[bytes], count: int) -> bytes:
    """Pass over a table. Without a last line end, its last row must look like those above it.

    Return the last word if it may be cut short or whole, as where numbers vary in length.
    """
    passed = _skip_lines(stream, count - 13)  # the next may be begun, and twelve are looked at
    rows = deque(enumerate(islice(stream, count - passed), passed + 1), maxlen=12)
    if count and (not rows or rows[-1][0] < count or not rows[-1][1].strip()):
        raise Truncated
    if not rows or rows[-1][1].endswith(b"\n"):
        return b""
    if has_control(rows[-1][1]):
        raise Truncated
    if len(rows) == 1:
        return b""
    *above, last = (row.split() or [b""] for _, row in rows)
    decimals, digits = map(set, zip(*(_precision(row[-1]) for row in above), strict=True))
    own, varies = _precision(last[-1]), len(decimals) > 1
    shortened = own[0] < min(decimals) - varies and (not varies or own[1] < min(digits))
    if len(last) < min(map(len, above)) or (shortened and len(above) > 3):
        raise Truncated
    whole = own[0] >= max(decimals) or own[1] >= max(digits)
    return b"" if whole and not re.search(rb"\d[eE][-+]?\d?$", last[-1]) else last[-1]


def dump_spans(stream: IO[bytes]) -> Iterator[Span]:
    """Yield the frames of a LAMMPS dump."""
    for number, (start, line) in enumerate(_starts(stream)):
        count, boxed = None, False
        if not line.startswith(b"ITEM:"):
            raise ValueError("expected an ITEM line; the frame before has the wrong number of rows")
        stamp = b""
        while not line.startswith(b"ITEM: ATOMS"):
            stamp += line
            if line.startswith(b"ITEM: NUMBER OF ENTRIES"):
                raise ValueError("this is a dump of bonds or pairs, not of atoms")
            if line.startswith(b"ITEM: NUMBER OF ATOMS"):
                count = _count(_line(stream))
            boxed |= line.startswith(b"ITEM: BOX BOUNDS")
            line = _line(stream)
        if count is None or not boxed:
            raise ValueError(f"it has no ITEM: {'NUMBER OF ATOMS' if boxed else 'BOX BOUNDS'} line")
        for axis in "xy":  # OVITO would take a missing one for zero; a missing z means 2D
            if not re.search(rf" {axis}s?u?\s".encode(), line):
                raise ValueError(f"it has no {axis} column")
        if (doubted := _rows(stream, count)) and number:  # LAMMPS ends every line
            raise Truncated
        yield Span(start, stream.tell(), stamp=stamp, doubted=doubted)


def xyz_spans(stream: IO[bytes]) -> Iterator[Span]:
    """Yield the frames of an XYZ file."""
    for start, line in _starts(stream):
        count = _count(line)
        _line(stream)
        doubted = _rows(stream, count)
        yield Span(start, stream.tell(), doubted=doubted)


def gro_spans(stream: IO[bytes]) -> Iterator[Span]:
    """Yield the frames of a GRO file."""
    end = stream.tell()
    for start, line in _starts(stream):
        _rows(stream, _count(line if start > end else _line(stream)))  # the title may be blank
        box = stream.readline()
        words = box.split()
        if not box.endswith(b"\n") and (
            len(words) not in (3, 9) or len({len(w.partition(b".")[2]) for w in words}) > 1
        ):
            raise Truncated
        yield Span(end, end := stream.tell())


def pdb_spans(stream: IO[bytes]) -> Iterator[Span]:
    """Yield the frames of a PDB file."""
    begin = stream.tell()
    bonds = b"".join(dict.fromkeys(line for line in stream if line.startswith(b"CONECT")))
    stream.seek(begin)
    place, start, cell, atoms, before, opened = begin, begin, b"", 0, 0, False
    title = b""
    for line in stream:
        if any(record.startswith(line) for record in (b"MODEL", b"CRYST1", b"ATOM", b"HETATM")):
            raise Truncated  # the file ends inside the record's name
        if line.startswith((b"ATOM", b"HETATM")):
            if len(line) < 54 and not line.endswith(b"\n"):
                raise Truncated
            start, atoms = start if atoms else place, atoms + 1
        elif re.match(rb"[\s\x1b]\S{0,9}?\s*(ATOM  |HETATM)", line):  # MDAnalysis would skip it
            raise ValueError("an atom record does not start in the first column")
        elif line.startswith((b"END", b"MODEL", b"CRYST1")):
            if atoms:
                yield Span(start, place, title + cell + bonds)
                before, atoms, title = atoms, 0, b""
            opened = not line.startswith(b"END")
            cell = line if line.startswith(b"CRYST1") else cell
        elif line.startswith(b"SCALE"):
            cell += line
        elif line.startswith(b"TITLE") and not atoms:  # GROMACS puts the time there
            title = line
        place += len(line)
    if atoms < before and (atoms or opened):
        raise Truncated
    if atoms:
        yield Span(start, place, title + cell + bonds)


def xdatcar_spans(stream: IO[bytes]) -> Iterator[Span]:
    """Yield the frames of an XDATCAR file."""
    header, count = b"", 0
    for _, line in _starts(stream):
        # A header is repeated if the cell changes. Its title, and a frame's, may be blank.
        if not (header and (_MODE.match(line) or _POINT.match(line))):
            lines = [line, *(_line(stream) for _ in range(4))]
            untitled = not re.match(rb"\s*[-+.\d]\S*\s*[-\s]\S+\s*[-\s]\S", lines[4])
            while len(lines) < 6 or not _COUNTS.match(lines[-2]) or _COUNTS.match(lines[-1]):
                lines.append(_line(stream))
                if len(lines) > 20:
                    raise ValueError("expected a header or the start of a frame")
            header, line = b"\n" * untitled + b"".join(lines[:-1]), lines[-1]
            counts = filter(_COUNTS.match, lines[5 - untitled :])
            count = sum(int(n) for row in counts for n in re.split(b"[!#]", row)[0].split())
        start, first = stream.tell() - len(line), bool(_POINT.match(line))
        _rows(stream, count - first)
        yield Span(start, stream.tell(), header + b"Direct\n" * first)
