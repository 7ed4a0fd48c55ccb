"""What takes several frames: one cutoff for all of them, and series of each one's figures."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._distribution import XDF, Curve, plot_time_series
from .._neighbors import Auto, Pool, Pooled, pooled_frames, wanders
from .._order import GEOMETRIES
from .._runtime import Array, Floats, Notes
from .configuration import Configuration, prepare
from .outputs import FIGURES
from .settings import Settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Pooling:
    """Settles the rule "pooled" on the frames that the host is asked for, one after another."""

    def __init__(self, settings: Settings, frames: int) -> None:
        self._settings, self._frames, self._pool = settings, frames, Pool()
        self.wanted = [0] if isinstance(settings.rule, Pooled) and frames else []
        """The places, among all the frames, of those still to be added."""

    def add(self, host: Configuration, settings: Settings | None = None) -> None:
        """Take the first frame that is `wanted`, and the settings if it has its own."""
        prepared = prepare(settings or self._settings, host, Notes())
        with host.naming_errors(self._settings.terms, prepared.places):
            self._pool.add(prepared.system)
        if self.wanted.pop(0) == 0:
            self.wanted = pooled_frames(self._frames, len(prepared.system.candidates))[1:]

    def settled(self, notes: Notes) -> Settings:
        """Return the settings for every frame."""
        if not isinstance(self._settings.rule, Pooled):
            return self._settings
        return replace(self._settings, rule=self._pool.rule(notes))


def check_cutoffs(settings: Settings, series: Mapping[str, Any], notes: Notes) -> None:
    """Add a note if the frames' own cutoffs drown the signal, given the series of the `FIGURES`."""
    found = np.array([series[key] for key in ("cutoff", "mean_coordination", "mean")], float)
    if type(settings.rule) is Auto and wanders(*found):
        notes.add(
            "erratic cutoff",
            f"the automatic cutoff wanders between {np.nanmin(found[0]):.4g} and "
            f"{np.nanmax(found[0]):.4g} over the frames, which accounts for much of the variation "
            f"in the mean, and can hide or reverse a trend; for one cutoff throughout use "
            f"{settings.terms.pooled}",
        )


def share_series(frames: Sequence[Mapping[str, float]]) -> dict[str, Floats]:
    """Turn each frame's shares of geometries into a series for each geometry that ever occurs."""
    names = [name for name in GEOMETRIES if any(name in shares for shares in frames)]
    return {name: np.array([shares.get(name, 0.0) for shares in frames]) for name in names}


def pool_by_type(parts: Sequence[Mapping[str, XDF]]) -> dict[str, XDF]:
    """Pool the distributions of each type."""
    pooled: dict[str, XDF] = {}
    for part in parts:
        for name, measured in part.items():
            pooled[name] = pooled[name] + measured if name in pooled else measured
    return pooled


def plot_figures(
    times: Array,
    clock: str,
    series: Mapping[str, Any],
    shares: Mapping[str, Floats] | None,
    ax: "Axes | None",
    stacked: bool,
) -> "Axes":
    """Draw the time series of the `FIGURES`, by their keys, and of the geometries' `shares`."""
    values = {key: np.asarray(series.get(key, np.nan), float) for key in FIGURES}
    curves = [
        Curve(figure.heading.title, values[key], figure.axis == "share")
        for key, figure in FIGURES.items()
        if figure.axis is not None and not np.isnan(values[key]).all()
    ]
    mean, std = values["mean"], values["std"]
    return plot_time_series(times, mean, std, clock, ax, shares or {}, curves, stacked)
