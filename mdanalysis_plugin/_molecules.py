"""A Universe's molecules, in the core's terms."""

from typing import Any

import numpy as np

from extracopularity_core._frontend import Ints, Molecules, read_kinds

COMPOUNDS = {
    "residues": "resindices",
    "segments": "segindices",
    "fragments": "fragindices",
    "molecules": "molnums",
}
"""The atom attribute that numbers each kind of compound."""


def compound_numbers(universe: Any, compound: str | None) -> Ints:
    """Return each atom's compound. None stands for molecules if there are any, else residues."""
    compound = compound or ("molecules" if hasattr(universe.atoms, "molnums") else "residues")
    if compound not in COMPOUNDS:
        raise ValueError(f"compound must be one of {', '.join(COMPOUNDS)}, not {compound!r}")
    if not hasattr(universe.atoms, COMPOUNDS[compound]):
        needed = "bonds" if compound == "fragments" else "molecule numbers, as in a TPR file"
        raise ValueError(f"compound={compound!r} needs {needed}, which this Universe lacks")
    return np.asarray(getattr(universe.atoms, COMPOUNDS[compound]), np.int64)


def universe_molecules(universe: Any, compound: str | None) -> Molecules:
    """Return the compounds with their atoms' masses, and the names that their kinds go by."""
    atoms = universe.atoms
    own = {"segments": "segids", "residues": "resnames"}.get(compound or "", "moltypes")
    names = next((getattr(atoms, key) for key in (own, "resnames") if hasattr(atoms, key)), None)
    return Molecules(
        compound_numbers(universe, compound),
        np.asarray(atoms.masses, float) if hasattr(atoms, "masses") else None,
        None if names is None else read_kinds(names, len(atoms)),
    )
