"""Crystals cut to shape, warmed in LAMMPS, and labelled with what they are at rest."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from ase import Atoms
from ase.build import bulk
from scipy.spatial import cKDTree

from ..denoising import ptm_codes
from ..materials import CARBIDE, NI_AL, eam
from ..simulations import Snapshot, simulate, start
from .cases import STRUCTURES

POTENTIALS = {
    **{metal: eam(f"{metal}_mm.eam.fs", metal) for metal in ("Al", "Fe", "Mg", "Zr")},
    "Ag": "pair_style eam\npair_coeff * * Ag_u3.eam",
    "Cu": eam("Cu_mishin1.eam.alloy", "Cu"),
    "W": eam("W_zhou.eam.alloy", "W"),
    "Ni": eam("NiAlH_jea.eam.alloy", "Ni"),
    "Ni Al": NI_AL,
    "Al Ni": eam("NiAlH_jea.eam.alloy", "Al Ni"),
    "Cu Ni": eam("CuNi.eam.alloy", "Cu Ni"),
    "Cu Zr": eam("CuZr_mm.eam.fs", "Cu Zr"),
    "Fe Al": eam("AlFe_mm.eam.fs", "Fe Al"),
    "Si": "pair_style sw\npair_coeff * * Si.sw Si",
    "Si C": CARBIDE,
    "C": "pair_style tersoff\npair_coeff * * BNC.tersoff C",
    "B N": "pair_style tersoff\npair_coeff * * BNC.tersoff B N",
}
"""By the elements, in the order in which they first appear."""


def tree_of(atoms: Atoms, positions: Any) -> Any:
    """Return a periodic search tree of positions in the atoms' cell, which has right angles."""
    edges = atoms.cell.lengths()
    return cKDTree(positions % edges % edges, boxsize=edges)


def _lattice(unit: Atoms, turn: Any, radius: float) -> Any:
    """Return the sites of a turned crystal within a radius of its origin."""
    counts = np.ceil(radius * np.linalg.norm(unit.cell.reciprocal(), axis=1)).astype(int) + 1
    sites = unit.repeat(2 * counts).positions - counts @ unit.cell
    return sites[np.linalg.norm(sites, axis=1) < radius] @ turn.T


def grains(unit: Atoms, edges: Any, centers: Any, turns: Sequence[Any]) -> Atoms:
    """Fill the periodic Voronoi cell of each centre with an element's crystal, turned.

    Of two atoms that come too close, one goes. `info["bonds"]` has each grain's shortest bonds.
    """
    shifts = np.array(list(itertools.product((0, -1, 1), repeat=3))) * edges
    images = cKDTree((shifts[:, None] + centers).reshape(-1, 3) + 1e-4 * np.arange(1, 4))
    parts = []
    for n, (center, turn) in enumerate(zip(centers, turns, strict=True)):
        sites = center + _lattice(unit, turn, np.linalg.norm(edges) / 2 + 0.1)
        parts.append(sites[images.query(sites)[1] == n])
    positions = np.vstack(parts) % edges
    atoms = Atoms([unit.symbols[0]] * len(positions), positions, cell=edges, pbc=True)
    near = _lattice(unit, np.eye(3), 6)
    lengths = np.linalg.norm(near, axis=1)
    shortest = lengths[lengths > 0.1].min()
    bonds = near[(lengths > 0.1) & (lengths < 1.1 * shortest)]
    atoms.info["bonds"] = [bonds @ turn.T for turn in turns]
    pairs = tree_of(atoms, positions).query_pairs(0.7 * shortest, output_type="ndarray")
    del atoms[np.unique(pairs[:, 1])]
    return atoms


def element(symbol: str) -> Atoms:
    """Return an element's usual cell, with right angles."""
    return bulk(symbol, orthorhombic=True) if symbol in ("Mg", "Zr") else bulk(symbol, cubic=True)


def warmed(
    atoms: Atoms,
    kelvin: float,
    frames: int = 11,
    every: int = 10,
    *,
    potential: str = "",
    before: str = "",
    free: str = "xyz",
) -> list[Atoms]:
    """Return frames after 500 steps at a temperature, with no stress along the `free` axes.

    `before` are commands that run first. The frames keep the other columns of the atoms.
    """
    potential = potential or POTENTIALS[" ".join(dict.fromkeys(atoms.symbols))]
    timestep = 0.004 if "eam" in potential else 0.001
    stress = " ".join(f"{axis} 0 0 1" for axis in free)
    setup = f"""
        {start(atoms, potential)}
        minimize 0 1e-2 30 60
        timestep {timestep}
        velocity all create {2 * kelvin} 14 mom yes
        {before}
        fix bath all langevin {kelvin} {kelvin} {100 * timestep} 12 zero yes
        fix move all {f"nph {stress} drag 1" if free else "nve"}
        run 400
        unfix move
        fix move all nve
        run 100
    """
    found = []
    for frame in simulate(setup, frames, every):
        found.append(atoms.copy())
        found[-1].positions, found[-1].cell = frame.positions, frame.cell
    return found


def mean_of(frames: Sequence[Atoms]) -> Atoms:
    """Return the middle frame, with each atom at its mean position."""
    middle = frames[len(frames) // 2].copy()
    moves, edges = np.array([f.positions for f in frames]) - middle.positions, middle.cell.lengths()
    middle.positions += (moves - edges * np.rint(moves / edges)).mean(axis=0)
    return middle


def _true_grains(rest: Atoms, bonds: Sequence[Any]) -> Any:
    """Return the grain whose bonds each atom's own follow best, from 1; 0 if none within 8°."""
    tree, edges = tree_of(rest, rest.positions), rest.cell.lengths()
    vectors = tree.data[tree.query(tree.data, len(bonds[0]) + 1)[1][:, 1:]] - tree.data[:, None]
    vectors -= edges * np.rint(vectors / edges)
    vectors /= np.linalg.norm(vectors, axis=2, keepdims=True)
    cosines = (abs(vectors @ (b.T / np.linalg.norm(b, axis=1))).max(axis=2) for b in bonds)
    angles = np.array([np.degrees(np.arccos(c.clip(0, 1))).mean(axis=1) for c in cosines])
    return (angles.argmin(axis=0) + 1) * (angles.min(axis=0) < 8)


def ptm_of(atoms: Atoms, rmsd: float = 0.15) -> Any:
    """Return PTM's code for each atom."""
    return ptm_codes(Snapshot(atoms.positions, atoms.cell[:], np.zeros(len(atoms))), rmsd)


def labelled(frames: Sequence[Atoms], structure: str = "") -> Atoms:
    """Return the middle frame, with the structures that PTM finds in the frames' mean.

    Only atoms of the given `structure` are in a true grain.
    """
    atoms, rest = frames[len(frames) // 2], mean_of(frames)
    codes = ptm_of(rest, 0.1)
    atoms.arrays["truth_type"] = np.where(np.isin(codes, (1, 2, 3, 6)), codes, 0).astype(int)
    if structure:
        inside = codes == STRUCTURES[structure]
        atoms.arrays["truth_grain"] = _true_grains(rest, atoms.info["bonds"]) * inside
    return atoms


def far_apart(atoms: Atoms, count: int) -> list[int]:
    """Return so many atoms, each as far as can be from those before it."""
    chosen = [len(atoms) // 3]
    while len(chosen) < count:
        tree = tree_of(atoms, atoms.positions[chosen])
        chosen.append(int(tree.query(atoms.positions)[0].round(3).argmax()))
    return chosen
