"""OVITO's data objects as arrays, and the types of a property."""

from collections.abc import Callable
from typing import Any

import numpy as np
from ovito.data import ElementType

from extracopularity_core._frontend import (
    Array,
    Floats,
    Ints,
    Kinds,
    Molecules,
    Swatch,
    commonest,
    read_kinds,
)


def ovito_cell(data: Any) -> tuple[Floats | None, Floats, Any, bool]:
    """Return the cell rows, origin, periodic flags and 2D flag of an OVITO DataCollection."""
    if data.cell is None:
        return None, np.zeros(3), None, False
    matrix = np.array(data.cell[...], np.float64)
    return matrix[:, :3].T.copy(), matrix[:, 3].copy(), tuple(data.cell.pbc), bool(data.cell.is2D)


def ovito_bonds(data: Any) -> tuple[Array, Floats] | None:
    """Return the particle pairs and vectors of the bonds in an OVITO DataCollection."""
    bonds = data.particles.bonds
    if bonds is None or bonds.topology is None:
        return None
    pairs, positions = np.array(bonds.topology, np.int64), np.asarray(data.particles.positions)
    vectors = positions[pairs[:, 1]] - positions[pairs[:, 0]]
    if bonds.pbc_vectors is not None and data.cell is not None:
        vectors = vectors + np.asarray(bonds.pbc_vectors) @ np.asarray(data.cell[:, :3]).T
    return pairs, vectors


def _by_type(data: Any, describe: Callable[[int, Any], Any]) -> tuple[list[Any], Ints] | None:
    """Return what `describe` says of each type number that occurs, and each particle's place."""
    types = data.particles.particle_types
    if types is None:
        return None
    known = {kind.id: kind for kind in types.types}
    numbers, codes = read_kinds(np.asarray(types), data.particles.count)
    return [describe(int(number), known.get(int(number))) for number in numbers], codes


def ovito_types(data: Any) -> Kinds | None:
    """Return the particles' type names, or their type numbers where a type has no name."""
    found = _by_type(data, lambda number, kind: getattr(kind, "name", "") or str(number))
    return found and read_kinds(found[0], len(found[0])).of(found[1])


def ovito_molecules(data: Any, weighed: bool) -> Molecules | None:
    """Return the molecules, if there are any, with all that their centres need if `weighed`."""
    particles, masses, images = data.particles, None, data.particles.get("Periodic Image")
    if "Molecule Identifier" not in particles:
        return None
    numbers = np.array(particles["Molecule Identifier"], np.int64)
    if weighed and "Mass" in particles:
        masses = np.array(particles["Mass"], float)
    elif weighed and (found := _by_type(data, lambda _, kind: getattr(kind, "mass", 0) or np.nan)):
        masses = np.array(found[0], float)[found[1]]
    bonds = None if particles.bonds is None else particles.bonds.topology
    bonds, images = (np.array(x) if weighed and x is not None else None for x in (bonds, images))
    numbers = np.where(numbers > 0, numbers, -1)  # LAMMPS's 0 is none
    return Molecules(numbers, masses, bonds=bonds, images=images)


def name_types(values: Any, palette: list[Swatch], counts: Array) -> None:
    """Give a property a type for each swatch. OVITO's legends show only the commonest."""
    listed = commonest(counts)
    for n, swatch in enumerate(palette):
        kind = ElementType(id=n, name=swatch.label, color=swatch.color, enabled=n in listed)
        values.types.append(kind)
