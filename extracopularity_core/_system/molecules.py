"""A host's molecules, and making particles of them."""

from typing import NamedTuple

import numpy as np

from .._checks import ParticleError
from .._runtime import Array, Floats, Ints
from .cell import Space
from .kinds import Kinds
from .masses import doubt_about_guess
from .nearest_links import join_by_distance
from .whole import ENDLESS, WHOLE, make_whole


class Molecules(NamedTuple):
    """What a host knows of its molecules: one entry for each atom, except in `bonds`."""

    numbers: Ints
    """Which molecule it is in; negative for none."""
    masses: Floats | None = None
    """NaN where one is unknown."""
    names: Kinds | None = None
    """The kind of its molecule."""
    bonds: Array | None = None
    """Pairs of atoms."""
    images: Array | None = None
    """How many of each cell vector to add to its position."""
    guessed_from: Kinds | None = None
    """Its name, if masses are a guess from those. The code is negative where a mass is sure."""


class Merged(NamedTuple):
    """Molecules in the place of their atoms."""

    positions: Floats
    kinds: Kinds
    of_atoms: Ints
    """The molecule of each atom."""
    leaders: Ints
    """The heaviest atom of each molecule."""
    doubt: str | None = None
    """Why guessed masses may have moved the centres."""


class NoMass(ParticleError):
    """A molecule's centre cannot be weighed."""


def merge_molecules(
    space: Space, positions: Floats, places: Ints, molecules: Molecules | None, ids: Array | None
) -> Merged:
    """Return the centres of mass of the host's atoms at `places`, by ascending molecule number.

    Atoms in no molecule follow, one by one. The host's other atoms help to make molecules whole.
    """
    if molecules is None or (len(places) and molecules.numbers[places].max() < 0):
        raise ValueError("molecules are asked for, but the input does not say which atoms form one")
    if len(places) == 0:
        return Merged(positions[places], Kinds([], places), places, places)
    numbers = molecules.numbers.copy()
    loose = places[numbers[places] < 0]
    numbers[loose] = numbers.max() + 1 + np.arange(len(loose))
    present, of_atoms = np.unique(numbers[places], return_inverse=True)
    sizes = np.bincount(of_atoms)
    masses = np.full(len(places), np.nan) if molecules.masses is None else molecules.masses[places]
    for unknown in np.flatnonzero(~(masses >= 0) & (sizes[of_atoms] > 1))[:1]:
        raise NoMass("centres of mass need masses, but particle {} has none", unknown)
    masses = np.where((sizes[of_atoms] == 1) & ~(masses > 0), 1, masses)
    totals = np.bincount(of_atoms, masses)
    leaders = np.lexsort([-masses, of_atoms])[np.cumsum(sizes) - sizes]
    for empty in leaders[totals == 0][:1]:
        raise NoMass("the molecule of particle {} has a mass of zero, so no centre", empty)
    if len(sizes) == 1 and not space.periodic:
        raise ValueError("all the atoms form one molecule, which then has no neighbours")

    # All the host's atoms, with those of no molecule that takes part as one more.
    everyone = np.where(np.isin(numbers, present), np.searchsorted(present, numbers), len(sizes))
    points = positions[places]
    if space.periodic:
        points = _whole(space, positions, places, everyone, leaders, molecules, ids)
    centers = np.column_stack([np.bincount(of_atoms, masses * x) / totals for x in points.T])
    doubt = None
    if (names := molecules.guessed_from) is not None and molecules.masses is not None:
        used = np.zeros(len(numbers), bool)
        used[places] = (names.codes[places] >= 0) & (sizes[of_atoms] > 1)
        doubt = doubt_about_guess(space, positions, everyone, molecules.masses, names, used)
    if molecules.names is not None:
        return Merged(centers, molecules.names.of(places[leaders]), of_atoms, leaders, doubt)
    weights, codes = np.unique(totals.round(2), return_inverse=True)
    kinds = Kinds([f"M{weight:g}" for weight in weights], codes)
    return Merged(centers, kinds, of_atoms, leaders, doubt)


def _whole(
    space: Space,
    positions: Floats,
    places: Ints,
    numbers: Ints,
    leaders: Ints,
    known: Molecules,
    ids: Array | None,
) -> Floats:
    """Return the positions at `places`, with each molecule whole and its first atom as given."""
    count, own = len(leaders), numbers[places]
    flagged = None if known.images is None else positions + _along_lattice(space, known.images)
    wanted = np.arange(numbers.max() + 1) < count
    whole, states = make_whole(space, positions, numbers, wanted, known.bonds, flagged, ids)
    points, states = whole[places], states[:count]
    if (states != WHOLE).any():  # the part of it that is analysed may have a centre all the same
        points, failed = join_by_distance(space, points, own, states != WHOLE, states != ENDLESS)
        for n in np.flatnonzero(failed)[:1]:
            cause, remedy = "spans the periodic box", "give its bonds or image flags, "
            if states[n] == ENDLESS:
                cause, remedy = f"{cause}, being bonded to its own image,", ""
            raise ParticleError(
                f"the molecule of particle {{}}, with {np.sum(own == n):,} atoms, {cause} and so "
                f"has no centre of mass; {remedy}leave it out, or analyse atoms",
                leaders[n],
            )
    firsts = np.unique(own, return_index=True)[1]
    return np.asarray(points + (positions[places[firsts]] - points[firsts])[own])


def _along_lattice(space: Space, flags: Array) -> Floats:
    """Return the shifts that image flags stand for. Those of an open axis mean nothing."""
    assert space.cell is not None
    steps = space.cell @ space.inverse[: space.dimensions, space.periodic : space.dimensions]
    periodic = abs(steps).sum(axis=1) <= 1e-9 * np.linalg.norm(space.cell, axis=1)
    return np.asarray(flags[:, : space.dimensions] @ (space.cell * periodic[:, None]))
