"""Other processes, here or on a Dask cluster: each pool yields a `submit` and its size."""

import multiprocessing
import os
import pickle
import shutil
import signal
import sys
import tempfile
import threading
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from .._read import using_scratch
from .._startup.own_process import STOPS


def _outlive_nobody(folder: str) -> None:
    """End this worker when the main process is killed, which then cannot clean up."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    # Forked siblings keep the parent's pipe open, so its end shows only in the parent's id.
    while parent.is_alive() and (os.name == "nt" or os.getppid() == parent.pid):
        parent.join(0.5)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)


def _start_worker(folder: str) -> None:
    """Leave Ctrl-C, a hang-up and all cleaning up to the main process, while there is one."""
    tempfile.tempdir = folder
    for stop in (signal.SIGINT, *STOPS):
        signal.signal(stop, signal.SIG_DFL if stop == signal.SIGTERM else signal.SIG_IGN)
    threading.Thread(target=_outlive_nobody, args=(folder,), daemon=True).start()


def _fork(pool: ProcessPoolExecutor) -> None:
    """Start the workers. A signal is put off until then, as Python would lose it in a fork."""
    caught: list[int] = []
    stops = signal.SIGINT, *STOPS
    handlers = {
        stop: signal.signal(stop, lambda number, _: caught.append(number)) for stop in stops
    }
    try:
        # Python warns of any thread at a fork, but those of BLAS and TBB are made for it.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            pool.submit(int)
    finally:
        for stop, handler in handlers.items():
            signal.signal(stop, handler)
    for number in caught:
        signal.raise_signal(number)


def _to_file(path: Path, function: Callable[..., Any], *arguments: Any) -> None:
    content = pickle.dumps(function(*arguments))
    with using_scratch():
        path.write_bytes(content)


@dataclass(frozen=True)
class _Filed:
    """A result that comes back in a file.

    A process pool hangs for good if a worker is killed while it sends a long message.
    """

    future: Future[None]
    path: Path

    def result(self) -> Any:
        self.future.result()
        content = self.path.read_bytes()
        self.path.unlink()
        return pickle.loads(content)


@contextmanager
def processes(count: int, method: str) -> Iterator[tuple[Any, int]]:
    """Start processes by "spawn" or "fork"."""
    with using_scratch():
        scratch = tempfile.TemporaryDirectory(prefix="extracopularity-")
    with scratch as folder:
        pool = ProcessPoolExecutor(
            count, multiprocessing.get_context(method), _start_worker, (folder,)
        )

        def submit(*call: Any) -> _Filed:
            path = Path(folder, uuid.uuid4().hex)
            return _Filed(pool.submit(_to_file, path, *call), path)

        try:
            if method == "fork":
                _fork(pool)
            yield submit, count
        except BrokenExecutor:
            raise ValueError("a worker died, perhaps out of memory; try fewer --workers") from None
        finally:
            pool.shutdown(cancel_futures=True)


@contextmanager
def cluster(address: str) -> Iterator[tuple[Any, int]]:
    """Connect to a running scheduler."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ValueError("--scheduler needs Dask: install this package's [dask] extra") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with client:
        try:
            if not client.nthreads():
                print("extracopularity: waiting for the cluster's first worker", file=sys.stderr)
            client.wait_for_workers(1)
            yield partial(client.submit, pure=False), sum(client.nthreads().values())
        except KilledWorker:
            raise ValueError("a frame killed every worker that tried it; out of memory?") from None
        except ImportError as error:
            raise ValueError(f"the workers need this package installed: {error}") from None
