"""The viewport overlay that says what the modifier's colours mean."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import ovito
from ovito.qt_compat import QtGui
from ovito.vis import ViewportOverlayInterface

import extracopularity_core as xc
from extracopularity_core._frontend import (
    COLORINGS,
    COLUMNS,
    Legend,
    Listing,
    legend_picture,
    reference_values,
)

from ._modifier import ExtracopularityModifier
from ._outputs import EVALUATED, listed_rows

_TEXT, _MARGIN = 0.032, 0.015
"""As shares of the height of a picture, or of the largest 4:3 picture within a narrower one."""


class ExtracopularityLegend(ViewportOverlayInterface):
    """A legend for the colours of the last `ExtracopularityModifier` that gives any."""

    def __init__(self, **parameters: Any) -> None:
        if parameters:  # traits would take them as new attributes
            raise ValueError(f"ExtracopularityLegend has no parameter {next(iter(parameters))!r}")
        super().__init__()

    def render(self, canvas: Any, *, data: Any, pipeline: Any, frame: int, **kwargs: Any) -> None:
        """Draw the legend at the right edge. OVITO calls this."""
        if (scene := list(ovito.scene.pipelines)) and pipeline not in scene:
            pipeline, data = scene[0], scene[0].compute(frame)  # it came after the overlay
        draw_legend(canvas, read_legend(pipeline, data))


def read_legend(pipeline: Any, data: Any) -> Legend:
    """Return the legend for the particles that a pipeline ends with, or why it has none."""
    entries = [entry for entry in getattr(pipeline, "modifiers", ()) if entry.enabled]
    delegates = (getattr(entry, "delegate", entry) for entry in entries)
    ours = [one for one in delegates if isinstance(one, ExtracopularityModifier)]
    modifier = next((one for one in reversed(ours) if one.color_by != "none"), None)
    if modifier is None:
        cause = "modifier has\ncolor_by='none'" if ours else "modifier\nis not in this pipeline"
        return Listing(f"The Extracopularity {cause}")
    coloring, suffix = COLORINGS[modifier.color_by], modifier.suffix
    names = EVALUATED, *(COLUMNS[k].name for k in (coloring.column, "coordination"))
    particles = getattr(data, "particles", None) or {}
    if not all(name + suffix in particles for name in names):
        return Listing("The Extracopularity modifier's\nresults are not in this pipeline")
    evaluated, values, ks = (np.asarray(particles[name + suffix]) for name in names)
    values, ks = values[evaluated > 0], ks[evaluated > 0]
    low, high, dimensions = (
        data.attributes.get(f"Extracopularity{suffix}.{name}")
        for name in ("color_min", "color_max", "dimensions")
    )
    marks = reference_values(replace(xc.xdf(np.zeros(len(ks)), ks), _planar=dimensions == 2))
    grains = listed_rows(data, "grains", suffix)
    return coloring.legend(values, grains, (low, high), marks, modifier.normalize)


@lru_cache(maxsize=8)  # a viewport is drawn anew at each move of the mouse
def _image(legend: Legend, pixels: float) -> Any:
    return QtGui.QImage.fromData(legend_picture(legend, pixels))


def _fitted(legend: Legend, size: tuple[int, int]) -> tuple[Any, float, float]:
    """Return the legend's image, and its width and height as shares of a picture's."""
    image = _image(legend, max(_TEXT * min(size[1], 0.75 * size[0]), 4))
    shares = np.divide((image.width(), image.height()), size)
    width, height = shares / max(1, shares.max() + 2 * _MARGIN)
    return image, float(width), float(height)


def legend_room(legend: Legend, size: tuple[int, int]) -> float:
    """Return the share of a picture's width that the legend takes."""
    return _fitted(legend, size)[1] + _MARGIN


def draw_legend(canvas: Any, legend: Legend) -> None:
    """Draw on an overlay's canvas."""
    image, *size = _fitted(legend, canvas.physical_size)
    canvas.draw_image(image, (1 - _MARGIN, 0.5), tuple(size), "east")
