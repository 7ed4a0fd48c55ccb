"""How compiled code is built and cached."""

import gc
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from .compiler import Compiled, Inner
from .direct_calls import direct_calls
from .kernel_cache import KernelCache, source_hash

F = TypeVar("F", bound=Callable[..., Any])

COMPILING = "compiling for this machine, which takes under a minute and is done only once"
_COMPILER = b"".join(map(source_hash, (__name__, Compiled.__module__, direct_calls.__module__)))


def _away_from_signals(function: Callable[..., Any], *args: Any, **keywords: Any) -> Any:
    """Make a call off the main thread, where a signal's handler could raise in the middle of it."""
    main = threading.main_thread()
    if threading.current_thread() is not main or not main.is_alive():  # at exit no thread starts
        return function(*args, **keywords)
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function, *args, **keywords).result()


@contextmanager
def _keeping_garbage() -> Iterator[None]:
    """Collect none for a while. Looking through numba's many objects takes a tenth of its time."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def _has_named_tuple(kind: Any) -> bool:
    parts = kind if isinstance(kind, numba.types.BaseTuple) else ()
    return isinstance(kind, numba.types.BaseNamedTuple) or any(map(_has_named_tuple, parts))


class _Kernel(Compiled):
    """numba's function, with a cache that cannot fail and calls that can be interrupted.

    Ctrl-C is lost while numba compiles. While it hands back a tuple of arrays it becomes a
    SystemError, and with a named tuple a segmentation fault.
    """

    def __init__(self, function: Any, **options: Any) -> None:
        # Serial kernels on a thread pool: numba's own `parallel=True` hangs after a fork.
        super().__init__(function, nogil=True, **options)
        self._inner = Inner(function, **options)
        self._cache = KernelCache(function, _COMPILER)
        self._fragile = True

    @property
    def _numba_type_(self) -> Any:
        """What another kernel calls."""
        return self._inner._numba_type_

    def compile(self, signature: Any) -> Any:
        def in_turn() -> Any:
            with global_compiler_lock, self._cache.turn(signature), _keeping_garbage():
                return Compiled.compile(self, signature)

        entry = _away_from_signals(in_turn)
        self._fragile = any(_has_named_tuple(s.return_type) for s in self.nopython_signatures)
        return entry

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        if self._fragile:
            return _away_from_signals(super().__call__, *args, **keywords)
        try:
            return super().__call__(*args, **keywords)
        except SystemError as error:
            cause: BaseException = error
            while isinstance(cause, SystemError) and cause.__cause__ is not None:
                cause = cause.__cause__
            raise cause from None


def kernel(function: F) -> F:
    """Compile a function. It is cached until its file, or what that imports, changes."""
    return cast(F, _Kernel(function, fastmath=False))  # or it would inherit a caller's setting


def fast_kernel(function: F) -> F:
    """Compile a function whose floating-point sums may be reordered, so that they vectorise.

    Do not call it from another kernel: the copy that is inlined there and the one loaded from the
    cache can round differently, and workers would then disagree in the last bit.
    """
    return cast(F, _Kernel(function, fastmath=True))


def part(function: F) -> F:
    """Mark a hot part of some kernels. It must make no array, and so counts no references.

    Counting them would take most of its time, and have threads contend for the counters.
    """
    return cast(F, Inner(function, forceinline=True, _nrt=False))


def inlined(function: F) -> F:
    """Mark a part that takes on each caller's settings, and so is compiled anew for each."""
    return cast(F, Inner(function, inline="always"))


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
