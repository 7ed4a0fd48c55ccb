"""Drawing measurements. matplotlib is loaded only when something is drawn."""

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._order import short_name
from .._runtime import Array, Floats
from .palette import geometry_color

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SYMBOL = r"$\mathcal{E}$"
_MOST_SHARES = 6
_SHARE = "share (%)"
_CURVE_COLORS = ("tab:orange", "tab:purple", "tab:cyan", "tab:brown")


def axes(ax: "Axes | None") -> "Axes":
    """Return `ax`, or the axes of a new figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot()


def distribution_legend(ax: "Axes") -> None:
    """Draw the legend, with the types that matplotlib would pass over for a leading underscore."""
    hidden = [p for p in ax.patches if re.match(r"_(?!child\d|nolegend_)", str(p.get_label()))]
    entries = [*ax.get_legend_handles_labels()[0], *hidden]
    legend = ax.legend(
        entries, ["."] * len(entries), frameon=False, fontsize="small", loc="upper left"
    )
    for text, entry in zip(legend.texts, entries, strict=True):
        text.set_text(str(entry.get_label()))


def label_distribution(ax: "Axes") -> None:
    """Name the axes of a distribution of 𝓔."""
    ax.set_xlabel(f"extracopularity {SYMBOL} (bits)")
    ax.set_ylabel("probability density (per bit)")


class Curve(NamedTuple):
    """A further time series: a share of the particles, or else a number of them."""

    label: str
    values: Floats
    is_share: bool


def plot_time_series(
    times: Array,
    mean: Floats,
    std: Floats,
    unit: str,
    ax: "Axes | None",
    shares: Mapping[str, Floats],
    curves: Sequence[Curve],
    stacked: bool,
) -> "Axes":
    """Draw mean 𝓔 against time with a band for its spread, and then shares and counts.

    Those get panels that are `stacked` in the place of `ax`, or else axes to its right.
    """
    ax, marker = axes(ax), "o" if len(times) <= 50 else ""
    (line,) = ax.plot(
        times, mean, marker=marker, ms=3, label="mean", color="0.1" if shares or curves else None
    )
    band = "± one standard deviation"
    ax.fill_between(
        times, mean - std, mean + std, color=line.get_color(), alpha=0.2, lw=0, label=band
    )
    ax.set_ylabel(f"{SYMBOL} (bits)")
    groups = {_SHARE: _share_lines(shares), "particles": []}
    for number, (label, values, is_share) in enumerate(curves):
        color = _CURVE_COLORS[number % len(_CURVE_COLORS)]
        title, scale = (_SHARE, 100) if is_share else ("particles", 1)
        groups[title].append((label, scale * values, color))
    groups = {title: lines for title, lines in groups.items() if lines}
    others = _panels_below(ax, len(groups)) if stacked else [ax.twinx() for _ in groups]
    for other, (title, lines) in zip(others, groups.items(), strict=True):
        style = "solid" if stacked else "dashed" if title == _SHARE else "dotted"
        for label, values, color in lines:
            other.plot(times, values, ls=style, color=color, label=label, marker=marker, ms=2)
        other.set_ylabel(title if stacked else f"{title}, {style}")
        other.set_ylim((-3, 103) if title == _SHARE else None)
    above: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
    longest = max((len(label) for label, _, _ in groups.get(_SHARE, ())), default=0)
    above |= {"ncols": 4 if longest < 12 else 2, "columnspacing": 1, "handlelength": 1.4}
    above |= {"frameon": False, "fontsize": "small"}
    if stacked or not others:
        for panel in (ax, *others):
            panel.legend(**above)
    else:
        others[-1].spines["right"].set_position(("outward", 45 * (len(others) - 1)))
        others[-1].legend(handles=[line for other in others for line in other.lines], **above)
    (others[-1] if stacked and others else ax).set_xlabel(unit)
    return ax


def _panels_below(ax: Any, count: int) -> list["Axes"]:
    """Share the place of `ax` with so many panels, and make its figure higher for them."""
    figure, places = ax.figure, ax.get_subplotspec().subgridspec(count + 1, 1)
    figure.set_figheight(max(figure.get_figheight(), 1.8 * (count + 1)))
    ax.set_subplotspec(places[0])
    below = [figure.add_subplot(places[n + 1], sharex=ax) for n in range(count)]
    for panel in (ax, *below)[:-1]:
        panel.tick_params(labelbottom=False)
    return below


def _share_lines(shares: Mapping[str, Floats]) -> list[tuple[str, Floats, Any]]:
    """Return the label, percentages and colour of the geometries that matter."""
    lines = []
    for name in sorted(shares, key=lambda name: -shares[name].max())[:_MOST_SHARES]:
        if name == "other" or shares[name].max() >= 0.005:
            color = np.multiply(geometry_color(name), 0.65 if name == "other" else 0.85)
            lines.append((short_name(name), 100 * shares[name], color))
    return lines
