"""What the modifier says of a frame, and of its own controls."""

from collections.abc import Callable
from typing import Any

import numpy as np

from extracopularity_core._frontend import DEFECTS, Frame, Note, commonest_names, frame_figures

from ._colors import QUANTITIES

_COUNTS_WITH: dict[str, tuple[Any, ...]] = {
    "cutoff": ("neighbors", "auto"),
    "num_neighbors": ("neighbors", "nearest"),
    "face_threshold": ("neighbors", "voronoi"),
    "pair_cutoffs": ("neighbors", "pairs"),
    "contact_factor": ("neighbors", "contact"),
    "kernel_width": ("estimator", "kernel"),
    "snap": ("estimator", "kernel"),
    "bins": ("estimator", "histogram"),
    "tolerance": ("estimator", "exact"),
    "masses": ("molecules", True),
    "grid_resolution": ("output_grid", True),
    "grid_shape": ("output_grid", True),
    "selection": ("only_selected", True),
    "color_min": ("color_by", *QUANTITIES),
    "color_max": ("color_by", *QUANTITIES),
}
"""The controls that count only while another has one of certain values."""


def status_text(modifier: Any, frame: Frame, warm: bool, frames_with: Callable[[Note], int]) -> str:
    """Return a line that sums up the frame and names every doubt, after any on its colours."""
    summary, names = _summary(frame, modifier.neighbors), frame.order.geometry
    grey = np.mean(names == 0) if warm and modifier.color_by == "geometry" else 0
    if grey >= 0.01:
        summary = f"{grey:.0%} are grey in this warm frame: turn on 'denoise'.\n{summary}"
    elif warm:
        summary += ". It looks like a warm crystal: turn on 'denoise' to take the vibration out"
    doubts = _ignored(modifier, frame)
    for note in frame.notes:
        count = frames_with(note)
        doubts.append(note.text + f" (one of {count} such frames so far)" * (count > 1))
    return ". Warning: ".join([summary, *doubts])


def _ignored(modifier: Any, frame: Frame) -> list[str]:
    """Name each control that was changed to no effect, and what would give it one."""
    needs = {name: (switch, True) for name, switch in frame.settings.idle().items()}
    for name, (other, *values) in _COUNTS_WITH.items():
        if getattr(modifier, other) not in values:
            needs[name] = other, values[0]
    return [
        f"{name}={getattr(modifier, name)!r} is ignored without {other}={value!r}"
        for name, (other, value) in needs.items()
        if getattr(modifier, name) != modifier.trait(name).default_value_for(modifier, name)
    ]


def _summary(frame: Frame, rule: str) -> str:
    figures, cutoff = frame_figures(frame), frame.order.cutoff
    summary = (
        f"{f'Rule {rule}' if cutoff is None else f'Cutoff {cutoff:.4g}'}, "
        f"{frame.system.space.dimensions}D: mean k = {figures['mean_coordination']:.2f}, "
        f"extracopularity = {figures['mean']:.3f} ± {figures['std']:.3f} bits"
    )
    if "rms_displacement" in figures:
        summary += f", denoised by {figures['rms_displacement']:.3g} (rms)"
    if frame.order.geometry is not None:
        shares = np.bincount(frame.order.geometry) / max(len(frame.order.geometry), 1)
        summary += "; " + ", ".join(commonest_names(shares))
    if frame.order._other_cutoffs:
        summary += "; other cutoffs " + ", ".join(
            f"{r:.4g}" for r, _ in frame.order._other_cutoffs[:3]
        )
    if (found := frame.order.crystals) is not None:
        summary += f"; {found.crystalline:.1%} crystalline, largest cluster {found.largest_cluster}"
        summary += "".join(
            f", largest grain {g.formula} {g.space_group or ''}".rstrip() for g in found.grains[:1]
        )
        summary += "".join(f", {key} {figures[key]}" for key in DEFECTS if figures[key] > 0)
    return summary
