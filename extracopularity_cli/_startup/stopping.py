"""Ending on Ctrl-C, at the end of a batch job and after a dropped login."""

import _thread
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

LAST_WORDS = "extracopularity: interrupted"
_STOPS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]
_chores: list[Callable[[], object]] = []
_stopping = threading.RLock()


def _heeded() -> list[int]:
    """Return the signals that are not ignored, as a hang-up is under nohup."""
    return [stop for stop in _STOPS if signal.getsignal(stop) not in (signal.SIG_IGN, None)]


@contextmanager
def as_interrupt() -> Iterator[None]:
    """In another program's process, end the block with a KeyboardInterrupt at any such signal."""
    previous = {stop: signal.getsignal(stop) for stop in _heeded()}
    arrived: list[int] = []

    def interrupt(number: int, _: object) -> None:
        arrived.append(number)
        if len(arrived) == 1 or number == signal.SIGINT:  # only the user may cut the cleaning short
            raise KeyboardInterrupt

    try:
        for stop in previous:
            signal.signal(stop, interrupt)
        yield
    finally:
        for stop, old in previous.items():
            signal.signal(stop, old)
        if arrived:  # a library may have made another error of it, or none
            raise KeyboardInterrupt


@contextmanager
def before_stop(chore: Callable[[], object]) -> Iterator[None]:
    """Have `stop` do something, if it is called during the block."""
    _chores.append(chore)
    try:
        yield
    finally:
        _chores.remove(chore)


def stop(*_: object) -> None:
    """Clean up and end the process, without waiting for whatever it is doing."""
    with _stopping:
        if threading.current_thread() is not threading.main_thread():
            for number in _heeded()[:1]:  # which brings that thread here, where it waits
                _thread.interrupt_main(signal.Signals(number))
        try:
            for chore in _chores[::-1]:
                chore()
            wipe = "\r\x1b[K" if os.isatty(2) else ""  # the progress bar's line
            os.write(2, f"{wipe}{LAST_WORDS}\n".encode())
        finally:
            os._exit(130)


def stop_at_signals() -> None:
    """Call `stop` at any such signal, from a thread that waits for nothing else.

    A handler would have to wait for the main thread's kernel or reader to return, and an exception
    can get lost in a library. Call this before any thread starts, so that all inherit its mask.
    """
    heeded = _heeded()
    for number in heeded:
        signal.signal(number, stop)
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_BLOCK, heeded)
        _thread.start_new_thread(lambda: stop(signal.sigwait(heeded)), ())


@contextmanager
def signals_blocked() -> Iterator[None]:
    """Let the processes that the block starts leave all such signals to this one."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def after_process(pid: int, then: Callable[[], object]) -> None:
    """Call a function when another process has ended.

    A pipe as standard input would tell, but on Windows waiting on that hangs the import of NumPy.
    """
    import psutil

    def wait() -> None:
        with suppress(psutil.NoSuchProcess):
            other = psutil.Process(pid)
            while other.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        then()

    threading.Thread(target=wait, daemon=True).start()
