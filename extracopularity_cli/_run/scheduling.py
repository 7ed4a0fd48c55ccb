"""Sharing the frames among threads or processes, with outcomes coming back in order."""

import sys
import threading
import uuid
from argparse import Namespace
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

from extracopularity_core._frontend import freud_limit, in_order, reusing_memory, thread_count

from .._read import Reader
from .._startup import own_process
from .frame_input import Loaded
from .frame_job import Job, Task
from .outcome import Outcome
from .plan import allowed_workers, best_workers
from .verbose import here, telling

_SMALL, _MEDIUM = 30_000, 1_000_000
"""Smaller frames keep many cores, or two, busier side by side than one after another."""
_WORTH_FORKING = 40
"""With fewer frames for each core, processes take longer to start than they save."""
_BATCH, _BATCH_PARTICLES = 8, 50_000

# OVITO crashes when it is used from a second thread, and a Dask worker has several.
_reading_thread = ThreadPoolExecutor(1)
_readers: dict[str, Reader] = {}


def _load(run: str, job: Job, task: Task) -> Loaded:
    """Read with this process's reader. It stays open: reopening a gzip file means unpacking it."""
    if run not in _readers:
        while _readers:
            _readers.popitem()[1].close()
        _readers[run] = job.loader.reader()
    return job.load(_readers[run], task)


def _work(run: str, job: Job, forked: bool, tasks: Sequence[Task]) -> tuple[list[Outcome], str]:
    """Return the outcomes and the log, as a cluster's worker has not the user's terminal."""

    def load(task: Task) -> Loaded:
        return (
            _load(run, job, task)
            if forked
            else _reading_thread.submit(_load, run, job, task).result()
        )

    here.kept, first_run = [], nullcontext() if forked else own_process.announcing_compilation()
    with reusing_memory(), first_run, telling(job.verbosity):
        return [job.analyze(task, load(task)) for task in tasks], "".join(here.kept)


def _elsewhere(
    pool: AbstractContextManager[tuple[Any, int]],
    job: Job,
    tasks: Sequence[Task],
    most: int,
    forked: bool = False,
) -> Iterator[Outcome]:
    """Hand the tasks to other processes, in batches of at `most` so many."""
    with pool as (submit, count):
        size = min(max(len(tasks) // (4 * count), 1), most)
        batches = [tasks[start : start + size] for start in range(0, len(tasks), size)]
        for batch, log in in_order(
            partial(submit, _work, uuid.uuid4().hex, job, forked), batches, 2 * count
        ):
            sys.stderr.write(log)
            yield from batch


def _in_threads(
    job: Job, reader: Reader, tasks: Sequence[Task], first: Loaded, count: int
) -> Iterator[Outcome]:
    """Analyse `count` frames at a time, while this thread reads the next and writes the last."""
    pool, stop, ready = ThreadPoolExecutor(count), threading.Event(), [first]
    del first

    def submit(task: Task) -> Future[Outcome]:
        try:
            return pool.submit(
                job.analyze, task, ready.pop() if ready else job.load(reader, task), stop
            )
        except ValueError as error:  # in its turn, so that the first bad frame is the one named
            failed: Future[Outcome] = Future()
            failed.set_exception(error)
            return failed

    with freud_limit.at_most(thread_count(job.settings.threads)):
        try:
            yield from in_order(submit, tasks, count)
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


def _can_fork(reader: Reader) -> bool:
    """A fork starts at once, with the kernels loaded, but Qt's threads would not survive it."""
    alone = threading.active_count() == 1 and "ovito" not in sys.modules
    return own_process.is_own and sys.platform == "linux" and alone and not reader.holds_all_frames


def _workers_for(
    job: Job, reader: Reader, args: Namespace, frames: int, particles: int, cores: int
) -> int:
    """Return how many processes should share large frames, unless the user has chosen."""
    if args.workers or args.threads or particles < _SMALL or cores <= 2 or reader.holds_all_frames:
        return 1
    import psutil

    return best_workers(job.settings, frames, particles, cores, psutil.virtual_memory().available)


def outcomes(
    job: Job, reader: Reader, tasks: Sequence[Task], args: Namespace
) -> Generator[Outcome, None, None]:
    """Yield each task's outcome, in order. Only a few are ever held at once."""
    workers = min(allowed_workers(args.workers or 1), len(tasks))
    if args.scheduler is not None or workers > 1:
        from .process_pools import cluster, processes

        pool = processes(workers, "spawn") if args.scheduler is None else cluster(args.scheduler)
        yield from _elsewhere(pool, job, tasks, 1 if job.keep_particles else _BATCH)
        return
    ready = [job.load(reader, tasks[0])]
    particles, cores = len(ready[0].snapshot.positions), thread_count(job.settings.threads)
    if len(tasks) == 1:
        yield job.analyze(tasks[0], ready.pop())
    elif cores == 1:
        yield from (
            job.analyze(task, ready.pop() if ready else job.load(reader, task)) for task in tasks
        )
    elif (workers := _workers_for(job, reader, args, len(tasks), particles, cores)) > 1:
        from .process_pools import processes

        job = replace(job, settings=replace(job.settings, threads=cores // workers))
        ready.clear()
        forked = _can_fork(reader)
        pool = processes(workers, "fork" if forked else "spawn")
        yield from _elsewhere(pool, job, tasks, 1, forked)
    elif (
        particles >= (_SMALL if cores > 2 else _MEDIUM)
        or len(tasks) < cores
        or args.workers
        or args.threads
    ):
        yield from _in_threads(job, reader, tasks, ready.pop(), 1)
    else:
        job = replace(job, settings=replace(job.settings, threads=1))
        first = replace(ready[0], settings=replace(ready[0].settings, threads=1))
        forks = min(cores, len(tasks) // _WORTH_FORKING)
        if forks < 2 or particles >= _SMALL or not _can_fork(reader):
            yield from _in_threads(
                job, reader, tasks, first, min(cores, 3)
            )  # more wait for the GIL
            return
        from .process_pools import processes

        with freud_limit.at_most(1):
            yield job.analyze(tasks[0], first)
            most = min(_BATCH_PARTICLES // max(particles, 1), _BATCH)
            yield from _elsewhere(processes(forks, "fork"), job, tasks[1:], most, True)
