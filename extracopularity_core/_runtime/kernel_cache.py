"""Compiled kernels on disk. Whatever goes wrong here costs time, and nothing else.

numba's own cache raises on a damaged file or a full disk, and misses changes to what a file
imports. Here each signature has one file, which starts with a checksum of its content and of all
that it was compiled from.
"""

import pickle
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, cached_property
from hashlib import sha256
from pathlib import Path
from types import ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import FunctionCache, NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.serialize import ReduceMixin, dumps

_PATIENCE = 60
"""After waiting so many seconds for a kernel, assume that the process at work on it is stopped."""
_HASH = sha256().digest_size


@cache
def source_hash(module: str) -> bytes:
    """Return a hash of a module's file, as it was when this was first asked."""
    spec: Any = sys.modules[module].__spec__
    return sha256(spec.loader.get_data(spec.origin)).digest()


def _constant(value: object) -> bytes:
    if isinstance(value, np.ndarray):
        return value.tobytes()
    if isinstance(value, tuple):
        return b"(%s)" % b",".join(map(_constant, value))
    if isinstance(value, type) and issubclass(value, tuple):
        return repr(getattr(value, "_fields", "")).encode()
    if isinstance(value, int | float | np.generic):
        return repr(value).encode()
    return str(getattr(value, "__qualname__", "")).encode()


@cache
def _origin(module: str) -> bytes:
    """Return a hash of a module's file, and of the constants and kernels that it imports."""
    found, package = sha256(source_hash(module)), module.partition(".")[0]
    for name, value in sorted(vars(sys.modules[module]).items()):
        home = value.__name__ if isinstance(value, ModuleType) else module
        if isinstance(value, ReduceMixin):  # a kernel, a part or an intrinsic
            home = value.__module__
        imported = home != module and home.startswith(f"{package}.")
        if known := _origin(home) if imported else _constant(value):
            found.update(name.encode() + known)
    return found.digest()


class KernelCache(NullCache):
    """The files of one function. `compiler` is a hash of the code that says how to compile it."""

    def __init__(self, function: Any, compiler: bytes) -> None:
        self._function, self._compiler = function, compiler
        source_hash(function.__module__)  # now, as an upgrade may replace the file later

    @cached_property
    def _folder(self) -> Path:
        try:
            return Path(FunctionCache(self._function).cache_path)
        except RuntimeError:
            raise OSError("neither the install nor the user's cache folder is writable") from None

    def _path(self, signature: Any) -> Path:
        own = self._function
        enclosed = [_constant(cell.cell_contents) for cell in own.__closure__ or ()]
        machine = cpu_target.target_context.codegen().magic_tuple(), sys.implementation.cache_tag
        versions = numba.__version__, llvmlite.__version__, np.__version__
        settings = int(numba.config.OPT), numba.config.BOUNDSCHECK
        key = repr((list(map(str, signature)), enclosed, machine, versions, settings)).encode()
        name = f"{own.__module__.rpartition('.')[2]}.{own.__name__}"
        return self._folder / f"{name}.{sha256(key).hexdigest()[:16]}.kernel"

    def _checksum(self, content: bytes) -> bytes:
        return sha256(self._compiler + _origin(self._function.__module__) + content).digest()

    def content(self, signature: Any) -> bytes | None:
        """Return what is stored, if it is whole and up to date."""
        with suppress(OSError):
            stored = self._path(signature).read_bytes()
            if stored[:_HASH] == self._checksum(stored[_HASH:]):
                return stored[_HASH:]
        return None

    @contextmanager
    def turn(self, signature: Any) -> Iterator[None]:
        """Wait for any process that is compiling this, and have the next ones wait."""
        with ExitStack() as stack:
            if self.content(signature) is None:
                from filelock import FileLock

                with suppress(OSError, NotImplementedError):  # a time-out, or no locks on this disk
                    path = self._path(signature).with_suffix(".lock")
                    stack.enter_context(FileLock(path, _PATIENCE))
            yield

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        content = self.content(signature)
        return content and CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # addresses that only this process can use
            return
        content = dumps(result._reduce())
        with suppress(OSError):
            path = self._path(signature)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.unlink(missing_ok=True)  # it may be another user's, or read-only
            path.write_bytes(self._checksum(content) + content)
