"""How many threads may work, and the pools that they work in."""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from ._checks import whole_number
from ._runtime import R, T

RUN = 65_536
"""So many particles are worth handing to another thread, for even the simplest kernel."""


class _FreudLimit:
    """freud's one global thread count, shared by concurrent calls and given back by the last."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._wanted: list[int] = []
        self._users = self._ours = 0

    def users(self) -> int:
        """Return the limit that the user gave freud, or 0."""
        parallel = getattr(sys.modules.get("freud"), "parallel", None)
        if not hasattr(parallel, "NumThreads"):  # not imported, or not yet wholly
            return 0
        with self._lock:
            current = int(sys.modules["freud"].parallel.get_num_threads())
            return self._users if self._wanted and current == self._ours else current

    def _change(self, edit: Callable[[int], None], threads: int) -> None:
        import freud  # not at the top: it loads matplotlib

        with self._lock:
            self._users = self.users()
            edit(threads)
            lower = [n for n in self._wanted if n < (self._users or _cores())]
            self._ours = min(lower, default=self._users)
            if self._ours != freud.parallel.get_num_threads():
                freud.parallel.set_num_threads(self._ours)

    @contextmanager
    def at_most(self, threads: int) -> Iterator[None]:
        """Keep freud to this many threads. Enter it on the calling thread, not in our pools."""
        self._change(self._wanted.append, threads)
        try:
            yield
        finally:
            self._change(self._wanted.remove, threads)


freud_limit = _FreudLimit()


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count(threads: int | None) -> int:
    """Return `threads`, or the usable cores within OMP_NUM_THREADS and any limit given to freud."""
    if threads is not None:
        return whole_number("threads", threads, 1)
    outermost = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    limits = _cores(), int(outermost) if outermost.isdecimal() else 0, freud_limit.users()
    return min(limit for limit in limits if limit > 0)


def threads_per_worker(workers: int) -> int:
    """Return one worker's share of this machine's cores, within the limits for one process."""
    return min(max(_cores() // workers, 1), thread_count(None))


def in_order(submit: Callable[[T], Any], tasks: Sequence[T], window: int) -> Iterator[Any]:
    """Yield the result of each task's future in turn, with at most `window` more under way."""
    running: deque[Any] = deque()
    for task in tasks:
        running.append(submit(task))
        if len(running) > window:
            yield running.popleft().result()
    while running:
        yield running.popleft().result()


def _spread(threads: int) -> ThreadPoolExecutor:
    """Return a pool. If it has a thread for every core, each thread keeps to one.

    A scheduler may leave new threads together on one core for longer than these pools live.
    """
    free = list(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []

    def settle() -> None:
        with suppress(OSError):
            os.sched_setaffinity(0, [free.pop()])

    return ThreadPoolExecutor(threads, initializer=settle if threads == len(free) else None)


def threaded(function: Callable[[T], R], tasks: Sequence[T], threads: int) -> Iterator[R]:
    """Map in order on a pool of its own. No thread outlives it, so forking is safe."""
    if (threads := min(threads, len(tasks))) <= 1:
        yield from map(function, tasks)
        return
    pool = _spread(threads)
    try:
        yield from in_order(lambda task: pool.submit(function, task), tasks, 4 * threads)
    finally:
        pool.shutdown(cancel_futures=True)


def in_runs(
    function: Callable[[slice], R], count: int, threads: int, size: int = RUN
) -> Iterator[R]:
    """Apply a function to runs of `size` among `count` items, in order."""
    runs = [slice(start, min(start + size, count)) for start in range(0, count, size)]
    return threaded(function, runs, threads)


_worker = threading.local()


def long_kernel_next() -> None:
    """Say that this thread will not need the GIL for a while, so that `overlapped` may take it."""
    if (signal := getattr(_worker, "signal", None)) is not None:
        signal.set()


def overlapped(
    prepare: Callable[[T], Any],
    query: Callable[[Any], Any],
    finish: Callable[[Any, Any], R],
    tasks: Sequence[T],
    threads: int,
) -> Iterator[R]:
    """Map in order through three steps, of which `query` keeps the GIL from start to end.

    Any other thread stalls then, unless it is inside a kernel already. So this thread makes the
    queries of one wave just when the pool has reached the long kernels of the wave before.
    """
    if threads == 1:
        yield from (finish(ready, query(ready)) for ready in map(prepare, tasks))
        return

    def signalling(signal: threading.Event, ready: Any, answer: Any) -> R:
        _worker.signal = signal
        try:
            return finish(ready, answer)
        finally:
            signal.set()

    size, pool, running = threads // 2, ThreadPoolExecutor(threads - 1), deque[Future[R]]()
    answers: list[tuple[Any, Any]] = []
    try:
        for start in range(0, len(tasks) + size, size):
            wave = tasks[start : start + size]
            others = [pool.submit(prepare, task) for task in wave[1:]]
            signals = [threading.Event() for _ in answers]
            running += (
                pool.submit(signalling, s, *a) for s, a in zip(signals, answers, strict=True)
            )
            answers.clear()
            while running and running[0].done():
                yield running.popleft().result()
            prepared = [*map(prepare, wave[:1]), *(future.result() for future in others)]
            for signal in signals:
                signal.wait()
            answers += ((ready, query(ready)) for ready in prepared)
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
