"""How work reports its progress, and is cancelled."""

from collections.abc import Generator
from concurrent.futures import CancelledError
from contextlib import closing
from threading import Event
from typing import cast

from .aliases import T

Steps = Generator[float, None, T]
"""Work that yields the share done so far and returns its result. Closing it cancels it."""


def stretch(steps: Steps[T], start: float, end: float) -> Steps[T]:
    """Run stepwise work as the part of a greater whole between two shares."""
    with closing(steps):
        while True:
            try:
                yield start + (end - start) * next(steps)
            except StopIteration as done:
                return cast(T, done.value)


def finish(steps: Steps[T], stop: Event | None = None) -> T:
    """Run stepwise work to its end, unless another thread tells it to `stop`."""
    with closing(steps):
        while stop is None or not stop.is_set():
            try:
                next(steps)
            except StopIteration as done:
                return cast(T, done.value)
    raise CancelledError
