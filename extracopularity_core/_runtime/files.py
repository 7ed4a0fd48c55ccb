"""Output files that appear whole or not at all."""

import gc
import os
import secrets
import shutil
import sys
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_LOCK = ".held"
_unfinished: set[Path] = set()


def _remove(path: Path) -> None:
    shutil.rmtree(path, ignore_errors=True)
    with suppress(OSError):
        path.unlink()


@contextmanager
def unfinished(path: Path) -> Iterator[Path]:
    """Remove a file or folder, which the block is about to make, however that ends."""
    try:
        _unfinished.add(path)
        yield path
    finally:
        _remove(path)
        _unfinished.discard(path)


def remove_unfinished() -> None:
    """Remove them all now, for a process that ends without leaving its blocks."""
    for path in tuple(_unfinished):
        _remove(path)


@contextmanager
def writing(name: str | os.PathLike[str]) -> Iterator[None]:
    """Let an error of the system, such as a full disk, name the output."""
    try:
        yield
    except OSError as error:
        if error.errno is None:  # it has its own words already
            raise
        raise OSError(f"cannot write {name}: {error.strerror}") from error


def _copy_rights(old: Path, new: Path) -> None:
    """Give a file another's owner, group and permissions, as far as the user and the disk allow."""
    with suppress(OSError, AttributeError):  # Windows has no `chown`
        os.chown(new, -1, old.stat().st_gid)
        os.chown(new, old.stat().st_uid, -1)
    with suppress(OSError):
        shutil.copystat(old, new)  # which takes an access list along
        new.touch()


def _in_use(path: Path) -> bool:
    """Tell whether Windows would refuse to replace a file, as one that is open or mapped."""
    try:
        os.replace(path, path)  # changes nothing, but needs the same rights
    except OSError as error:
        return isinstance(error, PermissionError)
    return False


def _take(lock: BinaryIO) -> None:
    """Hold an open file until it is closed or its process ends; OSError if it is another's."""
    if sys.platform != "win32":  # where an open file cannot be removed anyway
        import fcntl

        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _remove_abandoned(folder: Path, prefix: str) -> None:
    """Remove the scratch files that killed runs have left, whose locks nobody holds."""
    with suppress(OSError):
        for lock in list(folder.glob(f"{prefix}*{_LOCK}")):
            with suppress(OSError):
                with lock.open("r+b") as file:
                    _take(file)
                lock.unlink()
                for scratch in folder.glob(f"{lock.stem}*"):
                    scratch.unlink()


@contextmanager
def atomic_output(path: str | os.PathLike[str], inputs: Iterable[str | Path]) -> Iterator[Path]:
    """Yield an empty scratch file that becomes `path` if the block ends without an error.

    Entering the block proves that `path` can be written and is none of the `inputs`.
    """
    target = Path(os.path.realpath(path))
    if target.exists():
        if not target.is_file():
            raise ValueError(f"cannot write {path}: it is not a regular file")
        if any(os.path.exists(source) and target.samefile(source) for source in inputs):
            raise ValueError(f"cannot write {path}: that would replace the input")
        if not os.access(target, os.W_OK):
            raise ValueError(f"cannot write {path}: it is read-only")
        if _in_use(target):
            gc.collect()  # results that the user has dropped may linger in a cycle
            if _in_use(target):
                raise ValueError(
                    f"cannot write {path}: it is in use; close the program, or delete the results "
                    "of an earlier run, that hold it open"
                )
    prefix = f".partial-{zlib.crc32(os.fsencode(target.name)):08x}-"
    _remove_abandoned(target.parent, prefix)
    stem = prefix + secrets.token_hex(6)
    # Writers that go by the suffix must see the one that the user typed.
    scratch, lock = (target.with_name(stem + suffix) for suffix in (Path(path).suffix, _LOCK))
    with unfinished(lock), unfinished(scratch), ExitStack() as stack:
        try:
            held = stack.enter_context(lock.open("xb"))
            with suppress(OSError):  # on a disk without locks, nothing will seem abandoned
                _take(held)
            scratch.touch(exist_ok=False)
        except OSError as error:
            raise ValueError(f"cannot write {path}: {error.strerror}") from None
        _copy_rights(target, scratch)
        yield scratch
        with writing(path):
            scratch.replace(target)
