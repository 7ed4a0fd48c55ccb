"""What the colours of a picture mean, drawn on a pale panel that suits any background.

Lengths are in heights of the text, with y upward.
"""

import io
import textwrap
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._runtime import Array
from .orientation import draw_key
from .palette import Color, Swatch, commonest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS, _INK, _LINE, _LETTERS = 10, "0.1", 1.35, 16
_BAR, _PEAK, _BINS = 16, 2.2, 64


class Scale(NamedTuple):
    """A colour bar, with a distribution along it and some values marked."""

    title: str
    limits: tuple[float, float]
    counts: tuple[int, ...]
    marks: tuple[tuple[float, str], ...]

    @classmethod
    def of(
        cls, title: str, values: Array, limits: tuple[float, float], marks: Mapping[str, float]
    ) -> "Scale":
        """Return the scale. Values past an end count there, as they have its colour."""
        counts = np.histogram(np.clip(values, *limits), _BINS, limits)[0]
        # Heat keeps a crystal just short of its ideal value, so the marks reach past the bar.
        middle, reach = np.mean(limits), np.ptp(limits) * (0.5 + 1 / _BAR)
        inside = sorted((x, name) for name, x in marks.items() if abs(x - middle) <= reach)
        return cls(title, limits, tuple(counts.tolist()), tuple(inside))

    def draw(self, ax: "Axes") -> None:
        """Draw from left to right the marks' names, the distribution, the bar and its numbers."""
        from matplotlib.ticker import MaxNLocator

        low, high = self.limits
        ramp = np.linspace(1, 0, 256)[:, None]
        ax.imshow(ramp, "viridis", extent=(0, 1, 0, _BAR), aspect="auto")
        widths = -_PEAK * np.divide(self.counts, max(*self.counts, 1))
        edges = np.linspace(0, _BAR, _BINS + 1)
        ax.stairs(widths, edges, orientation="horizontal", fill=True, color="0.55")
        for tick in MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high):
            if -1e-6 < (y := _BAR * (tick - low) / (high - low)) < _BAR + 1e-6:
                ax.plot([1, 1.25], [y, y], color=_INK, lw=0.8)
                ax.text(1.45, y, f"{tick:.6g}")
        numbers = _width(text.get_text() for text in ax.texts)
        ax.text(2.3 + numbers, _BAR / 2, self.title, rotation=90, ha="center")
        last = -np.inf
        for value, name in self.marks:
            y = _BAR * (value - low) / (high - low)
            last = max(y, last + 1)  # or the names would overlap
            ax.plot([1, -_PEAK, -_PEAK - 0.4], [y, y, last], color=_INK, lw=0.6)
            ax.text(-_PEAK - 0.55, last, name, ha="right")


class Listing(NamedTuple):
    """Named colours with their shares, and the keys of colours that vary smoothly."""

    title: str
    entries: tuple[tuple[str, Color | None, float], ...] = ()
    keys: tuple[str, ...] = ()

    @classmethod
    def of(cls, title: str, values: Array, palette: Sequence[Swatch]) -> "Listing":
        """Return the listing of what occurs among the `values`, which index the `palette`."""
        keys, named = set(), Counter[tuple[str, Color]]()
        for swatch, count in zip(palette, np.bincount(values).tolist(), strict=False):
            if count and swatch.key:
                keys.add(swatch.key)
            elif count:
                named[swatch.short or swatch.label, swatch.color] += count
        shares = np.array(list(named.values())) / max(len(values), 1)
        listed, names = commonest(shares), list(named)
        entries: list[Any] = [(*names[n], shares[n]) for n in listed]
        if more := len(names) - len(listed):
            entries.append((f"{more} more", None, np.delete(shares, listed).sum()))
        return cls(title, tuple(entries), tuple(sorted(keys)))

    def draw(self, ax: "Axes") -> None:
        """Draw from top to bottom the title, the keys and the entries."""
        from matplotlib.patches import Rectangle

        ax.text(0, 0, self.title, va="bottom")
        y = -0.3
        for key in self.keys:
            y = draw_key(ax, key, y, min(1, 2 / len(self.keys)))
        labels = [textwrap.wrap(label, _LETTERS) for label, _, _ in self.entries]
        right = 5.4 + _width(line for lines in labels for line in lines)
        for (_, color, share), lines in zip(self.entries, labels, strict=True):
            y -= _LINE
            if color is not None:
                ax.add_patch(Rectangle((0, y), 1, 1, facecolor=color, edgecolor=_INK, lw=0.5))
            ax.text(right, y + 0.45, f"{share:.1%}" if share >= 5e-4 else "<0.1%", ha="right")
            for n, line in enumerate(lines):
                ax.text(1.4, y + 0.45 - n, line)
            y -= len(lines) - 1


Legend = Scale | Listing


def _width(lines: Iterable[str]) -> float:
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    measure, font = text_to_path.get_text_width_height_descent, FontProperties(size=1)
    return max((measure(line, font, False)[0] for line in lines), default=0.0)


def legend_picture(legend: Legend, pixels: float) -> bytes:
    """Return the legend as a PNG picture, with text that is so many `pixels` high."""
    from matplotlib import style
    from matplotlib.figure import Figure

    looks = {"font.size": _POINTS, "text.color": _INK, "text.parse_math": False}
    with style.context(["default", looks]):
        figure = Figure(figsize=(_POINTS / 72,) * 2, facecolor=(1, 1, 1, 0.9))
        ax = figure.add_axes((0, 0, 1, 1))
        legend.draw(ax)
        ax.set(xlim=(0, 1), ylim=(0, 1))
        ax.set_axis_off()
        for artist in ax.get_children():
            artist.set_clip_on(False)
        for text in ax.texts:
            if text.get_verticalalignment() == "baseline":
                text.set_verticalalignment("center" if text.get_rotation() else "center_baseline")
        picture, dpi = io.BytesIO(), 72 * pixels / _POINTS
        figure.savefig(picture, format="png", dpi=dpi, bbox_inches="tight", pad_inches=0.07)
    return picture.getvalue()
