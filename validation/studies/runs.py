"""The LAMMPS runs of the studies."""

import numpy as np

from extracopularity_core._frontend import Floats

from ..simulations import Snapshot, simulate

STEP = 0.008
"""Of the one-component Lennard-Jones runs, in their own unit of time."""
GROWTH_EVERY = 500
GLASS_STEP, GLASS_TEMPERATURE = 0.005, 0.55

_LENNARD_JONES = f"""
    create_box 1 cell
    create_atoms 1 box
    mass 1 1
    pair_style lj/cut/opt 2.5
    pair_coeff 1 1 1 1
    neighbor 0.4 bin
    neigh_modify delay 0 every 2
    timestep {STEP}
"""
_KOB_ANDERSEN = f"""
    mass * 1
    pair_style lj/cut/opt 2.5
    pair_coeff 1 1 1.0 1.0 2.5
    pair_coeff 1 2 1.5 0.8 2.0
    pair_coeff 2 2 0.5 0.88 2.2
    neigh_modify delay 0 every 2
    timestep {GLASS_STEP}
"""


def quenched(
    temperature: float, pressure: float, seed: int, cells: int = 10, frames: int = 300
) -> list[Snapshot]:
    """Return a supercooled Lennard-Jones liquid, in frames 0.6 time units apart."""
    setup = f"""
        lattice fcc 0.85
        region cell block 0 {cells} 0 {cells} 0 {cells}
        {_LENNARD_JONES}
        velocity all create 4 {seed} mom yes
        fix bath all nvt temp 2 2 0.5
        run 1000
        unfix bath
        fix bath all npt temp {temperature} {temperature} 0.5 iso {pressure} {pressure} 5
        run 1000
    """
    return simulate(setup, frames, 75)


def seeded_iron() -> list[Snapshot]:
    """Return 2,000 atoms of supercooled iron around a bcc seed, in frames 0.4 ps apart."""
    setup = """
        units metal
        lattice bcc 2.91
        region cell block 0 10 0 10 0 10
        create_box 1 cell
        create_atoms 1 box
        pair_style eam/fs/opt
        pair_coeff * * Fe_mm.eam.fs Fe
        neighbor 0.8 bin
        neigh_modify delay 0 every 2
        timestep 0.005
        region outside sphere 5 5 5 3.4 side out
        group melt region outside
        velocity melt create 6000 5 mom yes
        fix bath melt nvt temp 3000 3000 0.1
        run 600
        unfix bath
        fix bath all nph iso 0 0 1
        fix heat all langevin 1200 1200 0.5 6 zero yes
        run 600
    """
    return simulate(setup, 40, 80)


def growing(
    temperature: float, width: int = 6, length: int = 36, frames: int = 25
) -> list[Snapshot]:
    """Return a slab of Lennard-Jones fcc, centred on z = 0, that grows along z into its melt."""
    setup = f"""
        lattice fcc 0.96
        region cell block 0 {width} 0 {width} 0 {length}
        {_LENNARD_JONES}
        region middle block INF INF INF INF 3.9 {length - 4.1}
        group melt region middle
        velocity melt create 4 21 mom yes
        fix bath melt nvt temp 2 2 0.5
        run 600
        unfix bath
        fix bath all nph z 0 0 5
        fix heat all langevin {temperature} {temperature} 1 22 zero yes
        run 2000
    """
    return simulate(setup, frames, GROWTH_EVERY)


def glass_former(seed: int) -> Snapshot:
    """Return 1,000 particles of the Kob-Andersen mixture, 100 time units after a quench."""
    setup = f"""
        lattice sc 1.2
        region cell block 0 10 0 10 0 10
        create_box 2 cell
        create_atoms 1 box
        set type 1 type/subset 2 200 {seed}
        {_KOB_ANDERSEN}
        velocity all create 2 {seed} mom yes
        fix bath all nvt temp 2 2 0.5
        run 1500
        fix bath all nvt temp {GLASS_TEMPERATURE} {GLASS_TEMPERATURE} 0.5
        run 20000
    """
    return simulate(setup, 1, 1)[0]


def distances_moved(start: Snapshot, seed: int, steps: int = 5000) -> Floats:
    """Return how far each particle of a mixture's frame gets, given new thermal velocities."""
    assert start.types is not None
    edge = start.cell[0, 0]
    atoms = "\n".join(
        f"create_atoms {kind:.0f} single {x:.8f} {y:.8f} {z:.8f} remap yes"
        for kind, (x, y, z) in zip(start.types, start.positions, strict=True)
    )
    setup = f"""
        region cell block 0 {edge:.8f} 0 {edge:.8f} 0 {edge:.8f}
        create_box 2 cell
        {atoms}
        {_KOB_ANDERSEN}
        velocity all create {GLASS_TEMPERATURE} {seed} mom yes dist gaussian
        fix move all nve
    """
    first, last = simulate(setup, 2, steps)
    moves = last.positions - first.positions
    return np.asarray(np.linalg.norm(moves - edge * np.rint(moves / edge), axis=1))
