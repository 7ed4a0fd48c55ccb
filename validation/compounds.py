"""Warm compounds and pairs of phases from LAMMPS, each with its average over time."""

import warnings
from importlib import import_module
from typing import NamedTuple

import numpy as np
import spglib
from ase import Atoms
from ase.build import bulk, make_supercell
from ase.spacegroup import crystal

from extracopularity_core._frontend import Floats

from .materials import CARBIDE, NI_AL, eam
from .simulations import Snapshot, simulate, start

systems = import_module("tests.systems")
"""The tests' builders of crystals. They have no annotations, so mypy must not follow them."""
IRON_MELTS = 1772


class Compound(NamedTuple):
    """A crystal whose cell has right angles, and how to run it."""

    cell: Atoms
    potential: str
    temperature: float
    timestep: float = 0.002


class Pair(NamedTuple):
    """Two slabs, one on the other. Each has its name, and its structure if that is a simple one."""

    slabs: dict[str, tuple[Atoms, str | None]]
    potential: str
    temperature: float


class Run(NamedTuple):
    """One frame, the mean positions of its atoms, and how far each strays from there."""

    warm: Snapshot
    rest: Floats
    straying: Floats


def _hexagonal(
    symbols: str, sites: list[tuple[float, ...]], group: int, a: float, c: float
) -> Atoms:
    atoms = crystal(symbols, sites, spacegroup=group, cellpar=[a, a, c, 90, 90, 120])
    return make_supercell(atoms, [[1, 0, 0], [1, 2, 0], [0, 0, 1]])


def _pair_style(style: str, file: str, elements: str) -> str:
    return f"pair_style {style}\npair_coeff * * {file} {elements}"


_AL_CU = _pair_style("adp", "AlCu.adp", "Al Cu")
_THETA = crystal(
    "AlCu", [(0.158, 0.658, 0), (0, 0, 0.25)], spacegroup=140, cellpar=[6.0, 6.0, 4.87]
)
COMPOUNDS = {
    "wurtzite GaN": Compound(
        _hexagonal("GaN", [(1 / 3, 2 / 3, 0), (1 / 3, 2 / 3, 0.375)], 186, 3.19, 5.2),
        _pair_style("sw", "GaN.sw", "Ga N"),
        1500,
    ),
    "4H-SiC": Compound(
        _hexagonal(
            "Si2C2",
            [(n / 3, -n / 3, n / 4 + up) for up in (0, 0.1875) for n in (0, 1)],
            186,
            3.06,
            10.0,
        ),
        CARBIDE,
        1500,
        0.001,
    ),
    "α-cristobalite": Compound(
        crystal(
            "SiO",
            [(0.3, 0.3, 0), (0.239, 0.104, 0.179)],
            spacegroup=92,
            cellpar=[4.97, 4.97, 6.92],
        ),
        _pair_style("tersoff", "SiO.tersoff", "Si O"),
        300,
        0.001,
    ),
    "θ-Al₂Cu": Compound(_THETA, _AL_CU, 500, 0.003),
    "Al₃Ni": Compound(
        crystal(
            "NiAl2",
            [(0.869, 0.25, 0.945), (0.011, 0.25, 0.415), (0.174, 0.053, 0.856)],
            spacegroup=62,
            cellpar=[6.6, 7.35, 4.8],
        ),
        NI_AL,
        300,
        0.003,
    ),
    "Fe₃P": Compound(
        crystal(
            "Fe3P",
            [
                (0.079, 0.106, 0.234),
                (0.361, 0.031, 0.986),
                (0.172, 0.22, 0.755),
                (0.292, 0.045, 0.49),
            ],
            spacegroup=82,
            cellpar=[9.1, 9.1, 4.46],
        ),
        eam("FeP_mm.eam.fs", "Fe P"),
        500,
    ),
    "2H-MoS₂": Compound(
        _hexagonal("MoS", [(1 / 3, 2 / 3, 0.25), (1 / 3, 2 / 3, 0.621)], 194, 3.17, 12.3),
        _pair_style("rebomos", "MoS.rebomos", "M S"),
        300,
    ),
}


def space_group(cell: Atoms) -> int:
    """Return the number that spglib gives an exact cell."""
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        found = spglib.get_symmetry_dataset((cell.cell, cell.get_scaled_positions(), cell.numbers))
    return int(found.number)


def cubes(symbol: str, edge: float, *counts: int) -> Atoms:
    """Return a block of an element's cubic cells."""
    return bulk(symbol, a=edge, cubic=True).repeat(counts)


PAIRS = {
    "Cu and Zr": Pair(
        {
            "Cu": (cubes("Cu", 3.615, 7, 6, 6), "fcc"),
            "Zr": (bulk("Zr", orthorhombic=True).repeat((8, 4, 6)), "hcp"),
        },
        eam("CuZr_mm.eam.fs", "Cu Zr"),
        500,
    ),
    "Al and Fe": Pair(
        {"Al": (cubes("Al", 4.05, 5, 5, 7), "fcc"), "Fe": (cubes("Fe", 2.86, 7, 7, 9), "bcc")},
        eam("AlFe_mm.eam.fs", "Al Fe"),
        500,
    ),
    "Al and θ-Al₂Cu": Pair(
        {"Al": (cubes("Al", 4.05, 6, 6, 6), "fcc"), "θ-Al₂Cu": (_THETA.repeat((4, 4, 5)), None)},
        _AL_CU,
        500,
    ),
}


def _average(setup: str) -> Run:
    frames = simulate(setup, 101, 25)
    warm, edges = frames[50], np.diag(frames[50].cell)
    moves = np.array([frame.positions for frame in frames]) - warm.positions
    moves -= edges * np.rint(moves / edges)
    return Run(warm, warm.positions + moves.mean(axis=0), np.sqrt(moves.var(axis=0).sum(axis=1)))


def averaged(atoms: Atoms, potential: str, temperature: float, timestep: float, couple: str) -> Run:
    """Relax the cell at zero pressure, fix it at its mean, and average over 2,500 steps."""
    setup = f"""
        {start(atoms, potential)}
        minimize 0 1e-2 50 100
        reset_timestep 0
        timestep {timestep}
        velocity all create {2 * temperature} 14 mom yes
        fix bath all langevin {temperature} {temperature} {200 * timestep} 12 zero yes
        fix move all nph x 0 0 1 y 0 0 1 z 0 0 1 couple {couple} drag 1
        variable x equal lx
        variable y equal ly
        variable z equal lz
        fix edges all ave/time 5 100 1200 v_x v_y v_z
        run 1200
        change_box all x final 0 $(f_edges[1]) y final 0 $(f_edges[2]) z final 0 $(f_edges[3]) remap
        unfix edges
        unfix move
        fix move all nve
        run 200
    """
    run = _average(setup)
    return run._replace(warm=run.warm._replace(types=np.array(atoms.symbols)))


def compound(name: str, count: int = 1500) -> Run:
    """Return about so many atoms of a compound. Its rest is averaged over the cells as well."""
    cell, potential, temperature, timestep = COMPOUNDS[name]
    atoms = cell.repeat(systems.about(cell, count))
    a, b, _ = cell.cell.lengths()
    couple = "xy" if np.isclose(b / a, [1, 3**0.5]).any() else "none"
    run = averaged(atoms, potential, temperature, timestep, couple)
    edges = np.diag(run.warm.cell)
    ideal = atoms.get_scaled_positions() * edges
    moves = run.rest - ideal
    moves -= edges * np.rint(moves / edges)
    moves = moves.reshape(-1, len(cell), 3)
    return run._replace(rest=run.rest - (moves - moves.mean(axis=0)).reshape(-1, 3))


def pair(name: str) -> Run:
    """Return two slabs that share their width, and meet twice through the periodic cell."""
    slabs, potential, temperature = PAIRS[name]
    lower, upper = (atoms.copy() for atoms, _ in slabs.values())
    width, top = (lower.cell.lengths() + upper.cell.lengths())[:2] / 2, 0.0
    for slab in (lower, upper):
        slab.set_cell([*width, slab.cell[2, 2]], scale_atoms=True)
        slab.positions[:, 2] += top - slab.positions[:, 2].min()
        top = slab.positions[:, 2].max() + 2.0
    atoms = lower + upper
    atoms.set_cell([*width, top])
    return averaged(atoms, potential, temperature, 0.003, "xy")


def beside_melt() -> Run:
    """Return iron whose upper half was melted, at the potential's melting point."""
    setup = f"""
        units metal
        lattice bcc 2.925
        region cell block 0 7 0 7 0 20
        create_box 1 cell
        create_atoms 1 box
        {eam("Fe_mm.eam.fs", "Fe")}
        timestep 0.003
        neighbor 1 bin
        neigh_modify delay 0 every 1
        region upper block INF INF INF INF 9.9 INF
        group upper region upper
        velocity upper create 8000 14 mom yes
        fix bath upper nvt temp 5000 5000 0.1
        run 600
        unfix bath
        fix bath all langevin {IRON_MELTS} {IRON_MELTS} 0.3 12 zero yes
        fix move all nph z 0 0 1 drag 1
        run 1200
        unfix move
        fix move all nve
    """
    return _average(setup)
