"""The input of Quantum ESPRESSO's pw.x. ASE takes only ibrav 0, and misreads arithmetic."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from extracopularity_core._frontend import Floats, cell_from_parameters

from ..atoms.elements import symbol
from ..frame_spans import Truncated
from ..snapshot import Snapshot
from ..source import WholeSource
from .arithmetic import evaluate

_BOHR = 0.529177210903
_BODY, _PRIMITIVE = [[1, 1, 1], [-1, 1, 1], [-1, -1, 1]], 2 * np.eye(3)
_HALVES: dict[int, Any] = {
    **dict.fromkeys((1, 4, 6, 8, 12, -12, 14), _PRIMITIVE),
    **dict.fromkeys((9, -13), ((1, 1, 0), (-1, 1, 0), (0, 0, 2))),
    2: [[-1, 0, 1], [0, 1, 1], [-1, 1, 0]],
    3: _BODY,
    -3: [[-1, 1, 1], [1, -1, 1], [1, 1, -1]],
    7: [[1, -1, 1], [1, 1, 1], [-1, -1, 1]],
    -9: [[1, -1, 0], [1, 1, 0], [0, 0, 2]],
    91: [[2, 0, 0], [0, 1, -1], [0, 1, 1]],
    10: [[1, 0, 1], [1, 1, 0], [0, 1, 1]],
    11: _BODY,
    13: [[1, 0, -1], [0, 2, 0], [1, 0, 1]],
}
"""For each ibrav, the cell in halves of the conventional one's vectors."""


def _bravais(ibrav: int, system: dict[str, Any], a: float) -> Floats:
    if system.get("a"):
        b, c = system.get("b", 0), system.get("c", 0)
        bc, ac, ab = (system.get(f"cos{pair}", 0) for pair in ("bc", "ac", "ab"))
    else:
        b, c, bc, ac, ab = (system.get(f"celldm({n})", 0) for n in range(2, 7))
        b, c, ab = a * b, a * c, ab if ibrav == 14 else bc
    if abs(ibrav) == 5:
        x, y, z = np.sqrt([(1 - ab) / 2, (1 - ab) / 6, (1 + 2 * ab) / 3])
        if ibrav == 5:
            return np.asarray(a * np.array([[x, -y, z], [0, 2 * y, z], [-x, -y, z]]))
        return np.asarray(a / 3**0.5 * (z + 2**0.5 * y * (1 - 3 * np.eye(3))))
    if ibrav not in _HALVES:
        raise ValueError(f"ibrav = {ibrav} is no lattice")
    lengths = [a, a if abs(ibrav) < 8 else b, a if abs(ibrav) < 4 else c]
    if not all(lengths):
        raise ValueError(f"ibrav = {ibrav} needs more of the cell's lengths than it gives")
    cosines = [bc * (ibrav == 14), ac * (ibrav in (-12, -13, 14)), ab * (ibrav in (12, 13, 14))]
    angles = [90, 90, 120] if ibrav == 4 else np.degrees(np.arccos(cosines))
    return np.asarray(np.divide(_HALVES[ibrav], 2) @ cell_from_parameters([*lengths, *angles]))


def _system(text: str) -> dict[str, Any]:
    """Return the numbers in &SYSTEM. An array's values run on from the index given, or from 1."""
    found = re.search(r"(?is)&system\b(.*?)(?:/|&end)", re.sub(r"'.*?'|\".*?\"", "", text))
    parts = re.split(r"(\w+)\s*(?:\(\s*(\d*)[^)]*\))?\s*=", found[1].lower() if found else "")
    system = {}
    for key, start, values in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
        values = re.sub(r"(\d+)\*([^\s,]*),?", lambda m: f"{m[2]}," * int(m[1]), values)
        for n, word in enumerate(re.split(r"\s*,\s*|\s+", values.strip()), int(start or 1)):
            if word and re.fullmatch("celldm|[abc]|cos..|ibrav|nat|space_group", key):
                system[f"celldm({n})" if key == "celldm" else key] = evaluate(word)
    return system


def _card(text: str, name: str, count: int) -> tuple[str, list[list[str]]]:
    """Return a card's unit and the words of its rows."""
    if (found := re.search(rf"(?ims)^\s*{name}\b[ \t{{(=]*(\w*)[^\n]*(.*)", text)) is None:
        raise ValueError(f"it has no {name}")
    rows = [row for line in found[2].splitlines() if (row := line.replace(",", " ").split())]
    if len(rows) < count or len(rows[count - 1]) < 3 + (name == "ATOMIC_POSITIONS"):
        raise Truncated
    if len(rows) > count and len(rows[count]) > 3 and "." in rows[count][3]:
        raise ValueError(f"its {name} has more than the {count} rows that it should")
    return found[1].lower(), rows[:count]


class Input(WholeSource):
    """One structure."""

    def load(self) -> Iterator[Snapshot]:
        text = re.sub(r"[!#].*", "", self.content().decode())
        system = _system(text)
        if system.get("space_group"):
            raise ValueError("its space_group cannot be applied; give pw.x's output instead")
        if not {"ibrav", "nat"} <= set(system):
            raise ValueError("it has no &SYSTEM with ibrav and nat")
        alat = system.get("a") or system.get("celldm(1)", 0) * _BOHR
        if system["ibrav"] == 0:
            unit, rows = _card(text, "CELL_PARAMETERS", 3)
            if unit == "alat" and not alat:
                raise ValueError("its cell is in alat, but it gives neither celldm(1) nor A")
            scale = {"angstrom": 1, "bohr": _BOHR}.get(unit, alat or _BOHR)
            cell = scale * np.array([list(map(evaluate, row[:3])) for row in rows])
        elif not alat:
            raise ValueError("it gives neither celldm(1) nor A")
        else:
            cell = _bravais(int(system["ibrav"]), system, alat)
        unit, rows = _card(text, "ATOMIC_POSITIONS", int(system["nat"]))
        scales = {"angstrom": 1, "bohr": _BOHR, "alat": alat or np.linalg.norm(cell[0])}
        if unit not in (*scales, "crystal", ""):
            raise ValueError(f"its positions are in {unit}, which is no unit that can be read")
        given = np.array([list(map(evaluate, row[1:4])) for row in rows])
        yield Snapshot(
            given @ cell if unit == "crystal" else given * scales[unit or "alat"],
            cell,
            types=np.array([symbol(row[0]) for row in rows], str),
            file_types=np.array([row[0] for row in rows], str),
        )
