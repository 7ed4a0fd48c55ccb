"""The cell and the time on an XYZ comment line."""

import re

import numpy as np

from extracopularity_core._frontend import Floats, cell_from_parameters

from ..snapshot import Snapshot

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_NUMBERS = rf"{_NUMBER}(?:(?:[\s,;\[\]()]|x(?=[\s\d])|×)+{_NUMBER})*"
_LABEL = (
    r"\b(?:box|(?:unit[ _]?)?cell|lattice|pbc|abc|xyz|l)(?:[ _]?(?:size|lengths?|vectors|dim\w*))?"
)
_CLOCK = {"timestep": r"(?:\b(?:time[ _]?)?step|^\s*i)", "time": r"\b(?:time|(?-i:t))"}
_IN_ANGSTROM = {"angstrom": 1, "atomic_unit": 0.529177210903, "nanometer": 10, "picometer": 0.01}
_IN_ANGSTROM |= {"ase": 1, "automatic": _IN_ANGSTROM["atomic_unit"]}
_PARAMETERS = r"\b" + r"[\s,;]+".join(
    rf"{name}\s*=\s*{_NUMBER}" for name in ("a", "b", "c", "alpha", "beta", "gamma")
)


def _numbers(text: str) -> list[float]:
    return [float(word) for word in re.findall(_NUMBER, text, re.I)]


def array(comment: str, key: str) -> list[str]:
    """Return the entries of a key of extended XYZ, if its value is quoted or in brackets."""
    value = r"""("[^"]*"|'[^']*'|\{[^}]*\}|\[(?:[^][]|\[[^]]*\])*\]|[TF]\w*)"""
    pairs = re.findall(rf"(\w+)\s*=\s*{value}", comment)
    found = next((text for name, text in pairs if re.fullmatch(key, name, re.I)), "")
    words = re.findall(r"[-+.\w]+", found.lower())
    return words if all(re.match(r"[-+.\d]|([tf]|true|false)$", word) for word in words) else []


def _extended_cell(comment: str, snapshot: Snapshot) -> None:
    cell, origin = (
        np.array([word.replace("d", "e") for word in array(comment, key)], float)
        for key in ("lattice", "(cell_)?origin")
    )
    flags = [word[0] in "t1" for word in array(comment, "pbc")] or [True]
    if len(cell) not in (3, 9) or len(flags) not in (1, 3):
        raise ValueError("its Lattice needs 3 or 9 numbers, and its pbc 1 or 3 flags")
    snapshot.cell = np.diag(cell) if len(cell) == 3 else cell.reshape(3, 3)
    snapshot.origin = origin if len(origin) == 3 else np.zeros(3)
    snapshot.pbc = tuple(flags * 3)[:3]


def _cell(numbers: list[float], flat: bool) -> Floats | None:
    if len(numbers) == 9:
        cell = np.reshape(numbers, (3, 3))
        return cell if np.linalg.det(cell) > 0 else None
    if min(numbers) <= 0:
        return None
    if len(numbers) == 6 and all(20 <= angle <= 160 for angle in numbers[3:]):
        return cell_from_parameters(numbers)
    if len(numbers) == 3 or (flat and len(numbers) == 2):
        return np.diag([*numbers, 0][:3])
    return None


def ipi_cell_unit(comment: str, unstated: str) -> float:
    """Return the cell's unit in that of the positions, by i-PI's labels such as cell{angstrom}."""
    units = {key: unit for key, unit in re.findall(r"(\w+)\{(\w+)\}", comment) if key != "CELL"}
    own = units.pop("cell", unstated)
    other = next(iter(units.values()), unstated)
    if own != other and not {own, other} <= set(_IN_ANGSTROM):
        raise ValueError(f"its cell is in {own} and its positions in {other}; convert one of them")
    return 1 if own == other else _IN_ANGSTROM[own] / _IN_ANGSTROM[other]


def _ipi_cell(form: str, numbers: list[float], comment: str) -> Floats | None:
    cell, scale = _cell(numbers, False), ipi_cell_unit(comment, "atomic_unit")
    return None if cell is None else scale * (cell.T if form == "H" else cell)


def _gap(points: Floats) -> float:
    """Return how close the closer pairs of some points are."""
    from scipy.spatial import cKDTree

    sample = points[:: len(points) // 2000 + 1]
    return float(np.quantile(cKDTree(points).query(sample, [2])[0], 0.02))


def _fits(cell: Floats, positions: Floats, labelled: bool, counts: bool) -> bool:
    """Tell a cell from a step, a time and an energy, and from a supercell's unit or its counts.

    Unwrapped particles overflow a true cell evenly, and do not collide when they are wrapped.
    """
    fractions = (positions @ np.linalg.pinv(cell))[:, cell.any(axis=1)]
    if len(positions) < 2:
        return True
    spans = np.ptp(fractions, axis=0)
    if spans.max() > 1.1 and (counts or not (labelled or spans.max() < max(1.5, 2 * spans.min()))):
        return False
    if spans.max() <= 1.1 and not counts:
        return True
    edges = cell[cell.any(axis=1)]
    spacing = (np.linalg.det(edges @ edges.T) ** 0.5 / len(positions)) ** (1 / len(edges))
    gap = _gap((fractions - fractions.min(axis=0) + 0.5) % 1 @ edges)  # with the seam inside
    return bool(gap > 0.5 * spacing or gap > 0.5 * _gap(positions))


def _stated_cell(comment: str, snapshot: Snapshot) -> Floats | None:
    flat = snapshot.declared_2d
    if ipi := re.search(rf"CELL[({{\[](abcABC|GENH|H)[)}}\]]:\s*({_NUMBERS})", comment):
        return _ipi_cell(ipi[1], _numbers(ipi[2]), comment)
    if cpptraj := re.search(rf"Box X:\s*{_NUMBERS}\s+Y:\s*{_NUMBERS}\s+Z:\s*{_NUMBERS}", comment):
        return _cell(_numbers(cpptraj[0]), flat)
    if len(sides := re.findall(rf"\bL_?[xyz]\s*[=:]\s*({_NUMBER})", comment, re.I)) > 1:
        return _cell(list(map(float, sides)), flat)
    labelled = re.search(rf"{_LABEL}[\s=:\"'(\[]+({_NUMBERS})", comment, re.I)
    labelled = re.search(f"({_PARAMETERS})", comment, re.I) or labelled
    found = labelled or re.fullmatch(rf"[\s#\[(]*({_NUMBERS})[\s\])]*", comment, re.I)
    numbers = _numbers(found[1]) if found else []
    if labelled and len(numbers) == 1 and re.match(r"box|l\s*=", labelled[0], re.I):
        numbers, labelled = numbers * 3, None  # a cube, unless it is the number of a box
    if len(numbers) < 3 - flat:
        return None
    cell = _cell(numbers, flat)
    counts = found is not None and bool(re.fullmatch(r"\d+( *[x×] *\d+)+", found[1], re.I))
    if cell is not None and _fits(cell, snapshot.positions, bool(labelled), counts):
        return cell
    snapshot.notes.add(
        "comment is no cell",
        "the numbers on the comment line are no cell for these positions, so this is open space; "
        "--cell gives one",
    )
    return None


def read_comment(comment: str, snapshot: Snapshot) -> None:
    """Give a frame the cell and clock that its comment line has, where it lacks them."""
    if len(array(comment, "lattice")) > 1:
        _extended_cell(comment, snapshot)
    elif snapshot.cell is None and (cell := _stated_cell(comment, snapshot)) is not None:
        snapshot.cell, snapshot.pbc = cell, tuple(bool(row.any()) for row in cell)
        snapshot.notes.add(
            "comment's cell",
            "the cell is taken from the comment line, as periodic; --cell and --pbc replace it",
        )
    for key, label in _CLOCK.items():
        found = re.search(
            rf"{label}\s*[=:][\s\"]*({_NUMBER})(?![\d:.])\s*([fpn]s\b)?", comment, re.I
        )
        if found and key == "time":
            cp2k = re.match(r"\s*i\s*=", comment)
            snapshot.clock[key], snapshot.time_unit = float(found[1]), "fs" if cp2k else found[2]
        elif found and found[1].isdecimal():
            snapshot.clock.setdefault(key, int(found[1]))
