"""Every result that the front ends hand on, described once.

The class's results and file, the modifier's properties, attributes and tables, and the command's
summary, JSON, files and time series all follow from the three dictionaries here.
"""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from operator import attrgetter
from typing import Any, Literal, NamedTuple

import numpy as np

from .._order import GEOMETRIES, Kernel
from .._runtime import Array
from .frame import Frame
from .settings import Settings

Row = dict[str, Any]


class Heading(NamedTuple):
    """What people see a value under, and its format: "s" for text or names, "d" for a count."""

    title: str
    form: str
    parts: tuple[str, ...] = ()
    """If the value is a list of numbers, their names."""
    shown: Literal["always", "if any", "never"] = "always"
    """Whether the command's summary has it. "if any" leaves out what is 0 or empty throughout."""

    def is_shown(self, values: Iterable[Any]) -> bool:
        """Tell whether the summary has a column with these values."""
        return any(values) if self.shown == "if any" else self.shown == "always"


def as_text(value: str | list[str] | None) -> str | None:
    """Return a value of the format "s" as one text, or None if it is empty."""
    return (", ".join(value) if isinstance(value, list) else value) or None


@dataclass(frozen=True, kw_only=True)
class _Output:
    read: Callable[[Frame], Any]
    wanted: Callable[[Settings], bool] = lambda settings: True


@dataclass(frozen=True)
class Column(_Output):
    """A number for each particle. `read` returns them in the order of `Frame.order`."""

    name: str
    """That of the particle property, or of a file's column."""
    dtype: Literal["<f8", "<i4"] = "<f8"


@dataclass(frozen=True)
class Figure(_Output):
    """A number for each frame. `read` returns None where it is undefined."""

    heading: Heading
    axis: Literal["share", "particles"] | None = None
    """Which further panel of the time series it is drawn in, if any."""


@dataclass(frozen=True)
class Table(_Output):
    """Rows for each frame. `read` returns them as plain values; other keys go to the JSON alone."""

    fields: dict[str, Heading]
    labels: tuple[str, ...] = ()
    """The keys by which a row is followed from frame to frame. Without any, rows are listed."""
    optional: bool = False
    """Whether it is left out where it has no rows."""


def geometry_shares(codes: Array) -> dict[str, float]:
    """Return the share of each geometry that occurs, and always that of "other"."""
    counts = np.bincount(codes, minlength=1).tolist()
    return {GEOMETRIES[c]: n / max(len(codes), 1) for c, n in enumerate(counts) if n or c == 0}


def _over_particles(statistic: Callable[[Array], Any], key: str) -> Callable[[Frame], Any]:
    return lambda frame: statistic(values) if len(values := getattr(frame.order, key)) else None


def _type_rows(frame: Frame) -> list[Row]:
    found = []
    for name, rows in frame.type_members.items():
        bits, ks = frame.order.extracopularity[rows], frame.order.coordination[rows]
        figures = {"mean": bits.mean(), "std": bits.std(), "mean_coordination": ks.mean()}
        found.append(
            {"type": name, "particles": len(rows), **{k: float(x) for k, x in figures.items()}}
        )
    return found


def _partial_rows(frame: Frame) -> list[Row]:
    found, table = [], TABLES["partials"]
    for pair in frame.partials or ():
        found.append({key: getattr(pair, key) for key in (*table.labels, *table.fields)})
        if pair.order is not None and pair.order.geometry is not None:
            found[-1]["geometries"] = geometry_shares(pair.order.geometry)
    return found


def _of_crystals(key: str) -> dict[str, Any]:
    """Return how to read an attribute of the frame's `Crystals`, and when."""
    return {"read": attrgetter(f"order.crystals.{key}"), "wanted": attrgetter("crystals")}


def _defect_count(key: str) -> Figure:
    """Return the sum of one of the `DEFECTS` over the grains in which it can be told."""

    def read(frame: Frame) -> int | None:
        assert frame.order.crystals is not None
        counts = [getattr(grain, key) for grain in frame.order.crystals.grains]
        told = [count for count in counts if count is not None]
        return sum(told) if told else None

    return Figure(DEFECTS[key], read=read, wanted=attrgetter("crystals"))


def _grain_rows(frame: Frame) -> list[Row]:
    assert frame.order.crystals is not None
    rows = []
    for grain in frame.order.crystals.grains:
        row = {key: getattr(grain, key) for key in (*TABLES["grains"].fields, "doubt")}
        sites = [{**asdict(site), "position": list(site.position)} for site in grain.sites]
        for site in sites:
            site["extracopularity"] = None if np.isnan(x := site["extracopularity"]) else x
        row |= {key: list(value) for key, value in row.items() if isinstance(value, tuple)}
        rows.append({**row, "hall_symbol": grain._hall or None, "sites": sites})
    return rows


# Files hold the columns in this order, so a new one goes last.
COLUMNS = {
    "extracopularity": Column("Extracopularity", read=lambda f: f.order.extracopularity),
    "field": Column("ExtracopularityField", read=lambda f: f.field, wanted=lambda s: s.field),
    "coordination": Column(
        "ExtracopularityCoordination", "<i4", read=lambda f: f.order.coordination
    ),
    "entropy": Column("BondAngleEntropy", read=lambda f: f.order.entropy),
    "coefficient": Column(
        "ExtracopularityCoefficient",
        read=lambda f: f.order.coefficient,
        wanted=lambda s: not isinstance(s.estimator, Kernel),
    ),
    "geometry": Column(
        "ExtracopularityGeometry",
        "<i4",
        read=lambda f: f.order.geometry,
        wanted=lambda s: s.identify,
    ),
    "misfit": Column(
        "ExtracopularityMisfit", read=lambda f: f.order.misfit, wanted=lambda s: s.identify
    ),
    "grain": Column("ExtracopularityGrain", "<i4", **_of_crystals("grain")),
    "cluster": Column("ExtracopularityCluster", "<i4", **_of_crystals("cluster")),
    "site": Column("ExtracopularitySite", "<i4", **_of_crystals("site")),
    "defect": Column("ExtracopularityDefect", "<i4", **_of_crystals("defect")),
}

_MEAN, _STD = Heading("mean (bits)", ".3f"), Heading("std", ".3f")
_MEAN_K, _CUTOFF = Heading("mean k", ".3f"), Heading("cutoff", "#.4g")
DEFECTS = {
    key: Heading(key, "d", shown="if any") for key in ("vacancies", "interstitials", "antisites")
}

FIGURES = {
    "mean": Figure(_MEAN, read=_over_particles(np.mean, "extracopularity")),
    "std": Figure(_STD, read=_over_particles(np.std, "extracopularity")),
    "mean_coordination": Figure(_MEAN_K, read=_over_particles(np.mean, "coordination")),
    "cutoff": Figure(_CUTOFF, read=lambda f: f.order.cutoff),
    "sigma": Figure(Heading("sigma", "#.4g", shown="never"), read=lambda f: f.sigma),
    "rms_displacement": Figure(
        Heading("moved (rms)", "#.3g"),
        read=lambda f: f.order.rms_displacement,
        wanted=lambda s: s.denoise,
    ),
    "crystalline": Figure(
        Heading("crystalline", ".1%"), axis="share", **_of_crystals("crystalline")
    ),
    "largest_cluster": Figure(
        Heading("largest cluster", "d"), axis="particles", **_of_crystals("largest_cluster")
    ),
    **{key: _defect_count(key) for key in DEFECTS},
}

TABLES = {
    "by_type": Table(
        {
            "particles": Heading("particles", "d"),
            "mean": _MEAN,
            "std": _STD,
            "mean_coordination": _MEAN_K,
        },
        labels=("type",),
        optional=True,
        read=_type_rows,
    ),
    "other_cutoffs": Table(
        {"cutoff": _CUTOFF, "particles": Heading("particles", "d")},
        optional=True,
        read=lambda f: [{"cutoff": r, "particles": n} for r, n in f.order._other_cutoffs],
        wanted=lambda s: s.denoise,
    ),
    "partials": Table(
        {"cutoff": _CUTOFF, "mean": _MEAN, "mean_coordination": _MEAN_K},
        labels=("center", "neighbor"),
        read=_partial_rows,
        wanted=lambda s: s.partials,
    ),
    "grains": Table(
        {
            "particles": Heading("particles", "d"),
            "formula": Heading("formula", "s"),
            "space_group": Heading("space group", "s"),
            "space_group_number": Heading("no.", "d"),
            "lattice": Heading("cell", ".4g", ("A", "B", "C", "Alpha", "Beta", "Gamma")),
            "mean": _MEAN,
            "orientation": Heading("orientation", ".4f", ("X", "Y", "Z", "W"), "never"),
            "mobile": Heading("mobile", "s", shown="if any"),
            **DEFECTS,
        },
        read=_grain_rows,
        wanted=lambda s: s.crystals,
    ),
}


def particle_results(frame: Frame) -> dict[str, Array]:
    """Return the `COLUMNS` that were asked for. With molecules, they are about those."""
    return {key: c.read(frame) for key, c in COLUMNS.items() if c.wanted(frame.settings)}


def particle_columns(frame: Frame) -> dict[str, Array]:
    """Return those for each of the host's centres, under their property names."""
    results = particle_results(frame)
    return {COLUMNS[key].name: frame.onto_atoms(values) for key, values in results.items()}


def frame_figures(frame: Frame) -> dict[str, float]:
    """Return the `FIGURES` that were asked for; NaN where one is undefined."""
    found = {}
    for key, figure in FIGURES.items():
        if figure.wanted(frame.settings):
            value, kind = figure.read(frame), int if figure.heading.form == "d" else float
            found[key] = np.nan if value is None else kind(value)
    return found


def frame_tables(frame: Frame) -> dict[str, list[Row]]:
    """Return the rows of the `TABLES` that were asked for and apply."""
    found = {key: t.read(frame) for key, t in TABLES.items() if t.wanted(frame.settings)}
    return {key: rows for key, rows in found.items() if rows or not TABLES[key].optional}


def _breakdown(frame: Frame) -> Row:
    """Return the geometries' shares and the tables as JSON has them: by label, if there is one."""
    found: Row = {}
    if frame.order.geometry is not None:
        found["geometries"] = geometry_shares(frame.order.geometry)
    for key, rows in frame_tables(frame).items():
        labels = TABLES[key].labels
        found[key] = {row.pop(*labels): row for row in rows} if len(labels) == 1 else rows
    return found


def frame_summary(frame: Frame, cell: Array | None, pbc: Iterable[Any]) -> Row:
    """Return what JSON has of a frame, after its number and time, given the host's cell."""
    dimensions = frame.system.space.dimensions
    return {
        "particles": len(frame.order.centers),
        "dimensions": dimensions,
        **{key: None if np.isnan(x) else x for key, x in frame_figures(frame).items()},
        "cell": None if cell is None else (cell + 0.0).tolist(),
        "pbc": [bool(flag) and n < dimensions for n, flag in enumerate(pbc)],
        **_breakdown(frame),
    }
