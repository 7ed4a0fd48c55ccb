"""Drawing the theory. matplotlib is loaded only when something is drawn."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .._distribution import SYMBOL, axes, distribution_legend, label_distribution
from .._runtime import Floats
from ._tables import tables

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_mixture(
    weights: Floats,
    means: Floats,
    variances: Floats,
    density_at: Callable[[Floats], Floats],
    point_masses: dict[float, float],
    ax: "Axes | None",
) -> "Axes":
    """Draw a predicted density, and its point masses as stems."""
    ax = axes(ax)
    overlaid, notable = ax.has_data(), weights > 1e-4
    limits = (*ax.get_xlim(), ax.get_ylim()[1]) if overlaid else (np.inf, -np.inf, 0)
    reach = 4 * np.sqrt(variances) + 0.05
    eps = np.linspace((means - reach)[notable].min(), (means + reach)[notable].max(), 1200)
    density = density_at(eps)
    ax.plot(eps, density, color="crimson" if overlaid else "black", linewidth=1.2, label="model")
    masses = {value: mass for value, mass in point_masses.items() if mass > 1e-4}
    ax.vlines(list(masses), 0, list(masses.values()), color="black")
    if overlaid:
        distribution_legend(ax)
    else:
        for k in np.flatnonzero((weights > 0.01) & (variances > 0)):
            top = means[k], float(density_at(means[k]))
            ax.annotate(str(k), top, (0, 3), textcoords="offset points", ha="center", size="small")
    ax.set_xlim(min(limits[0], eps[0]), max(limits[1], eps[-1]))
    ax.set_ylim(0, max(limits[2], 1.12 * max([density.max(), *masses.values()])))
    label_distribution(ax)
    return ax


def plot_rectangles(ax: "Axes | None" = None) -> "Axes":
    """Draw each crystal's 𝓔 as the logarithm of an area, under the icosahedron's hyperbola."""
    ax, rows = axes(ax), tables()
    best = {**rows["I"][-1], "name": "ico"}
    for row in (*rows["III"], best):
        k, width = row["coordination"], 2 ** -row["entropy"]
        pairs = k * (k - 1) / 2
        style = ":" if row is best else "-"
        ax.plot(
            [0, width, width],
            [pairs, pairs, 0],
            style,
            linewidth=1,
            marker="o",
            ms=3,
            markevery=[1],
        )
        name = row["name"].replace("alpha", "α")
        ax.annotate(
            name, (width, pairs), (0, 4), textcoords="offset points", ha="center", size="small"
        )
    widths = np.linspace(0.2, 1.1, 200)
    label = f"{SYMBOL} = {best['extracopularity']:.3f} bits"
    ax.plot(
        widths, 2 ** best["extracopularity"] / widths, color="black", linewidth=0.8, label=label
    )
    ax.set(xlim=(0, 1.1), ylim=(0, 110), xlabel="$2^{-H}$", ylabel="bond pairs $k(k-1)/2$")
    ax.legend(frameon=False, fontsize="small")
    return ax
