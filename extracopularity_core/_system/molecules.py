"""A host's molecules, and making particles of them."""

from typing import NamedTuple

import numpy as np

from .._checks import ParticleError
from .._runtime import Floats, Ints
from .cell import Space
from .kinds import Kinds
from .mass_centers import centers_of_mass


class Molecules(NamedTuple):
    """One entry for each of a host's atoms."""

    numbers: Ints
    """Which molecule it is in; negative for none."""
    masses: Floats | None = None
    """NaN where one is unknown."""
    names: Kinds | None = None
    """The kind of its molecule."""


class Merged(NamedTuple):
    """Molecules in the place of their atoms."""

    positions: Floats
    kinds: Kinds
    of_atoms: Ints
    """The molecule of each atom."""
    leaders: Ints
    """The heaviest atom of each molecule."""


def merge_molecules(space: Space, positions: Floats, molecules: Molecules | None) -> Merged:
    """Return the centres of mass, by ascending number. Atoms in no molecule follow, one by one."""
    if molecules is None or (len(positions) and molecules.numbers.max() < 0):
        raise ValueError("molecules are asked for, but the input does not say which atoms form one")
    numbers = molecules.numbers
    if len(numbers) == 0:
        return Merged(positions, Kinds([], numbers), numbers, numbers)
    loose = numbers.max() + 1 + np.arange(len(numbers))
    of_atoms = np.unique(np.where(numbers < 0, loose, numbers), return_inverse=True)[1]
    sizes = np.bincount(of_atoms)
    masses = np.full(len(numbers), np.nan) if molecules.masses is None else molecules.masses
    for unknown in np.flatnonzero(~(masses >= 0) & (sizes[of_atoms] > 1))[:1]:
        raise ParticleError("centres of mass need masses, but particle {} has none", unknown)
    masses = np.where((sizes[of_atoms] == 1) & ~(masses > 0), 1, masses)
    totals = np.bincount(of_atoms, masses)
    leaders = np.lexsort([-masses, of_atoms])[np.cumsum(sizes) - sizes]
    for empty in leaders[totals == 0][:1]:
        raise ParticleError("the molecule of particle {} has a mass of zero, so no centre", empty)
    if len(sizes) == 1 and not space.periodic:
        raise ValueError("all the atoms form one molecule, which then has no neighbours")
    centers, spanning = centers_of_mass(space, positions, of_atoms, masses)
    if spanning >= 0:
        raise ParticleError(
            f"the molecule of particle {{}}, with {sizes[spanning]:,} atoms, spans the periodic "
            "box and so has no centre of mass; leave it out, or analyse atoms",
            leaders[spanning],
        )
    if molecules.names is not None:
        return Merged(centers, molecules.names.of(leaders), of_atoms, leaders)
    weights, codes = np.unique(totals.round(2), return_inverse=True)
    return Merged(centers, Kinds([f"M{weight:g}" for weight in weights], codes), of_atoms, leaders)
