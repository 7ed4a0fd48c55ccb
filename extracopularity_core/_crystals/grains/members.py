"""Which grain's translations suit each particle, and who its partners under them are."""

import itertools
from typing import NamedTuple

import numpy as np

from ..._runtime import Array, Floats, Ints, Steps, kernel, stretch
from .. import tolerances as tol
from ..lattice.bases import inverse_of, rank_of, volume_of
from ..lattice.cost import Judge
from ..lattice.seeds import DENSITY, Seeds
from ..particles import SortedParticles
from ..searches import NONE, OWN, UNLIKE, WAYS, follow
from .by_orientation import SeedGrains

_CHOICES = 3
"""Grains that a particle tries."""
_STEPS = np.array([n for n in itertools.product(range(-3, 4), repeat=3) if n > (0, 0, 0)])


class Members(NamedTuple):
    """The lattice at each seed, and each particle's part in one."""

    grains: SeedGrains
    bases: Floats
    """Averaged with those around, which fit best."""
    inverses: Floats
    translations: Floats
    """For each seed, `WAYS` vectors in ± pairs. Those that a grain has no use for are zero."""
    residuals: Floats
    seed: Array
    """For each particle, the seed whose lattice suits it, or -1."""
    partners: Array
    """Where each of those translations takes it, or -1. A doubtful partner j is written -2 - j."""

    def describe(self) -> str:
        """Say what was found."""
        return f"{len(self.grains.groups)}, with {np.mean(self.seed >= 0):.1%} of the particles"


class _Offers(NamedTuple):
    """What the lattice of each seed asks of a particle."""

    grain: Ints
    price: Floats
    contents: Floats
    """The mean of its grain."""
    limit: float
    """The greatest mean score of a shell that it suits."""
    firm: Floats
    """And of a shell that leaves no doubt about a translation."""


def member_steps(frame: SortedParticles, seeds: Seeds, grains: SeedGrains) -> Steps[Members]:
    """Give each particle the cheapest of the grains around, by the cost that seeds go by."""
    judge, count = Judge.of(frame), len(frame.order)
    bases, residuals, bent = _smoothed(seeds, grains)
    steps, contents = np.zeros((len(bases), WAYS, 3)), seeds.contents.copy()
    price = judge.price(seeds.patches, volume_of(bases), rank_of(bases), seeds.radii)
    for group in grains.groups:
        steps[group] = _followed(frame, bases[group[0]])
        contents[group], price[group] = np.median(contents[group], axis=0), price[group[0]]
    translations = steps @ bases
    firm = tol.FIRM[0] * residuals + tol.FIRM[1]
    offers = _Offers(
        grains.grain, price, contents, NONE * tol.MEMBER[judge.dimensions], NONE * firm
    )

    choices = _choices(seeds, grains.grain)
    tried = choices[:, seeds.homes]
    partners = np.empty((len(choices), count, WAYS), np.int32)
    scores = np.empty((len(choices), count, 16), np.uint8)
    seed = np.empty(count, np.int32)

    def look(some: slice) -> None:
        for n, own in enumerate(tried[:, some]):
            lattices = own, translations, seeds.radii
            follow(frame.grid, frame.kinds, some.start, *lattices, partners[n], scores[n])

    def enrol(some: slice) -> None:
        around = frame.shells, frame.kinds, frame.spacing
        _enrol(some.start, seed[some], around, offers, tried, scores, partners, tol.SEED_FLOOR)

    yield from stretch(frame.sweep(look), 0, 3 / 4)
    yield from stretch(frame.sweep(enrol), 3 / 4, 1)
    sizes = np.bincount(grains.grain + 1, np.bincount(seed + 1, minlength=len(bases) + 1)[1:])
    small = sizes[grains.grain + 1] < min(tol.SMALLEST_GRAIN, count)
    if small[grains.grain >= 0].any():
        seed[small[seed]] = -1
    own = partners[0].copy() if len(partners) > 1 else partners[0]  # and let go of the others
    return Members(grains, bases, inverse_of(bases), steps @ bent, residuals, seed, own)


def _smoothed(seeds: Seeds, grains: SeedGrains) -> tuple[Floats, Floats, Floats]:
    """Average each seed's basis and residual with those of its grain around that fit best.

    A bent crystal is cut into grains whose seeds agree across the cut. The bases to average along
    come last, and take those in.
    """
    (grain, _, bases, residuals), beside = grains, seeds.beside
    same, fitness = grain[beside] == grain[:, None], (residuals[beside] + tol.SEED_FLOOR) ** -2
    s, n = np.nonzero(~same & (grain[beside] >= 0) & (grain[:, None] >= 0))
    changes = np.rint(bases[s] @ inverse_of(bases)[beside[s, n]]) if len(s) else bases[:0]
    gaps = np.linalg.norm(changes @ bases[beside[s, n]] - bases[s], axis=2).max(axis=1)
    near = gaps < tol.SAME_LATTICE * seeds.radii[s]
    s, n, changes = s[near], n[near], changes[near]

    def smoothed(rows: Floats, weights: Floats) -> Floats:
        weights = weights / weights.sum(axis=1, keepdims=True)
        for _ in range(2 if bases[:, 1].any() else 12):  # along a tube, few seeds are near
            around = rows[beside]
            around[s, n] = changes @ around[s, n]
            rows = (weights[:, None] @ around.reshape(*beside.shape, 9)).reshape(-1, 3, 3)
        return rows

    residuals, own = (
        np.average(residuals[beside], 1, fitness * same),
        smoothed(bases, fitness * same),
    )
    same[s, n] = True
    return own, residuals, smoothed(bases, fitness * same) if len(s) else own


def _followed(frame: SortedParticles, basis: Floats) -> Floats:
    """Return the shortest lattice vectors that lead to other particles, in terms of the basis."""
    rank = rank_of(basis)
    steps = _STEPS[~_STEPS[:, rank:].any(axis=1)]
    lengths = np.linalg.norm(vectors := steps @ basis, axis=1)
    elsewhere = np.linalg.norm(frame.space.shortest(vectors), axis=1) > lengths.min() / 2
    lengths[abs(steps).sum(axis=1) == 1] = 0  # the basis itself comes first
    chosen = np.lexsort((lengths, ~elsewhere))[: (0, 3, 4, WAYS // 2)[rank]]
    chosen = chosen[elsewhere[chosen]] if elsewhere.any() else chosen
    followed = np.zeros((WAYS // 2, 2, 3))
    followed[: len(chosen)] = steps[chosen, None] * np.array([[1], [-1]])
    return followed.reshape(WAYS, 3)


def _choices(seeds: Seeds, grain: Array) -> Array:
    """Return, for each seed and for none, the nearest seeds of different grains."""
    choices = np.full((_CHOICES, len(grain) + 1), -1, np.int32)
    grains, rows = grain[seeds.beside], np.arange(len(grain))
    for choice in choices:
        first = np.argmax(grains >= 0, axis=1)
        chosen = grains[rows, first]
        choice[:-1] = np.where(chosen >= 0, seeds.beside[rows, first], -1)
        grains[grains == chosen[:, None]] = -1
    return choices[(choices >= 0).any(axis=1)]


@kernel
def _enrol(
    start: int,
    seed: Array,
    around: tuple[Array, Array, Floats],
    offers: _Offers,
    tried: Array,
    scores: Array,
    partners: Array,
    floor: float,
) -> None:
    """Choose by the mean scores of a particle and its shell. The first partners become its own."""
    shells, kinds, spacing = around
    sums, firm = np.zeros(16, np.int32), np.zeros(WAYS, np.bool_)
    contents = np.zeros(offers.contents.shape[1])
    for n in range(len(seed)):
        i, least, winner, seed[n] = start + n, np.inf, 0, -1
        for choice in range(len(tried)):
            s, known = tried[choice, i], 0
            if s < 0:
                break
            for k in range(16):
                sums[k] = 0
            for a in range(-1, shells.shape[1]):
                j = np.uint32(i if a < 0 else shells[i, a])
                for theirs in range(len(tried)):
                    if tried[theirs, j] >= 0 and offers.grain[tried[theirs, j]] == offers.grain[s]:
                        known += 1
                        for k in range(16):
                            sums[k] += scores[theirs, j, k]
                        break
            if sums[OWN] > known * offers.limit:
                continue
            cost = 0.0
            if len(tried) > 1 and tried[1, i] >= 0:
                for c in range(len(contents)):
                    contents[c] = (c == kinds[i]) / 2
                for other in shells[i]:
                    contents[kinds[other]] += 0.5 / shells.shape[1]
                contents[-1] = DENSITY * np.log(spacing[i] / 2)
                for c in range(len(contents)):
                    cost += (contents[c] - offers.contents[s, c]) ** 2
                cost += np.log(sums[OWN] / (NONE * known) + floor) + offers.price[s]
                cost += 2 * np.sqrt(sums[UNLIKE] / (NONE * known) + floor)
            if cost < least:
                least, winner, seed[n] = cost, choice, s
                for k in range(WAYS):
                    firm[k] = sums[k] < known * offers.firm[s]
        for k in range(WAYS):
            partner = partners[winner, i, k] if seed[n] >= 0 else -1
            partners[0, i, k] = partner if partner < 0 or firm[k] else -2 - partner
