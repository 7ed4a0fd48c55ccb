"""Where a trajectory's files are. MDAnalysis keeps their names as typed, and reopens them so."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from MDAnalysis.coordinates.base import ReaderBase
from MDAnalysis.coordinates.memory import MemoryReader


def working_folders() -> list[Path]:
    """Return the working directory, or nothing if it has been deleted."""
    try:
        return [Path.cwd()]
    except OSError:
        return []


_EARLY_FOLDERS = [*working_folders(), Path(os.environ.get("PWD", os.sep))]
"""Where the program was when it imported this, and when it started."""


def relative_name(reader: Any) -> Path | None:
    """Return the name of the one file that a reader depends on, if that name is relative."""
    name = None if isinstance(reader, MemoryReader) else getattr(reader, "filename", None)
    return Path(name) if isinstance(name, str | Path) and not os.path.isabs(name) else None


def _named(trajectory: Any) -> list[tuple[Any, Path]]:
    readers = getattr(trajectory, "readers", [trajectory])
    return [(reader, name) for reader in readers if (name := relative_name(reader))]


@contextmanager
def _renamed(named: list[tuple[Any, Path]], folder: Path) -> Iterator[None]:
    """Let readers that open their files again find them in `folder`."""
    with ExitStack() as stack:
        for reader, name in named:
            stack.callback(setattr, reader, "filename", reader.filename)
            reader.filename = str(folder / name)
        yield


@contextmanager
def reading_from(trajectory: Any, folder: Path) -> Iterator[None]:
    """Let relative names lead into `folder`, with the working directory left as it is.

    The files that a reader holds open know their own names, so it borrows another's for a while.
    """
    named = _named(trajectory)
    with _renamed(named, folder), ExitStack() as stack:
        for reader, name in named:
            if isinstance(reader, ReaderBase):
                other = stack.enter_context(_another(reader, folder / name))
                stack.callback(_swap, reader, other)
                other.ts = reader.ts.copy()
                other._transformations, other._auxs = reader._transformations, reader._auxs
                _swap(reader, other)
        yield


def _swap(one: Any, other: Any) -> None:
    one.__dict__, other.__dict__ = other.__dict__, one.__dict__


def home_folder(trajectory: Any, earlier: list[Path]) -> Path | None:
    """Return the folder that the trajectory's relative names refer to; None if it needs none.

    The working directory may have changed since the Universe was made, and nothing records the
    old one. So try the `earlier` ones that are known, and those of the files that are open.
    """
    if not (named := _named(trajectory)):
        return None
    streamed = [(reader, name) for reader, name in named if isinstance(reader, ReaderBase)]
    opened, here = _open_files(), working_folders()
    suggested = _folders_of(streamed[0][1], opened) if streamed else ()
    places: dict[tuple[Path, ...], Path] = {}
    for folder in (*earlier, *here, *_EARLY_FOLDERS, *suggested):
        if all(os.path.isfile(folder / name) for _, name in named):
            files = tuple((folder / name).resolve() for _, name in named)
            if files not in places or [folder] == here:
                places[files] = folder
    folders = list(places.values())
    if folders and folders == here:
        return folders[0]
    if not streamed:  # single frames hold no file open, and the user may have edited them
        reader, name = named[-1]
        return min(folders, key=lambda folder: not _holds(reader, folder / name), default=None)
    held = [f for f in folders if all((f / name).resolve() in opened for _, name in streamed)]
    current = max(trajectory.frame, 0)
    for folder in dict.fromkeys([*held, *folders]):  # an open file may be another Universe's
        with _renamed(named, folder):
            if all(_reads(reader, folder / name) for reader, name in streamed):
                trajectory[current]
                return folder
    if not folders and not any(path.name == streamed[0][1].name for path in opened):
        return None  # perhaps the name is not a file's; if it is, the reader will say so
    raise ValueError(
        f"cannot tell which file is the trajectory {str(streamed[0][1])!r}, as it has moved or "
        "the working directory has changed; make the Universe from an absolute path"
    )


def input_files(names: list[str | Path], home: Path | None) -> list[Path]:
    """Return every file that the names may mean, since a copy cannot be told from its original."""
    relative = {Path(name).name for name in names if not os.path.isabs(name)}
    alike = [file for file in _open_files() if file.name in relative] if relative else []
    return [*(Path(home or "", name) for name in names), *alike]


def _open_files() -> set[Path]:
    try:
        return {Path(file.path) for file in psutil.Process().open_files()}
    except (psutil.Error, OSError):
        return set()


def _folders_of(name: Path, files: set[Path]) -> Iterator[Path]:
    """Yield folders from which `name` leads to one of the `files`."""
    parts = Path(os.path.normpath(name)).parts
    ups = parts.count(os.pardir)
    down = parts[ups:]
    for file in sorted(files):
        if file.parts[-len(down) :] == down:
            above = file.parents[len(down) - 1]
            below = above.glob("*/" * ups) if ups else [above]
            with suppress(OSError, StopIteration):
                yield next(f for f in below if os.path.realpath(f / name) == str(file))


def _another(reader: Any, name: Path) -> Any:
    """Open `name` as `reader` was opened. On another system's file, any error can follow."""
    return type(reader)(**{**reader._kwargs, "filename": str(name)})


def _holds(reader: Any, name: Path) -> bool:
    """Tell whether the file `name` holds the single frame that `reader` has."""
    with suppress(Exception), _another(reader, name) as other:
        return np.array_equal(reader.ts.positions, other.ts.positions, True)
    return False


def _reads(reader: Any, name: Path) -> bool:
    """Tell whether the file `name` holds what `reader` gets from the file that it has open."""
    cache = getattr(reader, "_cache", {})
    known = dict(cache)  # some readers count their frames only when asked, and by name
    with suppress(Exception), _another(reader, name) as other:
        last = len(reader) - 1
        if last < len(other) and all(  # _read_frame applies no transformations
            np.array_equal(reader._read_frame(n).positions, other._read_frame(n).positions, True)
            for n in sorted({0, last // 2, last})
        ):
            return True
    cache.clear()
    cache.update(known)
    return False
