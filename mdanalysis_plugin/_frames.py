"""A Universe's frames, in the core's terms."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from extracopularity_core._frontend import (
    Configuration,
    Floats,
    Molecules,
    Notes,
    Pooling,
    Settings,
    Terms,
    cell_from_parameters,
    merge_members,
    read_kinds,
    tilted_cell,
)

from ._molecules import bond_pairs, compound_numbers, guessed_from, universe_molecules


class Atoms:
    """The groups of an analysis, with what is known of their atoms in every frame."""

    def __init__(
        self, group: Any, candidates: Any, types: str, compound: str | None, pbc: Any, radii: Any
    ) -> None:
        self._group, self._candidates, self._pbc = group, candidates, pbc
        universe, atoms = group.universe, group.universe.atoms
        self._types = (
            read_kinds(getattr(atoms, types), len(atoms)) if hasattr(atoms, types) else None
        )
        if compound is None:
            self.molecules = Molecules(compound_numbers(universe, None))
        else:
            self.molecules = universe_molecules(universe, compound)._replace(
                bonds=bond_pairs(universe, fresh=True), guessed_from=guessed_from(atoms)
            )
        self._names = atoms.names.astype(str) if hasattr(atoms, "names") else None
        self._residues = getattr(atoms, "resnames", None)
        self._radii = getattr(atoms, "radii", None) if radii is None else radii

    def configuration(self, trajectory: Any) -> Configuration:
        """Return the frame that the trajectory is at."""
        members = merge_members(
            self._group.ix, None if self._candidates is None else self._candidates.ix
        )
        given = trajectory.ts.positions, _cell(trajectory), self._pbc
        return Configuration(
            members,
            *given,
            types=self._types,
            molecules=self.molecules,
            radii=self._radii,
            names=self._names,
            residues=self._residues,
        )


class Run(NamedTuple):
    """What is settled before a run's frames are shared out."""

    atoms: Atoms
    settings: Settings
    notes: Notes


def settle(
    atoms: Atoms,
    settings: Settings,
    trajectory: Any,
    frames: list[int],
    about: Callable[[int, Exception], Exception],
) -> Run:
    """Find what has to be the same for all the `frames`. An error is told `about` its frame."""
    pooling, notes = Pooling(settings, len(frames)), Notes()
    while pooling.wanted:
        try:
            trajectory[frame := frames[pooling.wanted[0]]]
            pooling.add(atoms.configuration(trajectory))
        except (ValueError, OSError, EOFError, IndexError) as error:
            raise about(frame, error) from error
    return Run(atoms, pooling.settled(notes), notes)


def _cell(trajectory: Any) -> Floats | None:
    dimensions = trajectory.ts.dimensions
    reader = getattr(trajectory, "active_reader", trajectory)
    if reader.format == "GSD" and dimensions is not None and (dimensions[3:] != 90).any():
        # MDAnalysis takes HOOMD's tilt factors for cosines.
        box = reader._file[int(reader.ts.frame)].configuration.box
        with np.errstate(invalid="ignore"):
            misread = [*box[:3], *np.degrees(np.arccos(box[3:]))]
        if np.allclose(dimensions, misread, equal_nan=True):
            cell = tilted_cell(box)
            return np.pad(cell, (0, 3 - len(cell)))
    return cell_from_parameters(dimensions)


def class_terms(types: str, compound: str | None) -> Terms:
    """Return how a user of the class asks for things."""
    word = {"segments": "segid", None: types.removesuffix("s")}.get(compound, "resname")
    return Terms(
        select=f'select_atoms("{word} {{}}")',
        partials="partials=True",
        leave_out="select_atoms",
        molecules='compound="residues"',
        pooled='neighbors="pooled"',
        by_name='select_atoms("name {}")',
        call='Extracopularity(u, select="{}")',
        other_molecules="other_molecules=True",
        masses='masses="equal", or masses by type, or set those of the Universe',
        planar="dimensions=2",
    )
