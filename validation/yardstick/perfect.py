"""Perfect crystals: random ones with noise, and hot ones and their melts from LAMMPS."""

from functools import partial

import numpy as np
from ase import Atoms

from .. import materials
from ..compounds import space_group, systems
from ..simulations import Snapshot
from .cases import GROUPS, HOT, MELT, PERFECT, Case, targets

_HOT = {"Cu": (1400, 225), "Al": (900, 225), "Fe": (1750, 229), "W": (3600, 229)}
_HOT |= {"β-Zr": (1400, 229), "α-Zr": (1100, 194), "Mg": (900, 194), "Si": (1650, 227)}
_HOT |= {"ice (mW)": (270, 227), "NiAl": (1500, 221), "Ni₃Al": (1500, 221), "CuZr": (1200, 221)}
_HOT |= {"Ni with 20 % Al": (1400, 225), "SiC": (3000, 216), "NaCl": (900, 225)}
"""Temperatures in K, and space groups."""
_MOLTEN = {"Al": 900, "NiAl": 1700, "ice (mW)": 270}
_PLAIN = str.maketrans(" αβ₃", "_ab3", "()%")


def _random(group: int) -> list[Atoms]:
    cell = systems.random_crystal(group)
    counts = systems.about(cell, 1500)
    atoms = cell.repeat(counts)
    atoms.arrays["rest"] = atoms.positions.copy()
    atoms.positions = systems.warm(cell, counts, 0.04)[0]
    return [atoms]


def _frames(frame: Snapshot) -> list[Atoms]:
    atoms = Atoms(positions=frame.positions, cell=frame.cell, pbc=True)
    atoms.arrays["type"] = np.asarray(frame.types, int)
    return [atoms]


def random_case(group: int) -> Case:
    """Return random sites under a space group. So few can have more symmetry than that."""
    want = targets(f"near >=0.95, farther <=0.5, false_names ==0, grains ==1, {GROUPS}, {PERFECT}")
    true = space_group(systems.random_crystal(group))
    return Case(partial(_random, group), want, "random", [true])


def cases() -> dict[str, Case]:
    """Return the cases, by name."""
    found = {f"random_{group}": random_case(group) for group in range(2, 231, 7)}
    for name, (kelvin, group) in _HOT.items():
        found[f"hot_{name.translate(_PLAIN)}"] = Case(
            partial(lambda *state: _frames(materials.heated(*state)), name, kelvin),
            targets(HOT),
            "hot",
            [group],
            structure=materials.MATERIALS[name].geometry,
        )
    for name, kelvin in _MOLTEN.items():
        melt = partial(lambda *state: _frames(materials.melted(*state)), name, kelvin)
        found[f"molten_{name.translate(_PLAIN)}"] = Case(melt, targets(MELT), "hot")
    return found
