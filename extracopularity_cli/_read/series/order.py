"""The order of files and frames in one trajectory."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from extracopularity_core._frontend import Notes

from ..source import Place


def _numbers(paths: Sequence[Path], pattern: str) -> list[float] | None:
    """Return the one number by which the paths differ, if that is so."""
    split = [re.split(f"({pattern})", str(path)) for path in paths]
    if len({tuple(parts[::2]) for parts in split}) > 1:
        return None
    fields = zip(*(parts[1::2] for parts in split), strict=True)
    varying = [field for field in fields if len(set(field)) > 1]
    return [float(word) for word in varying[0]] if len(varying) == 1 else None


def numeric_order(paths: Sequence[Path], notes: Notes) -> list[Path]:
    """Sort files whose names differ only by a number, which a shell puts in the wrong order."""
    numbers = _numbers(paths, r"(?<![\d.])0\.\d+|\d+") or _numbers(paths, r"\d+(?:\.\d+)?")
    if numbers is None or len(set(numbers)) < len(paths) or numbers == sorted(numbers):
        return list(paths)
    ordered = [path for _, path in sorted(zip(numbers, paths, strict=True))]
    first, last = (
        path.name if ordered[0].name != ordered[-1].name else f"{path.parent.name}/{path.name}"
        for path in (ordered[0], ordered[-1])
    )
    notes.add("numeric order", f"the files are read in numeric order, from {first} to {last}")
    return ordered


def check_clocks(frames: Sequence[dict[str, Any]], places: Sequence[Place], notes: Notes) -> None:
    """Add a note if the summaries' clocks ever go back, unless a file is just read again."""
    both = sorted(zip(frames, places, strict=True), key=lambda pair: pair[0]["frame"])
    for (before, earlier), (after, later) in pairwise(both):
        if earlier.path == later.path and later.key <= earlier.key:
            continue
        key = next((key for key in ("timestep", "time") if key in before and key in after), None)
        if key is not None and after[key] < before[key]:
            notes.add(
                "backward time",
                f"time runs backwards at frame {after['frame']}, in {later.path.name}: the {key} "
                f"goes from {before[key]:.10g} to {after[key]:.10g}",
            )
            return
