"""A lattice's basis: its shortest translations as rows, and zeros for any that it lacks."""

import itertools
from typing import Any

import numpy as np

from ..._runtime import Floats
from ..._system import shortest_basis
from .. import tolerances as tol

NEAR_STEPS = np.array([n for n in itertools.product((-1.0, 0, 1), repeat=3) if any(n)])
"""From a cell to those that touch it."""


def rank_of(bases: Floats) -> Any:
    """Return how many vectors each basis has."""
    return bases.any(axis=-1).sum(axis=-1)


def _gram(bases: Floats) -> Floats:
    lacking = np.eye(3) * ~bases.any(axis=-1, keepdims=True)
    return np.asarray(bases @ bases.swapaxes(-1, -2) + lacking)


def volume_of(bases: Floats) -> Any:
    """Return the volume, area or length of the cell of each basis."""
    return np.sqrt(abs(np.linalg.det(_gram(bases))))


def inverse_of(bases: Floats) -> Floats:
    """Return what takes a vector to cell coordinates. NumPy's `pinv` takes ten times as long."""
    return np.asarray(bases.swapaxes(-1, -2) @ np.linalg.inv(_gram(bases)))


def reduced(basis: Floats) -> Floats:
    """Return the shortest basis of the same lattice: right-handed, and as acute as can be.

    So the grains of one crystal mostly get one cell, and share the work on it.
    """
    rank, basis = rank_of(basis), basis.copy()
    basis[:rank] = shortest_basis(basis[:rank])
    if rank < 3:
        return basis
    vectors, own = NEAR_STEPS @ basis, np.sort((basis**2).sum(axis=1))
    squares, slack = (vectors**2).sum(axis=1), 2 * tol.GRAIN_STRAIN * own[0]
    a, b, c = (vectors[abs(squares - square) < slack] for square in own)
    volumes = np.cross(a[:, None], b) @ c.T / abs(np.linalg.det(basis))
    acute = 4 * (a @ b.T)[..., None] + 2 * (a @ c.T)[:, None] + b @ c.T
    best = np.unravel_index(np.where(abs(volumes - 1) < 0.5, acute, -np.inf).argmax(), acute.shape)
    return np.array([a[best[0]], b[best[1]], c[best[2]]])
