"""The summary's tables: by geometry, type and pair of types over all frames, and listed rows."""

from collections import defaultdict
from typing import Any

import numpy as np

from extracopularity_core._frontend import FIGURES, TABLES, Heading, Row, as_text, geometry_label

Listing = tuple[list[Row], dict[str, tuple[str, str]]]
"""Rows, and each column's title and number format."""

_MOST_TYPES = 12
_MOST_LISTED = 8
_TITLES = {"other_cutoffs": "regions with their own cutoff"}
"""For the tables whose key does not say what a row is."""
_MEANS = {key: FIGURES[key].heading[:2] for key in ("mean_coordination", "mean")}


def mean_shares(rows: list[Row]) -> dict[str, float]:
    """Return the geometries that matter in some rows, most common first, with "other" last."""
    sums: dict[str, float] = defaultdict(float)
    total = sum(row.get("particles", 1) for row in rows) or 1
    for row in rows:
        for name, share in row.get("geometries", {}).items():
            sums[name] += share * row.get("particles", 1) / total
    names = sorted(sums, key=lambda name: (name == "other", -sums[name]))
    return {name: sums[name] for name in names if sums[name] >= 0.0005 or name == "other"}


def type_table(frames: list[Row]) -> Listing:
    """Return the most common types, if several were analysed, with their mean number a frame."""
    found: dict[str, list[Row]] = defaultdict(list)
    for frame in frames:
        for name, figures in frame.get("by_type", {}).items():
            found[name].append(figures)
    rows = []
    for name, series in found.items():
        counts = [figures["particles"] for figures in series]
        means = {key: np.average([f[key] for f in series], weights=counts) for key in _MEANS}
        rows.append({"type": name, "particles": sum(counts) / len(frames), **means})
    rows.sort(key=lambda row: -row["particles"])
    if len(rows) > _MOST_TYPES:
        rows[_MOST_TYPES - 1 :] = [{"type": f"({len(rows) - _MOST_TYPES + 1} more in --json)"}]
    columns = {"type": ("type", "s"), "particles": ("particles", ".0f"), **_MEANS}
    return rows if len(rows) > 1 else [], columns


def partial_table(frames: list[Row]) -> Listing:
    """Return each ordered pair of types, averaged over the frames in which it has a shell."""
    found: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for frame in frames:
        for pair in frame.get("partials", ()):
            found[pair["center"], pair["neighbor"]] += [pair] * (pair["cutoff"] is not None)
    rows = []
    for (center, neighbor), series in found.items():
        row: Row = {"pair": f"{center} among {neighbor}"}
        remarks = [
            f"{geometry_label(n)} {s:.0%}" for n, s in mean_shares(series).items() if s > 0.1
        ]
        if series:
            row |= {key: np.mean([pair[key] for pair in series]) for key in ("cutoff", *_MEANS)}
        if len(series) < len(frames):
            missing = len(frames) - len(series)
            remarks.append("no shell" + f" in {missing} of the frames" * bool(series))
        rows.append({**row, "remarks": ", ".join(remarks)})
    columns = {"pair": ("partial", "s"), "cutoff": FIGURES["cutoff"].heading[:2], **_MEANS}
    return rows, {**columns, "remarks": ("", "s")}


def listed_tables(frames: list[Row]) -> list[Listing]:
    """Return the first rows that the last frame has in each table without labels."""
    found, last = [], frames[-1]
    for key, table in TABLES.items():
        if not table.labels and last.get(key):
            listed = last[key][:_MOST_LISTED]
            fields = {k: h for k, h in table.fields.items() if h.is_shown(r[k] for r in listed)}
            rows = [
                {key: str(n), **{k: _shown(row[k], h) for k, h in fields.items()}}
                for n, row in enumerate(listed, 1)
            ]
            if len(last[key]) > _MOST_LISTED:
                rows.append({key: f"({len(last[key]) - _MOST_LISTED} more in --json)"})
            columns = {k: (h.title, "s" if h.parts else h.form) for k, h in fields.items()}
            title = _TITLES.get(key, key) + f" in frame {last['frame']}" * (len(frames) > 1)
            found.append((rows, {key: (title, "s"), **columns}))
    return found


def _shown(value: Any, heading: Heading) -> Any:
    if value is None or not heading.parts:
        return as_text(value) if heading.form == "s" else value
    return " ".join(f"{part:{heading.form}}" for part in value)
