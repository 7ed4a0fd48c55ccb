"""The solid particles and the largest cluster of a supercooled liquid, against PTM's labels."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from ovito.modifiers import PolyhedralTemplateMatchingModifier
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

import extracopularity_core as xc
from extracopularity_core._frontend import Array, Floats

from ..descriptors import auc, ovito_property
from ..simulations import Snapshot
from . import runs
from .common import EXAMPLES, averaged_q6, table, write_as_argon

_FEWEST_SOLID = 40
_FRAMES = 25
_TWELVE = xc.Nearest(12)
_CRYSTALS = [
    xc.GEOMETRIES.index(name)
    for name in ("cuboctahedral", "triangular orthobicupolar", "rhombic dodecahedral")
]

RUNS = {
    "T 0.68, P 5.68": lambda: runs.quenched(0.68, 5.68, 1),
    "T 0.64, P 5.68": lambda: runs.quenched(0.64, 5.68, 3),
    "T 0.42, P 0": lambda: runs.quenched(0.42, 0.0, 2),
    "bcc iron": runs.seeded_iron,
}


def _quietly(frame: Snapshot, **options: Any) -> xc.Order:
    """Analyse a frame without the warnings that its melt is no crystal."""
    with warnings.catch_warnings(action="ignore", category=xc.NeighborWarning):
        return xc.compute(frame.positions, frame.cell, **options)


def order(frame: Snapshot, **options: Any) -> Floats:
    """Return 𝓔."""
    return _quietly(frame, **options).extracopularity


def field(frame: Snapshot, **options: Any) -> Floats:
    """Return the field of 𝓔."""
    return xc.coarse_grain(order(frame, **options), frame.positions, frame.cell)


SCORES: dict[str, Callable[[Snapshot, Snapshot], Floats]] = {
    "five frames: 𝓔 of the 12 nearest (the recipe)": lambda _, mean: order(mean, neighbors=_TWELVE),
    "five frames: its field": lambda _, mean: field(mean, neighbors=_TWELVE),
    "five frames: averaged q6": lambda _, mean: averaged_q6(mean),
    "one frame: the default field": lambda frame, _: field(frame),
    "one frame: denoised 𝓔": lambda frame, _: order(frame, denoise=True),
    "one frame: its field": lambda frame, _: field(frame, denoise=True),
    "one frame: averaged q6": lambda frame, _: averaged_q6(frame),
}
"""Of a frame, and of the mean of the five around it."""


def mean_of_five(frames: Sequence[Snapshot], middle: int) -> Snapshot:
    """Return a frame with each particle at its mean place in it and the two on either side."""
    frame = frames[middle]
    edges = np.diag(frame.cell)
    moves = (
        np.array([other.positions for other in frames[middle - 2 : middle + 3]]) - frame.positions
    )
    moves -= edges * np.rint(moves / edges)
    return frame._replace(positions=frame.positions + moves.mean(axis=0))


def ptm_solid(frame: Snapshot, rmsd: float) -> Array:
    """Mark the particles that PTM calls fcc, hcp or bcc."""
    modifier = PolyhedralTemplateMatchingModifier(rmsd_cutoff=rmsd)
    return np.asarray(ovito_property(frame, modifier, "Structure Type") > 0)


def largest_cluster(frame: Snapshot, solid: Array) -> int:
    """Return the size of the largest group of marked particles that the twelve nearest join."""
    bonds = xc.bond_sets(frame.positions, frame.cell, neighbors=_TWELVE)
    graph = csr_array((np.ones(len(bonds.neighbors)), bonds.neighbors, bonds.offsets))
    return int(
        np.bincount(connected_components(graph[solid][:, solid], False)[1], minlength=1).max()
    )


def separation(pairs: Sequence[tuple[Snapshot, Snapshot]]) -> dict[str, str]:
    """Return each score's mean AUC in a frame, for the labels of five frames and of one."""
    found: dict[str, list[list[float]]] = {name: [] for name in SCORES}
    for frame, mean in pairs:
        labels = ptm_solid(mean, 0.08), ptm_solid(frame, 0.1)
        if labels[0].sum() >= _FEWEST_SOLID:
            for name, score in SCORES.items():
                values = score(frame, mean)
                found[name].append([auc(values[solid], values[~solid]) for solid in labels])
    return {name: "{:.3f} / {:.3f}".format(*np.mean(aucs, axis=0)) for name, aucs in found.items()}


def cluster_sizes(frame: Snapshot, mean: Snapshot) -> dict[str, int]:
    """Return the largest cluster by several methods, of which the first is the reference."""
    clean = _quietly(frame, denoise=True, identify=True, crystals=True)
    assert clean.geometry is not None
    assert clean.crystals is not None
    named = np.isin(clean.geometry, _CRYSTALS)
    return {
        "five frames: PTM": largest_cluster(mean, ptm_solid(mean, 0.08)),
        "five frames: 𝓔 over 3.1 (the recipe)": largest_cluster(
            mean, order(mean, neighbors=_TWELVE) > 3.1
        ),
        "one frame: denoised and named fcc, hcp or bcc": largest_cluster(frame, named),
        "one frame: `largest_cluster`": clean.crystals.largest_cluster,
        "one frame: averaged q6 over 0.35": largest_cluster(frame, averaged_q6(frame) > 0.35),
    }


def clusters(pairs: Sequence[tuple[Snapshot, Snapshot]]) -> dict[str, str]:
    """Return each method's first and last size, and the correlation of its series with PTM's."""
    found = [cluster_sizes(*pair) for pair in pairs]
    series = np.array([list(sizes.values()) for sizes in found]).T
    return {
        name: f"{sizes[0]} → {sizes[-1]} ({agreement:.2f})"
        for name, sizes, agreement in zip(found[0], series, np.corrcoef(series)[0], strict=True)
    }


def study() -> None:
    """Measure all runs, and write the recipe's example."""
    columns = {}
    for name, run in RUNS.items():
        frames = run()
        middles = np.linspace(2, len(frames) - 3, _FRAMES).astype(int)
        columns[name] = [(frames[n], mean_of_five(frames, n)) for n in middles]
    for title, measure in (("solid particles", separation), ("largest cluster", clusters)):
        cells = {name: measure(pairs) for name, pairs in columns.items()}
        methods = next(iter(cells.values()))
        table(title, [{"": row} | {name: cells[name][row] for name in cells} for row in methods])
    write_as_argon(EXAMPLES / "nucleus.xtc", RUNS["T 0.68, P 5.68"]()[-5:], 75 * runs.STEP)
