"""However the command ends, and wherever it runs, no process or scratch file stays behind."""

import os
import random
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


@pytest.fixture(autouse=True)
def _no_signal_is_ignored():
    """A child would go on ignoring what `nohup` or `&` ignores, but inherits no handler."""
    ignored = [s for s in (signal.SIGHUP, signal.SIGINT) if signal.getsignal(s) == signal.SIG_IGN]
    for stop in ignored:
        signal.signal(stop, lambda *_: None)
    yield
    for stop in ignored:
        signal.signal(stop, signal.SIG_IGN)


def started(*options, frames=3000, command=COMMAND, **arguments):
    """Return the command, once it has written a frame."""
    Path("in.dump").write_text(formats.dump(*cubic(noise=0.1)) * frames)
    words = [*command, "in.dump", "-o", "out.dump", *options]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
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
    else:
        assert process.returncode == -stop


def said(process):
    """Return the lines on standard error, once every process that shares it has ended."""
    try:
        lines = process.communicate(timeout=60)[1].splitlines()
    finally:
        process.kill()
    return [line for line in lines if ": compiling for" not in line]


def assert_stops_cleanly(process, stop, send=os.killpg):
    send(process.pid, stop)
    assert (said(process), process.returncode) == (["extracopularity: interrupted"], 130)
    assert (sorted(os.listdir()), os.listdir("scratch")) == (["in.dump", "scratch"], [])


@pytest.mark.parametrize("seed", range(int(os.environ.get("EXTRACOPULARITY_TEST_MOMENTS", 4))))
def test_a_signal_at_any_moment_leaves_one_line_and_nothing_else(scratch, seed):
    rng = random.Random(seed)
    sharing = [["--threads", "2"], ["--workers", "2"], [], ["--threads", "2"]][seed % 4]
    options = [*sharing, *rng.choice([[], ["--crystals"], ["--denoise"]])]
    Path("in.dump").write_text(formats.dump(*cubic("fcc", rng.choice([4, 12]), 0.05)) * 300)
    words = [*COMMAND, "in.dump", "-o", "out.dump", "-o", "out.npz", *options]
    process = subprocess.Popen(words, start_new_session=True, stderr=subprocess.PIPE, text=True)
    moment, watched = rng.uniform(0.2, 2.5), psutil.Process(process.pid)
    while sum(sum(p.cpu_times()[:2]) for p in [watched, *watched.children()]) < moment:
        assert process.poll() is None
        time.sleep(0.02)
    stop = rng.choice([signal.SIGINT, signal.SIGTERM])
    assert_stops_cleanly(process, stop, rng.choice([os.kill, os.killpg]))


def test_a_signal_ends_a_reader_that_never_returns(scratch):
    os.mkfifo("in.dump")
    script = """if True:
        import extracopularity_cli as c
        c.own_process.take_over()
        import extracopularity_cli._analyze as a, ovito.io
        a._tasks = lambda *_: ovito.io.import_file("in.dump")
        c.main()
    """
    words = [sys.executable, "-c", script, "analyze", "in.dump", "-o", "out.dump"]
    process = subprocess.Popen(words, start_new_session=True, stderr=subprocess.PIPE, text=True)
    with open("in.dump", "w"):  # which waits until OVITO has opened it
        assert_stops_cleanly(process, signal.SIGINT)


@pytest.mark.parametrize("options", [["--threads", "2"], ["--workers", "2"]])
def test_a_signal_ends_main_in_a_script(scratch, options):
    script = "import sys, extracopularity_cli as c; sys.exit(c.main())"
    process = started(*options, command=[sys.executable, "-c", script, "analyze"])
    assert_stops_cleanly(process, signal.SIGTERM)


def test_a_worker_that_dies_gets_one_line(scratch):
    process = started("--workers", "2")
    psutil.Process(process.pid).children()[0].kill()
    (line,) = said(process)
    assert ("a worker died" in line, process.returncode) == (True, 1)
    assert (sorted(os.listdir()), os.listdir("scratch")) == (["in.dump", "scratch"], [])


def test_a_lost_scheduler_gets_one_line(scratch):
    script = """if True:
        import sys, distributed
        local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
        cluster = distributed.LocalCluster(n_workers=1, processes=False, **local)
        print(cluster.scheduler_address, flush=True)
        sys.stdin.read()
    """
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen([sys.executable, "-c", script], env=environment, **pipes) as cluster:
        try:
            address = cluster.stdout.readline().strip()
            process = started("--scheduler", address)
        finally:
            cluster.kill()
    line = f"extracopularity: error: lost the Dask scheduler at {address} during the run"
    assert (said(process), process.returncode) == ([line], 1)
    assert sorted(os.listdir()) == ["in.dump", "scratch"]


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
