"""One frame as a host has it, and the system that it stands for."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._checks import Coincidence, ParticleError
from .._neighbors import Contact
from .._order import Terms
from .._runtime import Array, Floats, Ints, Notes
from .._system import (
    Kinds,
    Members,
    Molecules,
    NoMass,
    System,
    chosen_masses,
    host_space,
    inside_margin,
    merge_molecules,
    read_space,
    read_system,
)
from .settings import Settings


@dataclass(frozen=True)
class Configuration:
    """All of a host's particles: (N, 3) positions in a 3×3 cell, which is how it stores 2D too."""

    members: Members
    positions: Array
    cell: Floats | None
    pbc: Any
    declared_2d: bool = False
    types: Kinds | None = None
    ids: Array | None = None
    """What errors call a particle; without them, its index."""
    molecules: Molecules | None = None
    radii: Array | None = None
    names: Array | None = None
    residues: Array | None = None
    """The name of each atom's residue."""

    @contextmanager
    def naming_errors(self, terms: Terms, places: Ints) -> Iterator[None]:
        """Put errors about the particles at these `places` of the host in its own terms."""
        try:
            yield
        except Coincidence as error:
            raise ValueError(
                f"{error.named(places, self.ids)}, or, if they are shells, Drude particles or a "
                f"rigid body's sites, select the cores alone with {terms.leave_out}; if the box is "
                f"shrink-wrapped, say which axes are periodic with {terms.pbc}"
            ) from None
        except NoMass as error:
            raise ValueError(f"{error.named(places, self.ids)}; use {terms.masses}") from None
        except ParticleError as error:
            raise error.named(places, self.ids) from None


class Prepared(NamedTuple):
    """A system, and how its particles, which may be molecules, relate to the host's."""

    system: System
    listed: Ints
    """The particles to evaluate, in the order of the results."""
    places: Ints
    """For each particle of the system, the host's particle that stands for it."""
    rows: Ints | None = None
    """With molecules: for each atom that is a centre, where its results are."""


def within_margin(
    settings: Settings, host: Configuration, notes: Notes
) -> tuple[Configuration, Array]:
    """Return a frame without the centres in the margin, and mark those that are left."""
    places, centers, _ = host.members
    centers = np.arange(len(places)) if centers is None else centers
    if not settings.margin or len(centers) == 0:
        return host, np.ones(len(centers), bool)
    with host.naming_errors(settings.terms, places):
        given = host.positions[places], host.cell, host.pbc, settings.dimensions, host.declared_2d
        kept = inside_margin(*host_space(*given, Notes()), settings.margin, notes)[centers]
    if not kept.any():
        notes.add(
            "all in the margin", f"{settings.terms.margin} {settings.margin:g} leaves no particle"
        )
    return replace(host, members=host.members._replace(centers=centers[kept])), kept


def prepare(settings: Settings, host: Configuration, notes: Notes) -> Prepared:
    """Check a host's frame, and make a system of the particles that take part."""
    (places, centers, candidates), terms = host.members, settings.terms
    kinds, rows = host.types and host.types.of(places), None
    with host.naming_errors(terms, places):
        given = host.positions[places], host.cell, host.pbc, settings.dimensions, host.declared_2d
        points, cell, pbc = host_space(*given, notes, terms.planar)
        if settings.molecules:
            space = read_space(points, cell, pbc)[1]
            # An atom that takes no part may have no position.
            atoms = np.nan_to_num(
                host.positions[:, : space.dimensions].astype(float), False, 0, 0, 0
            )
            points, kinds, of_atoms, leaders, doubt = merge_molecules(
                space, atoms, places, _weighed(settings, host), host.ids
            )
            if doubt:
                notes.add(
                    "guessed masses",
                    f"the masses are guessed from the atoms' names, but {doubt}, so the molecules' "
                    f"centres may be wrong; use {terms.masses}",
                )
            chosen, rows = np.unique(
                of_atoms if centers is None else of_atoms[centers], False, True
            )
            centers = None if centers is None else chosen
            candidates = None if candidates is None else np.unique(of_atoms[candidates])
            places = places[leaders]
    with host.naming_errors(terms, places):
        system, listed = read_system(
            points, cell, pbc, centers, candidates, settings.threads, kinds
        )
    if host.names is not None and not settings.molecules:
        system = replace(system, names=host.names[places])
    if isinstance(settings.rule, Contact) and host.radii is not None:
        system = replace(system, radii=host.radii[places])
    if settings.other_molecules and not settings.molecules and len(places):
        system = replace(system, groups=_groups(host, places, system, notes))
    return Prepared(system, listed, places, rows)


def _weighed(settings: Settings, host: Configuration) -> Molecules | None:
    """Return the molecules with the masses that the user gives."""
    own = host.molecules
    if own is None or settings.masses is None:
        return own
    masses = chosen_masses(settings.masses, host.types, len(own.numbers))
    left, names = np.isnan(masses), own.guessed_from
    return own._replace(
        masses=masses if own.masses is None else np.where(left, own.masses, masses),
        guessed_from=names and names._replace(codes=np.where(left, names.codes, -1)),
    )


def _groups(host: Configuration, places: Ints, system: System, notes: Notes) -> Ints:
    """Return the molecules within which there are to be no bonds."""
    if host.molecules is None or host.molecules.numbers.max() < 0:
        raise ValueError(
            "bonds within molecules are to be left out, but the input does not say which atoms "
            "form one"
        )
    numbers = host.molecules.numbers[places]
    between = numbers[(numbers > numbers.min()) & (numbers < numbers.max())]
    if numbers.min() == numbers.max() >= 0:
        notes.add("one molecule", "all the particles are in one molecule, so no bond is left")
    elif system.space.periodic and numbers.min() >= 0 and (between == between[:1]).all():
        notes.add(
            "few molecules",
            "the periodic cell holds fewer than four molecules, and bonds to a molecule's own "
            "images are left out too; repeat the cell, and number each copy's molecules anew",
        )
    return numbers
