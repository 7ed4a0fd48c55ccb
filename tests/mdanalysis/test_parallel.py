import os
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
from hosts import save, universe
from numpy.testing import assert_array_equal
from systems import liquid

from mdanalysis_plugin import DistributedBackend, Extracopularity

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*use of fork:DeprecationWarning", "ignore:the automatic cutoff wanders"
)


@pytest.fixture
def u(tmp_path):
    u = universe([2.5 * liquid(300, n)[0] for n in range(8)], 2.5 * liquid(300)[1])
    return u.load_new(save(u, tmp_path / "run.xtc"))


@pytest.fixture(scope="module")
def fresh_processes():
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        yield pool


@pytest.fixture
def dask_processes(fresh_processes):
    """Have Dask use the same processes for several runs, as they are slow to start."""
    import dask

    with dask.config.set(pool=fresh_processes):
        yield


def analysis(u, **options):
    return Extracopularity(u.select_atoms("prop x < 12", updating=True), field=True, **options)


def assert_identical(found, expected):
    assert_array_equal(found.frames, expected.frames)
    assert_array_equal(found.results.xdf.counts, expected.results.xdf.counts)
    assert found.results.keys() == expected.results.keys()
    for name in expected.results.keys() - {"xdf"}:
        assert_array_equal(found.results[name], expected.results[name])


@pytest.mark.parametrize("store", ["memory", "statistics", "file"])
@pytest.mark.parametrize("backend", ["multiprocessing", "dask", "cluster"])
def test_backends_agree_with_a_serial_run(u, backend, store, tmp_path, request):
    serial = analysis(u, store="statistics" if store == "statistics" else "memory").run(start=1)
    options = {"backend": backend, "n_workers": 2}
    if backend == "dask":
        request.getfixturevalue("dask_processes")
    if backend == "cluster":
        options = {"backend": DistributedBackend(request.getfixturevalue("client"))}
    store = tmp_path / "values.npy" if store == "file" else store
    assert_identical(analysis(u, store=store).run(start=1, **options), serial)


def test_a_killed_worker_loses_nothing(u, client, tmp_path):
    serial = analysis(u).run()
    marker, tester = tmp_path / "killed", os.getpid()

    def die_once(ts):
        if ts.frame == 5 and os.getpid() != tester and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return ts

    die_once.parallelizable = True
    u.trajectory.add_transformations(die_once)
    streamed = analysis(u, store=tmp_path / "values.npy")
    assert_identical(streamed.run(backend=DistributedBackend(client, 2)), serial)
    assert marker.exists()


def test_an_error_in_a_worker_names_its_frame(client):
    frames = np.array([liquid(300)[0]] * 4)
    frames[3, 1] = frames[3, 0]
    for backend in ("multiprocessing", DistributedBackend(client, 2)):
        with pytest.raises(ValueError, match=r"frame 3: .*\(index 0\) and \(index 1\) coincide"):
            Extracopularity(universe(frames).atoms).run(backend=backend, n_workers=2)


def test_workers_share_the_cores(u, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)  # a LocalCluster sets it in this process
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    assert analysis(u).run(stop=2)._running.threads == cores
    shared = analysis(u).run(backend="multiprocessing", n_workers=2)
    assert shared._running.threads == max(cores // 2, 1)


def test_forking_after_a_threaded_run_does_not_hang():
    script = """
from hosts import universe
from systems import cubic
from mdanalysis_plugin import Extracopularity
positions, cell = cubic(counts=20, noise=0.1)
analysis = Extracopularity(universe([positions] * 2, cell).atoms, 3.0, field=True, threads=2)
serial = analysis.run().results.mean
print((analysis.run(backend="multiprocessing", n_workers=2).results.mean == serial).all())
"""
    folder = Path(__file__).parents[1]
    output = subprocess.check_output([sys.executable, "-c", script], cwd=folder, timeout=300)
    assert output.split() == [b"True"]
