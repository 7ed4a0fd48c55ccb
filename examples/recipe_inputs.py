"""Write the small files of the manual's recipes to the working directory.

They are lattices with random displacements, standing in for simulations and measurements.
"""

from pathlib import Path

import ase.build
import ase.io
import numpy as np
from ase.spacegroup import crystal
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

random = np.random.default_rng(0)


def shaken(positions, amplitude):
    return positions + random.normal(0, amplitude, positions.shape)


def write_molecules(path, residue, names, shape, lattice, amplitude, frames):
    """Write a GRO file with a randomly turned molecule at each site of a lattice."""
    text = ""
    for _ in range(frames):
        text += f"{residue}\n{len(lattice) * len(names)}\n"
        for n, site in enumerate(shaken(lattice.positions, amplitude)):
            atoms = (site + Rotation.from_quat(random.normal(size=4)).apply(shape)) / 10
            for m, (name, (x, y, z)) in enumerate(zip(names, atoms, strict=True)):
                number = n * len(names) + m + 1
                text += f"{n + 1:5d}{residue:<5}{name:>5}{number:5d}{x:8.3f}{y:8.3f}{z:8.3f}\n"
        text += "".join(f"{edge / 10:10.5f}" for edge in lattice.cell.lengths()) + "\n"
    Path(path).write_text(text)


alloy = ase.build.bulk("NiAl", "cesiumchloride", 2.9).repeat(8)
alloy.positions = shaken(alloy.positions, 0.15)
alloy.write("alloy.xyz")

water = ase.build.molecule("H2O").positions
water = "SOL", ["OW", "HW1", "HW2"], water - water[0]
diamond = ase.build.bulk("O", "diamond", 6.36, cubic=True).repeat(3)
write_molecules("cold_water.gro", *water, diamond, 0.3, 3)
write_molecules("warm_water.gro", *water, diamond, 0.4, 3)

# Eight double layers, of which two are stacked hexagonally.
sheet = np.array([[0, 0, 0], [0, 0, 0.75], [0.5, 0.5, 0], [0.5, 0.5, 0.75]])
layers = [sheet + np.array([0, "ABC".index(place) / 3, n]) for n, place in enumerate("ABCABACB")]
cell = [4.5, 4.5 * 3**0.5, 8 * 3.674]
ice = ase.Atoms("O32", scaled_positions=np.vstack(layers) / [1, 1, 8], cell=cell, pbc=True)
write_molecules("ice.gro", *water, ice.repeat((7, 4, 1)), 0.15, 1)

methane = ase.build.molecule("CH4").positions
fcc = ase.build.bulk("C", "fcc", 5.9, cubic=True).repeat(3)
write_molecules("methane.gro", "CH4", ["C", "H1", "H2", "H3", "H4"], methane, fcc, 0.02, 1)

column, row = np.indices((30, 34)).reshape(2, -1)
spots = shaken(12 * np.column_stack([column + row % 2 / 2, row * 0.75**0.5]), 0.7)
np.savetxt("colloids.csv", spots, "%.2f", ",", header="x,y", comments="")

stack = shaken(ase.build.bulk("X", "fcc", 2.83, cubic=True).repeat(7).positions + 10, 0.06)
stack = np.vstack([stack, [[1, 2, 40], [45, 20, 3]]]) / [0.2, 0.2, 0.29]
np.savetxt("stack.csv", stack, "%.2f", ",", header="x,y,z", comments="")

rods = ase.Atoms("X2", [[0, 0, 0], [0.6, 1.039, 0]], cell=[1.2, 2.078, 0.9]).repeat((8, 5, 12))
chain = np.unique(rods.positions[:, :2], axis=0, return_inverse=True)[1].ravel() + 1
box = "".join(f"0 {edge:.3f}\n" for edge in rods.cell.lengths())
head = f"ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n{len(rods)}\nITEM: BOX BOUNDS pp pp pp\n{box}"
beads = np.column_stack([chain, np.ones(len(rods)), shaken(rods.positions, 0.04)])
np.savetxt("chains.dump", beads, "%g", header=head + "ITEM: ATOMS mol type x y z", comments="")

sites = [(0, 0, 0), (0.5, 0.5, 0.5), (0.5, 0.5, 0)]
oxide = crystal("SrTiO", sites, spacegroup=221, cellpar=[3.905] * 3).repeat(6)
oxide.positions = shaken(oxide.positions, 0.1)
oxide.write("oxide.xyz")

# Random spheres are pushed apart to make a melt.
melt = random.uniform(0, 36, (3600, 3))
for _ in range(40):
    i, j = KDTree(melt, boxsize=36).query_pairs(2.6, output_type="ndarray").T
    apart = (melt[j] - melt[i] + 18) % 36 - 18
    push = 0.4 * apart * (2.6 / np.linalg.norm(apart, axis=1, keepdims=True) - 1)
    np.add.at(melt, j, push)
    np.add.at(melt, i, -push)
    melt = shaken(melt, 0.07) % 36


def in_melt(atoms, radius, symbols):
    """Return a warm ball of a crystal, turned at random, in the melt."""
    block = atoms.repeat((3 * radius // atoms.cell.lengths()).astype(int) + 1)
    places = block.positions - block.positions.mean(axis=0)
    inside = np.linalg.norm(places, axis=1) < radius
    ball = shaken(Rotation.from_quat(random.normal(size=4)).apply(places[inside]) + 18, 0.09)
    rest = melt[KDTree(ball).query(melt)[0] > 2]
    names = [*block.symbols[inside], *random.choice(symbols, len(rest))]
    return ase.Atoms(names, np.vstack([ball, rest]), cell=[36] * 3, pbc=True)


copper = ase.build.bulk("Cu", "fcc", 3.68, cubic=True)
ase.io.write("nucleation.xyz", [in_melt(copper, radius, ["Cu"]) for radius in (3, 8, 11, 14)])

laves = crystal("MgCu", [(0, 0, 0), (0.625,) * 3], spacegroup=227, cellpar=[7.03] * 3)
in_melt(laves, 15, ["Mg", "Cu", "Cu"]).write("quenched.xyz")
