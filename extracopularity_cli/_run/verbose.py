"""--verbose: the logger's lines on standard error, each with its frame."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock, local

from extracopularity_core._frontend import LOG

here = local()
"""This thread's `frame`, and in a worker the list that its lines are `kept` in."""


class _Lines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        frame, kept = getattr(here, "frame", None), getattr(here, "kept", None)
        line = f"extracopularity: {f'frame {frame}: ' * (frame is not None)}{record.getMessage()}\n"
        (sys.stderr.write if kept is None else kept.append)(line)


_HANDLER, _LOCK = _Lines(), Lock()
_found: list[tuple[int, bool]] = []
"""The logger's state before each use that goes on. A Dask worker's threads share it."""


@contextmanager
def telling(verbosity: int) -> Iterator[None]:
    """Show INFO, or with 2 also DEBUG, and then leave the logger as it was."""
    if not verbosity:
        yield
        return
    with _LOCK:
        _found.append((LOG.level, LOG.propagate))
        LOG.setLevel(logging.INFO if verbosity == 1 else logging.DEBUG)
        LOG.propagate = False  # or a caller's own handlers would repeat each line
        LOG.addHandler(_HANDLER)
    try:
        yield
    finally:
        with _LOCK:
            level, LOG.propagate = _found.pop()
            LOG.setLevel(level)
            if not _found:
                LOG.removeHandler(_HANDLER)
