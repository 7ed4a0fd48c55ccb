"""The ModifierInterface subclass. Its trait names and values are stored in saved sessions."""

import inspect
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import ovito
from ovito.pipeline import ModifierInterface
from ovito.traits import OvitoObject, Vector3
from ovito.vis import BondsVis, VoxelGridVis
from traits.api import Bool, Enum, Float, Range, Str, TraitError

import extracopularity_core as xc
from extracopularity_core._frontend import (
    COLORINGS,
    COLUMNS,
    Frame,
    Ints,
    Settings,
    did_you_mean,
    warn,
)

from ._analysis import TITLE, Choices, Memory
from ._background import meanwhile
from ._colors import QUANTITIES, automatic_range, needs_automatic_range, paint, paint_by_type
from ._data import ovito_cell
from ._outputs import (
    add_bonds,
    add_geometry_table,
    add_grid,
    add_listed_tables,
    add_properties,
    add_table,
    add_vacancy_table,
    attributes,
    bonds_used,
    move_particles,
    voxel_field,
)
from ._selection import only_hides_colors
from ._status import status_text

_MAIN = {"ovito_group": "Main settings"}
# The traits of these groups are the `Choices`. One with an option's name is passed on as that.
_NEIGHBORS = {"ovito_group": "Neighbors", "analysis": True}
_STRUCTURE = {"ovito_group": "Warm frames and mixtures", "analysis": True}
_ESTIMATOR = {"ovito_group": "Bond angle entropy", "analysis": True}
_FIELD = {"ovito_group": "Field", "analysis": True}
# These only decide what is made of the results, so OVITO keeps the cache when one changes.
_COLOR = {"ovito_group": "Color", "ovito_invalidate_cache": False}
_OUTPUT = {"ovito_group": "Output", "ovito_invalidate_cache": False}

_CAN_HIDE = "ovito_hide_object" in inspect.signature(OvitoObject.__init__).parameters
_HIDDEN = {"ovito_hide_object": True} if _CAN_HIDE else {}


def _number(name: str, **looks: Any) -> Any:
    return Range(*Settings.limits(name), getattr(Settings, name), **looks)


class ExtracopularityModifier(ModifierInterface):
    """Attach the extracopularity 𝓔 and its Gaussian field to the particles, and colour by it.

    Every parameter is a keyword argument and an attribute. The manual's OVITO page lists them,
    with the properties, attributes, table and grid that come out.
    """

    color_by = Enum(*COLORINGS, "none", label="Color particles by", **(_COLOR | _MAIN))
    denoise = Bool(False, label="Denoise: take thermal vibration out", analysis=True, **_MAIN)
    neighbors = Enum(
        *("auto", "nearest", "rad", "sann", "voronoi", "pairs", "bonds", "pooled"),
        *("second", "contact"),
        label="Neighbor rule",
        analysis=True,
        **_MAIN,
    )

    sweeps = _number("sweeps", label="denoise: sweeps", **_STRUCTURE)
    identify = Bool(False, label="Identify each particle's geometry", **_STRUCTURE)
    max_misfit = _number("max_misfit", label="identify: largest misfit (°)", **_STRUCTURE)
    crystals = Bool(False, label="Crystals: grains, clusters and space groups", **_STRUCTURE)
    min_angle = _number("min_angle", label="crystals: least angle between grains (°)", **_STRUCTURE)
    partials = Bool(False, label="Partials: each type among each type", **_STRUCTURE)
    molecules = Bool(False, label="Molecules as particles", **_STRUCTURE)
    masses = Str(label="molecules: masses", ovito_placeholder="equal, or A=12, B=1", **_STRUCTURE)

    cutoff = Range(0.0, None, 0.0, label="auto: cutoff (0 = from g(r))", **_NEIGHBORS)
    num_neighbors = Range(1, 1000, xc.Nearest.k, label="nearest: number", **_NEIGHBORS)
    face_threshold = Range(
        0.0, 0.5, xc.Voronoi.threshold, label="voronoi: smallest face", **_NEIGHBORS
    )
    pair_cutoffs = Str(
        label="pairs: cutoffs", ovito_placeholder="Cu-Cu=3.2, Cu-Zr=3.7, Zr-Zr=4.1", **_NEIGHBORS
    )
    contact_factor = Range(0.0, None, xc.Contact.factor, label="contact: factor", **_NEIGHBORS)
    other_molecules = Bool(False, label="Bonds to other molecules only", **_NEIGHBORS)
    symmetric = Bool(False, label="Mutual neighbors only", **_NEIGHBORS)
    dimensions = Enum("auto", "2D", "3D", label="Dimensions", **_NEIGHBORS)
    only_selected = Bool(False, label="Use only selected particles", **_NEIGHBORS)
    margin = Range(0.0, None, 0.0, label="Margin left out at open edges", **_NEIGHBORS)

    estimator = Enum("kernel", "histogram", "exact", label="Estimator", **_ESTIMATOR)
    kernel_width = Range(0.01, 10.0, xc.Kernel.width, label="kernel: width (°)", **_ESTIMATOR)
    snap = Bool(True, label="kernel: round to attainable values", **_ESTIMATOR)
    bins = Range(1, 10_000, xc.Histogram.bins, label="histogram: bins", **_ESTIMATOR)
    tolerance = Range(1e-9, 180.0, xc.Exact.tolerance, label="exact: tolerance (°)", **_ESTIMATOR)

    sigma = Range(0.0, None, 0.0, label="Width σ (0 = neighbor distance)", **_FIELD)
    normalize = Bool(True, label="Normalize (bits, not bits per volume)", **_FIELD)

    color_min = Float(0.0, label="Range start", **_COLOR)
    color_max = Float(0.0, label="Range end (0 = automatic)", **_COLOR)
    selection = Enum("auto", "keep", "clear", label="Selection after coloring", **_COLOR)

    output_positions = Bool(False, label="Move particles to their denoised positions", **_OUTPUT)
    output_bonds = Bool(False, label="Output the bonds used", **_OUTPUT)
    output_grid = Bool(False, label="Output the field as a voxel grid", **_OUTPUT)
    grid_resolution = Range(2, 400, 64, label="Voxels along the longest edge", **_OUTPUT)
    grid_shape = Vector3((0, 0, 0), label="Fixed shape (0 = follow the cell)", **_OUTPUT)
    suffix = Str(label="Suffix for output names", **_OUTPUT)

    bonds_vis = OvitoObject(BondsVis, **_HIDDEN)
    grid_vis = OvitoObject(VoxelGridVis, enabled=False, **_HIDDEN)

    def __init__(self, **parameters: Any) -> None:
        known = self.class_traits(type="trait")
        for name, value in parameters.items():
            if name not in known:  # traits would take a misspelt name as a new attribute
                like = did_you_mean(name, known)
                raise ValueError(f"ExtracopularityModifier has no parameter {name!r}{like}")
            choices = getattr(known[name].handler, "values", None)
            if choices and value not in choices and (like := did_you_mean(value, choices)):
                raise TraitError(f"{name} cannot be {value!r}{like}")
        super().__init__(**parameters)

    def modify(self, data: Any, *, frame: int, **kwargs: Any) -> Iterator[float | str]:
        """Evaluate one frame. OVITO calls this."""
        suffix = self.suffix
        if not re.fullmatch(r"[A-Za-z0-9]*", suffix):
            raise ValueError(f"the suffix may hold only ASCII letters and digits, not {suffix!r}")
        if self.color_by in QUANTITIES:
            needs_automatic_range(self.color_min, self.color_max)  # fail before the analysis
        yield TITLE
        memory = Memory.within(kwargs.get("data_cache"), Choices.of(self))
        upstream = kwargs.get("input_slots", {}).get("upstream")
        result, chosen, warm = yield from memory.results(data, upstream, self.output_bonds)
        warn(memory.untold(frame, result.notes))
        status = status_text(self, result, warm, memory.frames_with)
        yield status

        yield from self._add_outputs(data, result, chosen)
        figures = {**attributes(result), "status": status}
        if self.color_by in QUANTITIES:
            low, high = self.color_min, self.color_max
            if needs_automatic_range(low, high):
                found = automatic_range(memory, upstream, frame, result, self.color_by, low)
                low, high = yield from found
            paint(data, COLUMNS[self.color_by].name + suffix, low, high, self.only_selected)
            figures.update(color_min=low, color_max=high)
        elif self.color_by != "none":
            column = COLUMNS[COLORINGS[self.color_by].column]
            paint_by_type(data, column.name + suffix, self.only_selected)
        if self.color_by != "none" and self._clears_selection(kwargs.get("pipeline_node")):
            del data.particles_["Selection"]
        for name, value in figures.items():
            data.attributes[f"Extracopularity{suffix}.{name}"] = value
        yield status
        if getattr(ovito, "gui_mode", False):
            print(status)  # shown in the modifier's panel

    def _add_outputs(self, data: Any, result: Frame, chosen: Ints) -> Iterator[float | str]:
        add_properties(data, result, chosen, self.suffix, self.color_by)
        yield 0.5
        add_table(data, result, self.suffix)
        add_listed_tables(data, result, self.suffix)
        if result.order.geometry is not None:
            add_geometry_table(data, result, self.suffix)
        if result.order.crystals is not None:
            add_vacancy_table(data, result, self.suffix)
        yield 1.0
        cell, origin, _, _ = ovito_cell(data)
        if self.output_positions:
            move_particles(data, result, chosen)
        if self.output_grid:
            size = self.grid_shape if any(self.grid_shape) else self.grid_resolution
            options = size, self.normalize, None if cell is None else origin
            grid = yield from meanwhile("Computing the grid", voxel_field, result, *options)
            add_grid(data, grid, self.grid_vis, self.suffix)
        if self.output_bonds:
            positions = np.array(data.particles.positions)
            pairs, images = yield from meanwhile(
                "Listing the bonds", bonds_used, result, positions, cell
            )
            add_bonds(data, pairs, images, self.bonds_vis)
        yield 1.0

    def _clears_selection(self, node: Any) -> bool:
        if not self.only_selected or self.selection == "keep":
            return False
        return bool(self.selection == "clear" or only_hides_colors(node))
