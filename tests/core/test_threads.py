import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import freud
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from systems import cubic

import extracopularity_core as xc
from extracopularity_core._frontend import thread_count
from extracopularity_core._threads import Turns, long_kernel, threaded

LARGE = cubic("fcc", 14, 0.1)


def pool_threads(**options):
    """Return how many of the core's own threads run Python code during a call."""
    seen = set()
    threading.setprofile(lambda *_: seen.add(threading.get_ident()))
    try:
        xc.compute(*LARGE, **options)
    finally:
        threading.setprofile(None)
    return len(seen)


@pytest.fixture(autouse=True)
def _no_limits(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    with freud.parallel.NumThreads(None):
        yield


@pytest.mark.parametrize("value", ["1", "1,4", " 1 "])
def test_omp_num_threads_is_the_default(monkeypatch, value):
    monkeypatch.setenv("OMP_NUM_THREADS", value)
    assert pool_threads() == 0
    assert pool_threads(threads=2) > 0


@pytest.mark.parametrize("value", ["", "0", "many", "-1", "100000"])
def test_a_useless_omp_num_threads_is_passed_over(monkeypatch, value):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    cores = thread_count(None)
    monkeypatch.setenv("OMP_NUM_THREADS", value)
    assert thread_count(None) == cores


def test_a_limit_given_to_freud_is_the_default_and_stays():
    freud.parallel.set_num_threads(1)
    assert pool_threads() == 0
    xc.compute(*LARGE, threads=2)
    assert freud.parallel.get_num_threads() == 1


@pytest.mark.parametrize("limit", [0, 3])
def test_concurrent_calls_give_freud_its_count_back(limit):
    freud.parallel.set_num_threads(limit)
    default, small = thread_count(None), cubic("fcc", 6, 0.1)

    def call(n):
        xc.compute(*small, threads=1 + (n % 3 == 0))
        return thread_count(None)

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(call, range(40))) == {default}
    assert freud.parallel.get_num_threads() == limit


def test_an_error_gives_it_back_too():
    with pytest.raises(ValueError, match="above the limit"):
        xc.compute(cubic("fcc", 7)[0], neighbors=50, threads=1)
    assert freud.parallel.get_num_threads() == 0


def test_asking_for_the_default_does_not_load_freud():
    script = (
        "import sys, extracopularity_core._frontend as f; f.thread_count(None); print(*sys.modules)"
    )
    assert "freud" not in subprocess.check_output([sys.executable, "-c", script], text=True).split()


@pytest.mark.parametrize("threads", [2, 5])
def test_a_map_uses_all_its_threads_at_once_and_leaves_none(threads):
    together, before = threading.Barrier(threads, timeout=60), threading.active_count()

    def task(n):
        together.wait()
        return n, threading.get_ident()

    numbers, who = zip(*threaded(task, range(3 * threads), threads), strict=True)
    assert numbers == tuple(range(3 * threads))
    assert len(set(who)) == threads
    assert threading.get_ident() in who
    assert threading.active_count() == before


def test_a_map_raises_the_first_error_in_order_and_starts_nothing_more():
    later_failed, started = threading.Event(), []

    def task(n):
        started.append(n)
        if n == 0:
            later_failed.wait(60)
        later_failed.set()
        raise ValueError(n)

    with pytest.raises(ValueError, match="0"):
        list(threaded(task, range(50), 2))
    assert sorted(started) == [0, 1]


def test_a_query_waits_for_the_other_threads_kernel():
    turns, events, working = Turns(), [], threading.Barrier(2, timeout=60)
    turns._patience, asked = 60, threading.Event()

    def task(n):
        with turns.task():
            working.wait()
            if n == 0:
                turns.query(lambda: (events.append("query"), asked.set()))
                return
            assert not asked.wait(0.05)
            events.append("kernel")
            with long_kernel():
                assert asked.wait(60)

    list(threaded(task, range(2), 2))
    assert events == ["kernel", "query"]


@pytest.mark.parametrize("threads", [2, 3, 16])
def test_no_result_depends_on_the_thread_count(threads):
    positions, cell = cubic("fcc", 26, 0.12)  # enough for every stage to be shared out
    options = {"denoise": True, "identify": True, "crystals": True}
    one, many = (xc.compute(positions, cell, threads=n, **options) for n in (1, threads))
    for name in ("entropy", "coordination", "geometry", "misfit", "cutoff", "rms_displacement"):
        assert_array_equal(getattr(one, name), getattr(many, name))
    assert one.crystals.grains == many.crystals.grains
    fields = (xc.coarse_grain(one.misfit, positions, cell, threads=n) for n in (1, threads))
    assert_array_equal(*fields)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_field_that_is_spread_in_slabs_matches_a_direct_sum(dimensions):
    rng = np.random.default_rng(0)
    edge = 70_000 ** (1 / dimensions)
    positions, values = rng.random((70_000, dimensions)) * edge, rng.random(70_000)
    found = xc.coarse_grain(values, positions, [edge] * dimensions, 1.0, threads=3)
    for n in range(0, 70_000, 1000):
        apart = (positions - positions[n] + edge / 2) % edge - edge / 2
        weights = np.exp(-0.5 * (apart**2).sum(axis=1))
        assert found[n] == pytest.approx(np.average(values, weights=weights), abs=1e-3)
