"""Lattices compete for the seeds, and each seed keeps the cheapest, whichever came first.

Finding a lattice takes thousands of lookups, and trying a neighbour's a few hundred. So a seed that
finds one offers it to those around, and only a seed that nothing suits well looks for itself.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime import Floats, Ints, Steps
from .. import tolerances as tol
from ..particles import SortedParticles
from ..thermal import BondLengths
from .bases import rank_of, volume_of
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
    race, depths = _Competition(frame, seeds), DEPTHS[frame.space.dimensions]
    count = len(seeds.particles)
    for turn, (depth, stride) in enumerate(zip(depths, _STRIDES, strict=True)):
        waiting, batch = np.arange(0, count, max(min(stride, count // _AMPLE), 1)), _FIRST
        if turn and count:  # the best so far may be only a near lattice of a larger cell
            race.look(np.argsort(race.best.costs, kind="stable")[:2], depth)
        while len(waiting := race.ill_suited(waiting, turn > 0)):
            now, waiting, batch = waiting[:batch], waiting[batch:], min(4 * batch, 4096)
            race.look(now, depth)
            yield (turn + now[-1] / count) / len(depths)

    # A frame at rest may be a single cell, whose only translations are the periods of its box.
    whole, best = rank_of(race.best.bases) == frame.space.dimensions, race.best
    one_cell = (frame.is_small and lengths.at_rest) or (lengths.repeat and 2 * whole.sum() < count)
    if (
        count
        and one_cell
        and frame.space.periodic == frame.space.dimensions
        and len(frame.order) <= tol.LARGEST_CELL
    ):
        near = best.bases[best.costs.argmin()] if whole.any() else None
        if (basis := exact_lattice(frame, float(seeds.radii.mean()), near)) is not None:
            return Lattices(np.tile(basis, (count, 1, 1)), np.zeros(count), np.zeros(count))
    if (
        frame.is_small and len(frame.order) <= tol.CHANCE
    ):  # a few cells may be a likeness within one
        copies = volume_of(frame.space.basis) / volume_of(best.bases)
        best.costs[~whole | (copies < tol.FEW_CELLS - 0.5)] = np.inf
    return best


class _Competition:
    """The `best` lattice of each seed so far."""

    def __init__(self, frame: SortedParticles, seeds: Seeds) -> None:
        self._frame, self._seeds, count = frame, seeds, len(seeds.particles)
        self._judge = Judge.of(frame)
        self.best = Lattices(np.zeros((count, 3, 3)), np.ones(count), np.full(count, np.inf))

    def ill_suited(self, some: Ints, all_around: bool) -> Ints:
        """Keep the seeds that have no lattice as good as heat allows, or have none beside them."""
        costs, beside = self.best.costs, self._seeds.beside
        whole = np.where(self.best.bases[:, self._judge.dimensions - 1].any(axis=1), costs, np.inf)
        usual = (
            np.quantile(costs[whole < np.inf], 1 / 8)
            if whole.min(initial=np.inf) < np.inf
            else -np.inf
        )
        own = costs[beside[some]].min(axis=1) if all_around else costs[some]
        return some[own > usual + tol.WORSE_THAN_HEAT]

    def look(self, some: Ints, depth: int) -> None:
        """Let some seeds look for a lattice, and offer what they find."""
        seeds, judge = self._seeds, self._judge

        def run(part: slice) -> Floats:
            these = some[part]
            particles, patches, radii = (
                seeds.particles[these],
                seeds.patches[these],
                seeds.radii[these],
            )
            if depth < DEPTHS[judge.dimensions][-1]:
                trials = try_rough(
                    judge, patches, radii, *vectors_around(judge.grid, particles, depth)
                )
            else:
                trials = far_trials(judge, particles[0], patches[0], radii[0])
            return judge.cheapest(patches, trials, radii)

        size = 4096 // depth if depth < DEPTHS[judge.dimensions][-1] else 1
        self._spread(some, np.concatenate(list(self._frame.each(run, len(some), size))))

    def _spread(self, finders: Ints, bases: Floats) -> None:
        """Hand lattices on from the seeds that found them, for as long as they win."""
        best, beside, count = self.best, self._seeds.beside, len(self.best.costs)
        found = np.flatnonzero(rank_of(bases))
        targets, bases, origins = finders[found], bases[found], np.arange(len(found))
        offered = np.full((2, count), -1)  # the lattice that each seed took, and its last refused
        while len(targets):
            tried = try_at(self._frame, self._seeds, targets, bases)
            wins = np.flatnonzero(tried.costs < best.costs[targets] - tol.LEAD)
            wins = wins[np.argsort(tried.costs[wins], kind="stable")]
            wins = wins[np.sort(np.unique(targets[wins], return_index=True)[1])]
            for column, values in zip(best, tried, strict=True):
                column[targets[wins]] = values[wins]
            offered[1, targets], offered[0, targets[wins]] = origins, origins[wins]
            sources = np.repeat(wins, beside.shape[1])
            around, origins = beside[targets[wins]].ravel(), origins[sources]
            new = np.flatnonzero((offered[:, around] != origins).all(axis=0))
            new = new[np.unique(origins[new] * count + around[new], return_index=True)[1]]
            targets, bases, origins = around[new], tried.bases[sources[new]], origins[new]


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
