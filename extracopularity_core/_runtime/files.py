"""Output files that appear whole or not at all."""

import gc
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path


def _in_use(path: Path) -> bool:
    """Tell whether Windows would refuse to replace a file, as one that is open or mapped."""
    try:
        os.replace(path, path)  # changes nothing, but needs the same rights
    except OSError as error:
        return isinstance(error, PermissionError)
    return False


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
    # Writers that go by the suffix must see the one that the user typed.
    scratch = target.with_name(f".partial-{secrets.token_hex(6)}{Path(path).suffix}")
    try:
        try:
            scratch.touch(exist_ok=False)
        except OSError as error:
            raise ValueError(f"cannot write {path}: {error.strerror}") from None
        yield scratch
        scratch.replace(target)
    finally:
        if scratch.exists():
            scratch.unlink()
