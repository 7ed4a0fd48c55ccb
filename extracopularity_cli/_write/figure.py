"""The figure of --plot."""

from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from extracopularity_core._frontend import (
    FIGURES,
    plot_figures,
    plot_xdf,
    share_series,
    writing,
)

from .._run import Totals

_CLOCKS = ("timestep", "time", "frame")


def check_figure_name(name: str) -> None:
    """Refuse a figure's name unless its format can be written."""
    if Path(name).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"cannot write {name}: a figure's name must end in .png, .pdf or .svg")


def panels(count: int) -> Any:
    """Return the axes of a figure one journal column, or a page, wide."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.6 if count == 1 else 8.4, 3.4), layout="constrained")
    return figure.subplots(1, count, squeeze=False)[0]


def save_figure(axes: Any, name: str, path: Path, description: str) -> None:
    """Write the figure that holds these axes to `path`, which will become `name`."""
    key = "Subject" if path.suffix.lower() == ".pdf" else "Description"
    drawn = BytesIO()  # matplotlib's PDF writer breaks down on a full disk
    axes[0].figure.savefig(drawn, format=path.suffix[1:], dpi=200, metadata={key: description})
    with writing(name):
        path.write_bytes(drawn.getvalue())


def analysis_figure(totals: Totals) -> Any:
    """Return the axes with the distribution and, for several frames, the time series."""
    frames, time_unit = totals.frames, totals.contents[0].time_unit
    axes = panels(1 + (len(frames) > 1))
    plot_xdf(totals.xdf, axes[0], totals.xdf_by_type)
    if totals.liquid is not None:
        totals.liquid.plot(axes[0])
    if len(frames) > 1:
        series = {
            key: np.array([f.get(key) for f in frames], float) for key in (*_CLOCKS, *FIGURES)
        }
        # A clock that restarts or stands still is no axis.
        steady = (
            key for key in _CLOCKS if (np.diff(series[key]) * np.diff(series["frame"]) > 0).all()
        )
        clock = next(steady)
        label = f"time ({time_unit})" if clock == "time" and time_unit else clock
        shares = share_series([frame.get("geometries", {}) for frame in frames])
        plot_figures(series[clock], label, series, shares, axes[1], stacked=True)
    return axes
