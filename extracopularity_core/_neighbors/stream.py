"""From a system and a rule to bond sets, chunk by chunk."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._checks import ParticleError
from .._runtime import Notes, Steps, finish, warn
from .._system import CellLike, Periodic, Structure, System, read_system
from .bonds import MAX_COORDINATION, BondSets, between_groups, gather
from .cell_fit import CellFit
from .mutual import stream_mutual
from .rules.base import Consumer, Rule
from .rules.choice import NeighborsLike, read_rule
from .search import Search


def stream_bonds(
    system: System,
    rule: Rule,
    symmetric: bool,
    consume: Consumer,
    notes: Notes,
) -> Steps[None]:
    """Hand every centre's bonds to `consume` once, from any thread. The rule is settled."""
    if len(system.centers) < len(system.points) and rule._searches:
        # A search meets the coincident pairs of its own centres only.
        others = np.setdiff1d(system.candidates, system.centers, assume_unique=True)
        if len(system.centers):
            list(Search(system, others, 2 * system.coincidence, system.coincidence).map(len))

    fit = CellFit(system)

    def checked(bonds: BondSets) -> None:
        fit.watch(bonds)
        bonds = between_groups(bonds, system.groups)
        crowded = np.flatnonzero(bonds.coordination > MAX_COORDINATION)
        if len(crowded):
            raise ParticleError(
                f"particle {{}} has {bonds.coordination[crowded[0]]:,} neighbours, above the "
                f"limit of {MAX_COORDINATION:,}; is the cutoff in the unit of the positions?",
                bonds.centers[crowded[0]],
            )
        consume(bonds)

    if symmetric and not rule._mutual:
        steps = stream_mutual(system, rule, checked, notes)
    else:
        steps = rule._stream(system, checked, notes)
    done = 0
    for count in steps:
        done += count
        yield done / len(system.centers)
    if done:
        fit.check(notes)


def bond_sets(
    positions: Structure,
    cell: CellLike = None,
    *,
    pbc: Periodic = None,
    neighbors: NeighborsLike = "auto",
    symmetric: bool = False,
    types: ArrayLike | None = None,
    centers: ArrayLike | None = None,
    candidates: ArrayLike | None = None,
    threads: int | None = None,
    radii: ArrayLike | None = None,
    exclude_same: ArrayLike | None = None,
) -> BondSets:
    """Find the bonds of each particle. The arguments are those of :func:`compute`.

    Returns
    -------
    BondSets
        Indices and vectors, in the order of `centers`.

    Examples
    --------
    >>> import extracopularity_core as xc
    >>> bonds = xc.bond_sets([[0, 0]], [2, 2])
    >>> sorted(bonds[0].tolist())
    [[-2.0, 0.0], [0.0, -2.0], [0.0, 2.0], [2.0, 0.0]]
    """
    rule = read_rule(neighbors)
    system, listed = read_system(positions, cell, pbc, centers, candidates, threads, types)
    system = system.having(radii, exclude_same)
    parts: list[BondSets] = []
    notes = Notes()
    rule = rule._settle(system, notes)
    finish(stream_bonds(system, rule, symmetric, parts.append, notes))
    warn(notes)
    bonds = gather(parts, listed)
    vectors = np.ascontiguousarray(bonds.vectors[:, : system.space.dimensions])
    return replace(bonds, vectors=vectors, cutoff=rule._cutoff)
