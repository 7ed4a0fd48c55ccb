"""The name and the conventional cell of an averaged cell's symmetry, from spglib."""

import inspect
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..._runtime import Floats, Ints
from ..lattice.bases import rank_of
from .cells import Cell

_PLANE_GROUPS = {
    **{6: "p1", 10: "p2", 25: "pm", 26: "pg", 38: "cm", 47: "p2mm", 51: "p2mg", 55: "p2gg"},
    **{65: "c2mm", 83: "p4", 123: "p4mm", 127: "p4gm", 174: "p3", 187: "p3m1", 189: "p31m"},
    **{175: "p6", 191: "p6mm"},
}
"""In their standard order, by the space group of flat layers that are stacked far apart."""


class Standard(NamedTuple):
    """A cell in its group's standard setting."""

    symbol: str
    number: int
    lattice: tuple[float, ...]
    """a, b, c, α, β, γ. In 2D, c is 0."""
    positions: Floats
    """Of each site of the primitive cell."""
    letters: list[str]
    """Their Wyckoff letters, which are empty in 2D."""
    cells: int
    """How many primitive cells the conventional one holds."""
    hall: str
    """The Hall symbol, which fixes the operations; empty in 2D."""
    vectors: Floats
    """Those of the conventional cell, turned as the primitive one's basis is."""


def _parameters(vectors: Floats) -> tuple[float, ...]:
    lengths = np.linalg.norm(vectors, axis=1)
    units = vectors / np.where(lengths > 0, lengths, 1)[:, None]
    cosines = [units[i] @ units[j] for i, j in ((1, 2), (0, 2), (0, 1))]
    return (*lengths.tolist(), *np.degrees(np.arccos(cosines)).round(9).tolist())


@lru_cache(512)
def _dataset(basis: tuple[float, ...], sites: tuple[float, ...], orbits: tuple[int, ...]) -> Any:
    import spglib

    cell = np.reshape(basis, (3, 3)), np.reshape(sites, (-1, 3)), orbits
    # Newer versions warn on every call unless they may raise. Older ones return None.
    asks = "_throw" in inspect.signature(spglib.get_symmetry_dataset).parameters
    try:
        return spglib.get_symmetry_dataset(cell, 1e-6, **({"_throw": True} if asks else {}))
    except Exception:
        return None


def standardize(cell: Cell) -> Standard | None:
    """Return the standard form of the symmetry that the cell was found to have.

    The cell obeys that exactly, so spglib needs no tolerance to speak of.
    """
    orbits, flat = cell.symmetry.orbits, rank_of(cell.basis) == 2
    unit = np.linalg.norm(cell.basis, axis=1).max()
    exact = cell.basis / unit + np.diag([0, 0, np.pi * flat])
    sites = cell.sites - cell.sites[np.argmin(np.bincount(orbits)[orbits])]  # for the usual letters
    # The grains of one cubic crystal share a few cells, each of which takes spglib 5 to 25 ms.
    found = _dataset(
        *(tuple(x.ravel().tolist()) for x in (exact.round(12), sites.round(12) % 1, orbits))
    )
    if found is None or len(found.rotations) != len(cell.symmetry.turns) * (1 + flat):
        return None
    vectors: Floats = np.linalg.inv(found.transformation_matrix).T @ exact * unit
    positions = (sites @ found.transformation_matrix.T + found.origin_shift).round(9) % 1
    cells = len(found.std_types) // len(orbits)
    if not flat:
        described = positions, list(found.wyckoffs), cells, found.hall, vectors
        return Standard(found.international, found.number, _parameters(vectors), *described)
    order: Ints = np.argsort(np.linalg.norm(vectors, axis=1) > 3 * unit, kind="stable")
    vectors, positions = vectors[order] * [[1], [1], [0]], positions[:, order] * [1, 1, 0]
    name, number = _PLANE_GROUPS[found.number], list(_PLANE_GROUPS).index(found.number) + 1
    described = positions, [""] * len(orbits), cells, "", vectors
    return Standard(name, number, _parameters(vectors), *described)
