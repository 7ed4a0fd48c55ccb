"""The extended XYZ output."""

import re
from typing import IO, Any

import numpy as np

import extracopularity_core as xc
from extracopularity_core._frontend import in_words, read_kinds

from .column_text import Column, number_line, rows
from .table import Table, Write

_PAIR = re.compile(
    r"""(?<!\S)("[^"]*"|[\w.-]+)\s*=\s*("(?:[^"\\]|\\.)*"|'[^']*'|\{[^{}]*\}"""
    r"""|\[(?:[^][]|\[[^][]*\])*\]|[^][\s"'{}=]+?)[,;]?(?!\S)"""
)
"""A key and its value, which may be quoted, an array or a matrix."""


def _quoted(text: str) -> str:
    return '"' + re.sub(r'["\\\n]', "'", text) + '"'


def _settings_line(settings: dict[str, Any]) -> str:
    """Return the settings that are in use as one line of text, without equals signs."""
    used = (f"{key} {in_words(v, terse=True)}" for key, v in settings.items() if v is not None)
    return "; ".join(used).replace("=", ":")


def _carried_over(comment: str, ours: dict[str, str]) -> list[str]:
    """Return the pairs of the input's comment line that we do not set, and its other words."""
    taken = re.compile("|".join([*ours, r"extracopularity_\w+"]), re.IGNORECASE)
    pairs = {key: value for key, value in _PAIR.findall(comment) if not taken.fullmatch(key)}
    for key, value in pairs.items():
        if re.match(r"\[\s*\[", value):  # ASE takes a matrix only as a list
            pairs[key] = _quoted(" ".join(re.findall(r"[^][,\s]+", value)))
    rest = " ".join(_PAIR.sub("", comment).split())
    if rest and not ("=" in comment and re.fullmatch(r"[\w ]+", rest)):  # else keys with no value
        pairs["comment"], rest = _quoted(pairs.get("comment", "").strip('"') + rest), ""
    return [*(f"{key}={value}" for key, value in pairs.items()), rest]


def _with_true_species(columns: dict[str, Column], table: Table) -> dict[str, Column]:
    """Call the species a type, unless all are elements. ASE takes no other, and none is made up."""
    from ase.data import atomic_numbers

    if "species" not in columns:
        return columns
    names, which = read_kinds(columns["species"].values[:, 0], table.count)
    numbers = np.array([atomic_numbers.get(name.capitalize(), -1) for name in names], int)
    if (numbers >= 0).all():
        return columns
    kind = "I" if all(re.fullmatch("0|[1-9][0-9]*", name) for name in names) else "S"
    renamed = {"species": "type", "type": "input_type"}
    columns = {renamed.get(name, name): column for name, column in columns.items()}
    columns["type"] = Column(columns["type"].values, kind)
    # Only these readers tell an element from a name that looks like one.
    if (numbers > 0).any() and ("name" in columns or table.snapshot.format == "cif"):
        columns.setdefault("Z", Column.of(numbers.clip(0)[which]))
    return columns


def _legally_named(columns: dict[str, Column]) -> dict[str, Column]:
    """Make each name an identifier, as the format's grammar demands: c_s[1] becomes c_s_1."""
    named = {}
    for title, column in columns.items():
        name = re.sub(r"\W+|^(?=\d|$)", "_", title.rstrip("])"), flags=re.ASCII)
        while name != title and (name in columns or name in named):
            name += "_"
        named[name] = column
    return named


def xyz_writer(file: IO[bytes], record: dict[str, Any]) -> Write:
    """Return what writes a frame. An XYZ file's own columns and keys are copied."""

    def write(table: Table, summary: dict[str, Any]) -> None:
        snapshot, columns = table.snapshot, table.original
        if table.format != "xyz":
            columns = {"species": Column.of(table.elements), "pos": table.positions}
            if snapshot.ids is not None:
                columns["id"] = table.ids
            if (table.elements != table.types).any():
                columns["input_type"] = Column.of(table.types)
            columns.update(table.extras)
        columns = {**_with_true_species(columns, table), **table.results}
        keys = {}
        if snapshot.cell is not None:
            keys["Lattice"] = _quoted(number_line(snapshot.cell))
            keys["Origin"] = _quoted(number_line(snapshot.origin))
            keys["pbc"] = _quoted(" ".join("FT"[flag] for flag in summary["pbc"]))
        layout = (f"{n}:{c.kind}:{c.values.shape[1]}" for n, c in _legally_named(columns).items())
        keys["Properties"] = ":".join(layout)
        keys.update({name.capitalize(): str(value) for name, value in snapshot.clock.items()})
        keys["extracopularity_version"] = _quoted(record["version"])
        keys["extracopularity_settings"] = _quoted(_settings_line(record["settings"]))
        for name in ("cutoff", "sigma"):
            if summary[name] is not None:
                keys[f"extracopularity_{name}"] = repr(summary[name])
        if "geometries" in summary:
            legend = (f"{xc.GEOMETRIES.index(name)} {name}" for name in summary["geometries"])
            keys["extracopularity_geometries"] = _quoted("; ".join(legend))
        kept = _carried_over(table.header if table.format == "xyz" else "", keys)
        comment = " ".join([*(f"{key}={value}" for key, value in keys.items()), *kept]).strip()
        file.writelines([f"{table.count}\n{comment}\n".encode(), rows(columns)])

    return write
