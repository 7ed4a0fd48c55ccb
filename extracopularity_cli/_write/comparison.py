"""The figure of --compare. It is drawn by matplotlib, so it needs no graphics driver."""

from argparse import Namespace
from io import BytesIO
from typing import Any

import numpy as np

from extracopularity_core._frontend import (
    Floats,
    Ints,
    Listing,
    color_range,
    commonest,
    legend_picture,
)

from .._run import Outcome
from .scene import camera, coloring, shown

_DEPTH = 4
"""How many spacings behind the nearest particle are drawn."""


def _in_front(seen: Floats, spacing: float) -> Ints:
    """Return the particles that the viewer may see, from back to front."""
    _, column = np.unique(np.floor(seen[:, :2] / (2 * spacing)), return_inverse=True, axis=0)
    nearest = np.full(len(seen), -np.inf)
    np.maximum.at(nearest, column.ravel(), seen[:, 2])
    visible = np.flatnonzero(seen[:, 2] > nearest[column.ravel()] - _DEPTH * spacing)
    return np.asarray(visible[np.argsort(seen[visible, 2], kind="stable")])


def comparison_figure(outcome: Outcome, args: Namespace) -> Any:
    """Return the axes with a frame as given and denoised, on one colour range."""
    from matplotlib.collections import EllipseCollection
    from matplotlib.figure import Figure
    from matplotlib.image import imread
    from matplotlib.patches import Patch

    assert outcome.as_given and outcome.particles and outcome.spacing  # noqa: PT018
    spacing, view = outcome.spacing, camera(args, outcome.summary["dimensions"] == 2, (0, -1, 0))
    sides = [shown(particles, args, spacing) for particles in (outcome.as_given, outcome.particles)]
    if not all(len(side.framed) for side in sides):
        raise ValueError("cannot compare: there are no particles to draw")
    width, height = args.size or (1500, 1000)
    figure = Figure(figsize=(width / 200, height / 200), layout="compressed")
    framed = np.vstack([side.framed for side in sides]) @ view.T
    low, high = framed.min(axis=0) - 0.6 * spacing, framed.max(axis=0) + 0.6 * spacing
    limits = args.color_range or color_range([side.values for side in sides])
    palette = coloring(args).palette
    swatches = palette(outcome.summary.get("grains", ())) if palette else []
    keyed = any(swatch.key for swatch in swatches)
    axes = figure.subplots(1, 2 + keyed, width_ratios=[1, 1, 0.45][: 2 + keyed])
    for ax, side, title in zip(axes[:2], sides, ("as given", "denoised"), strict=True):
        seen = side.positions @ view.T
        drawn = _in_front(seen, spacing)
        place: dict[str, Any] = {
            "offsets": seen[drawn, :2],
            "offset_transform": ax.transData,
            "units": "xy",
        }
        outline: dict[str, Any] = {
            "edgecolors": "0.15",
            "linewidths": 8 * spacing / (high - low)[:2].max(),
        }
        discs = EllipseCollection(1.05 * spacing, 1.05 * spacing, 0, **place, **outline)
        if swatches:
            discs.set_facecolor([swatches[n].color for n in side.values[drawn]])
        else:
            discs.set(array=side.values[drawn], clim=limits, cmap="viridis")
        ax.add_collection(discs)
        ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal", title=title)
        ax.set_axis_off()
    if keyed:
        key = Listing.of(coloring(args).title, sides[1].values, swatches)
        axes[2].imshow(imread(BytesIO(legend_picture(key, width / 25))))
        axes[2].set_axis_off()
        figure.set_layout_engine("constrained")  # or all would be as low as the key
    elif swatches:
        listed = [swatches[n] for n in commonest(np.bincount(np.hstack([s.values for s in sides])))]
        keys = [Patch(facecolor=s.color, edgecolor="0.15", label=".") for s in listed]
        legend = figure.legend(
            handles=keys, loc="outside lower center", ncols=3, frameon=False, fontsize=8
        )
        for text, swatch in zip(legend.texts, listed, strict=True):
            text.set(text=swatch.label, parse_math=False)  # a type's name may hold anything
    else:
        figure.colorbar(
            discs, ax=axes, label=coloring(args).caption(not args.no_normalize), shrink=0.7
        )
    return axes
