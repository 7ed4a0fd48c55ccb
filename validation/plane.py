"""Defects in two dimensions: 𝓔 beside the hexatic order parameter ψ6."""

import warnings
from typing import Any

import freud
import numpy as np

import extracopularity_core as xc
from extracopularity_core._frontend import Floats

from .descriptors import auc
from .pages import markdown, publish
from .simulations import Snapshot, frozen_plane

STATES = {"cool, T 0.3": 0.3, "hot, T 1.6": 1.6}


def _descriptors(frame: Snapshot) -> tuple[Floats, dict[str, Floats]]:
    """Return the number of sides of each Voronoi cell, and each descriptor's values."""
    box = freud.Box(*np.diag(frame.cell))
    system = box, box.wrap(np.pad(frame.positions, [(0, 0), (0, 1)]))
    bonds = freud.locality.Voronoi().compute(system).nlist
    options: dict[str, dict[str, Any]] = {
        "𝓔, the default": {},
        "𝓔, denoised": {"denoise": True},
        "𝓔, Voronoi": {"neighbors": "voronoi"},
        "𝓔, 6 nearest": {"neighbors": xc.Nearest(6)},
    }
    with warnings.catch_warnings(action="ignore", category=xc.NeighborWarning):
        found = {
            name: xc.compute(frame.positions, frame.cell, **chosen).extracopularity
            for name, chosen in options.items()
        }
    found["modulus of ψ6"] = abs(freud.order.Hexatic(6).compute(system, bonds).particle_order)
    return np.array(bonds.neighbor_counts), found


def study() -> None:
    """Measure how well each descriptor tells fivefold and sevenfold sites from sixfold ones."""
    rows = []
    for state, temperature in STATES.items():
        counts, frames = zip(*map(_descriptors, frozen_plane(temperature)), strict=True)
        sides = np.concatenate(counts)
        for name in frames[0]:
            values = np.concatenate([frame[name] for frame in frames])
            five, six, seven = (values[sides == count] for count in (5, 6, 7))
            rows.append(
                {"": state, "descriptor": name}
                | {
                    "mean at 5, 6 and 7 sides": ", ".join(
                        f"{v.mean():.2f}" for v in (five, six, seven)
                    )
                }
                | {"AUC, 6 over 5": auc(six, five), "AUC, 6 over 7": auc(six, seven)}
            )
        print(state, "has sites with 5, 6 and 7 sides:", np.bincount(sides)[5:8])
    publish("choosing.md", "defects in 2D", markdown(rows, 2))
