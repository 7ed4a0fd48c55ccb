"""However the command ends, and wherever it runs, no process or scratch file stays behind."""

import os
import resource
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import formats
import psutil
import pytest
from systems import cubic

COMMAND = [sys.executable, "-m", "extracopularity_cli", "analyze"]
SCRIPT = "import threading, extracopularity_cli as c; threading.Thread(target=c.main).start()"
THREAD = [sys.executable, "-c", SCRIPT, "analyze"]


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    Path("scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "scratch"))
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    return Path("scratch")


def started(*options, frames=3000, command=COMMAND, **arguments):
    """Return the command, once it has written a frame."""
    Path("in.dump").write_text(formats.dump(*cubic(noise=0.1)) * frames)
    words = [*command, "in.dump", "-o", "out.dump", *options]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(words, start_new_session=True, **pipes, **arguments)
    while sum(path.stat().st_size for path in Path().glob(".partial*")) < 50_000:
        assert process.poll() is None
        time.sleep(0.02)
    return process


@pytest.mark.parametrize(
    ("stop", "options", "command"),
    [
        (signal.SIGKILL, [], COMMAND),
        (signal.SIGKILL, ["--workers", "2"], COMMAND),
        (signal.SIGKILL, ["--threads", "1"], THREAD),
        (signal.SIGHUP, [], COMMAND),
    ],
)
def test_workers_end_with_the_command(scratch, stop, options, command):
    with started(*options, command=command) as process:
        workers = psutil.Process(process.pid).children(recursive=True)
        (os.kill if stop == signal.SIGKILL else os.killpg)(process.pid, stop)
    assert workers or not options

    def running(worker):
        try:
            return worker.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    deadline = time.monotonic() + 30
    while (left := list(filter(running, workers))) and time.monotonic() < deadline:
        time.sleep(0.05)
    for worker in left:
        worker.kill()
    assert (left, list(scratch.iterdir())) == ([], [])
    if stop == signal.SIGHUP:
        assert (process.returncode, sorted(os.listdir())) == (130, ["in.dump", "scratch"])


def test_under_nohup_a_hang_up_is_ignored(scratch):
    with started(
        frames=300, preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN)
    ) as process:
        os.killpg(process.pid, signal.SIGHUP)
    assert process.returncode == 0


def test_a_scratch_folder_with_no_room_is_named(scratch, refused, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(scratch.absolute()))
    path = formats.write("a.gro", formats.gro(*cubic(counts=16)))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, limits[1]))
    try:
        line = refused(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert f"the scratch folder {scratch.absolute()}: " in line
    assert "a.gro" not in line
    assert not list(scratch.iterdir())


def test_main_works_off_the_main_thread(analyze):
    path = formats.write("a.xyz", formats.xyz(*cubic()))  # which OVITO reads, here first
    report = analyze(path)
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(analyze, path).result() == report
