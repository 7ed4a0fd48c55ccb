"""Whatever a library raises about a file, as one line in the command's terms."""

import gc
import re
import sys
import threading
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from .frame_spans import Truncated
from .source import Unrecognised
from .streams import ScratchError

_ABOUT_PYTHON = re.compile(
    r"mda\.|Universe|MDAnalysis(?! before)|\bkwargs?\b|keyword|import_file|\{'|object has no"
    r"|NoneType|broadcast|reshape|unpack|inhomogeneous|<class|buffer size|not aligned"
)
_BAD_NUMBER = re.compile(
    r"(?:convert string to float|for int\(\) with base 10): (?:np.str_\(|b)?(.*')"
)


def _cause(error: Exception, path: Path, title: str) -> str:
    if isinstance(error, Truncated):
        return "it ends inside its first frame"
    text = getattr(error, "strerror", None) or str(error).split("\n\n")[0]
    text = re.sub(r"[^\s'\"]*extracopularity-\w+[/\\][^\s'\"]*", lambda _: path.name, text)
    text = text.replace(str(path), path.name)
    if "atom style" in text.lower():
        return "its atom style is not stated or does not fit; give it with --atom-style"
    if found := _BAD_NUMBER.search(text):
        return f"expected a number, but found {found[1][:60]}"
    telling = isinstance(error, ValueError | OSError | RuntimeError | EOFError)
    if not text or not telling or isinstance(error, UnicodeError) or _ABOUT_PYTHON.search(text):
        return f"it is damaged, or its format is not {title}; --format names another"
    return text[:900]


def _forget(error: BaseException | None) -> None:
    """Free a half-built reader now, as its destructor would print a traceback later."""
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        while error is not None:
            traceback.clear_frames(error.__traceback__)
            if isinstance(error, AttributeError):
                error.obj = None
            error = error.__context__
        gc.collect()
    finally:
        sys.unraisablehook = hook


@contextmanager
def _muted() -> Iterator[None]:
    """Ignore this thread's warnings. catch_warnings would swap the filters of all threads."""
    thread = threading.get_ident()
    here = SimpleNamespace(match=lambda module: threading.get_ident() == thread)
    own: Any = ("ignore", None, Warning, here, 0)
    filters: Any = warnings.filters
    filters.insert(0, own)
    try:
        yield
    finally:
        with suppress(ValueError):  # another thread has reset them
            filters.remove(own)


@contextmanager
def reading(path: Path, title: str = "known", mute: bool = False) -> Iterator[None]:
    """Turn an error about a file of some format into a plain one, and mute libraries' chatter."""
    with _muted() if mute else nullcontext():
        try:
            yield
        except (MemoryError, ScratchError):
            raise
        except Exception as error:
            message = f"cannot read {path.name}: {_cause(error, path, title)}"
            _forget(error)
            raise (Unrecognised if isinstance(error, Unrecognised) else ValueError)(
                message
            ) from None
