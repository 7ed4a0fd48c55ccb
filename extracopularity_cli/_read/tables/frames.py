"""From a table's columns to its frames."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from extracopularity_core._frontend import Array, Floats, Notes, read_kinds

from ..snapshot import Snapshot
from ..source import Options
from .numbers import Cells, is_blank, read_numbers, typed
from .roles import find_roles

_RESERVED = ("x", "y", "z", "id", "type", "element", "species", "pos")
_BLOCK = 1 << 13
_KNOWN = {"mol": "Molecule Identifier", "molecule": "Molecule Identifier"}


def _whole(words: Array) -> Array:
    values = typed(words)
    exact = values.dtype.kind == "f" and (np.abs(values) < 2**53).all() and not (values % 1).any()
    return values.astype(np.int64) if exact else values


def _labels(words: Array, notes: Notes) -> Array:
    """Return types as text. An element is never a missing value, even as NA."""
    values = _whole(words)
    names, codes = read_kinds(values, len(values))
    names = ["?" if name in ("", "nan") else name for name in names]
    spellings: dict[str, str] = {}
    for name in names:
        if (other := spellings.setdefault(name.lower().strip(". "), name)) != name:
            notes.add("similar types", f"{other!r} and {name!r} count as different types", name)
            break
    return values if values.dtype.kind == "U" and "?" not in names else np.array(names, str)[codes]


def _positions(cells: Cells, axes: list[int], notes: Notes) -> tuple[Floats, bool, Array]:
    """Return the positions, whether they are 2D, and which rows have one. Free their columns."""
    numbers = read_numbers([cells.columns[n] for n in axes], cells.lines)
    if len(axes) == 3 and np.isnan(numbers[2]).all():
        del numbers[2]
        notes.add("empty z", "the z column is empty, so the system is treated as 2D")
    points, gaps = np.zeros((len(cells.lines), 3)), np.zeros(len(cells.lines), np.int8)
    for start in range(0, len(points), _BLOCK):  # so that the rows stay in the cache
        for axis, values in enumerate(numbers):
            points[start : start + _BLOCK, axis] = values[start : start + _BLOCK]
    for n, values in zip(axes, numbers, strict=False):
        cells.columns[n] = np.empty(0)
        gaps += np.isnan(values)
        if (endless := np.isinf(values)).any():
            line = cells.lines[int(endless.argmax())]
            raise ValueError(f"line {line} has an infinite coordinate")
    given = len(numbers)
    if lacking := np.count_nonzero(gaps):
        line = cells.lines[int((gaps > 0).argmax())]
        if 2 * np.count_nonzero(gaps % given) > len(gaps) or lacking == len(gaps):
            raise ValueError(f"line {line} lacks a coordinate, as most rows do")
        notes.add(
            "rows left out",
            f"rows that lack a coordinate are left out: {lacking}, from line {line}",
        )
    return points, given == 2, gaps == 0


def _clock(cells: Cells, column: int, placed: Array) -> tuple[Array, str | None]:
    """Return a number for each placed row's frame, and what the numbers are in a report."""
    values = _whole(cells.columns[column] if placed.all() else cells.columns[column][placed])
    if (lacking := values == "" if values.dtype.kind == "U" else np.isnan(values)).any():
        raise ValueError(
            f"line {cells.lines[np.flatnonzero(placed)[lacking.argmax()]]} has no frame"
        )
    if values.dtype.kind == "U":  # in the order of their coming
        _, first, which = np.unique(values, return_index=True, return_inverse=True)
        return first[which], None
    timed = cells.titles and re.match(r"(time|t)\b", cells.titles[column].lower())
    return values, "time" if timed or values.dtype.kind == "f" else "timestep"


def _extras(cells: Cells, taken: list[int], told: str | None) -> dict[str, Array]:
    extras: dict[str, Array] = {}
    sizes = {"radius", "diameter"} - {title.lower() for title in cells.titles}
    listed = [word.strip().lower() for word in (told or "").split(",")]
    for n, words in enumerate(cells.columns):
        if n not in taken and not is_blank(words):
            title = cells.titles[n] if cells.titles else ""
            if n < len(listed) and listed[n] in sizes:
                title = listed[n]
            name, values = re.sub(r"\W+", "_", title, flags=re.A).strip("_"), typed(words)
            name = f"input_{name}" if name.lower() in _RESERVED else name
            name = _KNOWN.get(name.lower(), name) if values.dtype.kind == "i" else name
            extras[name if name and name not in extras else f"column{n + 1}"] = values
    return extras


def table_frames(cells: Cells, options: Options, notes: Notes) -> Iterator[Snapshot]:
    """Yield the frames of a table, which is used up."""
    roles = find_roles(cells, options, notes)
    points, flat, placed = _positions(cells, [roles[a] for a in "xyz" if a in roles], notes)
    named = {r: cells.columns[n] for r, n in roles.items() if r in ("type", "element")}
    own = {r: _labels(named.pop(r), notes) for r in list(named) if not is_blank(named[r])}
    if "id" in roles:
        own["id"] = _whole(cells.columns[roles["id"]])
        if own["id"].dtype.kind != "i":
            del own["id"], roles["id"]
    own["positions"], extras, key = (
        points,
        _extras(cells, list(roles.values()), options.columns),
        None,
    )
    rows, ends = None if placed.all() else np.flatnonzero(placed), [0, len(placed)]
    if "frame" in roles:
        clock, key = _clock(cells, roles["frame"], placed)
    del points, cells.columns[:]
    if "frame" in roles:
        if (clock[1:] < clock[:-1]).any():
            order = np.argsort(clock, kind="stable")
            rows, clock = order if rows is None else rows[order], clock[order]
        ends[1:1] = (np.flatnonzero(clock[1:] != clock[:-1]) + 1).tolist()
        if 2 * (len(ends) - 1) > len(clock) > 4:
            raise ValueError(
                f"its column {roles['frame'] + 1} would make frames of one particle; say what it "
                "is with --columns, such as --columns x,y,_"
            )
    for arrays in (own, extras) if rows is not None else ():
        for name in arrays:
            arrays[name] = arrays[name][rows]
    for start, end in pairwise(ends):
        picked = {role: values[start:end] for role, values in own.items()}
        yield Snapshot(
            picked["positions"],
            None,
            declared_2d=flat,
            ids=picked.get("id"),
            types=picked.get("element", picked.get("type")),
            file_types=picked.get("type"),
            extras={name: values[start:end] for name, values in extras.items()},
            clock={key: clock[start].item()} if key else {},
            notes=Notes(notes),
        )
