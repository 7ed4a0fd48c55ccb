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
from extracopularity_core._neighbors import Search, measure
from extracopularity_core._order import Kernel
from extracopularity_core._order.estimators import estimate
from extracopularity_core._system import read_system
from extracopularity_core._threads import freud_limit, threaded

from .frames import WARM_JOB, collection
from .measure import crystal, hot, verdict

_CUTOFF = 3.1
_PREDICTED = 16, 64
_FREUD = "stage: freud's queries"


@cache
def _jobs(quick: bool) -> dict[str, Callable[[], Any]]:
    """Return whole calls, and the stages that `compute` is made of."""
    from ovito import modifiers

    positions, edges = crystal(8 if quick else 50)
    values = xc.compute(positions, edges, neighbors=_CUTOFF).extracopularity
    data, system = collection(positions, edges), read_system(positions, edges, None)[0]
    search, threads = Search(system, system.centers, _CUTOFF, None), system.threads
    asked = [search._ask(chunk) for chunk in search._chunks]
    answers = [(one, one.query.ask()) for one in asked]

    def prepare() -> None:
        fresh = read_system(positions, edges, None)[0]
        Search(fresh, fresh.centers, _CUTOFF, fresh.coincidence)

    def query() -> None:
        with freud_limit.at_most(threads):
            for one in asked:
                one.query.ask()

    def evaluate(n: int) -> None:
        search._ask(search._chunks[n])
        estimate(search._bonds(*answers[n]), Kernel(), 0.0)

    return {
        "`compute`": partial(xc.compute, positions, edges, neighbors=_CUTOFF),
        "`compute`, auto": partial(xc.compute, positions, edges),
        "denoise, 𝓔 and names": partial(xc.compute, *hot((1 if quick else 5,) * 3), **WARM_JOB),
        "the field": partial(xc.coarse_grain, values, positions, edges),
        "CNA": lambda: data.clone().apply(modifiers.CommonNeighborAnalysisModifier()),
        "centrosymmetry": lambda: data.clone().apply(modifiers.CentroSymmetryModifier()),
        "stage: wrapping and sorting": prepare,
        _FREUD: query,
        "stage: bonds and entropy": lambda: list(threaded(evaluate, range(len(asked)), threads)),
        'stage: the sample for "auto"': partial(measure, system),
    }


def _names(quick: bool) -> list[str]:
    return list(_jobs(quick))


def _time(name: str, quick: bool) -> tuple[float, float]:
    """Return the seconds that a job takes, and those that its calling thread works."""
    job, start, own = _jobs(quick)[name], time.perf_counter(), time.thread_time()
    job()
    return time.perf_counter() - start, time.thread_time() - own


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
    """Return the targets, and each job's times with what Amdahl's law makes of them."""
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    if len(cores) < 2:
        return [{"Measure": "needs two cores that a process can be pinned to"}], [{"Job": "none"}]
    with ExitStack() as stack:
        processes = [stack.enter_context(_pinned(cores[:n])) for n in (1, 2)]
        names = processes[0].submit(_names, quick).result()
        best = {name: np.full((2, 2), np.inf) for name in names}
        for turn in range(1 if quick else 6):
            for name in names:
                for n, process in enumerate(processes if turn < 3 or "denoise" not in name else ()):
                    taken = process.submit(_time, name, quick).result()
                    best[name][n] = np.minimum(best[name][n], taken)
    one, two = ({name: float(best[name][n, 0]) for name in names} for n in range(2))
    gains = {"`compute`": 1.6, "denoise, 𝓔 and names": 1.7, "the field": 1.7}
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
    rows = []
    for name in names:
        row = {"Job": name, "one core (s)": one[name], "two (s)": two[name]}
        row["gain"] = one[name] / two[name]
        # Our calling thread only waits for its pools. freud's and OVITO's take part in theirs.
        foreign = name in (_FREUD, "CNA", "centrosymmetry")
        serial = 2 * two[name] / one[name] - 1 if foreign else best[name][1, 1] / best[name][0, 1]
        row["serial share"] = serial = float(np.clip(serial, 0, 1))
        for count in _PREDICTED:
            row[f"predicted gain, {count} cores"] = 1 / (serial + (1 - serial) / count)
        rows.append(row)
    return targets, rows
