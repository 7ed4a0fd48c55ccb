"""The particles' colours, on a range that holds still while the trajectory plays."""

from typing import Any

import numpy as np
from ovito.modifiers import ColorByTypeModifier, ColorCodingModifier

from extracopularity_core._frontend import COLORINGS, COLUMNS, Frame, color_range, particle_columns

from ._analysis import Memory, Spread, analyze
from ._background import Progress

QUANTITIES = [name for name, coloring in COLORINGS.items() if coloring.palette is None]
_LARGE = 100_000
"""With more particles than this, five frames are sampled instead of nine."""


def needs_automatic_range(start: float, end: float) -> bool:
    """Tell whether the range's end is left open. Refuse a range that runs backward."""
    automatic = end == 0 and start >= 0
    if not (automatic or start < end):
        raise ValueError("the colour range must start below its end")
    return automatic


def automatic_range(
    memory: Memory, upstream: Any, frame: int, shown: Frame, quantity: str, start: float
) -> Progress[tuple[float, float]]:
    """Return a range that suits the whole trajectory. It begins at `start`, unless that is 0."""
    sampled = yield from _survey(memory, upstream, frame, shown)
    if not sampled:  # any particles are between the sampled frames, so the first ones shown decide
        memory.first_shown = memory.first_shown or _spread(shown)
        sampled = [memory.first_shown] if memory.first_shown else []
    low, high = color_range([spread.percentiles[quantity] for spread in sampled])
    if start == 0:
        return low, high
    return start, high if start < high else start + (high - low)


def _survey(memory: Memory, upstream: Any, frame: int, shown: Frame) -> Progress[list[Spread]]:
    """Return the spreads of evenly spaced frames, looking closer while none has a particle."""
    spreads, last = memory.spreads, upstream.num_frames - 1
    for count in (5, 9, 17, 33, 65):
        numbers = sorted({round(last * n / (count - 1)) for n in range(count)})
        for number in numbers:
            if number == frame and number not in spreads:
                spreads[number] = _spread(shown)
            elif number not in spreads:
                yield f"Finding the color range: frame {number}"
                spreads[number] = yield from _sample(memory, upstream, number)
        found = [spread for spread in map(spreads.get, numbers) if spread is not None]
        if found and (count > 5 or max(spread.particles for spread in found) > _LARGE):
            break
    return found


def _sample(memory: Memory, upstream: Any, number: int) -> Progress[Spread | None]:
    try:
        other = yield from analyze(memory, upstream.compute(number), False)
    except (ValueError, RuntimeError):
        return None  # that frame reports its own error when it is shown
    return _spread(other.frame)


def _spread(frame: Frame) -> Spread | None:
    count, levels = len(frame.order.extracopularity), np.linspace(0, 1, 101)
    if count == 0:
        return None
    columns = particle_columns(frame)
    return Spread(count, {q: np.quantile(columns[COLUMNS[q].name], levels) for q in QUANTITIES})


def paint(data: Any, name: str, low: float, high: float, only_selected: bool) -> None:
    """Colour the particles by the property `name`."""
    coding = ColorCodingModifier(
        property=name,
        gradient=ColorCodingModifier.Viridis(),
        start_value=low,
        end_value=high,
        only_selected=only_selected,
    )
    data.apply(coding)


def paint_by_type(data: Any, name: str, only_selected: bool) -> None:
    """Give the particles the colours of their types in the property `name`."""
    data.apply(
        ColorByTypeModifier(property=name, only_selected=only_selected, clear_selection=False)
    )
