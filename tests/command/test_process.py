"""The command as a process of its own, where it may fork and trims its imports."""

import json
import os
import subprocess
import sys
from pathlib import Path

import formats
import pytest
from systems import cubic

REPORT = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"


def command(*arguments, before="pass", status=0, **environment):
    script = f"{before}; import runpy; runpy.run_module('extracopularity_cli', None, '__main__')"
    inherited = {key: value for key, value in os.environ.items() if key != "OMP_NUM_THREADS"}
    words = [sys.executable, "-c", script, "analyze", *arguments]
    done = subprocess.run(words, capture_output=True, text=True, env=inherited | environment)
    assert done.returncode == status, done.stderr
    return done


@pytest.fixture
def frames():
    texts = [formats.dump(*cubic("fcc", 3, 0.1, seed), step=seed) for seed in range(100)]
    Path("in.dump").write_text("".join(texts))
    return texts


def test_many_small_frames_give_the_same_however_they_are_shared(frames, analyze):
    flags = "in.dump", "--denoise", "--identify", "--json", "-o"
    serial = analyze(*flags, "serial.dump", "--threads", 1)["frames"]
    assert analyze(*flags, "threads.dump")["frames"] == serial
    assert json.loads(command(*flags, "forks.dump").stdout)["frames"] == serial
    assert len({Path(f"{n}.dump").read_bytes() for n in ("serial", "threads", "forks")}) == 1


def test_the_first_bad_frame_is_the_one_named(frames, refused):
    last = frames[70].splitlines()[-1]
    frames[70] = frames[70].replace(last, last.rpartition(" ")[0] + " nan")
    frames[71] = frames[71].replace("\n1001 1 ", "\n1001 1 x")
    Path("in.dump").write_text("".join(frames))
    assert "frame 70" in refused("in.dump", "-o", "out.dump")
    result = command("in.dump", "-o", "out.dump", status=1)
    assert result.stdout == ""
    assert "frame 70" in result.stderr.splitlines()[-1]
    assert os.listdir() == ["in.dump"]


def test_a_dump_loads_no_library_that_it_does_not_need(frames):
    loaded = set(command("in.dump", "--frames", "0", before=REPORT).stderr.split())
    assert "freud" in loaded
    assert not loaded & {"ovito", "MDAnalysis", "ase", "matplotlib", "tqdm", "parsnip"}
    assert not loaded & {"scipy.linalg", "scipy.fft"}


def test_what_was_kept_out_can_still_be_loaded(frames):
    result = command(
        "in.dump", "--frames", ":2", "--select", "type 1", "--plot", "a.png", "-o", "a.npz"
    )
    assert "leaked" not in result.stderr


def test_only_a_first_run_says_that_it_compiles(tmp_path, analyze):
    positions, cell = cubic()
    Path("in.dump").write_text(formats.dump(positions, cell))
    positions[0] = float("nan")  # so that a run ends after the reader's few kernels
    Path("bad.dump").write_text(formats.dump(positions, cell))
    cache = str(tmp_path / "cache")
    runs = [command("bad.dump", status=1, NUMBA_CACHE_DIR=cache).stderr for _ in range(2)]
    assert [run.count("compiling") for run in runs] == [1, 0]
    analyze("in.dump")
    assert command("in.dump").stderr == ""


def test_a_script_keeps_its_process_and_runs_once_without_a_guard(frames):
    Path("script.py").write_text("""
import gc, os, signal, sys, ovito
from extracopularity_cli import main
def state():
    stops = [signal.getsignal(stop) for stop in signal.Signals], signal.pthread_sigmask(0, [])
    return stops, gc.get_threshold(), gc.get_freeze_count(), os.getcwd()
print("the script starts")
before = state()
assert main() == main([*sys.argv[1:], "--workers", "2"]) == 0
assert state() == before
import freud.plot
""")
    words = [sys.executable, "script.py", "analyze", "in.dump", "--frames", ":2"]
    paths = {"PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run(words, capture_output=True, text=True, env=os.environ | paths)
    assert done.returncode == 0, done.stderr
    assert "leaked" not in done.stderr
    assert (done.stdout + done.stderr).count("the script starts") == 1
