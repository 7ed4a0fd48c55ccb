"""Grains of seeds: a lattice is handed on from one seed to all around that it suits.

Finding a lattice takes thousands of lookups, and checking one a few hundred.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime import Array, Floats, Ints
from ..particles import SortedParticles, grouped
from ..searches import fit
from .seeds import Seeds
from .translations import greatest_residual, rank_of

_OTHER_PHASE = 0.65
"""How far apart the contents of two phases are: all of one type or another is 1.4."""


class Checked(NamedTuple):
    """How a basis did at each of some seeds."""

    residuals: Floats
    bases: Floats
    """As refined there."""
    unlike: Floats


class Growth:
    """Each seed's grain, or -1, with the grain's basis as it is there and how well that fits."""

    def __init__(self, frame: SortedParticles, seeds: Seeds, frozen: bool) -> None:
        self.frame, self.seeds, count = frame, seeds, len(seeds.particles)
        self.limit = greatest_residual(frame.space.dimensions, len(frame.order))
        self.floor = 0.07 * frozen
        """No residual counts as less, lest a frozen part make the warm rest seem a boundary."""
        self.grain, self.residuals = np.full(count, -1), np.ones(count)
        self.bases, self.unlike = np.zeros((count, 3, 3)), np.zeros(count)
        self.spent = np.zeros(count, bool)
        """Whether a lattice nearly suited the seed, which would only find that one again."""
        self._contents = np.column_stack([seeds.compositions, 6 * np.log(seeds.radii)])
        self._grains = 0

    def groups(self) -> list[Ints]:
        """Number the grains from 0 up, and return the seeds of each."""
        self.grain[:] = np.unique(np.append(self.grain, -1), return_inverse=True)[1][:-1] - 1
        return grouped(self.grain, self.grain.max(initial=-1) + 1)

    def central(self, grain: Ints) -> int:
        """Return the seed of a grain around which it is most nearly perfect."""
        around = self.seeds.beside[grain]
        residuals = np.where(
            self.grain[around] == self.grain[grain[0]], self.residuals[around], 0.5
        )
        return int(grain[np.argmin(residuals.mean(axis=1) + self.residuals[grain])])

    def is_loose(self, seeds: Ints, residuals: Floats) -> Array:
        """Mark those across a boundary, for whose particles their neighbours speak better."""
        tightest = self.residuals[self.seeds.beside[seeds]].min(axis=-1)
        return np.asarray(residuals > 2.2 * np.maximum(tightest, self.floor) + 0.04)

    def check(self, seeds: Ints, bases: Floats) -> Checked:
        """Try a basis at each seed. Near an edge a vector may fit one way only, which is enough."""
        frame, rank, radii = self.frame, rank_of(bases[0]), self.seeds.radii[seeds]
        vectors = np.concatenate([bases[:, :rank], -bases[:, :rank]], axis=1)

        def check(some: slice) -> Floats:
            patches = self.seeds.patches[seeds[some]]
            return fit(frame.grid, frame.kinds, patches, vectors[some], radii[some], False)

        parts = frame.each(check, len(seeds), max(len(seeds) // 16, 32) if len(seeds) > 64 else 64)
        results = np.concatenate(list(parts)).reshape(-1, 2, rank, 3)
        residuals, unlike, _ = results.min(axis=1).max(axis=1).T
        weights, refined = 1 / (results[..., :1] + 0.01) ** 3, np.zeros_like(bases)
        refined[:, :rank] = weights[:, 0] * vectors[:, :rank] - weights[:, 1] * vectors[:, rank:]
        refined[:, :rank] /= weights.sum(axis=1)
        drift = np.linalg.norm(refined - bases, axis=2).max(axis=1)
        steady = drift < 0.25 * radii + 0.02 * np.linalg.norm(bases[0], axis=1).max()
        return Checked(np.where(steady, residuals, 1.0), refined, unlike)

    def grow(self, seed: int, basis: Floats) -> Ints:
        """Spread a lattice over seeds that have none, and return those that took it."""
        beside, offered = self.seeds.beside, np.zeros(len(self.grain), bool)
        targets, bases, usual = np.array([seed]), basis[None], 1.0
        taken = []
        while len(targets):
            residuals, bases, unlike = self.check(targets, bases)
            fits = residuals < self.limit
            offered[targets], self.spent[targets[fits]] = True, True
            if np.count_nonzero(fits) >= min(len(targets), 4):
                usual = min(usual, max(float(np.median(residuals[fits])), self.floor))
            takes = np.flatnonzero(
                fits & (residuals < 2.2 * usual + 0.09) & (self.grain[targets] < 0)
            )
            takes = takes[np.argsort(residuals[takes], kind="stable")]
            taken.append(front := targets[takes])
            self.grain[front], self.residuals[front] = self._grains, residuals[takes]
            self.bases[front], self.unlike[front] = bases[takes], unlike[takes]
            # Loose fits hand nothing on, or a lattice would creep through them into another.
            front = front[residuals[takes] < 1.6 * usual + 0.05]
            new = np.flatnonzero(~offered[around := beside[front].ravel()])
            targets, first = np.unique(around[new], return_index=True)
            bases = self.bases[front[new[first] // beside.shape[1]]]
        self._grains += 1
        return np.concatenate(taken)

    def settle(self, grown: Ints) -> None:
        """Make a grain of each phase among some seeds, together with any like it that it meets."""
        phases = self._phases(grown) if len(grown) else []
        for phase in phases:
            self.grain[phase], self._grains = self._grains, self._grains + 1
        for phase in phases:
            self._merge(phase)

    def _phases(self, grain: Ints) -> list[Ints]:
        """Part two phases that share a small cell, as diamond and copper do, by what it holds."""
        longest = np.linalg.norm(self.bases[grain[0]], axis=1).max()
        if len(grain) < 4 or longest > 4.5 * self.seeds.radii[grain].max():
            return [grain]
        contents = self._contents[grain] - self._contents[grain].mean(axis=0)
        levels = contents @ np.linalg.eigh(contents.T @ contents)[1][:, -1]
        upper = levels > np.sort(levels)[[len(grain) // 200, -1 - len(grain) // 200]].mean()
        if upper.all() or not upper.any():
            return [grain]
        apart = np.median(levels[upper]) - np.median(levels[~upper])
        return [grain[upper], grain[~upper]] if apart > 1.1 * _OTHER_PHASE else [grain]

    def _merge(self, grain: Ints) -> None:
        around = self.seeds.beside[grain]
        ours, places = np.nonzero(self.grain[around] != self.grain[grain, None])
        ours, theirs = grain[ours], around[ours, places]
        order = np.argsort(self.residuals[ours] + self.residuals[theirs], kind="stable")
        others, first = np.unique(self.grain[theirs[order]], return_index=True)
        for other, a, b in zip(others, ours[order[first]], theirs[order[first]], strict=True):
            mine, yours = self.bases[a], self.bases[b]
            if other < 0 or (rank := rank_of(mine)) != rank_of(yours):
                continue
            change = np.rint(mine @ np.linalg.pinv(yours))
            slack = 0.15 * self.seeds.radii[a] + 0.02 * np.linalg.norm(mine, axis=1)
            same = (np.linalg.norm(change @ yours - mine, axis=1) < slack).all()
            if not same or round(abs(np.linalg.det(change[:rank, :rank]))) != 1:
                continue
            joining = self.grain == other
            apart = self._contents[grain].mean(axis=0) - self._contents[joining].mean(axis=0)
            if np.linalg.norm(apart) < _OTHER_PHASE:
                self.grain[joining] = self.grain[a]
                self.bases[joining] = change @ self.bases[joining]
