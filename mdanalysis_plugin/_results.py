"""The per-frame results: gathered by each worker, joined, and made arrays over the frames."""

from functools import partial, reduce
from operator import add, itemgetter
from typing import Any

import numpy as np
from MDAnalysis.analysis.results import Results, ResultsGroup

import extracopularity_core as xc
from extracopularity_core._frontend import (
    FIGURES,
    TABLES,
    Array,
    Frame,
    NoteLog,
    Row,
    Settings,
    Table,
    did_you_mean,
    frame_figures,
    frame_tables,
    geometry_shares,
    pool_by_type,
    share_series,
    short_name,
)

_ADDED = ("xdf", "notes", "shares", "tables", "stored", "failures")
_LONG_NAMES = {name: long for long in xc.GEOMETRIES for name in (short_name(long), long)}


class _Shares(dict[str, Array]):
    """The series of the geometries that occur. Any geometry can be looked up, by either name."""

    def __missing__(self, name: str) -> Array:
        if name not in _LONG_NAMES:
            raise KeyError(f"no geometry is called {name!r}{did_you_mean(name, _LONG_NAMES)}")
        return self[_LONG_NAMES[name]] if name in self else np.zeros_like(self.get("other", []))

    def __contains__(self, name: Any) -> bool:
        return super().__contains__(_LONG_NAMES.get(name))

    def get(self, name: Any, default: Any = None) -> Any:
        return super().get(_LONG_NAMES.get(name, name), default)


def blank_results(frames: int) -> Any:
    """Return what one part of a run gathers its frames in."""
    results = Results({key: np.full(frames, np.nan) for key in FIGURES})
    results.update(xdf=xc.xdf([]), xdf_by_type={}, notes=NoteLog(), shares=[], tables=[])
    results.update(stored=[], failures=[])  # with a file: its rows and summaries; any errors
    return results


def add_frame(results: Any, index: int, number: int, frame: Frame) -> None:
    """Take in the frame with this `index` in its part, and this `number` in the trajectory."""
    for key, value in frame_figures(frame).items():
        results[key][index] = value
    results.xdf += xc.xdf(frame.order)
    results.xdf_by_type = pool_by_type([results.xdf_by_type, frame.xdf_by_type])
    results.notes.add(number, frame.notes)
    results.tables.append(frame_tables(frame))
    if frame.order.geometry is not None:
        results.shares.append(geometry_shares(frame.order.geometry))


def aggregator() -> Any:
    """Return what joins the parts' results."""
    lookup: dict[str, Any] = dict.fromkeys((*FIGURES, "records"), np.concatenate)
    lookup.update(dict.fromkeys(_ADDED, partial(reduce, add)))
    return ResultsGroup({**lookup, "xdf_by_type": pool_by_type})


def conclude(results: Any, settings: Settings) -> None:
    """Give the joined results the form that users see; None for what does not apply."""
    for key, figure in FIGURES.items():
        if figure.heading.form == "d" and not np.isnan(results[key]).any():
            results[key] = results[key].astype(int)
    shares, tables = results.pop("shares"), results.pop("tables")
    results.geometries = _Shares(share_series(shares)) if settings.identify else None
    for key, table in TABLES.items():
        frames = [found.get(key, []) for found in tables]
        if not table.wanted(settings) or (table.optional and not any(frames)):
            results[key] = None
        else:
            results[key] = _by_label(frames, table) if table.labels else frames


def _by_label(frames: list[list[Row]], table: Table) -> dict[Any, dict[str, Array]]:
    """Return the series of each row that any frame has; NaN, or a count of 0, where it is not."""
    label = itemgetter(*table.labels)
    named = [{label(row): row for row in rows} for rows in frames]

    def series(name: Any, key: str) -> Array:
        values = np.array([rows.get(name, {}).get(key) for rows in named], float)
        return np.nan_to_num(values).astype(int) if table.fields[key].form == "d" else values

    names = sorted({name for rows in named for name in rows})
    return {name: {key: series(name, key) for key in table.fields} for name in names}
