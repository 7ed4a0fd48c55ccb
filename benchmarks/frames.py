"""One large frame: the product beside the descriptors people use, and its scaling."""

import warnings
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import freud
import numpy as np

import extracopularity_core as xc
from extracopularity_core._frontend import Floats

from .measure import (
    crystal,
    hot,
    in_fresh_process,
    interleaved,
    liquid,
    peak_memory,
    polycrystal,
    rutile,
    verdict,
)

_PRODUCT = "`compute`, cutoff"


def collection(positions: Floats, edges: Floats) -> Any:
    from ovito.data import DataCollection

    data = DataCollection()
    data.create_particles().create_property("Position", data=positions)
    data.create_cell(np.pad(np.diag(edges), [(0, 0), (0, 1)]))
    return data


def _contestants(positions: Floats, edges: Floats, cutoff: float) -> dict[str, Callable[[], Any]]:
    from ovito import modifiers

    box, query = freud.Box(*edges), {"r_max": cutoff, "exclude_ii": True}
    points = (positions - edges / 2).astype(np.float32)
    data = collection(positions, edges)
    values = xc.compute(positions, edges, neighbors=cutoff).extracopularity
    sigma = xc.coarse_grain_grid(values, positions, edges, shape=1).sigma
    contestants: dict[str, Callable[[], Any]] = {
        _PRODUCT: lambda: xc.compute(positions, edges, neighbors=cutoff),
        "`compute`, auto": lambda: xc.compute(positions, edges),
        "`compute`, RAD": lambda: xc.compute(positions, edges, neighbors="rad"),
        "field, default σ": lambda: xc.coarse_grain(values, positions, edges),
        "field, 5 σ": lambda: xc.coarse_grain(values, positions, edges, 5 * sigma),
        "freud list": lambda: freud.AABBQuery(box, points).query(points, query).toNeighborList(),
        "freud q6": lambda: freud.order.Steinhardt(6).compute((box, points), query),
        "OVITO adaptive CNA": lambda: data.clone().apply(
            modifiers.CommonNeighborAnalysisModifier()
        ),
        "OVITO centrosymmetry": lambda: data.clone().apply(modifiers.CentroSymmetryModifier()),
        "OVITO PTM": lambda: data.clone().apply(modifiers.PolyhedralTemplateMatchingModifier()),
    }
    if find_spec("mdapy"):
        import mdapy

        contestants["mdapy q6"] = lambda: mdapy.System(
            pos=positions, box=np.diag(edges)
        ).cal_steinhardt_bond_orientation([6], rc=cutoff)
    return contestants


def peers(quick: bool) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """Return the times on four systems, and each target's worst ratio among them."""
    systems = {
        "fcc": (*crystal(8 if quick else 50), 3.1),
        "liquid": (*liquid(1 if quick else 5), 3.5),
    }
    times = {}
    for name, (positions, edges, cutoff) in systems.items():
        shuffled = np.random.default_rng(1).permutation(positions)
        for title, ordered in (
            (f"{name}, {len(positions):,} atoms", positions),
            (f"{name}, shuffled", shuffled),
        ):
            times[title] = interleaved(_contestants(ordered, edges, cutoff), 1 if quick else 3)
    names = next(iter(times.values()))
    rows = [{"Seconds": name, **{title: t[name] for title, t in times.items()}} for name in names]
    targets = [
        (_PRODUCT, "freud list", 1.0),
        (_PRODUCT, "freud q6", 0.6),
        (_PRODUCT, "OVITO PTM", 0.3),
        *[(_PRODUCT, "OVITO adaptive CNA", 1.0), (_PRODUCT, "OVITO centrosymmetry", 1.0)]
        * hasattr(freud.locality, "CellQuery"),
        ("`compute`, auto", _PRODUCT, 1.15),
        ("`compute`, RAD", _PRODUCT, 3.0),
        ("field, default σ", _PRODUCT, 1.0),
        ("field, 5 σ", _PRODUCT, 1.0),
    ]
    return rows, [
        verdict(f"{a} / {b}", max(t[a] / t[b] for t in times.values()), target)
        for a, b, target in targets
    ]


def rules(quick: bool) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """Return each rule's time as a multiple of a cutoff's, and the targets among those."""
    named = {"auto": "auto", "12 nearest": xc.Nearest(12), "SANN": "sann", "RAD": "rad"}
    choices, large = {"cutoff": 3.1, **named, "Voronoi": "voronoi"}, 4 if quick else 25
    cases = [
        (8, True, 50, {"auto": 2}),
        (large, True, 2, {}),
        (large, False, 2, {"RAD": 4, "Voronoi": 10}),
    ]
    rows, targets = [], []
    for cells, periodic, rounds, goals in cases:
        positions, edges = crystal(cells)
        run = partial(xc.compute, positions, edges if periodic else None)
        runs = {name: partial(run, neighbors=rule) for name, rule in choices.items()}
        times = interleaved(runs, 1 if quick else rounds)
        title, base = (
            f"{len(positions):,} atoms, {'periodic' if periodic else 'an open cube'}",
            times.pop("cutoff"),
        )
        rows.append(
            {"Time / cutoff's, fcc": title, **{n: time / base for n, time in times.items()}}
        )
        targets += [
            verdict(f"{n} / cutoff, {title}", times[n] / base, goal) for n, goal in goals.items()
        ]
    return rows, targets


WARM_JOB: dict[str, Any] = {"denoise": True, "identify": True}


def denoising(quick: bool) -> list[dict[str, Any]]:
    """Return the time to denoise, evaluate and name as a multiple of PTM's, and what grains add."""
    from ovito.modifiers import PolyhedralTemplateMatchingModifier

    copies = 1 if quick else 5
    systems = {
        "hot copper": (*hot((copies,) * 3), None, 0.65),
        "a melt": (*liquid(copies), None, 1),
        "warm rutile": (*rutile(8 if quick else 38), 1),
    }
    warnings.filterwarnings("ignore", "no translation repeats")
    rows, rounds = [], 0 if quick else 1
    for name, (positions, edges, types, target) in systems.items():
        data, run = collection(positions, edges), partial(xc.compute, positions, edges, types=types)
        runs: dict[str, Callable[[], Any]] = {
            "ours": partial(run, **WARM_JOB),
            "PTM": lambda data=data: data.clone().apply(PolyhedralTemplateMatchingModifier()),  # type: ignore[misc]
            **({"both": partial(run, **WARM_JOB, crystals=True)} if target < 1 else {}),
        }
        times, title = interleaved(runs, rounds), f"{len(positions):,} atoms of {name}"
        ratio = times["ours"] / times["PTM"]
        rows.append(verdict(f"denoise, 𝓔 and names / OVITO PTM, {title}", ratio, target))
        if "both" in times:
            rows.append(
                verdict(f"with crystals / without, {title}", times["both"] / times["ours"], 1.2)
            )
    run = partial(xc.compute, *polycrystal(2 if quick else 10), **WARM_JOB)
    found: list[Any] = []
    runs = {"both": lambda: found.append(run(crystals=True).crystals), "ours": run}
    both, ours = interleaved(runs, rounds).values()
    title = f"{len(found[0].grain):,} atoms in {len(found[0].grains):,} grains"
    rows.append(verdict(f"with crystals / without, {title}", both / ours, 1.5))
    return rows + _grains(quick)


def _grains(quick: bool) -> list[dict[str, Any]]:
    """Return the time to find hundreds of grains, beside that for one crystal and for OVITO."""
    from ovito.modifiers import GrainSegmentationModifier, PolyhedralTemplateMatchingModifier

    across = 2 if quick else 6
    (positions, edges), one = polycrystal(across, 30.5), crystal(round(across * 8.4))
    data = collection(positions, edges)

    def ovito() -> None:
        own = data.clone()
        own.apply(PolyhedralTemplateMatchingModifier(output_orientation=True))
        own.apply(GrainSegmentationModifier())

    runs: dict[str, Callable[[], Any]] = {
        "many": partial(xc.compute, positions, edges, crystals=True),
        "one": partial(xc.compute, *one, crystals=True),
        "OVITO": ovito,
    }
    many, single, theirs = interleaved(runs, 0 if quick else 1).values()
    title = f"`crystals=True`, {len(positions):,} atoms in {across**3} grains"
    return [
        verdict(f"{title} / in one", many / len(positions) / (single / len(one[0])), 1.5),
        verdict(f"{title} / OVITO's PTM and grain segmentation", many / theirs, 1),
    ]


def _extra_memory(path: Path, edges: Floats, options: dict[str, Any]) -> float:
    xc.compute(*hot((1, 1, 1)), **options)
    positions = np.load(path)
    before = peak_memory()
    xc.compute(positions, edges, **options)
    return (peak_memory() - before) / len(positions)


def scaling(quick: bool, denoised: bool = False) -> list[dict[str, Any]]:
    """Return how time and memory grow from 500,000 atoms to 5,000,000."""
    cases: dict[str, tuple[list[tuple[Floats, Floats]], dict[str, Any], Any]]
    if denoised:
        warm = list(map(hot, ((1, 1, 1), (2, 2, 1)) if quick else ((5, 5, 5), (11, 11, 10))))
        cases = {"denoised and named": (warm, WARM_JOB, (WARM_JOB, 700))}
    else:
        cold = [crystal(cells) for cells in ((8, 17) if quick else (50, 108))]
        shuffled = [(np.random.default_rng(1).permutation(x), edges) for x, edges in cold]
        cases = {
            "lattice order": (cold, {"neighbors": 3.1}, ({}, 300)),
            "shuffled": (shuffled, {"neighbors": 3.1}, None),
        }
    rows = []
    for name, (systems, options, memory) in cases.items():
        few, many = (len(positions) for positions, _ in systems)
        runs = {str(len(s[0])): partial(xc.compute, *s, **options) for s in systems}
        short, long = interleaved(runs, 0 if denoised else 1).values()
        rows.append(
            verdict(
                f"time a particle, {many:,} / {few:,}, {name}", long / many / (short / few), 1.2
            )
        )
        if memory is not None:
            with TemporaryDirectory() as folder:
                np.save(path := Path(folder, "positions.npy"), systems[1][0])
                extra = in_fresh_process(_extra_memory, path, systems[1][1], memory[0])
            rows.append(verdict(f"peak bytes a particle at {many:,}, {name}", extra, memory[1]))
    return rows
