"""Seeded LAMMPS runs, cached by their input script."""

import hashlib
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from ase import Atoms

from extracopularity_core._frontend import Floats

CACHE = Path(__file__).parent.parent / "build" / "validation"
_DATA = "<data file>"
"""What stands between two of these in a script is read as a data file."""

ARGON_SIGMA = 3.405
"""In Å. With ε/k = 119.8 K, it makes Lennard-Jones units into argon's."""
ARGON_85K = {"density": 0.02125 * ARGON_SIGMA**3, "temperature": 85 / 119.8}


class Snapshot(NamedTuple):
    positions: Floats
    cell: Floats
    energies: Floats
    types: Floats | None = None


def _read(path: Path) -> list[Snapshot]:
    frames = []
    for text in path.read_text().split("ITEM: TIMESTEP\n")[1:]:
        lines = text.splitlines()
        bounds, table = np.loadtxt(lines[4:7]), np.loadtxt(lines[8:])
        edges = bounds[:, 1] - bounds[:, 0]
        frames.append(Snapshot(table[:, :3] - bounds[:, 0], np.diag(edges), *table.T[3:]))
    return frames


def start(atoms: Atoms, potential: str) -> str:
    """Return commands that make these atoms, in a periodic cell with right angles.

    The potential takes the elements in the order in which they first appear.
    """
    _, first = np.unique(atoms.numbers, return_index=True)
    first.sort()
    kinds = {atoms.numbers[index]: n + 1 for n, index in enumerate(first)}
    edges = atoms.cell.lengths()
    sites = "\n".join(
        f"{n + 1} {kinds[atoms.numbers[n]]} {x:.5f} {y:.5f} {z:.5f}"
        for n, (x, y, z) in enumerate((atoms.positions + 0.01) % edges)
    )
    bounds = "\n".join(f"0 {edge:.5f} {x}lo {x}hi" for edge, x in zip(edges, "xyz", strict=True))
    data = f"title\n\n{len(atoms)} atoms\n{len(kinds)} atom types\n{bounds}\n\nAtoms\n\n{sites}"
    masses = "\n".join(f"mass {n + 1} {mass}" for n, mass in enumerate(atoms.get_masses()[first]))
    return f"""
        units metal
        {_DATA}{data}{_DATA}
        {masses}
        {potential}
        neighbor 1 bin
        neigh_modify delay 0 every 1
    """


def simulate(setup: str, frames: int, every: int) -> list[Snapshot]:
    """Run a script, then record `frames` frames `every` steps apart."""
    script = f"""{setup}
        reset_timestep 0
        compute energy all pe/atom
        dump frames all custom {every} frames.dump x y z c_energy type
        dump_modify frames sort id format float %.12g
        run {every * (frames - 1)}
    """
    cached = CACHE / f"{hashlib.sha256(script.encode()).hexdigest()[:16]}.dump"
    if not cached.exists():
        package = find_spec("lammps")
        if package is None or package.origin is None:
            raise SystemExit("this needs LAMMPS: pip install '.[validation]'")
        environment = os.environ | {
            "LD_LIBRARY_PATH": str(Path(sys.prefix, "lib")),
            "LAMMPS_POTENTIALS": str(Path(package.origin).parent / "share/lammps/potentials"),
        }
        command = [str(Path(sys.executable).with_name("lmp")), "-in", "input"]
        CACHE.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=CACHE) as folder:
            if _DATA in script:
                before, data, after = script.split(_DATA)
                Path(folder, "data").write_text(data + "\n")
                script = f"{before}read_data data{after}"
            Path(folder, "input").write_text(script)
            run = subprocess.run(command, cwd=folder, env=environment, capture_output=True)
            if run.returncode:
                raise RuntimeError(f"LAMMPS failed: {(run.stdout + run.stderr)[-500:].decode()}")
            shutil.move(Path(folder, "frames.dump"), cached)
    return _read(cached)


_LENNARD_JONES = """
    create_box 1 cell
    create_atoms 1 box
    mass 1 1
    pair_style lj/cut 2.5
    pair_coeff 1 1 1 1
    neigh_modify delay 0 every 1
    fix move all nve
"""


def lennard_jones(
    density: float, temperature: float, *, melt: bool, cells: int, frames: int
) -> list[Snapshot]:
    """Return 4 × cells³ atoms at constant volume, from an fcc lattice or from its melt."""
    melting = "fix bath all langevin 4 4 0.5 11\nrun 1000\nunfix bath" if melt else ""
    setup = f"""
        lattice fcc {density}
        region cell block 0 {cells} 0 {cells} 0 {cells}
        {_LENNARD_JONES}
        {melting}
        fix bath all langevin {temperature} {temperature} 0.5 12 zero yes
        run 2000
    """
    return simulate(setup, frames, 250)


def hot_spot(columns: int, frames: int) -> list[Snapshot]:
    """Return a 2D crystal whose temperature falls linearly from its centre to zero at its edge."""
    setup = f"""
        dimension 2
        lattice hex 0.92
        region cell block 0 {columns} 0 {round(columns / 3**0.5)} -0.5 0.5
        {_LENNARD_JONES}
        variable local atom 1-sqrt((x-lx/2)^2+(y-ly/2)^2)/(0.45*lx)
        variable heat atom 0.9*v_local*(v_local>0)
        fix bath all langevin v_heat 0 0.2 13
        fix flat all enforce2d
        run 3000
    """
    found = simulate(setup, frames, 250)
    return [Snapshot(s.positions[:, :2], s.cell[:2, :2], s.energies) for s in found]


def frozen_plane(temperature: float) -> list[Snapshot]:
    """Return five frames of 2,080 particles in 2D, soon after a quench from the melt."""
    setup = f"""
        dimension 2
        lattice hex 0.92
        region cell block 0 40 0 26 -0.5 0.5
        {_LENNARD_JONES}
        fix bath all langevin 6 6 0.5 11
        fix flat all enforce2d
        run 1000
        fix bath all langevin {temperature} {temperature} 0.5 12 zero yes
        run 2000
    """
    found = simulate(setup, 5, 250)
    return [Snapshot(s.positions[:, :2], s.cell[:2, :2], s.energies) for s in found]


def copper(phase: str, temperature: float, frames: int = 2) -> list[Snapshot]:
    """Return about 2,000 atoms of "fcc", "hcp" or "liquid" copper at zero pressure."""
    lattice, cells = (
        ("hcp 2.556", "0 11 0 7 0 7") if phase == "hcp" else ("fcc 3.615", "0 8 0 8 0 8")
    )
    melting = "fix bath all npt temp 2500 2500 0.1 iso 0 0 1\nrun 1500" if phase == "liquid" else ""
    setup = f"""
        units metal
        lattice {lattice}
        region cell block {cells}
        create_box 1 cell
        create_atoms 1 box
        pair_style eam/alloy
        pair_coeff * * Cu_mishin1.eam.alloy Cu
        timestep 0.004
        neigh_modify delay 0 every 1
        velocity all create {2 * temperature} 14 mom yes
        {melting}
        fix bath all npt temp {temperature} {temperature} 0.1 iso 0 0 1
        run 1500
    """
    return simulate(setup, frames, 250)
