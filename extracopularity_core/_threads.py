"""How many threads may work, and the pools that they work in."""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from time import perf_counter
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


def threads_for(particles: int, threads: int) -> int:
    """Return how many threads share one pass over the particles: one, if the frame is small."""
    return threads if particles > RUN else 1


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


_local = threading.local()


@contextmanager
def same_helpers() -> Iterator[ThreadPoolExecutor]:
    """Let this thread's maps share their helpers, as a short map takes no longer than a start.

    No thread outlives this, so forking is safe.
    """
    if pools := vars(_local).setdefault("pools", []):
        yield pools[0]
        return
    pools.append(ThreadPoolExecutor(sys.maxsize))
    try:
        yield pools[0]
    finally:
        pools.pop().shutdown()


def threaded(function: Callable[[T], R], tasks: Sequence[T], threads: int) -> Iterator[R]:
    """Map in order, on this thread and on helpers. Only waiting for them would waste a wake-up."""
    if (threads := min(threads, len(tasks))) <= 1:
        yield from map(function, tasks)
        return
    results = deque(Future[R]() for _ in tasks)
    waiting = deque(zip(tasks, results, strict=True))

    def work() -> bool:
        """Do the next task, if there is one."""
        try:
            task, result = waiting.popleft()
        except IndexError:
            return False
        try:
            result.set_result(function(task))
        except BaseException as error:
            waiting.clear()
            result.set_exception(error)
        return True

    def help_out() -> None:
        while work():
            pass

    with same_helpers() as pool:
        helpers = [pool.submit(help_out) for _ in range(threads - 1)]
        try:
            while results:
                if results[0].done() or not work():
                    yield results.popleft().result()
        finally:
            waiting.clear()
            wait([helper for helper in helpers if not helper.cancel()])


def in_runs(
    function: Callable[[slice], R], count: int, threads: int, size: int = RUN
) -> Iterator[R]:
    """Apply a function to runs of `size` among `count` items, in order."""
    runs = [slice(start, min(start + size, count)) for start in range(0, count, size)]
    return threaded(function, runs, threads)


class Turns:
    """When the threads of one map may make a query that keeps the GIL from start to end.

    Every other thread stalls then, unless it is inside a kernel already. So a query waits until the
    others are in a `long_kernel`. It goes ahead without that if another query is waiting too, or
    once it has waited for half as long as a query takes.
    """

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._busy = self._waiting = 0
        self._patience, self._last = 0.005, 0.0

    def _count(self, busy: int) -> None:
        with self._changed:
            self._busy += busy
            if not self._busy:
                self._changed.notify()

    @contextmanager
    def task(self) -> Iterator[None]:
        """Count this thread among those that a query would stall."""
        outer, _local.turns = getattr(_local, "turns", None), self
        self._count(1)
        try:
            yield
        finally:
            self._count(-1)
            _local.turns = outer

    def query(self, function: Callable[[], R]) -> R:
        """Make a query, from within a task."""
        with self._changed:
            self._busy -= 1
            arrived = perf_counter()
            while self._busy and not self._waiting:
                if (left := max(arrived, self._last) + self._patience - perf_counter()) <= 0:
                    break
                self._waiting += 1
                self._changed.wait(left)
                self._waiting -= 1
            self._busy += 1
            start = perf_counter()
            result = function()
            self._last = perf_counter()
            self._patience = (self._last - start) / 2
        return result


@contextmanager
def long_kernel() -> Iterator[None]:
    """Say that this thread will not need the GIL for a while, so that a query may take it."""
    if (turns := getattr(_local, "turns", None)) is not None:
        turns._count(-1)
    try:
        yield
    finally:
        if turns is not None:
            turns._count(1)
