"""Work on another thread, so that a window stays alive whatever one step of it takes."""

import threading
from collections.abc import Callable, Generator
from contextlib import closing
from queue import Empty, SimpleQueue
from typing import Any, TypeVar, cast

from extracopularity_core._frontend import COMPILING, Steps, when_compiling

T = TypeVar("T")
Progress = Generator[float | str, None, T]
"""Work that yields what OVITO shows meanwhile: a share done, or a text."""
_PULSE = 0.03


def in_background(steps: Steps[T], title: str) -> Progress[T]:
    """Pass on the work's progress, at least every few hundredths of a second, and its result.

    It says so when it has to compile, and `title` afterwards. Closing it cancels the work at its
    next step. The work must not touch the host's objects.
    """
    news: SimpleQueue[tuple[str, Any]] = SimpleQueue()
    cancelled = threading.Event()

    def work() -> None:
        try:
            with closing(steps), when_compiling(lambda: news.put(("compiling", None))):
                while not cancelled.is_set():
                    news.put(("share", next(steps)))
        except StopIteration as done:
            news.put(("result", done.value))
        except BaseException as error:
            news.put(("error", error))

    thread, share, compiling = threading.Thread(target=work, name="extracopularity"), 0.0, False
    thread.start()
    try:
        while True:
            try:
                kind, value = news.get(timeout=_PULSE)
            except Empty:
                kind, value = "pulse", None
            if kind == "result":
                return cast(T, value)
            if kind == "error":
                raise value
            if kind != "pulse" and compiling != (kind == "compiling"):
                compiling = not compiling
                yield COMPILING.capitalize() if compiling else title
            share = value if kind == "share" else share
            yield share
    finally:
        cancelled.set()
        thread.join(0.2)


def meanwhile(title: str, function: Callable[..., T], *arguments: Any) -> Progress[T]:
    """Call a function that does not touch OVITO's objects, while the window stays alive."""

    def one_step() -> Steps[T]:
        yield 0
        return function(*arguments)

    yield title
    return (yield from in_background(one_step(), title))
