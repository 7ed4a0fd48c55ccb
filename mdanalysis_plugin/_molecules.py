"""A Universe's molecules, in the core's terms."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from MDAnalysis.guesser import tables

from extracopularity_core._frontend import Ints, Kinds, Molecules, read_kinds

COMPOUNDS = {
    "residues": "resindices",
    "segments": "segindices",
    "fragments": "fragindices",
    "molecules": "molnums",
}
"""The atom attribute that numbers each kind of compound."""

_PAIRS: WeakKeyDictionary[Any, Ints | None] = WeakKeyDictionary()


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


def bond_pairs(universe: Any, fresh: bool = False) -> Ints | None:
    """Return the bonded atoms. That is slow, so it is done once unless they must be `fresh`."""
    if fresh or universe not in _PAIRS:
        bonds: Any = getattr(universe, "bonds", ())
        _PAIRS[universe] = bonds.indices.astype(np.int64) if len(bonds) else None
    return _PAIRS[universe]


def guessed_from(atoms: Any) -> Kinds | None:
    """Return the atoms' names if their masses are those that MDAnalysis guesses by name."""
    for key in ("elements", "types") if hasattr(atoms, "masses") else ():
        if hasattr(atoms, key):
            names, codes = read_kinds(getattr(atoms, key), len(atoms))
            known = [tables.masses.get(name, tables.masses.get(name.upper(), 0)) for name in names]
            if np.array_equal(np.array(known)[codes], np.nan_to_num(atoms.masses)):
                return read_kinds(getattr(atoms, "names", getattr(atoms, key)), len(atoms))
    return None
