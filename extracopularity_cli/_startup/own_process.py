"""Settings of the whole process, which the command makes only if the process is its own."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import ModuleType

from .stopping import stop_at_signals

is_own = False
"""Whether the command is the program, rather than a function that another one calls."""


def take_over() -> None:
    """Claim the process. Looking for garbage as often as Python does would slow the imports."""
    global is_own
    is_own = True
    stop_at_signals()
    gc.set_threshold(100_000, 20, 20)


def import_lightly() -> None:
    """Import freud and numba's library without the parts that take half their time and go unused.

    They do without matplotlib, BLAS and SciPy's FFT if those are missing, and freud looks into
    scipy.ndimage and its CIF reader only when it needs them. All can be imported afterwards.
    """
    stand_ins = dict.fromkeys(("matplotlib", "scipy.linalg", "scipy.fftpack"))
    stand_ins |= {name: ModuleType(name) for name in ("scipy.ndimage", "parsnip")}
    if not is_own or stand_ins.keys() & sys.modules.keys():
        return
    sys.modules.update(stand_ins)  # type: ignore[arg-type]
    try:
        with suppress(ImportError):  # another version may insist, and then loads the usual way
            import numba.np.arraymath  # noqa: F401

            gc.freeze()  # shortens the exit; with freud's objects in it, that would report leaks
            import freud  # noqa: F401
    finally:
        for name in stand_ins:
            del sys.modules[name]


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say once, on standard error, why a first run takes long."""
    from extracopularity_core._frontend import COMPILING, when_compiling

    pending = [f"extracopularity: {COMPILING}"]

    def tell() -> None:
        while pending:
            print(pending.pop(), file=sys.stderr, flush=True)

    with when_compiling(tell):
        yield
