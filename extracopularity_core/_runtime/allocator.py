"""Having the allocator reuse freed memory, as mapping it anew can halve our speed."""

import ctypes
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np

_TRIM, _MMAP = -1, -3
"""glibc's numbers for the two thresholds."""


@cache
def keep_freed_memory() -> None:
    """Have glibc reuse the work arrays of one chunk for the next, instead of mapping them anew.

    Page faults would otherwise take a third of a search. Freeing one block raises the thresholds
    that glibc adapts by itself, as any large array does; a setting of the user's stays in force.
    """
    np.empty(31 << 20, np.uint8)


@contextmanager
def reusing_memory() -> Iterator[None]:
    """Let freed memory be reused rather than returned to the system at once.

    Dask starts its workers with a tiny MALLOC_TRIM_THRESHOLD_. Every work array of every frame is
    then mapped and faulted in anew, which takes about as long as the analysis itself.
    """
    trim = os.environ.get("MALLOC_TRIM_THRESHOLD_", "")
    if (
        not trim.isdecimal()
        or "MALLOC_MMAP_THRESHOLD_" in os.environ
        or platform.libc_ver()[0] != "glibc"
    ):
        yield
        return
    libc = ctypes.CDLL(None)
    libc.mallopt(_TRIM, 128 << 20)
    libc.mallopt(_MMAP, 32 << 20)
    try:
        yield
    finally:
        libc.mallopt(_TRIM, int(trim))
        libc.mallopt(_MMAP, 128 << 10)  # the default
        libc.malloc_trim(0)
