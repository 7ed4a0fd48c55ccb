"""The input of Quantum ESPRESSO's pw.x. ASE parses its parts, but takes no ibrav other than 0."""

import io
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from ase.io.espresso import get_atomic_positions, read_fortran_namelist
from ase.units import Bohr

from extracopularity_core._frontend import Floats, cell_from_parameters

from ..atoms.elements import symbol
from ..frame_spans import Truncated
from ..snapshot import Snapshot
from ..source import WholeSource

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
    if "a" in system:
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


def _listed_cell(cards: list[str], alat: float | None) -> Floats:
    at = next((n for n, line in enumerate(cards) if line.startswith("CELL_PARAMETERS")), None)
    if at is None:
        raise ValueError("it has ibrav = 0, but no CELL_PARAMETERS")
    unit = 1 if "ANGSTROM" in cards[at] else Bohr if "BOHR" in cards[at] else alat or Bohr
    rows = [line.split()[:3] for line in cards[at + 1 : at + 4]]
    return np.asarray(unit * np.array(rows, float))


class Input(WholeSource):
    """One structure."""

    def load(self) -> Iterator[Snapshot]:
        text = re.sub(r"(?<=\d)\.?[dD](?=[-+]?\d)", "e", self.content().decode())
        text = re.sub(r"(?i)celldm\s*\(\s*(\d)\s*\)", r"celldm(\1)", text)
        text = re.sub(
            r"(?im)^\s*(ATOMIC_POSITIONS|CELL_PARAMETERS).*", lambda m: m[0].upper(), text
        )
        namelists, lines = read_fortran_namelist(io.StringIO(text))
        cards = [card for line in lines if (card := re.split("[!#]", line)[0].strip())]
        system = {key.lower(): value for key, value in namelists.get("system", {}).items()}
        if "space_group" in system:
            raise ValueError("its space_group cannot be applied; give pw.x's output instead")
        if not {"ibrav", "nat"} <= set(system):
            raise ValueError("it has no &SYSTEM with ibrav and nat")
        alat = system.get("a") or system.get("celldm(1)", 0) * Bohr or None
        if system["ibrav"] == 0:
            cell = _listed_cell(cards, alat)
        elif alat is None:
            raise ValueError("it gives neither celldm(1) nor A")
        else:
            cell = _bravais(system["ibrav"], system, alat)
        try:
            atoms = get_atomic_positions(
                cards, system["nat"], cell, alat or np.linalg.norm(cell[0])
            )
        except StopIteration:
            raise Truncated from None
        if atoms is None:
            raise ValueError("it has no ATOMIC_POSITIONS")
        labels = [atom[0] for atom in atoms]
        yield Snapshot(
            np.array([atom[1] for atom in atoms]),
            cell,
            types=np.array(list(map(symbol, labels)), str),
            file_types=np.array(labels, str),
        )
