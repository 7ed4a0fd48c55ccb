"""Which atom or compound each column of the per-atom results stands for."""

from typing import Any

import numpy as np
from MDAnalysis.core.groups import UpdatingAtomGroup

from extracopularity_core._frontend import Array, Ints

from ._molecules import compound_numbers


def _covered(group: Any) -> Any:
    """Return the atoms that can ever be in the group."""
    return group.universe.atoms if isinstance(group, UpdatingAtomGroup) else group


def column_indices(group: Any, compound: str | None) -> Ints:
    """Return the Universe's index of each column's atom or compound."""
    indices = np.array(_covered(group).ix)
    if compound is None:
        return indices
    return np.unique(compound_numbers(group.universe, compound)[indices])


def present_columns(group: Any, kept: Array, indices: Ints, compounds: Ints | None) -> Array:
    """Return the columns of the group's `kept` atoms, or of their compounds if those count."""
    if compounds is not None:
        return np.searchsorted(indices, np.unique(compounds[group.ix[kept]]))
    return np.asarray(group.ix[kept]) if isinstance(group, UpdatingAtomGroup) else kept


def atom_columns(group: Any, indices: Ints, compound: str | None) -> tuple[Any, Ints]:
    """Return the atoms that have results, and the column of each."""
    atoms = _covered(group)
    if compound is None:
        return atoms, np.arange(len(indices))
    return atoms, np.searchsorted(indices, compound_numbers(group.universe, compound)[atoms.ix])
