"""The measured extracopularity distribution function, and its plot."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._checks import real_array, within
from .._neighbors import MAX_COORDINATION
from .._order import Order, extracopularity, landmarks
from .._runtime import Floats, Ints
from .plots import axes, distribution_legend, label_distribution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SERIES = 9
_GREATEST = 20.0
"""Above any value that the largest allowed bond set can have."""


@dataclass(frozen=True, eq=False)
class XDF:
    """A histogram of 𝓔, split by coordination number. Add or ``sum`` them to pool them.

    Attributes
    ----------
    counts : (K, B) int array
        ``counts[k, b]`` particles have k bonds and a value in bin b.
    bin_width : float
        In bits. The bins start at zero.
    """

    counts: Ints
    bin_width: float
    _planar: bool = field(default=False, repr=False, kw_only=True)

    @property
    def edges(self) -> Floats:
        """The B + 1 bin edges."""
        return np.arange(self.counts.shape[1] + 1, dtype=np.float64) * self.bin_width

    @property
    def bin_centers(self) -> Floats:
        """The middle of each bin."""
        return self.edges[1:] - self.bin_width / 2

    @property
    def density(self) -> Floats:
        """The probability density in each bin, per bit."""
        return self._scaled(self.counts.sum(axis=0))

    @property
    def by_coordination(self) -> dict[int, Floats]:
        """The part of `density` that each occurring coordination number contributes."""
        return {k: self._scaled(row) for k, row in enumerate(self.counts) if row.any()}

    def _scaled(self, counts: Ints) -> Floats:
        return np.asarray(counts / (max(int(self.counts.sum()), 1) * self.bin_width))

    def __add__(self, other: "XDF") -> "XDF":
        if not isinstance(other, XDF):
            return NotImplemented
        if other.bin_width != self.bin_width:
            raise ValueError("distributions with different bin widths cannot be pooled")
        counts = np.zeros(np.maximum(self.counts.shape, other.counts.shape), np.int64)
        for part in (self.counts, other.counts):
            counts[: len(part), : part.shape[1]] += part
        return XDF(counts, self.bin_width, _planar=self._planar or other._planar)

    def __repr__(self) -> str:
        counts = self.counts.sum(axis=0)
        peak = f", with its peak at {self.bin_centers[counts.argmax()]:.4g}" if counts.any() else ""
        return f"<XDF of {counts.sum()} particles in bins of {self.bin_width:g} bits{peak}>"

    def __radd__(self, start: int) -> "XDF":
        return self if isinstance(start, int) and start == 0 else NotImplemented

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the density, stacked by coordination number, with ideal structures marked."""
        return plot_xdf(self, ax)


def reference_values(measured: XDF) -> dict[str, float]:
    """Return 𝓔 of the ideal structures that suit a distribution's k and dimension."""
    marks = landmarks(measured.counts.sum(axis=1), measured._planar)
    return {name: extracopularity(bonds) for name, bonds in marks.items()}


def xdf(
    values: Order | ArrayLike, coordination: ArrayLike | None = None, *, bin_width: float = 0.02
) -> XDF:
    """Measure the distribution of 𝓔.

    Parameters
    ----------
    values : Order or array
        The result of :func:`compute`, or values of 𝓔 in any shape. NaN marks an absent particle.
    coordination : array, optional
        The coordination number that goes with each value. Without it, all count as k = 0.
    bin_width : float
        In bits, at least 0.001.

    Examples
    --------
    >>> import extracopularity_core as xc
    >>> measured = xc.xdf([0.2, 1.2, 1.4, 1.6], [4, 6, 6, 6], bin_width=1)
    >>> measured.density, measured.by_coordination[6]
    (array([0.25, 0.75]), array([0.  , 0.75]))
    """
    bin_width = within("bin_width", bin_width, 0.001, _GREATEST)
    if isinstance(values, Order):
        measured = xdf(values.extracopularity, values.coordination, bin_width=bin_width)
        return replace(measured, _planar=values._planar)
    bits = real_array("values", values)
    ks = np.zeros(bits.shape) if coordination is None else real_array("coordination", coordination)
    if ks.shape != bits.shape:
        raise ValueError(f"values have shape {bits.shape}, but coordination has {ks.shape}")
    present = ~np.isnan(bits)
    bits, ks = bits[present], ks[present]
    if not ((bits >= 0) & (bits <= _GREATEST)).all():
        raise ValueError(f"extracopularity values must lie between 0 and {_GREATEST:g} bits")
    if not ((ks >= 0) & (ks <= MAX_COORDINATION) & (ks == np.rint(ks))).all():
        raise ValueError(f"coordination numbers must be whole, from 0 to {MAX_COORDINATION}")
    bins, rows = (bits / bin_width + 1e-9).astype(np.int64), ks.astype(np.int64)
    shape = int(rows.max(initial=0)) + 1, int(bins.max(initial=0)) + 1
    counts = np.bincount(rows * shape[1] + bins, minlength=shape[0] * shape[1])
    return XDF(counts.reshape(shape).astype(np.int64), bin_width)


def _series(measured: XDF) -> list[tuple[str, Floats]]:
    """Split the density by k, merging the rare coordination numbers at either end."""
    parts = measured.by_coordination
    ks = np.array(list(parts))
    shares = measured.counts.sum(axis=1)[ks] / measured.counts.sum()
    common = ks[shares >= min(0.005, shares.max())]
    stride = -(-(common[-1] - common[0] + 1) // _MOST_SERIES)
    groups = (np.clip(ks, common[0], common[-1]) - common[0]) // stride
    series = []
    for group in np.unique(groups):
        members = ks[groups == group]
        name = f"{members[0]}" if len(members) == 1 else f"{members[0]}–{members[-1]}"
        series.append((f"$k$ = {name}", np.sum([parts[k] for k in members], axis=0)))
    return series


def _type_series(measured: XDF, by_type: Mapping[str, XDF]) -> list[tuple[str, Floats]]:
    """Split the density by type, merging the rarest if there are many."""
    scale, series = measured.counts.sum() * measured.edges[1], dict[str, Floats]()
    for n, name in enumerate(sorted(by_type, key=lambda name: -by_type[name].counts.sum())):
        counts = by_type[name].counts.sum(axis=0)
        label = name.replace("$", r"\$") if n < _MOST_SERIES - 1 else "the rest"
        series.setdefault(label, np.zeros(measured.counts.shape[1]))[: len(counts)] += (
            counts / scale
        )
    return list(series.items())


def plot_xdf(measured: XDF, ax: "Axes | None", by_type: Mapping[str, XDF] | None = None) -> "Axes":
    """Draw a measured distribution, split by k or else by type, with ideal values marked."""
    import matplotlib

    ax, marks = axes(ax), reference_values(measured)
    label_distribution(ax)
    low, high = min(marks.values()), max(marks.values())
    if measured.counts.any():
        series = _type_series(measured, by_type) if by_type else _series(measured)
        below = np.zeros(measured.counts.shape[1])
        colors = matplotlib.colormaps["viridis"](np.linspace(0.1, 0.9, len(series)))
        for (label, density), color in zip(series, colors, strict=True):
            top = below + density
            ax.stairs(top, measured.edges, baseline=below, fill=True, color=color, label=label)
            below = top
        ax.stairs(below, measured.edges, color="0.15", linewidth=0.6)
        if by_type or len(measured.counts) > 1:
            distribution_legend(ax)
        visible = measured.bin_centers[below > 0.002 * below.max()]
        low, high = min(low, visible[0]), max(high, visible[-1])
        ax.set_ylim(0, 1.08 * below.max())
    for name, value in marks.items():
        ax.axvline(value, color="0.45", linestyle=":", linewidth=0.8)
        ax.annotate(
            name,
            (value, 1),
            (0, 3),
            xycoords=ax.get_xaxis_transform(),
            textcoords="offset points",
            ha="center",
            va="bottom",
            rotation=90,
            fontsize="small",
        )
    ax.set_xlim(max(low - 0.2 * max(high - low, 1), -0.05), high + 0.15)
    return ax
