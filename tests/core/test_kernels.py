"""Kernels on a bad day: damaged, full and shared caches, upgrades and interrupts."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

KERNELS = """
from typing import NamedTuple
import numpy as np
from extracopularity_core._runtime import kernel
from .constants import FACTOR
from .other import shifted

class Pair(NamedTuple):
    first: np.ndarray
    second: np.ndarray

@kernel
def scaled(x):
    return FACTOR * shifted(x)

@kernel
def plain(values, count):
    for n in range(count):
        values[0] = np.sin(values[0] + n)
    return values[:1], values[1:], count

@kernel
def named(values, count):
    first, second, _ = plain(values, count)
    return Pair(first, second)
"""
OTHER = "from extracopularity_core._runtime import part\n@part\ndef shifted(x): return x + {}"
RUN = "from toy.kernels import scaled; print(scaled(1.0), len(scaled.stats.cache_misses))"


@pytest.fixture(autouse=True)
def _toy_package(monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(Path("cache").absolute()))
    Path("toy").mkdir()
    Path("toy/kernels.py").write_text(KERNELS)
    Path("toy/constants.py").write_text("FACTOR = 2")
    Path("toy/other.py").write_text(OTHER.format(1))


def start(script=RUN):
    paths = os.pathsep.join([".", *sys.path])
    words = [sys.executable, "-B", "-W", "error", "-c", script]
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen(words, env=os.environ | {"PYTHONPATH": paths}, **output)


def finished(process):
    output = process.communicate()[0].strip()
    assert process.returncode == 0, output
    return output


def run(script=RUN):
    return finished(start(script))


def test_a_damaged_file_is_compiled_again():
    assert run() == "4.0 1"
    (path,) = Path("cache").rglob("*.kernel")
    whole = path.read_bytes()
    for damaged in (b"", whole[: len(whole) // 2], whole[:2000] + bytes(512) + whole[2512:]):
        path.write_bytes(damaged)
        assert run() == "4.0 1"
    assert run() == "4.0 0"


def test_a_cache_that_fills_up_or_goes_away_costs_only_time():
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    gone = "import shutil; shutil.rmtree('cache'); open('cache', 'w').close(); print(scaled(2))"
    assert run(f"{full}; {RUN}; {gone}") == "4.0 1\n6"


def test_no_change_runs_stale_code():
    assert run() == "4.0 1"
    Path("toy/constants.py").write_text("FACTOR = 3")
    assert run() == "6.0 1"
    Path("toy/other.py").write_text(OTHER.format(2))
    assert run() == "9.0 1"
    assert run(f"import numba; numba.__version__ += '.1'; {RUN}") == "9.0 1"


def test_processes_that_start_together_compile_once():
    processes = [start() for _ in range(3)]
    assert sorted(map(finished, processes)) == ["4.0 0", "4.0 0", "4.0 1"]


def test_an_interrupt_in_a_kernel_is_an_interrupt():
    script = """if True:
        import signal, numpy as np
        from toy.kernels import named, plain
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        for function in (named, named, plain, plain):  # first while it compiles or loads
            try:
                signal.setitimer(signal.ITIMER_REAL, 0.02)
                while True:
                    function(np.zeros(2), 5_000_000)
            except KeyboardInterrupt:
                print(function(np.zeros(2), 1)[1])
    """
    assert run(script).split() == ["[0.]"] * 4
