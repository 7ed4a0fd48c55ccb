"""Every way to colour the particles, described once for the modifier and the command."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from .._distribution import (
    Legend,
    Listing,
    Scale,
    Swatch,
    geometry_palette,
    grain_palette,
    orientation_palette,
)
from .._runtime import Array
from .outputs import Row


class Coloring(NamedTuple):
    """Colours by an entry of `COLUMNS`, for which the switch that it `needs` is turned on."""

    column: str
    title: str
    needs: str | None = None
    palette: Callable[[Sequence[Row]], list[Swatch]] | None = None
    """From the rows of the grains, a swatch for each value from 0. Without it, viridis is used."""

    def caption(self, normalize: bool) -> str:
        """Return the title of a colour scale, with its unit."""
        return f"{self.title} (bits{'' if normalize or self.needs != 'field' else ' per volume'})"

    def legend(
        self,
        values: Array,
        grains: Sequence[Row],
        limits: tuple[float, float],
        marks: Mapping[str, float],
        normalize: bool,
    ) -> Legend:
        """Return a frame's legend. A scale has `limits`, and `marks` if it is in bits."""
        if self.palette is not None:
            return Listing.of(self.title, values, self.palette(grains))
        in_bits = normalize or self.needs != "field"
        return Scale.of(self.caption(normalize), values, limits, marks if in_bits else {})


COLORINGS = {
    "extracopularity": Coloring("extracopularity", "Extracopularity"),
    "field": Coloring("field", "Extracopularity field", "field"),
    "geometry": Coloring("geometry", "Geometry", "identify", geometry_palette),
    "grain": Coloring("grain", "Grain", "crystals", grain_palette),
    "orientation": Coloring("grain", "Orientation", "crystals", orientation_palette),
}
