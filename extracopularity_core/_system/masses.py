"""Masses that the user gives by type, and whether those guessed from names can be trusted."""

import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from .._checks import positive
from .._runtime import Array, Floats, Ints
from .cell import Space
from .kinds import Kinds, type_name

MassesLike: TypeAlias = str | Mapping[Any, float]
"""The word "equal", a mass for some types, or that as text: ``A=12,B=1``."""

MASSLESS = re.compile(r"O?M[WNC]?[A-Z]?\d*|EP[W\d]*|LP.*|D[A-Z].*|DUM.*")
"""Names of virtual sites, lone pairs and Drude particles."""

_LONGEST_BOND = 2.3, 3.0
"""In Å: between elements up to argon, and between any."""
_SHORTEST_BOND = 1.05
"""Without hydrogen. Beads in reduced units are closer."""


def read_masses(masses: MassesLike) -> dict[str, float]:
    """Return the mass of each type that is named. If none is, all are equal."""
    if isinstance(masses, str) and masses.strip().lower() == "equal":
        return {}
    try:
        if isinstance(masses, str):
            entries = (entry.split("=") for entry in re.split("[,;]", masses.strip(",; ")))
            pairs = [(name.strip(), float(number)) for name, number in entries]
        else:
            pairs = [(type_name(name), number) for name, number in masses.items()]
    except (ValueError, AttributeError):
        pairs = []
    if not pairs:
        raise ValueError(f"masses must be equal, or by type as in A=12,B=1, not {masses!r}")
    table: dict[str, float] = {}
    for name, number in pairs:
        mass = 0.0 if number == 0 else positive(f"the mass of {name}", number)
        if table.setdefault(name, mass) != mass:
            raise ValueError(f"the type {name} is given two different masses")
    return table


def chosen_masses(masses: MassesLike, kinds: Kinds | None, count: int) -> Floats:
    """Return each atom's mass as the user gives it, or NaN."""
    if not (table := read_masses(masses)):
        return np.ones(count)
    if kinds is None:
        raise ValueError("masses by type need the type of each particle, but there are no types")
    for name in sorted(table.keys() - kinds.names)[:1]:
        raise ValueError(
            f"a mass is given for {name}, but the types are {', '.join(kinds.names[:20])}"
        )
    return np.array([table.get(name, np.nan) for name in kinds.names])[kinds.codes]


def doubt_about_guess(
    space: Space, positions: Floats, molecules: Ints, masses: Floats, names: Kinds, used: Array
) -> str | None:
    """Say why the masses that were guessed for the `used` atoms, by their `names`, are doubtful.

    Molecules are numbered from 0. A guess does not matter where it is the same throughout one.
    """
    count = molecules.max() + 1
    low, high = np.full(count, np.inf), np.zeros(count)
    np.minimum.at(low, molecules[used], masses[used])
    np.maximum.at(high, molecules[used], masses[used])
    matters = np.flatnonzero(used & (low < high)[molecules])
    weightless = [
        names.names[code] for code in np.unique(names.codes[matters[masses[matters] == 0]])
    ]
    if unknown := [name for name in weightless if not MASSLESS.fullmatch(name)]:
        return f"{', '.join(unknown[:5])} got none"
    # A few atoms of each name: a bead has no atom within a covalent bond's length.
    lengths = []
    firsts = matters[np.unique(names.codes[matters], return_index=True)[1]]
    for atom in firsts[:: len(firsts) // 32 + 1]:
        apart = positions[molecules == molecules[atom]] - positions[atom]
        nearest = np.sort(np.linalg.norm(space.shortest(apart), axis=1))[1]
        least = _SHORTEST_BOND if low[molecules[atom]] > 5 else 0
        if not least <= nearest <= _LONGEST_BOND[int(high[molecules[atom]] > 40)]:
            lengths.append(nearest)
    if len(lengths) > 0.25 * min(len(firsts), 32):
        return f"at {np.median(lengths):.2g} apart these look like coarse-grained beads"
    return None
