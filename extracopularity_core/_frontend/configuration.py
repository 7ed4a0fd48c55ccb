"""One frame as a host has it, and the system that it stands for."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._checks import Coincidence, ParticleError
from .._order import Terms
from .._runtime import Array, Floats, Ints
from .._system import (
    Kinds,
    Members,
    Molecules,
    System,
    host_space,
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

    @contextmanager
    def naming_errors(self, terms: Terms, places: Ints) -> Iterator[None]:
        """Put errors about the particles at these `places` of the host in its own terms."""
        try:
            yield
        except Coincidence as error:
            raise ValueError(
                f"{error.named(places, self.ids)}, or, if they are Drude particles or a rigid "
                f"body's sites, leave those out with {terms.leave_out}"
            ) from None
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


def prepare(settings: Settings, host: Configuration, notes: list[str]) -> Prepared:
    """Check a host's frame, and make a system of the particles that take part."""
    places, centers, candidates = host.members
    kinds, rows = host.types and host.types.of(places), None
    with host.naming_errors(settings.terms, places):
        given = host.positions[places], host.cell, host.pbc
        points, cell, pbc = host_space(*given, settings.dimensions, host.declared_2d, notes)
        if settings.molecules:
            own = host.molecules and Molecules(
                host.molecules.numbers[places],
                None if host.molecules.masses is None else host.molecules.masses[places],
                host.molecules.names and host.molecules.names.of(places),
            )
            points, kinds, of_atoms, leaders = merge_molecules(
                read_space(points, cell, pbc)[1], points, own
            )
            chosen, rows = np.unique(
                of_atoms if centers is None else of_atoms[centers], False, True
            )
            centers = None if centers is None else chosen
            candidates = None if candidates is None else np.unique(of_atoms[candidates])
            places = places[leaders]
    with host.naming_errors(settings.terms, places):
        system, listed = read_system(
            points, cell, pbc, centers, candidates, settings.threads, kinds
        )
    return Prepared(system, listed, places, rows)
