"""Other processes, here or on a Dask cluster: each pool yields a `submit` and its size."""

import logging
import pickle
import sys
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import count as numbers
from pathlib import Path
from typing import Any

from .._read import scratch_folder, using_scratch
from .._startup.stopping import before_stop
from .._startup.worker import Worker


@dataclass(frozen=True)
class _Filed:
    """A result that comes back in a file. Results must be taken in the order of their calls."""

    worker: Worker
    path: Path

    def result(self) -> Any:
        with using_scratch():
            self.worker.wait()
            value, error = pickle.loads(self.path.read_bytes())
            self.path.unlink()
        if error is not None:
            raise error
        return value


@contextmanager
def processes(count: int, method: str) -> Iterator[tuple[Any, int]]:
    """Start processes by "spawn" or "fork". They take the calls in turn."""
    with scratch_folder() as folder, ExitStack() as stack:
        workers, calls = [], numbers()
        for _ in range(count):
            workers.append(stack.enter_context(closing(Worker(folder, method == "fork"))))
            stack.enter_context(before_stop(workers[-1].kill))

        def submit(function: Any, *arguments: Any) -> _Filed:
            number = next(calls)
            filed = _Filed(workers[number % count], folder / str(number))
            with using_scratch():
                filed.path.write_bytes(pickle.dumps(partial(function, *arguments)))
            filed.worker.ask(filed.path)
            return filed

        yield submit, count


@contextmanager
def _muted(name: str) -> Iterator[None]:
    """Keep a library's log off the terminal."""
    log = logging.getLogger(name)
    level = log.level
    log.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        log.setLevel(level)


@contextmanager
def cluster(address: str) -> Iterator[tuple[Any, int]]:
    """Connect to a running scheduler."""
    try:
        from distributed import Client, KilledWorker
        from distributed.comm import CommClosedError
    except ImportError:
        raise ValueError("--scheduler needs Dask: install this package's [dask] extra") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with _muted("distributed.client"), _muted("distributed.batched"), client:
        try:
            if not client.nthreads():
                print("extracopularity: waiting for the cluster's first worker", file=sys.stderr)
            client.wait_for_workers(1)
            yield partial(client.submit, pure=False), sum(client.nthreads().values())
        except KilledWorker:
            raise ValueError("a frame killed every worker that tried it; out of memory?") from None
        except ImportError as error:
            raise ValueError(f"the workers need this package installed: {error}") from None
        except Exception as error:  # Dask has many for this, among them a bare Exception
            if client.status == "running" and not isinstance(
                error, CancelledError | CommClosedError
            ):
                raise
            raise ValueError(f"lost the Dask scheduler at {address} during the run") from None
