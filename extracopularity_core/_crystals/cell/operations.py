"""The symmetry of an averaged cell, as far as its remaining noise lets one tell."""

from typing import NamedTuple

import numpy as np

from ..._runtime import LOG, Array, Floats, Ints
from .. import tolerances as tol
from ..lattice.bases import NEAR_STEPS, rank_of
from .folding import match


class Symmetry(NamedTuple):
    """The operations of a cell, and its basis and sites made to obey them."""

    turns: Floats
    """Each operation's matrix, which acts on rows of cell coordinates from the right."""
    basis: Floats
    sites: Floats
    orbits: Ints
    """For each site, the first that is equivalent to it."""
    clear: bool
    """Whether the cell is far from having any other operation, and the tolerances are small."""


def lattice_turns(basis: Floats, strain: float) -> tuple[Floats, Floats]:
    """Return the rotations that keep a reduced lattice within a strain, and the strain of each."""
    dimensions = rank_of(basis)
    steps = NEAR_STEPS if dimensions == 3 else NEAR_STEPS[NEAR_STEPS[:, 2] == 0]
    own = basis[:dimensions]
    gram, lengths = own @ own.T, np.linalg.norm(own, axis=1)
    sizes = np.linalg.norm(steps @ basis, axis=1)
    fitting = [np.flatnonzero(abs(sizes / length - 1) < 2 * strain) for length in lengths]
    rows = steps[np.stack(np.meshgrid(*fitting), axis=-1).reshape(-1, dimensions)]
    turned = rows @ basis
    change = abs(turned @ turned.swapaxes(1, 2) - gram) / np.outer(lengths, lengths)
    strains = change.max(axis=(1, 2)) / 2
    turns = np.tile(np.eye(3), (len(rows), 1, 1))[strains < strain]
    turns[:, :dimensions] = rows[strains < strain]
    proper = abs(abs(np.linalg.det(turns)) - 1) < 0.5
    return turns[proper], strains[strains < strain][proper]


def _group(turns: Floats, misfits: Floats) -> Array:
    """Mark the largest group that the operations with a misfit under 1 generate, best first."""
    digits = 16 ** np.arange(9, dtype=float).reshape(3, 3)
    keys = np.einsum("nij,ij->n", turns, digits)
    products = np.einsum("aij,bij->ab", turns, digits @ turns.swapaxes(1, 2))
    order = np.argsort(keys)
    table = order[np.minimum(np.searchsorted(keys, products, sorter=order), len(keys) - 1)]
    table[keys[table] != products] = len(keys)
    group = np.append((turns == np.eye(3)).all(axis=(1, 2)), False)
    for n in np.argsort(misfits)[: np.count_nonzero(misfits < 1)]:
        if group[n]:
            continue
        trial, size = group.copy(), 0
        trial[n] = True
        while not trial[-1] and size < (size := int(trial.sum())):
            trial[table[trial[:-1]][:, trial[:-1]]] = True
        group = group if trial[-1] else trial
    return group[:-1]


class Tolerances(NamedTuple):
    """How far from exact an operation may be."""

    noise: float
    """The root mean square distance between the sites and their images."""
    strain: float
    doubt: float
    """An operation that misses by less than this many times as much may hold after all."""


def symmetry_of(
    basis: Floats, sites: Floats, alike: Array, radius: float, within: Tolerances
) -> Symmetry:
    """Find the operations that take each site to within `radius` of one that is `alike`."""
    turns, strains = lattice_turns(basis, max(tol.IMPLIED, within.doubt) * within.strain)
    images, errors = match(sites, alike, int(alike.sum(axis=1).argmin()), basis, turns, radius)
    squares = ((errors @ basis) ** 2).sum(axis=2)
    # One site far off must not hide among many.
    off = np.sqrt(np.maximum(squares.mean(axis=1), squares.max(axis=1) / 4))
    misfits = np.maximum(off / within.noise, strains / within.strain)
    misfits[(np.sort(images) != np.arange(len(sites))).any(axis=1)] = np.inf
    near = misfits < tol.IMPLIED
    kept = np.flatnonzero(near)[_group(turns[near], misfits[near])]
    back = errors[kept] @ np.linalg.inv(turns[kept])
    clear = (len(sites) == 1 or within.noise < tol.CLEAREST * radius) and not (
        np.delete(misfits, kept) < within.doubt
    ).any()
    LOG.debug(
        "%d operations hold within %s; the next misses by %.2g times that",
        len(kept),
        within,
        np.nanmin(np.delete(misfits, kept), initial=np.inf),
    )
    size, exact = rank_of(basis), np.zeros((3, 3))
    gram = (turns[kept] @ basis @ basis.T @ turns[kept].swapaxes(1, 2)).mean(axis=0)
    exact[:size, :size] = np.linalg.cholesky(gram[:size, :size])
    exact[:, 0] *= np.sign(np.linalg.det(basis[:size, :size]))
    return Symmetry(turns[kept], exact, sites - back.mean(axis=0), images[kept].min(axis=0), clear)
