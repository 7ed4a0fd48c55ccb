"""Build a warm polycrystal of rutile and alumina, and draw it by grain and by 𝓔: two_oxides.png.

The grains are lattices with random displacements, standing in for a simulation.
"""

import numpy as np
from ase.spacegroup import crystal
from matplotlib import colormaps
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure
from PIL import Image
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import extracopularity_core as xc

random = np.random.default_rng(0)
sites = [(0, 0, 0), (0.305, 0.305, 0)]
rutile = crystal("TiO", sites, spacegroup=136, cellpar=[4.594, 4.594, 2.959])
sites = [(0, 0, 0.352), (0.306, 0, 0.25)]
alumina = crystal("AlO", sites, spacegroup=167, cellpar=[4.76, 4.76, 12.99, 90, 90, 120])
size = np.array([90, 72, 24])
middles = np.array([[17, 54], [47, 60], [76, 50], [14, 16], [44, 24], [75, 12]])

positions, types = [], []
for n, atoms in enumerate([rutile, alumina] * 3):
    block = atoms.repeat((110 // atoms.cell.lengths()).astype(int))
    turn = Rotation.from_quat(random.normal(size=4))
    places = turn.apply(block.positions - block.positions.mean(axis=0)) + np.append(middles[n], 12)
    own = (KDTree(middles).query(places[:, :2])[1] == n) & ((places > 0) & (places < size)).all(1)
    positions.append(places[own])
    types.append(np.array(block.symbols)[own])
positions, types = np.vstack(positions), np.concatenate(types)
crowded = KDTree(positions).query_pairs(1.6, output_type="ndarray")[:, 1]
positions, types = np.delete(positions, crowded, axis=0), np.delete(types, crowded)
positions += random.normal(0, 0.09, positions.shape)

order = xc.compute(positions, types=types, denoise=True, crystals=True)

# The face of a cut through the middle, from back to front.
cut = np.flatnonzero(abs(positions[:, 2] - 10) < 3)
cut = cut[np.argsort(positions[cut, 2])]
figure = Figure((10, 3.9), layout="constrained")
left, right = figure.subplots(1, 2)
for ax, title in ((left, "by grain"), (right, "by extracopularity, denoised")):
    place = {"units": "xy", "offsets": positions[cut, :2], "offset_transform": ax.transData}
    ax.add_collection(EllipseCollection(2.1, 2.1, 0, edgecolors="0.2", linewidths=0.25, **place))
    ax.set(xlim=(-1.5, size[0] + 1.5), ylim=(-1.5, size[1] + 1.5), aspect="equal", title=title)
    ax.set_axis_off()
colors = np.array([(0.95, 0.95, 0.95), *colormaps["Set2"].colors])
left.collections[0].set_facecolor(colors[order.crystals.grain[cut]])
right.collections[0].set(array=order.extracopularity[cut], cmap="viridis")
figure.colorbar(right.collections[0], label="bits", shrink=0.8)
for n, grain in enumerate(order.crystals.grains, 1):
    formula = grain.formula.translate(str.maketrans("23", "₂₃"))
    label = f"{formula}\n{grain.space_group or 'no group'}".replace("_2", "₂")
    x, y, _ = positions[order.crystals.grain == n].mean(axis=0)
    left.text(x, y, label, ha="center", va="center", bbox={"boxstyle": "round", "facecolor": "w"})
figure.savefig("two_oxides.png", dpi=130)
Image.open("two_oxides.png").convert("RGB").quantize(256).save("two_oxides.png", optimize=True)
