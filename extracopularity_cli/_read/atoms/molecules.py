"""Which molecule each particle of a frame is in, and what it weighs."""

import re
from typing import Any

import numpy as np

from extracopularity_core._frontend import Floats, Molecules, read_kinds

from ..snapshot import Snapshot

_MASSLESS = re.compile(r"O?M[WNC]?[A-Z]?\d*|EP[W\d]*|LP.*|D[A-Z].*|DUM.*")
"""Names of virtual sites, lone pairs and Drude particles."""


def _element_masses(snapshot: Snapshot) -> Floats | None:
    from .elements import MASSES

    if snapshot.symbols is None:
        return None
    names, codes = read_kinds(snapshot.symbols, len(snapshot.positions))
    table = [MASSES.get(name, 0 if _MASSLESS.fullmatch(name) else np.nan) for name in names]
    return np.array(table, float)[codes]


def frame_molecules(snapshot: Snapshot, universe: Any, weighed: bool) -> Molecules | None:
    """Return the molecules, if the file has any. Masses and names are there only if `weighed`."""
    numbers = snapshot.extras.get("Molecule Identifier")
    if numbers is not None:
        found = Molecules(np.where(numbers > 0, numbers, -1).astype(np.int64))  # LAMMPS's 0 is none
        masses = snapshot.extras.get("Mass")
    elif universe is not None and "resid" in snapshot.extras:
        from mdanalysis_plugin._frontend import compound_numbers, universe_molecules

        if not weighed:
            return Molecules(compound_numbers(universe, None))
        found = universe_molecules(universe, None)
        masses = found.masses
    else:
        return None
    if weighed and (masses is None or not masses.any()):
        masses = _element_masses(snapshot)
    return found._replace(masses=masses if weighed else None)
