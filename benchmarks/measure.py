"""Timing and memory tools, and the systems they are used on."""

import gzip
import itertools
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from extracopularity_core._frontend import Array, Floats

EXAMPLE = Path(__file__).parent.parent / "examples" / "copper.dump.gz"


def interleaved(contestants: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Return each one's best time over rounds in which all take turns. The first also warms up."""
    times: dict[str, list[float]] = {name: [] for name in contestants}
    for _ in tqdm(range(rounds + 1), next(iter(contestants)), leave=False, disable=None):
        for name, run in contestants.items():
            start = time.perf_counter()
            run()
            times[name].append(time.perf_counter() - start)
    return {name: min(spans) for name, spans in times.items()}


def peak_memory() -> int:
    """Return the most memory, in bytes, that this process has held."""
    if sys.platform == "linux":  # getrusage would include the peak of the process that started it
        status = Path("/proc/self/status").read_text()
        return 1024 * int(status.partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """Return what a function gives in a new interpreter."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _tiled(
    positions: Floats, edges: Floats, counts: tuple[int, ...], noise: float
) -> tuple[Floats, Floats]:
    shifts = np.array(list(itertools.product(*map(range, counts)))) * edges
    tiled = (shifts[:, None] + positions).reshape(-1, 3)
    tiled += np.random.default_rng(0).normal(0, noise, tiled.shape)
    return tiled % (edges * counts), edges * counts


def crystal(cells: int) -> tuple[Floats, Floats]:
    """Return 4 × cells³ atoms of fcc copper, displaced as at room temperature, and the box."""
    basis = 3.615 / 2 * np.vstack([np.zeros(3), 1 - np.eye(3)])
    return _tiled(basis, np.full(3, 3.615), (cells,) * 3, 0.08)


def rutile(cells: int) -> tuple[Floats, Floats, Array]:
    """Return about 9 × cells³ atoms of a warm oxide, their box and their types."""
    u, edges = 0.305, np.array([4.594, 4.594, 2.959])
    sites = [
        (0, 0, 0),
        (u, u, 0),
        (-u, -u, 0),
        (0.5,) * 3,
        (0.5 + u, 0.5 - u, 0.5),
        (0.5 - u, 0.5 + u, 0.5),
    ]
    positions, box = _tiled(np.array(sites) * edges, edges, (cells, cells, 3 * cells // 2), 0.06)
    return positions, box, np.resize(["Ti", "O", "O"], len(positions))


def polycrystal(across: int, edge: float = 18.5) -> tuple[Floats, Floats]:
    """Return across³ cubes of warm copper, each turned its own way; by default of 500 atoms."""
    from scipy.spatial import cKDTree
    from scipy.spatial.transform import Rotation

    block = crystal(int(edge / 2) + 1)[0]
    block -= block.mean(axis=0)
    parts = []
    for n, corner in enumerate(itertools.product(range(across), repeat=3)):
        turned = Rotation.random(random_state=n).apply(block)
        parts.append(turned[(abs(turned) < edge / 2).all(axis=1)] + edge * (np.array(corner) + 0.5))
    positions = np.vstack(parts) % (edge * across)
    clashes = cKDTree(positions, boxsize=edge * across).query_pairs(1.9, output_type="ndarray")
    return np.delete(positions, clashes[:, 1], axis=0), np.full(3, edge * across)


def _example(frame: int, counts: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Return a frame of the example, tiled, in the order of a lattice of cells."""
    lines = (
        gzip.decompress(EXAMPLE.read_bytes())
        .decode()
        .split("ITEM: TIMESTEP")[frame + 1]
        .splitlines()
    )
    edges = np.ptp(np.loadtxt(lines[5:8]), axis=1)
    positions, edges = _tiled(np.loadtxt(lines[9:], usecols=(3, 4, 5)), edges, counts, 0.01)
    return positions[np.lexsort((positions // 3.615).T)], edges


def liquid(copies: int) -> tuple[Floats, Floats]:
    """Return molten copper."""
    return _example(19, (copies, copies, max(copies - 1, 1)))


def hot(counts: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Return copper with stacking faults, at about its melting point."""
    return _example(13, counts)


def verdict(measure: str, value: float, target: float, least: bool = False) -> dict[str, Any]:
    """Return a row of the table of targets."""
    met = value >= target if least else value <= target
    goal = f"{'≥' if least else '≤'} {target:g}"
    return {
        "Measure": measure,
        "Target": goal,
        "Measured": f"{value:.3g}",
        "": "met" if met else "**missed**",
    }
