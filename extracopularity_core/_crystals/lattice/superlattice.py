"""Whether a grain's lattice is only a near one, which a seed's own patch is too small to tell."""

from typing import Any

import numpy as np

from ..._runtime import Array, Floats, Ints
from ..grid import FARTHEST
from ..searches import nearest
from .growth import Growth
from .translations import (
    DEPTHS,
    Trials,
    along_normal,
    around,
    lattice,
    pick,
    rank_of,
    reduced,
    try_on,
    volume_of,
)

_LARGEST_PATCH = 600
_MOST_COPIES = 32
"""An exact repeat of more small cells than this is a warm frame that was replicated."""


def _no_worse(new: Any, old: Any) -> Any:
    """Compare residuals. A longer vector loses a few more particles at any edge or vacancy."""
    return new < 1.5 * old + 0.05


class SuperlatticeTest:
    """Looks at each seed's grain once, and replaces its lattice wherever another fits better."""

    def __init__(self, growth: Growth, at_rest: bool) -> None:
        self._growth, self._at_rest = growth, at_rest
        self._seen = np.zeros(len(growth.grain), bool)

    def at(self, grain: Ints) -> None:
        """Look at the central seed of a grain, and at any region that its lattice fits worse."""
        grain = grain[~self._seen[grain]]
        worse = np.zeros(len(grain), bool)
        if len(grain) >= 20:
            levels = self._smoothed(grain, self._growth.residuals[grain])
            low, high = np.quantile(levels, [0.15, 0.85])
            worse = (levels > (low + high) / 2) & (high > 1.2 * low)
        # That region may be a mere boundary, which any large cell that both sides share would fit.
        for part, most in ((grain[~worse], np.inf), (grain[worse], 4.5)):
            if len(part := part[~self._seen[part]]):
                self._look(part, most)

    def _look(self, seeds: Ints, most: float) -> None:
        growth, central = self._growth, self._growth.central(seeds)
        near = growth.seeds.beside[central]
        others = (growth.grain[near] >= 0) & (growth.grain[near] != growth.grain[central])
        if np.mean(others & (growth.residuals[near] < growth.residuals[central])) > 0.2:
            return  # it lies between better grains
        self._seen[seeds] = True
        basis, (found, residual) = growth.bases[central], self._lattice_at(central, len(seeds))
        if rank_of(found) != rank_of(basis):
            finer = rank_of(found) > rank_of(basis)
            coarser = rank_of(found) == 2 and not finer and most == np.inf
        else:
            ratio = volume_of(found) / volume_of(basis)
            copy = (
                ratio > _MOST_COPIES
                and residual < 0.05 * growth.residuals[central]
                and not self._at_rest
            )
            finer, coarser = ratio < 0.7, 1.5 < ratio < most and not copy
            coarser |= (
                ratio < 1.5 and residual < 0.4 * growth.residuals[central]
            )  # another lattice altogether
        if finer or (coarser and self._wins_around(central, seeds, found)):
            self._regrow(central, found, finer)

    def _lattice_at(self, seed: int, seeds: int) -> tuple[Floats, float]:
        """Return the lattice that a large patch shows, among so many seeds, and its residual."""
        growth, frame, own = self._growth, self._growth.frame, self._growth.seeds
        grid, particle = frame.grid, int(own.particles[seed])
        radius, small = float(own.radii[seed]), own.patches.shape[1]
        population = seeds * len(frame.order) / len(growth.grain)
        patch = nearest(grid, frame.points[[particle]], _LARGEST_PATCH, FARTHEST)[0][0]
        inside = (patch >= 0) & (growth.grain[own.homes[patch]] == growth.grain[seed])
        inside[int(population / 2) :], inside[:small] = False, True
        patch, size = patch[inside], len(np.unique(patch[inside]))

        def best_of(trials: Trials) -> Trials:
            """Try the shortest and the best, of the trials on the small patch, on the large."""
            fits = trials.residuals < growth.limit
            true = lattice(trials, fits, radius, small // 2).true
            lengths = np.where(true, np.linalg.norm(trials.vectors, axis=1), np.inf)
            strict = lattice(trials, fits, radius, 10**6).bases
            chosen = np.isin(trials.vectors[:, 0], strict[:, 0])
            for key in (lengths, trials.residuals, trials.residuals + trials.unlike):
                chosen[np.argsort(key)[:25]] = True
            trials = try_on(frame, patch, radius, pick(trials, chosen & fits))
            return pick(trials, trials.residuals < growth.limit)

        thorough = population > 1000 or growth.residuals[seed] > 0.15 or len(frame.order) < 20_000
        depth = DEPTHS[frame.space.dimensions][2 + thorough]
        trials = best_of(try_on(frame, own.patches[seed], radius, around(grid, particle, depth)))
        # Where two vectors fit far better than any third, the cell may be longer than was searched.
        best = trials.residuals <= 1.3 * trials.residuals[~trials.periods].min(initial=1) + 1e-5
        plane = reduced(lattice(trials, best, radius, size).bases)
        if frame.space.dimensions == 3 and rank_of(plane) == 2:
            column = along_normal(grid, particle, plane[:2], radius)
            column = best_of(try_on(frame, own.patches[seed], radius, column))
            trials = Trials(*map(np.concatenate, zip(trials, column, strict=True)))
        found = lattice(trials, trials.residuals < 1, radius, size)
        if (
            rank_of(plane) == 2 < frame.space.dimensions
            and found.residuals > 1.8 * (flat := trials.residuals[: len(best)][best].max()) + 0.03
        ):
            return plane, float(flat)  # a film is too thin for a third vector to prove itself
        return reduced(found.bases), float(found.residuals)

    def _shape(self, basis: Floats) -> tuple[bool, bool]:
        """Tell whether a cell is a needle, and whether it reaches across the periodic box."""
        space, lengths = self._growth.frame.space, np.linalg.norm(basis[: rank_of(basis)], axis=1)
        spans = abs(basis @ space.inverse[:, : space.periodic]) > 0.9
        return bool(lengths.max() > 5 * lengths.min()), bool(spans.any())

    def _wins_around(self, central: int, seeds: Ints, basis: Floats) -> bool:
        """Chance, or a boundary, can favour a large cell in one place. It must win in most.

        A repeat of the whole frame fits anything, so it must win by far, and nearly everywhere.
        """
        growth, beside = self._growth, self._growth.seeds.beside
        around = np.intersect1d(beside[beside[central]], seeds)
        old, new = (
            growth.check(around, np.tile(one, (len(around), 1, 1)))
            for one in (growth.bases[central], basis)
        )
        share, lead = (0.85, 0.7) if any(self._shape(basis)) else (0.65, 0.88)
        if rank_of(basis) < rank_of(growth.bases[central]):
            share, lead = 0.9, 0.55
        elif rank_of(basis) > 1 and volume_of(basis) > 12 * volume_of(growth.bases[central]):
            share, lead = 0.85, 0.7
        ratios = (new.residuals + 1e-5) / (old.residuals + 1e-5)
        ordered = np.quantile(new.unlike - 0.5 * old.unlike, share) < -0.003
        return bool(
            np.quantile(ratios, share) < lead
            or (ordered and _no_worse(new.residuals.mean(), old.residuals.mean()))
        )

    def _regrow(self, central: int, basis: Floats, finer: bool) -> None:
        """Spread a lattice over all that it suits, and keep it where it is an improvement."""
        growth = self._growth
        state: list[Array] = [growth.grain, growth.residuals, growth.unlike, growth.bases]
        before = [column.copy() for column in state]
        growth.grain[:] = -1
        grown = growth.grow(central, basis)
        residuals, unlike, old_residuals, old_unlike = (
            self._smoothed(grown, column[grown]) for column in (*state[1:3], *before[1:3])
        )
        better = finer | (unlike < 0.7 * old_unlike)
        grown = grown[
            (residuals < 0.95 * old_residuals) | better & _no_worse(residuals, old_residuals)
        ]
        if all(self._shape(basis)) and len(grown) < len(growth.grain) / 2:
            grown = grown[:0]  # the box repeats, and not the crystal
        kept = np.ones(len(growth.grain), bool)
        kept[grown], self._seen[grown] = False, True
        for column, old in zip(state, before, strict=True):
            column[kept] = old[kept]
        growth.settle(grown)

    def _smoothed(self, seeds: Ints, values: Floats) -> Floats:
        """Average some seeds' values over those among them that are near."""
        around, known = self._growth.seeds.beside[seeds], np.zeros((2, len(self._seen)))
        known[0, seeds] = 1
        for _ in range(2):
            known[1, seeds] = values
            values = known[1][around].sum(axis=1) / known[0][around].sum(axis=1)
        return values
