"""How compiled code is built and cached."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

COMPILING = "compiling for this machine, which can take a minute or two and is done only once"


def _compile(function: F, **options: Any) -> F:
    # Serial kernels on a thread pool: numba's own `parallel=True` hangs after a fork.
    options.update(nogil=True, error_model="numpy")
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install nor the user's cache directory is writable
        return cast(F, numba.njit(**options)(function))


def kernel(function: F) -> F:
    """Compile a function. It may only call kernels of its own file, or its cache goes stale."""
    return _compile(function, fastmath=False)  # or it would inherit a caller's setting


def fast_kernel(function: F) -> F:
    """Compile a function whose floating-point sums may be reordered, so that they vectorise.

    Do not call it from another kernel: the copy that is inlined there and the one loaded from the
    cache can round differently, and workers would then disagree in the last bit.
    """
    return _compile(function, fastmath=True)


def part(function: F) -> F:
    """Mark a hot part of one file's kernels. It must make no array, and so counts no references.

    Counting them would take most of its time, and have threads contend for the counters.
    """
    options = {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
    return cast(F, numba.njit(error_model="numpy", **options)(function))


def inlined(function: F) -> F:
    """Mark a part that kernels of one file share, and that takes on each one's settings."""
    return cast(F, numba.njit(inline="always")(function))


def vector_at(builder: Any, data: Any, index: Any, vector: Any) -> Any:
    """In an intrinsic, return the address of the vector that starts at an array's element."""
    element = builder.gep(data, [index], source_etype=vector.element)  # `data` may have no type
    return builder.bitcast(element, vector.as_pointer())


@contextmanager
def when_compiling(tell: Callable[[], None]) -> Iterator[None]:
    """Call `tell` whenever a kernel is about to be compiled, rather than loaded from the cache."""

    class Listener(event.Listener):
        def on_start(self, happening: Any) -> None:
            tell()

        def on_end(self, happening: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
