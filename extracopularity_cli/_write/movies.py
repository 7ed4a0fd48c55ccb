"""Telling whether a movie was written to its end, as OVITO reports no write error."""

import os
import struct
from pathlib import Path
from typing import IO


def _blocks(file: IO[bytes], size: int, riff: bool) -> list[bytes]:
    """Return the names of the outermost blocks, or none unless their lengths add up to `size`."""
    names, place = [], 0
    while place + 16 <= size:
        file.seek(place)
        if riff:
            name, length = struct.unpack("<4sI", file.read(8))
            length += 8
        else:
            length, name, long_length = struct.unpack(">I4sQ", file.read(16))
            length = long_length if length == 1 else length
        names.append(name)
        place += length or size + 1  # a length is filled in only when its block is whole
    return names if place == size else []


def check_movie(name: str, path: Path) -> None:
    """Refuse a movie that was cut short."""
    size, suffix = path.stat().st_size, path.suffix.lower()
    with path.open("rb") as file:
        if suffix == ".gif":
            file.seek(-min(size, 2), os.SEEK_END)
            whole = file.read() == b"\0;"
        else:
            whole = bool({b"RIFF", b"moov"}.intersection(_blocks(file, size, suffix == ".avi")))
    if not whole:
        raise OSError(
            f"cannot write {name}: it was cut off after {size:,} bytes; is the disk full?"
        )
