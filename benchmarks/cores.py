"""What a second core gains, in processes that are pinned to cores, and what more would."""

import multiprocessing
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from typing import Any

import numpy as np

import extracopularity_core as xc
from extracopularity_core import _threads
from extracopularity_core._neighbors import Search, measure
from extracopularity_core._order import Kernel
from extracopularity_core._order.estimators import estimate
from extracopularity_core._system import read_system

from .amdahl import Trace
from .frames import WARM_JOB, collection
from .measure import crystal, hot, verdict

_CUTOFF = 3.1
_PREDICTED = 2, 16, 64
_DENOISING = "denoise, 𝓔 and names"
_PEERS = "CNA", "centrosymmetry"


@cache
def _jobs(quick: bool, threads: int) -> dict[str, Callable[[], Any]]:
    """Return whole calls, and the stages that `compute` is made of."""
    from ovito import modifiers

    positions, edges = warm = crystal(8 if quick else 50)
    compute = partial(xc.compute, threads=threads)
    read = partial(read_system, *warm, None, threads=threads)
    values = compute(*warm, neighbors=_CUTOFF).extracopularity
    data, system = collection(positions, edges), read()[0]
    search = Search(system, system.centers, _CUTOFF, None)
    asked = [search._ask(chunk) for chunk in search._chunks]
    answers = [(one, one.query.ask()) for one in asked]

    def prepare() -> None:
        fresh = read()[0]
        Search(fresh, fresh.centers, _CUTOFF, fresh.coincidence)

    def query() -> None:
        with _threads.freud_limit.at_most(threads):
            for one in asked:
                one.query.ask()

    def evaluate(n: int) -> None:
        search._ask(search._chunks[n])
        estimate(search._bonds(*answers[n]), Kernel(), 0.0)

    return {
        "`compute`": partial(compute, *warm, neighbors=_CUTOFF),
        "`compute`, auto": partial(compute, *warm),
        "`compute`, RAD": partial(compute, *warm, neighbors="rad"),
        _DENOISING: partial(compute, *warm, **WARM_JOB),
        f"{_DENOISING}, hot and faulted": partial(
            compute, *hot((1 if quick else 5,) * 3), **WARM_JOB
        ),
        "the field": partial(xc.coarse_grain, values, *warm, threads=threads),
        "CNA": lambda: data.clone().apply(modifiers.CommonNeighborAnalysisModifier()),
        "centrosymmetry": lambda: data.clone().apply(modifiers.CentroSymmetryModifier()),
        "stage: wrapping and sorting": prepare,
        'stage: the sample for "auto"': partial(measure, system),
        "stage: freud's queries": query,
        "stage: bonds and entropy": lambda: list(
            _threads.threaded(evaluate, range(len(asked)), threads)
        ),
        "stage: denoising": partial(xc.denoise, *warm, cutoff=_CUTOFF, threads=threads),
    }


def _names(quick: bool, threads: int) -> list[str]:
    return list(_jobs(quick, threads))


def _time(name: str, quick: bool, threads: int) -> float:
    job, start = _jobs(quick, threads)[name], time.perf_counter()
    job()
    return time.perf_counter() - start


def _predict(name: str, quick: bool) -> dict[str, float]:
    """Return a job's serial share and predicted gains, from the quicker of two traces."""
    job = _jobs(quick, max(_PREDICTED))[name]
    trace = min((Trace(job) for _ in range(2 - quick)), key=lambda trace: trace.seconds)
    gains = {f"predicted gain, {count} cores": 1 / trace.share(count) for count in _PREDICTED}
    return {"serial share": trace.share(np.inf), **gains}


@contextmanager
def _pinned(cores: list[int]) -> Iterator[ProcessPoolExecutor]:
    """Yield a process that has been held to some cores from its start, as libraries look early."""
    before = os.sched_getaffinity(0)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        os.sched_setaffinity(0, cores)
        try:
            process.submit(int).result()
        finally:
            os.sched_setaffinity(0, before)
        yield process


def second_core(quick: bool) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """Return the targets, and each job's times with what more cores are predicted to gain."""
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    if len(cores) < 2:
        return [{"Measure": "needs two cores that a process can be pinned to"}], [{"Job": "none"}]
    with ExitStack() as stack:
        processes = [stack.enter_context(_pinned(cores[:n])) for n in (1, 2)]
        names = processes[0].submit(_names, quick, 1).result()
        one, two = best = dict.fromkeys(names, np.inf), dict.fromkeys(names, np.inf)
        for turn in range(1 if quick else 16):  # in turns, as the machine's speed drifts
            for name in (name for name in names if "denois" not in name or turn % 2 == 0):
                for n, (process, times) in enumerate(zip(processes, best, strict=True), 1):
                    times[name] = min(times[name], process.submit(_time, name, quick, n).result())
        ours = [name for name in names if name not in _PEERS]
        predicted = {name: processes[0].submit(_predict, name, quick).result() for name in ours}
    gains = {"`compute`": 1.6, _DENOISING: 1.7, "the field": 1.7}
    targets = [
        *(
            verdict(f"{n}, one core / two", one[n] / two[n], goal, True)
            for n, goal in gains.items()
        ),
        verdict("`compute` / OVITO adaptive CNA, two cores", two["`compute`"] / two["CNA"], 0.6),
        verdict(
            "`compute` / OVITO centrosymmetry, two cores",
            two["`compute`"] / two["centrosymmetry"],
            1,
        ),
        verdict("auto / cutoff, two cores", two["`compute`, auto"] / two["`compute`"], 1.15),
    ]
    rows = [
        {"Job": n, "one core (s)": one[n], "two (s)": two[n], "gain": one[n] / two[n]}
        | predicted.get(n, dict.fromkeys(predicted["`compute`"], ""))
        for n in names
    ]
    return targets, rows
