"""Which molecule each particle of a frame is in, and what it weighs."""

from typing import Any

import numpy as np

from extracopularity_core._frontend import MASSLESS, Array, Floats, Molecules, read_kinds

from ..snapshot import Snapshot


def _element_masses(symbols: Array) -> Floats:
    from .elements import MASSES

    names, codes = read_kinds(symbols, len(symbols))
    table = [MASSES.get(name, 0 if MASSLESS.fullmatch(name) else np.nan) for name in names]
    return np.array(table, float)[codes]


def frame_molecules(snapshot: Snapshot, universe: Any, weighed: bool) -> Molecules | None:
    """Return the molecules, if the file has any. What centres need is there only if `weighed`."""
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
    if not weighed:
        return found
    if (masses is None or not masses.any()) and snapshot.symbols is not None:
        masses, names = (
            _element_masses(snapshot.symbols),
            snapshot.extras.get("name", snapshot.symbols),
        )
        found = found._replace(guessed_from=read_kinds(names, len(masses)))
    bonds = None if snapshot.bonds is None else snapshot.bonds[0]
    return found._replace(masses=masses, bonds=bonds, images=snapshot.extras.get("Periodic Image"))
