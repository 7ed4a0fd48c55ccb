"""From a table's columns to its frames."""

import re
from collections.abc import Iterator

import numpy as np

from extracopularity_core._frontend import Array, Floats

from ..snapshot import Snapshot
from .numbers import Cells, read_numbers
from .roles import find_roles

_RESERVED = ("x", "y", "z", "id", "type", "element", "species", "pos")
_KNOWN = {"mol": "Molecule Identifier", "molecule": "Molecule Identifier"}


def _values(words: Array, cells: Cells) -> Array:
    """Return a column as integers, or else as numbers, or else as text."""
    try:
        return words.astype(np.int64)
    except (ValueError, OverflowError):
        try:
            return read_numbers([words], cells.lines)[:, 0]
        except ValueError:
            return words.astype(str)


def _whole(words: Array, cells: Cells) -> Array:
    values = _values(words, cells)
    exact = values.dtype.kind == "f" and (np.abs(values) < 2**53).all() and not (values % 1).any()
    return values.astype(np.int64) if exact else values


def _positions(cells: Cells, roles: dict[str, int], notes: list[str]) -> tuple[Floats, Array]:
    """Return the (N, 2) or (N, 3) positions, and which rows have one."""
    points = read_numbers([cells.columns[roles[a]] for a in "xyz" if a in roles], cells.lines)
    if points.shape[1] == 3 and np.isnan(points[:, 2]).all():
        points = points[:, :2]
        notes.append("the z column is empty, so the system is treated as 2D")
    placed = ~np.isnan(points).all(axis=1)
    if (broken := placed & ~np.isfinite(points).all(axis=1)).any():
        raise ValueError(f"line {cells.lines[int(broken.argmax())]} lacks a coordinate")
    if not placed.all():
        notes.append(
            f"rows without a position are left out: {(~placed).sum()}, from line "
            f"{cells.lines[int(placed.argmin())]}"
        )
    return points, np.asarray(placed)


def _frames(cells: Cells, column: int, placed: Array) -> Iterator[tuple[Array, dict[str, float]]]:
    """Yield each frame's rows and clock."""
    rows = np.flatnonzero(placed)
    words = cells.columns[column][rows]
    if (words == "").any():
        raise ValueError(f"line {cells.lines[rows[(words == '').argmax()]]} has no frame")
    values = _whole(words, cells)
    labels, first, which = np.unique(values, return_index=True, return_inverse=True)
    if 2 * len(labels) > len(rows) > 4:
        raise ValueError(
            f"its column {column + 1} would make frames of one particle; say what it is with "
            "--columns, such as --columns x,y,_"
        )
    groups = np.split(rows[np.argsort(which, kind="stable")], np.cumsum(np.bincount(which))[:-1])
    key = {"i": "timestep", "f": "time"}.get(values.dtype.kind)
    if cells.titles and re.match(r"(time|t)\b", cells.titles[column].lower()) and key:
        key = "time"
    for n in range(len(labels)) if key else np.argsort(first):
        yield groups[n], {key: labels[n].item()} if key else {}


def _lookalike_types(types: Array | None) -> list[str]:
    spellings: dict[str, str] = {}
    for name in dict.fromkeys([] if types is None else types.tolist()):
        if (other := spellings.setdefault(name.lower().strip(". "), name)) != name:
            return [f"{other!r} and {name!r} count as different types"]
    return []


def table_frames(cells: Cells, told: str | None, notes: list[str]) -> Iterator[Snapshot]:
    """Yield the frames of a table. `told` is the text of --columns."""
    roles = find_roles(cells, told, notes)
    points, placed = _positions(cells, roles, notes)
    positions = np.pad(points, [(0, 0), (0, 3 - points.shape[1])])
    own = {
        r: _whole(cells.columns[roles[r]], cells) for r in ("id", "type", "element") if r in roles
    }
    if "id" in own and own["id"].dtype.kind != "i":
        del own["id"], roles["id"]
    own = {role: values if role == "id" else values.astype(str) for role, values in own.items()}
    notes += _lookalike_types(own.get("element", own.get("type")))
    extras: dict[str, Array] = {}
    for n, words in enumerate(cells.columns):
        if n not in roles.values() and any(words):
            name = re.sub(r"\W+", "_", cells.titles[n] if cells.titles else "", flags=re.A).strip(
                "_"
            )
            name = f"input_{name}" if name.lower() in _RESERVED else name
            values = _values(words, cells)
            name = _KNOWN.get(name.lower(), name) if values.dtype.kind == "i" else name
            extras[name if name and name not in extras else f"column{n + 1}"] = values
    frames = _frames(cells, roles["frame"], placed) if "frame" in roles else [(placed, {})]
    for rows, clock in frames:
        picked = {role: values[rows] for role, values in own.items()}
        yield Snapshot(
            positions[rows],
            None,
            declared_2d=points.shape[1] == 2,
            ids=picked.get("id"),
            types=picked.get("element", picked.get("type")),
            file_types=picked.get("type"),
            extras={name: values[rows] for name, values in extras.items()},
            clock=clock,
            notes=list(notes),
        )
