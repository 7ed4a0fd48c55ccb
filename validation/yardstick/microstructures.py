"""Polycrystals, boundaries, twins, precipitates, faults and nuclei."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import ase.io
import numpy as np
from ase import Atoms
from ase.build import bulk
from scipy.spatial.transform import Rotation

from .building import element, grains, labelled, warmed
from .cases import GROUPS, PERFECT, STEADY, Case, targets

_STRUCTURE = {"Al": "fcc", "Cu": "fcc", "Ni": "fcc", "Fe": "bcc", "W": "bcc"}
_STRUCTURE |= {"Mg": "hcp", "Zr": "hcp"}
_GROUP = {"fcc": 225, "bcc": 229, "hcp": 194}


def _turn(axis: Any, degrees: float) -> Any:
    return Rotation.from_euler(axis, degrees, degrees=True).as_matrix()


def _finished(atoms: Atoms, kelvin: float) -> list[Atoms]:
    frames = warmed(atoms, kelvin) if kelvin else [atoms]
    return [labelled(frames, _STRUCTURE[atoms.symbols[0]])]


def _polycrystal(symbol: str, count: int, edge: float, kelvin: float) -> list[Atoms]:
    rng = np.random.default_rng(count)
    corners = np.array([[0, 0, 0], [1, 1, 0], [1, 0, 1], [0, 1, 1], [1, 0, 0], [0, 1, 0]])
    centers = (corners[:count] / 2 + rng.uniform(0.15, 0.35, (count, 3))) * edge
    turns = Rotation.from_quat(rng.normal(size=(count, 4))).as_matrix()
    return _finished(grains(element(symbol), np.full(3, edge), centers, turns), kelvin)


def _columns(symbol: str, degrees: list[float], edge: float, kelvin: float) -> list[Atoms]:
    unit, count = element(symbol), len(degrees)
    edges = np.array([edge, edge, 3 * unit.cell[2, 2]])
    centers = (np.arange(count)[:, None] * [1, 2, 0] + 0.3) / count % 1 * edges
    return _finished(grains(unit, edges, centers, [_turn("z", d) for d in degrees]), kelvin)


def _bicrystal(unit: Atoms, turn: Any, edges: Any, kelvin: float) -> list[Atoms]:
    """Return a crystal and its mirror image in a plane normal to y."""
    mirror = np.diag([1, -1, 1])
    centers = np.array([[0, 0.25, 0], [0, 0.75, 0]]) * edges
    return _finished(grains(unit, np.array(edges), centers, [turn, mirror @ turn]), kelvin)


def _tilt(symbol: str, n: int, periods: int, kelvin: float) -> list[Atoms]:
    """Return two symmetric boundaries on (1 n 0)."""
    unit = element(symbol)
    a = unit.cell[0, 0]
    edges = [periods * a * np.hypot(n, 1), 20 * a, 5 * a]
    return _bicrystal(unit, _turn("z", np.degrees(np.arctan(1 / n))), edges, kelvin)


def _hexagonal_twin(symbol: str, index: int, kelvin: float) -> list[Atoms]:
    """Return two twin boundaries on (1 0 -1 index)."""
    unit = element(symbol)
    a, b, c = unit.cell.lengths()
    unit.positions[:, 1] += 1e-3
    along = np.array([0, b * index / 2, c]) * (2 if index % 2 else 1)
    length = np.linalg.norm(along)
    turn = np.array([along / length, np.cross([1, 0, 0], along / length), [1, 0, 0]])
    spacing = b * c / (2 * np.hypot(b * index / 2, c))
    edges = [round(38 / length) * length, 4 * round(20 / spacing) * spacing, 7 * a]
    return _bicrystal(unit, turn, edges, kelvin)


def _twin_angle(symbol: str, index: int) -> float:
    _, b, c = element(symbol).cell.lengths()
    angle = 2 * np.degrees(np.arctan(2 * c / (b * index)))
    return float(min(angle, 180 - angle))


def _planes(symbol: str, steps: list[int]) -> Atoms:
    """Return close-packed planes, each a step forward or back from the last."""
    d = element(symbol).cell[0, 0] / 2**0.5
    height, width = d * (2 / 3) ** 0.5, d * 3**0.5
    sites = [
        [x * d, (x + shift / 3) * width, n * height]
        for n, shift in enumerate(np.cumsum(steps))
        for x in (0, 0.5)
    ]
    atoms = Atoms([symbol] * len(sites), sites, cell=[d, width, len(steps) * height], pbc=True)
    slope = np.sign(np.array(steps) + np.roll(steps, -1))
    atoms.arrays["truth_grain"] = np.repeat(slope % 3, 2)
    return atoms


def _stacked(symbol: str, steps: list[int], kelvin: float) -> list[Atoms]:
    return [labelled(warmed(_planes(symbol, steps).repeat((11, 7, 1)), kelvin))]


def _precipitate(symbol: str, count: int, radius: float, kelvin: float) -> list[Atoms]:
    """Return a coherent ball in which each cell's corner is aluminium."""
    unit = element(symbol)
    atoms = unit.repeat(count)
    far = np.linalg.norm(atoms.positions - atoms.cell.lengths() / 2, axis=1) - radius
    atoms.symbols[(far < 0) & (np.arange(len(atoms)) % len(unit) == 0)] = "Al"
    atoms.arrays["truth_grain"] = (1 + (far < 0)) * (abs(far) > unit.cell[0, 0] / 2)
    return [labelled(warmed(atoms, kelvin))]


def _martensite() -> list[Atoms]:
    atoms = bulk("Zr", "bcc", a=3.58, cubic=True).repeat((13, 12, 14))
    quench = "fix bath all npt temp 1200 150 0.1 iso 0 0 1\nrun 2500\nunfix bath"
    return [labelled(warmed(atoms, 150, before=quench, free=""))]


def _deformed() -> list[Atoms]:
    atoms = element("Ag").repeat((10, 10, 12))
    del atoms[np.linalg.norm(atoms.positions - 20, axis=1) < 6]  # a void, to send out dislocations
    squeeze = """
        fix bath all npt temp 400 400 0.1 x 0 0 1 y 0 0 1
        fix squeeze all deform 1 z scale 0.88
        run 2500
        unfix squeeze
        unfix bath
    """
    return [labelled(warmed(atoms, 400, before=squeeze))]


def _nuclei() -> list[Atoms]:
    """Return a small, randomly stacked ball as it grows in its undercooled melt."""
    atoms = _planes("Ag", [1, 1, -1, 1, 1, 1, -1, -1, 1, -1, -1, -1, 1, 1, 1]).repeat((12, 7, 1))
    atoms.set_cell(1.035 * atoms.cell, scale_atoms=True)
    melt = """
        region outside sphere $(lx/2) $(ly/2) $(lz/2) 10 side out
        group melt region outside
        velocity melt scale 5000
        fix bath melt nvt temp 3000 3000 0.1
        run 500
        fix bath melt nvt temp 800 800 0.05
        run 300
        unfix bath
    """
    run = warmed(atoms, 800, 45, 40, before=melt, free="")
    return [labelled(run[n : n + 5]) for n in (0, 20, 40)]


def _beside_melt() -> list[Atoms]:
    melt = """
        region upper block INF INF INF INF $(lz/2) INF
        group upper region upper
        fix bath upper nvt temp 4500 4500 0.1
        run 1500
        unfix bath
        timestep 0.002
        fix bath all npt temp 1680 1680 0.1 z 0 0 1
        run 1500
        unfix bath
    """
    atoms = bulk("Si", a=5.46, orthorhombic=True)  # [110] along x, which becomes z
    atoms = Atoms("Si4", atoms.positions[:, ::-1], cell=atoms.cell.lengths()[::-1], pbc=True)
    return [labelled(warmed(atoms.repeat((4, 6, 16)), 1680, before=melt, free="z"))]


def _example() -> list[Atoms]:
    return list(ase.io.read(Path(__file__).parents[2] / "examples/copper.dump.gz", ":18"))


def cases() -> dict[str, Case]:
    """Return the cases, by name."""
    found = {}
    named = f"named >=0.9, misnamed <=0.03, isolated ==0, {GROUPS}"

    def add(name: str, frames: Callable[[], list[Atoms]], want: str, **truth: Any) -> None:
        found[name] = Case(frames, targets(want), "grains", **truth)

    def add_grains(name: str, count: int, build: Any, symbol: str, *args: Any, **more: Any) -> None:
        want = f"{named}, ari >=0.9, grains =={count}, {PERFECT}, {STEADY}"
        want += ", degrees_off <=1" * ("misorientation" in more)
        want += ", moved ==0, called_warm ==0" * (not args[-1])
        truth = {"groups": [_GROUP[_STRUCTURE[symbol]]]} | more
        add(f"{name}_{symbol}", partial(build, symbol, *args), want, **truth)

    add_grains("polycrystal", 6, _polycrystal, "Fe", 6, 54, 700)
    add_grains("polycrystal", 4, _polycrystal, "Mg", 4, 60, 400)
    add_grains("polycrystal_at_rest", 5, _polycrystal, "Ni", 5, 52, 0)
    add_grains("columns_at_rest", 5, _columns, "W", [0, 9, 24, 41, 66], 105, 0)
    add_grains("columns", 5, _columns, "Cu", [0, 13, 30, 52, 71], 90, 500)
    for symbol, n, periods, kelvin in [("Al", 17, 1, 400), ("Fe", 9, 2, 800), ("Ni", 3, 3, 900)]:
        angle = 2 * np.degrees(np.arctan(1 / n))
        add_grains(f"tilt{angle:.0f}", 2, _tilt, symbol, n, periods, kelvin, misorientation=angle)
    for symbol, index, kelvin in [("Zr", 2, 600), ("Mg", 1, 300)]:
        twin = symbol, index, kelvin
        add_grains(f"twin{index}", 2, _hexagonal_twin, *twin, misorientation=_twin_angle(*twin[:2]))
    add_grains("thin_twin", 2, _stacked, "Al", [1] * 17 + [-1] * 5, 400, misorientation=60)
    for symbol, count, radius, group in [("Ni", 13, 14, 225), ("Fe", 16, 13, 229)]:
        want = f"{named}, named >=0.98, ari >=0.8, grains ==2, {STEADY}"
        ball = partial(_precipitate, symbol, count, radius, 800)
        add(f"precipitate_{symbol}", ball, want, groups=[group, 221])
    fault = partial(_stacked, "Ni", [1] * 10 + [-1] + [1] * 9, 900)
    add("stacking_fault_Ni", fault, f"{named}, named >=0.98, grains ==1, {PERFECT}", groups=[225])
    add("martensite_Zr", _martensite, f"{named}, named >=0.85", groups=[194, 63], needed=[])
    add("deformed_Ag", _deformed, f"{named}, named >=0.8", groups=[225, 194], needed=[225])
    want = f"{named}, named >=0.6, misnamed <=0.07"
    add("nuclei_Ag", _nuclei, want, groups=[225, 194, 229], needed=[])
    want = f"named >=0.9, foreign <=5, band <=0.25, grains ==1, {GROUPS}"
    add("beside_melt_Si", _beside_melt, want, groups=[227], structure="diamond")
    add("example", _example, f"grains ==2, drift <=0.05, {GROUPS}", groups=[225])
    return found
