"""What every format's reader offers, and the three usual ways to offer it."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from extracopularity_core._frontend import Notes

from .frame_spans import Span, Truncated
from .snapshot import Snapshot
from .streams import (
    ScratchError,
    as_utf8,
    cut_short,
    has_control,
    open_text,
    plain_name,
    refuse_control,
    scratch_file,
    tidy,
)


@dataclass(frozen=True)
class Options:
    """What the user said about the files."""

    format: str | None = None
    columns: str | None = None
    atom_style: str | None = None
    bonds: bool = False
    scale: tuple[float, ...] | None = None
    """The length of a pixel along x, y and, unless the system is 2D, z."""
    cells: Path | None = None
    """A file with the cell of each step."""
    paired: bool = False
    """Whether the file is a topology or goes with one, so that no particle may be left out."""
    particles: int | None = None
    """The topology's number of particles."""


@dataclass(frozen=True, slots=True)
class Place:
    """Where a frame is, in terms that any process can follow."""

    path: Path
    format: str
    key: Any
    """Whatever the format's `Source.find` yields."""
    topology: tuple[Path, str] | None = None
    """The file that names the particles, and its format."""
    parts: tuple["Place", ...] = ()
    """The rest of a dump's frame, which other MPI ranks wrote."""


class Unrecognised(ValueError):
    """The file is not in the format that was tried."""


class Source:
    """One open file."""

    universe: Any = None
    """The Universe whose current frame is the one just read, if there is one."""

    def __init__(self, path: Path, options: Options, code: str) -> None:
        """`code` is a library's name for the format."""
        self.path, self.options, self.code = path, options, code
        self.stack = ExitStack()

    def find(self, notes: Notes) -> Iterator[Any]:
        """Yield a key for each whole frame, then raise `Truncated` if a part of one follows."""
        raise NotImplementedError

    def read(self, key: Any) -> Snapshot:
        """Return a frame."""
        raise NotImplementedError

    def topology(self) -> Snapshot:
        """Return the particles in the order that a trajectory of theirs has."""
        for key in self.find(Notes()):
            return self.read(key)
        raise ValueError("it holds no particles")

    def content(self, trim: bool = True) -> bytes:
        """Return the whole file as tidy text."""
        with open_text(self.path) as stream:
            text = stream.read()
            if cut_short(stream):
                raise ValueError("the archive is truncated")
        return tidy(text) if trim else as_utf8(text)

    def clean_path(self, recode: Callable[[bytes], bytes] = bytes) -> str:
        """Return the path of the file's content as libraries expect it."""
        with open_text(self.path) as stream:
            binary = b"\0" in stream.read(8192)
        if binary and "*" not in self.path.name:
            return os.fspath(self.path)
        if binary:
            return self.stack.enter_context(scratch_file(self.path.name, self.path))
        text = recode(self.content())
        return self.stack.enter_context(scratch_file(plain_name(self.path).name, text))


class SplitSource(Source):
    """A text file whose frames are found first, and parsed one at a time."""

    free_lines: int | None = None
    """If set, control bytes are damage, except in so many lines at a frame's start."""

    def spans(self, stream: IO[bytes]) -> Iterator[Span]:
        """Yield the frames' places."""
        raise NotImplementedError

    def parse(self, text: bytes) -> Snapshot:
        """Return the frame that a text holds."""
        raise NotImplementedError

    @cached_property
    def _stream(self) -> IO[bytes]:
        return self.stack.enter_context(open_text(self.path))

    def find(self, notes: Notes) -> Iterator[Span]:
        count, span = 0, None
        with open_text(self.path) as stream:
            try:
                for span in self.spans(stream):
                    if span.doubted:
                        notes.add(
                            "unended",
                            f"{self.path.name} has no last line end, so it may be truncated "
                            f"inside its last number, {span.doubted.decode(errors='replace')}",
                            str(self.path),
                        )
                    yield span
                    count += 1
            except (ValueError, Truncated) as error:
                self._check_bytes(span.start if span else 0, stream.tell())  # line ends are lost
                if isinstance(error, Truncated):
                    raise
                raise ValueError(f"frame {count}: {error}") from None
            if cut_short(stream):
                raise Truncated

    def stored(self, span: Span) -> bytes:
        """Return a frame as the file has it."""
        self._stream.seek(span.start)
        return self._stream.read(span.end - span.start)

    def text(self, span: Span) -> bytes:
        """Return a frame's text."""
        text = self.stored(span)
        if self.free_lines is not None and has_control(text):
            self._check_bytes(span.start, span.end)
        return tidy(span.header + text)

    def _check_bytes(self, start: int, end: int) -> None:
        """Refuse a part of the file that has a control byte in a whole row."""
        if self.free_lines is None:
            return
        self._stream.seek(start)
        *free, rows = self._stream.read(end - start).split(b"\n", self.free_lines)
        if has_control(rows := rows.rpartition(b"\n")[0]):
            first = 1 + len(free)
            self._stream.seek(0)
            while block := self._stream.read(min(start - self._stream.tell(), 1 << 20)):
                first += block.count(b"\n")
            refuse_control(rows, first)

    def read(self, key: Span) -> Snapshot:
        return self.parse(self.text(key))


class IndexedSource(Source):
    """A file whose frames a library counts, and reads by number."""

    def numbers(self, notes: Notes) -> list[int]:
        """Return the frames that hold positions."""
        raise NotImplementedError

    def find(self, notes: Notes) -> Iterator[int]:
        numbers = self.numbers(notes)
        yield from numbers[:-1]
        for last in numbers[-1:]:
            try:
                self.read(last)
            except (MemoryError, ScratchError):
                raise
            except Exception:
                if len(numbers) == 1:
                    raise
                raise Truncated from None
            yield last


class WholeSource(Source):
    """A file that has to be parsed from end to end."""

    def load(self) -> Iterator[Snapshot]:
        """Yield the frames, then raise `Truncated` if a part of one follows."""
        raise NotImplementedError

    @cached_property
    def _loaded(self) -> tuple[list[Snapshot], bool]:
        frames: list[Snapshot] = []
        try:
            frames.extend(self.load())
        except Truncated:
            return frames, True
        return frames, False

    def find(self, notes: Notes) -> Iterator[int]:
        frames, truncated = self._loaded
        yield from range(len(frames))
        if truncated:
            raise Truncated

    def read(self, key: int) -> Snapshot:
        frame = self._loaded[0][key]
        return replace(frame, notes=Notes(frame.notes))
