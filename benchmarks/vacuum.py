"""Slabs, sheets, wires and molecules in more and more vacuum, and needle-shaped cells."""

import time
import timeit
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from ase import build

import extracopularity_core as xc


def _options(atoms: Any) -> dict[str, Callable[[], object]]:
    run, halves = partial(xc.compute, atoms), np.arange(len(atoms)) % 2
    rules = {name: name for name in ("auto", "second", "sann", "rad", "voronoi")}
    others = {"cutoff": 3.0, "12 nearest": xc.Nearest(12)}
    return {
        **{name: partial(run, neighbors=rule) for name, rule in (rules | others).items()},
        "contact": partial(run, neighbors=xc.Contact(), radii=1.2 + 0.1 * halves),
        "exclude_same": partial(run, exclude_same=halves),
        "identify": partial(run, identify=True),
        "denoise, crystals": partial(run, denoise=True, crystals=True),
        "partials": partial(xc.partials, atoms, types=halves),
        "field": partial(xc.coarse_grain, halves, atoms),
    }


def _costs(run: Callable[[], object], rounds: int) -> tuple[float, int]:
    """Return the processor time, and the peak of the memory in arrays."""
    seconds = min(timeit.repeat(run, timer=time.process_time, repeat=rounds + 1, number=1))
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def _worst(title: str, sizes: list[Any], rounds: int) -> dict[str, Any]:
    """Return the option whose cost for each particle grows most from the first size to another."""
    options, growth = list(map(_options, sizes)), {}
    for name in options[0]:
        costs = np.transpose([_costs(each[name], rounds) for each in options])
        costs /= list(map(len, sizes))
        growth[name] = costs[:, 1:].max(axis=1) / costs[:, 0]
    row: dict[str, Any] = {"System": title}
    for n, cost in enumerate(("Time", "Memory")):
        factor, name = max((factors[n], name) for name, factors in growth.items())
        row[cost] = f"{factor:.1f} ({name})"
    return row


def growth(quick: bool) -> list[dict[str, Any]]:
    """Return how costs grow from 10 Å of vacuum to up to 10,000, or from a cube to a needle."""
    bodies = {
        "a slab of 3 atoms": (build.fcc111("Pt", (1, 1, 3)), 2),
        "a slab of 2,000": (build.fcc111("Pt", (20, 20, 5)), 2),
        "a sheet of 1,152": (build.graphene(size=(24, 24, 1), vacuum=1), 2),
        "a tube of 400": (build.nanotube(10, 0, length=10), (0, 1)),
        "a molecule of 60": (build.molecule("C60"), (0, 1, 2)),
    }
    systems = {}
    for title, (atoms, axes) in list(bodies.items())[: 1 if quick else None]:
        atoms.rattle(0.03)
        atoms.pbc = True
        systems[title] = [atoms.copy() for _ in range(4)]
        for power, each in enumerate(systems[title], 1):
            each.center(10**power / 2, axes)
    across = 4 if quick else 14
    shapes = [build.bulk("Cu", cubic=True).repeat(n) for n in (across, (1, 1, across**3))]
    for atoms in shapes:
        atoms.rattle(0.05)
    systems[f"a needle of {len(shapes[0]):,}, one unit cell wide"] = shapes
    with warnings.catch_warnings(action="ignore"):
        return [_worst(title, sizes, 1 if quick else 3) for title, sizes in systems.items()]
