"""A worker process. Unlike those of `multiprocessing`, it never runs the user's script again.

Calls and their results travel in files. The pipes only say when, so they are never full.
"""

import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import traceback
import warnings
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

import psutil

from .stopping import after_process, signals_blocked

_PROGRAM = f"""import os, sys
folder, parent, *sys.path = sys.argv[1:]
replies = os.dup(1)
os.dup2(2, 1)
from {__name__} import serve
serve(folder, int(parent), 0, replies)
"""


def _answer(call: bytes) -> bytes:
    try:
        return pickle.dumps((pickle.loads(call)(), None))
    except Exception as error:
        error.add_note(f"In a worker:\n{traceback.format_exc()}")
        return pickle.dumps((None, error))


def serve(folder: str, parent: int, requests: int, replies: int) -> NoReturn:
    """Replace the call in each file that is named with its result and its error.

    Each reply is a zero, which sets it apart from anything printed at Python's start, and an errno.
    """

    def leave() -> NoReturn:
        shutil.rmtree(folder, ignore_errors=True)  # a parent that was killed cannot
        os._exit(1)

    try:
        tempfile.tempdir = folder
        after_process(parent, leave)
        with suppress(BrokenPipeError), open(requests) as names:
            for name in names:
                path, failure = Path(folder, name.strip()), 0
                try:
                    path.write_bytes(_answer(path.read_bytes()))
                except OSError as error:
                    failure = error.errno or 1
                os.write(replies, bytes([0, failure]))
        leave()
    finally:
        traceback.print_exc()
        os._exit(1)


class Worker:
    """The parent's side. Files are in `folder`, and are answered in the order of asking."""

    def __init__(self, folder: Path, fork: bool) -> None:
        (requests, self._requests), (self._replies, replies) = os.pipe(), os.pipe()
        parent, self._started = os.getpid(), None
        with signals_blocked():
            if fork:
                # Python warns of any thread at a fork, but the ones that there are can bear it.
                with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                    pid = os.fork()
                if pid == 0:
                    serve(str(folder), parent, requests, replies)
            else:
                self._started = subprocess.Popen(
                    [sys.executable, "-c", _PROGRAM, folder, str(parent), *sys.path],
                    stdin=requests,
                    stdout=replies,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
                pid = self._started.pid
        self._process = psutil.Process(pid)
        os.close(requests)
        os.close(replies)

    def ask(self, path: Path) -> None:
        """Have the call in a file made."""
        with suppress(OSError):  # if it has died, that shows at `wait`
            os.write(self._requests, f"{path.name}\n".encode())

    def wait(self) -> None:
        """Wait until the earliest file that is still open holds its answer."""
        while (mark := os.read(self._replies, 1)) != b"\0":
            if not mark:
                raise ValueError("a worker died, perhaps out of memory; try fewer --workers")
        if failure := ord(os.read(self._replies, 1)):
            raise OSError(failure, os.strerror(failure))

    def kill(self) -> None:
        """End the process. Any thread may, at any time."""
        with suppress(psutil.NoSuchProcess):
            self._process.kill()
            self._process.wait()

    def close(self) -> None:
        """End the process, and let go of it."""
        self.kill()
        if self._started is not None:
            self._started.poll()
        os.close(self._requests)
        os.close(self._replies)
