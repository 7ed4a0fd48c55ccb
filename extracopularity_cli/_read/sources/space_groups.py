"""The operations of a space group that a CIF lists, or that gemmi has for its symbol or number."""

import re
from typing import Any

import gemmi
import numpy as np

from extracopularity_core._frontend import Floats, Notes

from .arithmetic import evaluate
from .cif_syntax import Block, column

_CORNERS = dict(zip("xyz", np.eye(3, 4), strict=True))
_NAMES = "name_h-m_alt", "name_h-m", "name_h-m_full", "name_h-m_ref"


def _listed(words: list[str]) -> Floats:
    """Return operations as (n, 4, 4) matrices. gemmi's lack a supercell's shifts, such as 1/5."""
    # Without quotation marks, spaces cut an operation into several values.
    words = re.sub(r"\s*,\s*", ",", "\n".join(words)).splitlines()
    matrices = np.tile(np.eye(4), (len(words), 1, 1))
    for matrix, word in zip(matrices, words, strict=True):
        parts = re.sub(r"(?<=\d)(?=[xyz])", "*", word.lower().replace(" ", "")).split(",")
        try:
            x, y, z = (evaluate(part, **_CORNERS) + np.zeros(4) for part in parts[:3])
        except ValueError:
            raise ValueError(f"{word[:40]!r} is no symmetry operation") from None
        matrix[:3] = x, y, z
        matrix[:3, :3] -= matrix[:3, 3:]
    return matrices


def _named(name: str, axes: str) -> Any:
    """Return the group of a symbol, short or full. `axes` are those that may be unique."""
    plain = re.sub(r"[\s_()~]", "", name)
    lattice, rest = plain[:1], plain[1:].lower()
    forms = [name, plain]
    if re.fullmatch("21?(/[a-z])?|[a-z]", rest):
        forms = [lattice + "".join(f" {rest if a == axis else 1}" for a in "abc") for axis in axes]
    elif re.search("[a-z]-?3", rest):  # cubic
        forms.append(lattice + re.sub(r"[24]\d?/", "", rest))
    else:
        kept = 3 * rest.startswith(("4", "6"))
        forms.append(lattice + rest[:kept] + re.sub("21?/", "", rest[kept:]))
    return next(filter(None, map(gemmi.find_spacegroup_by_name, forms)), None)


def _settings(name: str, number: str, code: str, angles: Floats) -> list[Any]:
    """Return the settings that a symbol or else a number can mean in this cell, the usual first."""
    name, ending = re.split(r"(?i)\s*(?::|\(?origin|(?=[szhr]$)(?<=.)|$)", name, maxsplit=1)
    tilts = np.abs(angles - 90)
    axes = "abc"[tilts.argmax()] if tilts.max() > 1e-3 else "bca"
    group = _named(name, axes) if name else None
    wanted = {number or None, group and str(group.number)} - {None}
    found = [
        g for g in gemmi.spacegroup_table() if {str(g.number)} == wanted and (group or not name)
    ]
    coded = [g for g in found if code and (g.qualifier or "abc") == code.lstrip("12")]
    if group and not (coded and "e" in name):  # a double glide plane leaves the axes open
        found = [g for g in found if g.hm == group.hm]
    else:
        found = coded or [g for g in found if g.monoclinic_unique_axis() in axes + "\0"]
    told = re.match(r"(?i)\s*(?:choice\s*)?(?:([1s])|[2z])", ending + code)
    hexagonal = abs(angles[2] - 120) < 0.1 and tilts[0] < 0.1
    endings = ("12" if told is None else "1" if told[1] else "2") + "RH"[int(hexagonal)] + "\0"
    return [group for group in found if group.ext in endings]


def symmetry_choices(block: Block, angles: Floats, notes: Notes) -> list[Floats]:
    """Return the operations: those of the first and the second origin, if that is left open."""

    def first(*tags: str) -> str:
        both = (f"{start}_space_group_{tag}" for tag in tags for start in ("", "_symmetry"))
        return "".join(column(block, *both)[:1])

    if magnetic := column(block, "_space_group_symop_magn_operation_xyz"):
        centres = _listed(column(block, "_space_group_symop_magn_centering_xyz") or ["x,y,z"])
        return [(centres[:, None] @ _listed(magnetic)).reshape(-1, 4, 4)]
    name, hall = first(*_NAMES), first("name_hall")
    number = first("it_number") or "".join(column(block, "_symmetry_int_tables_number"))
    number = str(int(number)) if number.isdigit() and 0 < int(number) <= 230 else ""
    code = first("it_coordinate_system_code", "setting").lower()
    groups = _settings(name, number, code, angles) if name or number else []
    stated = f"{name} (number {number})" if name and number else name or number or hall
    if listed := column(block, "_space_group_symop_operation_xyz", "_symmetry_equiv_pos_as_xyz"):
        operations = _listed(listed)
        if groups and len(operations) < min(len(group.operations()) for group in groups):
            notes.add(
                "few operations",
                f"only the {len(operations)} operations that are listed are applied, though the "
                f"space group {stated} has more",
                stated,
            )
        return [operations]
    try:
        choices = [gemmi.symops_from_hall(hall.replace(";", " "))]
    except RuntimeError:  # there is none, or it is garbled
        choices = [
            g.operations() for g in groups[: 1 + ([g.ext for g in groups[:2]] == ["1", "2"])]
        ]
        if not name and len({group.hm for group in groups}) > 1 and int(number) <= 74:
            notes.add(
                "several settings",
                f"the space group {number} has several settings, and the file names none; "
                f"{groups[0].hm} is used",
                groups[0].hm,
            )
    else:
        known = gemmi.find_spacegroup_by_ops(choices[0])
        if groups and known and known.number != groups[0].number:
            raise ValueError(f"its Hall symbol {hall} is not that of its space group {stated}")
        if groups and known and known.hm not in (group.hm for group in groups):
            notes.add(
                "Hall symbol",
                f"the Hall symbol {hall} is used, which is {known.hm} and not {stated}",
                hall,
            )
    if not choices and stated:
        raise ValueError(
            f"its space group {stated} is unknown, and it lists no symmetry operations"
        )
    if not choices:
        notes.add(
            "no symmetry", "the file gives no symmetry, so its sites are taken for the whole cell"
        )
    return [np.array([op.float_seitz() for op in ops]) for ops in choices or [[gemmi.Op()]]]
