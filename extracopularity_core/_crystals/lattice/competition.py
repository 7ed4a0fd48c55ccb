"""Lattices compete for the seeds, and each seed keeps the cheapest, whichever came first.

Finding a lattice takes thousands of lookups, and trying a neighbour's a few hundred. So a seed that
finds one offers it to those around, and only a seed that nothing suits well looks for itself.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime import Array, Floats, Ints, Steps
from .. import tolerances as tol
from ..particles import SortedParticles
from ..thermal import BondLengths
from .bases import inverse_of, rank_of, volume_of
from .cost import Judge
from .exact import exact_lattice
from .search import DEPTHS, far_trials, try_rough, vectors_around
from .seeds import Seeds

_STRIDES = 1, 8, 48
"""At each depth, every so-manyth seed may look. Large cells come in large grains."""
_AMPLE = 24
"""But at least so many."""
_FIRST = 4
"""So many look at once at first. A perfect crystal needs no more."""


class Lattices(NamedTuple):
    """The lattice of each seed."""

    bases: Floats
    """Zeros for none."""
    residuals: Floats
    costs: Floats
    """Infinite for none."""

    def describe(self) -> str:
        """Say what was found."""
        found = self.residuals[self.costs < np.inf]
        usual = f", with a median residual of {np.median(found):.3f}" if len(found) else ""
        return f"at {len(found)} of {len(self.costs)} seeds{usual}"


def fit_at_seeds(frame: SortedParticles, seeds: Seeds, lengths: BondLengths) -> Steps[Lattices]:
    """Return each seed's lattice of least cost."""
    race, count = _Competition(frame, seeds), len(seeds.particles)
    for turn, stride in enumerate(_STRIDES if count else ()):
        waiting, batch = np.arange(0, count, max(min(stride, count // _AMPLE), 1)), _FIRST
        if turn:  # the best so far may be only a near lattice of a larger cell
            race.look(np.argsort(race.best.costs, kind="stable")[:2], turn)
        while len(waiting := race.ill_suited(waiting, turn > 0)):
            now, waiting, batch = waiting[:batch], waiting[batch:], 2 * batch
            race.look(now, turn)
            yield (turn + now[-1] / count) / len(_STRIDES)
        if len(best := race.best_of_large_cells()):  # found at a boundary, one may be a multiple
            race.look(best, 1)
    periodic = frame.space.periodic == frame.space.dimensions
    return _in_a_small_box(frame, seeds, race.best, lengths) if count and periodic else race.best


def _in_a_small_box(
    frame: SortedParticles, seeds: Seeds, best: Lattices, lengths: BondLengths
) -> Lattices:
    """At rest the box may be a single cell. When warm, a few cells may be a likeness within one."""
    whole, size = rank_of(best.bases) == frame.space.dimensions, len(frame.order)
    nothing = lengths.repeat and whole.mean() < 0.5 and size <= tol.LARGEST_CELL
    if nothing or (frame.is_small and lengths.at_rest):
        near = best.bases[best.costs.argmin()] if whole.any() else None
        if (basis := exact_lattice(frame, float(seeds.radii.mean()), near)) is not None:
            return Lattices(np.tile(basis, (len(whole), 1, 1)), 0.0 * whole, 0.0 * whole)
    if size > tol.CHANCE:
        return best
    enough = whole & (volume_of(frame.space.basis) > (tol.FEW_CELLS - 0.5) * volume_of(best.bases))
    return best._replace(costs=np.where(enough, best.costs, np.inf))


class _Competition:
    """The `best` lattice of each seed so far."""

    def __init__(self, frame: SortedParticles, seeds: Seeds) -> None:
        self._frame, self._seeds, count = frame, seeds, len(seeds.particles)
        self.best = Lattices(np.zeros((count, 3, 3)), np.ones(count), np.full(count, np.inf))
        self._judge, self._inverses = Judge.of(frame), np.zeros((count, 3, 3))
        self._near_a_search, self._finders = np.zeros(count, bool), np.full(count, -1)

    def best_of_large_cells(self) -> Ints:
        """Return the best seed of each new lattice whose cell has room for a smaller one."""
        bases, _, costs = self.best
        some = np.flatnonzero(self._finders >= 0)
        some = some[
            volume_of(bases[some])
            > tol.CROWDED * (2 * self._seeds.radii[some]) ** self._judge.dimensions
        ]
        some = some[np.argsort(costs[some], kind="stable")]
        finders, self._finders = self._finders[some], np.full(len(costs), -1)
        return np.asarray(some[np.unique(finders, return_index=True)[1]])

    def ill_suited(self, some: Ints, all_around: bool) -> Ints:
        """Keep the seeds that have no lattice as good as heat allows, or have none beside them."""
        costs = self.best.costs
        whole = costs[self.best.bases[:, self._judge.dimensions - 1].any(axis=1)]
        usual = np.quantile(whole, tol.USUAL) if len(whole) else -np.inf
        if all_around:
            own = costs[self._seeds.beside[some]].min(axis=1)
        else:
            some = some[~self._near_a_search[some] | (costs[some] == np.inf)]
            own = costs[some]
        return np.asarray(some[own > usual + tol.WORSE_THAN_HEAT])

    def look(self, some: Ints, turn: int) -> None:
        """Let some seeds look for a lattice, and offer what they find."""
        seeds, judge, last = self._seeds, self._judge, turn == len(_STRIDES) - 1
        depth = DEPTHS[judge.dimensions][turn]

        def run(part: slice) -> Floats:
            patches, radii = seeds.patches[some[part]], seeds.radii[some[part]]
            here = patches[:, turn].astype(np.int64)  # the seed itself may be an interstitial
            if last:
                trials = far_trials(judge, here[0], patches[0], radii[0], depth)
            else:
                trials = try_rough(judge, patches, radii, *vectors_around(judge.grid, here, depth))
            return judge.cheapest(patches, trials, radii)

        found = self._frame.each(run, len(some), 1 if last else 4096 // depth)
        self._spread(some, np.concatenate(list(found)))
        self._near_a_search[seeds.beside[some, : 2 * judge.dimensions + 1]] = True

    def _spread(self, finders: Ints, bases: Floats) -> None:
        """Hand lattices on from the seeds that found them, for as long as they win."""
        best, beside, count = self.best, self._seeds.beside, len(self.best.costs)
        origins = np.flatnonzero(rank_of(bases))
        targets, bases, offered = finders[origins], bases[origins], np.full(count, -1)
        while len(new := np.flatnonzero(~self._have(targets, bases))):
            targets, origins = targets[new], origins[new]
            tried, offered[targets] = try_at(self._frame, self._seeds, targets, bases[new]), origins
            wins = np.flatnonzero(tried.costs < best.costs[targets] - tol.LEAD)
            wins = wins[np.argsort(tried.costs[wins], kind="stable")]
            wins = wins[np.sort(np.unique(targets[wins], return_index=True)[1])]
            for column, values in zip(best, tried, strict=True):
                column[targets[wins]] = values[wins]
            self._finders[targets[wins]] = finders[origins[wins]]
            self._inverses[targets[wins]] = inverse_of(tried.bases[wins])
            sources = np.repeat(wins, beside.shape[1])
            around, origins = beside[targets[wins]].ravel(), origins[sources]
            new = np.flatnonzero(offered[around] != origins)
            new = new[np.unique(origins[new] * count + around[new], return_index=True)[1]]
            targets, bases, origins = around[new], tried.bases[sources[new]], origins[new]

    def _have(self, targets: Ints, bases: Floats) -> Array:
        """Mark the seeds that have the lattice which they are offered already."""
        changes = np.rint(bases @ self._inverses[targets])
        errors = changes @ self.best.bases[targets] - bases
        near = (
            np.einsum("nij,nij->n", errors, errors)
            < (tol.SAME_LATTICE * self._seeds.radii[targets]) ** 2
        )
        return np.asarray(near & (abs(abs(np.linalg.det(changes)) - 1) < 0.5))


def try_at(frame: SortedParticles, seeds: Seeds, targets: Ints, bases: Floats) -> Lattices:
    """Try a basis at each seed. Near an edge a vector may fit one way only, which is enough."""
    judge, patches, radii = Judge.of(frame), seeds.patches[targets], seeds.radii[targets]
    vectors, there = np.concatenate([bases, -bases], axis=1), bases.any(axis=2)

    def run(part: slice) -> tuple[Floats, Floats, Floats]:
        return judge.try_vectors(patches[part], vectors[part], radii[part], False)

    parts = frame.each(run, len(targets), max(len(targets) // 8, 64))
    vectors, residuals, misfits = (
        np.concatenate(column).reshape(len(targets), 2, 3, -1)
        for column in zip(*parts, strict=True)
    )
    weights = np.maximum(judge.limit - residuals, 1e-9) ** 2
    bases = (weights * vectors * [[[1]], [[-1]]]).sum(axis=1) / weights.sum(axis=1)
    residuals, misfits = (
        column[..., 0].min(axis=1).max(axis=1, where=there, initial=-np.inf)
        for column in (residuals, misfits)
    )
    price = judge.price(patches, volume_of(bases), there.sum(axis=1), radii)
    # Fewer vectors fit more easily by chance.
    fits = residuals < judge.limit * there.sum(axis=1) / judge.dimensions
    return Lattices(bases, residuals, np.where(fits, misfits + price, np.inf))
