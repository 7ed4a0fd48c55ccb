"""A binary dump's frames as text, so that all that is done for a text dump is done for them."""

import struct
from collections.abc import Iterator
from io import BytesIO
from typing import IO, Any

import numpy as np

from ..._number_text import join_rows, write_numbers
from ..frame_spans import Span, Truncated


def _take(stream: IO[bytes], form: str) -> Any:
    if len(data := stream.read(size := struct.calcsize(form := "<" + form))) < size:
        raise Truncated
    return struct.unpack(form, data)


def _frame(stream: IO[bytes]) -> tuple[str, str, bytes]:
    """Return a frame's header, with a gap for the count, its titles and its numbers."""
    (length,) = _take(stream, "q")
    if not -20 < length < 0:
        raise ValueError("expected the start of a frame")
    _, _, _, step, _, form, *flags = _take(stream, f"{-length}siiqq7i")
    box = _take(stream, f"{6 + 3 * form}d")
    _take(stream, f"{_take(stream, 'ii')[1]}s")  # the units
    header = f"ITEM: TIME\n{_take(stream, 'd')[0]}\n" if _take(stream, "?")[0] else ""
    titles = _take(stream, f"{_take(stream, 'i')[0]}s")[0].decode()
    chunks = [_take(stream, f"{8 * _take(stream, 'i')[0]}s")[0] for _ in range(*_take(stream, "i"))]
    width = 3 if form == 2 else 2
    rows = ([*box[width * n :][:width], *box[3 * width + n :][:1]] for n in range(3))
    header += f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{{}}\nITEM: BOX BOUNDS "
    header += ("", "xy xz yz ", "abc origin ")[form] + "{}{} {}{} {}{}\n".format(
        *("pfsm"[f] for f in flags)
    )
    return (
        header + "".join(" ".join(map(repr, row)) + "\n" for row in rows),
        titles,
        b"".join(chunks),
    )


def binary_spans(stream: Any) -> Iterator[Span]:
    """Yield the frames."""
    while stream.peek(1):
        start, header = stream.tell(), _frame(stream)[0]
        yield Span(start, stream.tell(), stamp=header.encode())


def as_text(frame: bytes) -> bytes:
    """Return the text of one frame."""
    header, titles, numbers = _frame(BytesIO(frame))
    columns = np.frombuffer(numbers, "<f8").reshape(-1, len(titles.split())).T
    rows = join_rows([write_numbers(column, 15) for column in columns], " ")
    return f"{header.format(columns.shape[1])}ITEM: ATOMS {titles}\n".encode() + rows
