"""Seeded configurations for the tests."""

import itertools
from functools import cache

import ase.build
import numpy as np
from ase.spacegroup import crystal
from scipy.spatial import cKDTree
from scipy.stats import ortho_group

BASES = {
    "sc": [[0, 0, 0]],
    "bcc": [[0, 0, 0], [0.5, 0.5, 0.5]],
    "fcc": [[0, 0, 0], [0.5, 0.5, 0], [0.5, 0, 0.5], [0, 0.5, 0.5]],
}
COMPOUNDS = {
    "SrTiO3": crystal(
        "SrTiO", [(0, 0, 0), (0.5, 0.5, 0.5), (0.5, 0.5, 0)], spacegroup=221, cellpar=[3.905] * 3
    ),
    "CaF2": ase.build.bulk("CaF2", "fluorite", 5.46, cubic=True),
    "quartz": crystal(
        "SiO",
        [(0.4697, 0, 2 / 3), (0.4135, 0.2669, 0.7857)],
        spacegroup=154,
        cellpar=[4.916, 4.916, 5.405, 90, 90, 120],
    ),
    "C15": crystal("MgCu", [(0, 0, 0), (0.625,) * 3], spacegroup=227, cellpar=[7.03] * 3),
}


def warm(atoms, counts, noise, seed=0):
    """Return positions, cell and types, displaced by a share of the shortest bond on each axis."""
    atoms = atoms.repeat(counts)
    shortest = cKDTree(atoms.positions).query(atoms.positions, 2)[0][:, 1].min()
    moves = np.random.default_rng(seed).normal(0, noise * shortest, atoms.positions.shape)
    return atoms.positions + moves, atoms.cell[:], np.array(atoms.symbols)


def replicate(positions, cell, counts):
    counts = np.broadcast_to(counts, len(cell))
    shifts = np.array(list(itertools.product(*map(range, counts)))) @ cell
    return (shifts[:, None] + positions).reshape(-1, len(cell)), cell * counts[:, None]


def cubic(name="fcc", counts=4, noise=0.0, seed=0, edge=3.6):
    positions, cell = replicate(edge * np.array(BASES[name]), edge * np.eye(3), counts)
    return positions + np.random.default_rng(seed).normal(0, noise, positions.shape), cell


def hydride(seed=0):
    """Return warm nickel with hydrogen in a third of its octahedral holes, and the types."""
    metal, cell = cubic("fcc", 5, 0.07, seed)
    holes = cubic("fcc", 5, 0.12, seed + 1)[0][np.random.default_rng(2).random(500) < 0.33]
    positions = np.vstack([metal, holes + np.array([1.8, 0, 0])])
    return positions, cell, np.array(["Ni"] * 500 + ["H"] * len(holes))


def methane(counts=2, noise=0.0, seed=0):
    """Return randomly turned molecules on an fcc lattice, cut by the cell's faces: C, then 4 H."""
    centers, cell = cubic("fcc", counts, noise, seed, edge=5.9)
    atoms = ase.build.molecule("CH4").positions
    turned = [center + atoms @ rotation(3, seed + n) for n, center in enumerate(centers)]
    return np.vstack(turned) % np.diag(cell), cell


def columns(noise=0.0, seed=0):
    """Return straight chains of 10 beads, packed hexagonally, the cell and each bead's chain."""
    axes, plane = replicate(np.array([[0, 0], [0.5, 0.75**0.5]]), np.diag([1, 3**0.5]), (4, 3))
    beads = np.column_stack([np.repeat(1.5 * axes, 10, axis=0), np.tile(np.arange(10), 24) * 0.8])
    beads += np.random.default_rng(seed).normal(0.2, noise, beads.shape)
    return beads, np.diag([*1.5 * np.diag(plane), 8]), np.repeat(np.arange(1, 25), 10)


def hexagonal(counts=6, noise=0.0, seed=0):
    positions, cell = replicate(np.zeros((1, 2)), np.array([[1, 0], [0.5, 0.75**0.5]]), counts)
    return positions + np.random.default_rng(seed).normal(0, noise, positions.shape), cell


def rotation(dimensions, seed=0):
    return ortho_group.rvs(dimensions, random_state=seed)


def random_system(seed):
    """Return a few unwrapped points in a skewed, turned, partly periodic or absent cell."""
    rng = np.random.default_rng(seed)
    dimensions = 2 + seed % 2
    count = int(rng.choice([1, 2, 5, 14, 40]))
    shape = np.diag(rng.uniform(0.6, 1.6, dimensions))
    shape += np.tril(rng.uniform(-1, 1, shape.shape), -1)
    cell = shape * (count / np.linalg.det(shape)) ** (1 / dimensions) @ rotation(dimensions, seed)
    pbc = rng.random(dimensions) < (0.5 if seed % 4 < 2 else 1.0)
    fractions = rng.random((count, dimensions)) + rng.integers(-40, 40, (count, dimensions)) * pbc
    positions = fractions @ cell + rng.normal(0, 300, dimensions)
    return (positions, None, False) if seed % 7 == 0 else (positions, cell, pbc)


def _soft_spheres(count, edge, core, push, noise, steps, seed):
    rng = np.random.default_rng(seed)
    positions = rng.random((count, 3)) * edge
    for _ in range(steps):
        i, j = cKDTree(positions, boxsize=edge).query_pairs(core, output_type="ndarray").T
        apart = positions[j] - positions[i]
        apart -= edge * np.rint(apart / edge)
        moves = push * apart * (core / np.linalg.norm(apart, axis=1, keepdims=True) - 1)
        np.add.at(positions, j, moves)
        np.add.at(positions, i, -moves)
        positions = (positions + rng.normal(0, noise, positions.shape)) % edge
    positions.flags.writeable = False
    return positions, edge * np.eye(3)


@cache
def liquid(count=1000, seed=0):
    """Return a dense disordered packing, made by pushing random soft spheres apart."""
    return _soft_spheres(count, (count / 1.05) ** (1 / 3), 1.1, 0.4, 0.03, 40, seed)


def flat_minimum(seed):
    """Return a small fluid whose g(r) has a peak, and then little to tell where its shell ends."""
    return _soft_spheres(216, 6.6, 1, 0.3, 0.01, 25, seed)


MINERALS = {
    "alumina": crystal(
        "AlO",
        [(0, 0, 0.352), (0.306, 0, 0.25)],
        spacegroup=167,
        cellpar=[4.76, 4.76, 12.99, 90, 90, 120],
    ),
    "rutile": crystal(
        "TiO", [(0, 0, 0), (0.305, 0.305, 0)], spacegroup=136, cellpar=[4.594, 4.594, 2.959]
    ),
    "anatase": crystal(
        "TiO", [(0, 0, 0), (0, 0, 0.208)], spacegroup=141, cellpar=[3.785, 3.785, 9.514]
    ),
    "quartz": COMPOUNDS["quartz"],
    "CaTiO3": crystal(
        "CaTiOO",
        [(0.036, 0.25, 0.993), (0, 0, 0.5), (0.484, 0.25, 0.071), (0.289, 0.037, 0.711)],
        spacegroup=62,
        cellpar=[5.44, 7.64, 5.38],
    ),
    "bismuth": ase.build.bulk("Bi"),
    "tellurium": crystal(
        "Te", [(0.263, 0, 1 / 3)], spacegroup=152, cellpar=[4.457, 4.457, 5.929, 90, 90, 120]
    ),
    "6H-SiC": crystal(
        "Si3C3",
        [(n / 3, -n / 3, z + up) for up in (0, 0.125) for n, z in enumerate((0, 1 / 6, 1 / 3))],
        spacegroup=186,
        cellpar=[3.08, 3.08, 15.12, 90, 90, 120],
    ),
    "dry ice": crystal("CO", [(0, 0, 0), (0.1185,) * 3], spacegroup=205, cellpar=[5.624] * 3),
}


def about(atoms, count):
    """Return how often to repeat a cell along each vector, for a block of about so many atoms."""
    heights = 1 / np.linalg.norm(np.linalg.inv(atoms.cell[:]), axis=0)
    return np.maximum(
        np.rint((count / len(atoms) * heights.prod()) ** (1 / 3) / heights), 1
    ).astype(int)


def random_crystal(group):
    """Return random sites under the operations of a space group, no two of them close."""
    rng = np.random.default_rng(group)
    while True:
        (a, b, c), angles = rng.uniform(7, 14, 3), rng.uniform(70, 110, 3)
        shapes = {
            2: [a, b, c, *angles],
            15: [a, b, c, 90, rng.uniform(100, 120), 90],
            74: [a, b, c],
            142: [a, a, c],
            194: [a, a, c, 90, 90, 120],
            230: [a, a, a],
        }
        shape = shapes[min(last for last in shapes if last >= group)]
        kinds = ["Si", "O", "Al", "O"][: 4 if group < 16 else 2 if group < 195 else 1]
        atoms = crystal(kinds, rng.random((len(kinds), 3)), spacegroup=group, cellpar=shape)
        atoms.set_cell(atoms.cell * (16 * len(atoms) / atoms.get_volume()) ** (1 / 3), True)
        block = atoms.repeat(2).positions
        if cKDTree(block).query(block, 2)[0][:, 1].min() > 1.4:
            return atoms


def stacked(*slabs, gap):
    """Return periodic layers, one above the other: positions, cell and each particle's layer."""
    tops = np.cumsum([np.ptp(positions[:, 2]) + gap for positions, _ in slabs])
    parts = [
        (x - [0, 0, x[:, 2].min()]) * [*np.diag(slabs[0][1])[:2] / np.diag(cell)[:2], 1] + [0, 0, z]
        for (x, cell), z in zip(slabs, [0, *tops], strict=False)
    ]
    cell = np.diag([*np.diag(slabs[0][1])[:2], tops[-1]])
    return np.vstack(parts), cell, np.repeat(np.arange(len(slabs)), [len(x) for x in parts])


def nucleus(radius, seed=0):
    """Return a warm ball of fcc in a melt of its density, and who belongs to the ball."""
    melt, cell = liquid(4000)
    middle = np.diag(cell) / 2
    ball = cubic("fcc", 10, 0.06, seed, edge=1.56)[0] - 7.8
    ball = ball[np.linalg.norm(ball, axis=1) < radius] @ rotation(3, seed) + middle
    melt = melt[cKDTree(ball).query(melt)[0] > 0.85]
    return np.vstack([ball, melt]), cell, np.arange(len(ball) + len(melt)) < len(ball)


def conductor(seed=0):
    """Return bcc iodine with silver anywhere between: positions, cell and types."""
    host, cell = cubic("bcc", 6, 0.1, seed, edge=5.1)
    points, side = list(host), cell[0, 0]
    for trial in np.random.default_rng(seed).uniform(0, side, (40_000, 3)):
        apart = (np.array(points) - trial + side / 2) % side - side / 2
        if np.linalg.norm(apart, axis=1).min() > 2.2:
            points.append(trial)
        if len(points) == 2 * len(host):
            return np.array(points), cell, np.repeat(["I", "Ag"], len(host))
    raise AssertionError("no room")
