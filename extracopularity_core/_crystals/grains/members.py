"""Which grain's translations suit each particle, and who its partners under them are."""

import itertools
from dataclasses import dataclass

import numpy as np

from ..._runtime import Array, Floats, Steps, kernel, stretch
from ..lattice.growth import Growth
from ..lattice.seeds import Seeds
from ..lattice.translations import rank_of
from ..particles import SortedParticles
from ..searches import NONE, follow

WAYS = 14
"""Translations that are followed from each particle, in ± pairs."""
_CHOICES = 3
"""Grains that a particle tries."""
_STEPS = np.array([n for n in itertools.product(range(-3, 4), repeat=3) if n > (0, 0, 0)])


@dataclass(frozen=True)
class Members:
    """The lattice at each seed, and each particle's part in one."""

    bases: Floats
    """Averaged with those around, which fit best."""
    inverses: Floats
    translations: Floats
    """For each seed, `WAYS` vectors. Those that a grain has no use for are zero."""
    residuals: Floats
    seed: Array
    """For each particle, the seed whose lattice suits it, or -1."""
    partners: Array
    """Where each of those translations takes it, or -1. A doubtful partner j is written -2 - j."""


def _followed(frame: SortedParticles, basis: Floats) -> Floats:
    """Return the shortest lattice vectors that lead to other particles, in terms of the basis."""
    space, rank = frame.space, rank_of(basis)
    steps = _STEPS[~_STEPS[:, rank:].any(axis=1)]
    vectors = steps @ basis
    lengths, cells = np.linalg.norm(vectors, axis=1), vectors @ space.inverse
    cells[:, : space.periodic] -= np.rint(cells[:, : space.periodic])
    elsewhere = np.linalg.norm(cells @ space.basis, axis=1) > 0.3 * lengths.min()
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


def member_steps(growth: Growth, groups: list[Array]) -> Steps[Members]:
    """Enrol the particles, given the seeds of each grain."""
    frame, seeds, grain = growth.frame, growth.seeds, growth.grain
    count = len(frame.order)
    weights = (grain[seeds.beside] == grain[:, None]) / (growth.residuals[seeds.beside] + 0.01) ** 2
    weights /= weights.sum(axis=1, keepdims=True) * np.where(grain < 0, np.inf, 1)[:, None]
    bases = growth.bases
    for _ in range(2 if bases[grain >= 0, 1].any() else 12):  # along a tube, few seeds are near
        bases = _averaged(bases.reshape(-1, 9), seeds.beside, weights).reshape(-1, 3, 3)
    residuals = np.einsum(
        "sn,sn->s", weights, np.maximum(growth.residuals, growth.floor)[seeds.beside]
    )
    translations = np.zeros((len(grain), WAYS, 3))
    for group in groups:
        translations[group] = _followed(frame, bases[group[0]]) @ bases[group]
    # A type is foreign to a grain if a good part of it has none.
    foreign = np.array(
        [np.quantile(seeds.compositions[group], 0.15, axis=0) == 0 for group in groups]
    )
    choices = _choices(seeds, grain)
    partners = np.empty((len(choices), count, WAYS), np.int32)
    scores = np.empty((len(choices), count, 16), np.uint8)
    tried = np.empty((len(choices), count), np.int32)

    def look(some: slice) -> None:
        """A particle tries only grains of its kind, if any are near, until one suits it wholly."""
        offered, done = choices[:, seeds.homes[some]], np.zeros(1, bool)
        if foreign.any():
            native = (offered >= 0) & ~foreign[grain[offered], frame.kinds[some]]
            offered[~native & native.any(axis=0)] = -1
        for n, choice in enumerate(offered):
            tried[n, some] = own = np.where(done, -1, choice)
            results = partners[n], scores[n]
            done = done | follow(frame.grid, some.start, own, translations, seeds.radii, *results)

    yield from stretch(frame.sweep(look), 0, 0.8)
    # How far a shell may miss and still suit, a lone particle likewise, and a shell beyond doubt.
    limits = np.minimum(2.2 * residuals + 0.09, growth.limit + 0.02)
    exact = NONE * np.minimum(4 * residuals + 0.1, 0.35)
    firms = 1.5 * residuals + 0.06
    ways = translations.any(axis=2).sum(axis=1)
    winners, suited = np.empty(count, np.int8), np.empty(count, np.int32)
    seed, linked = np.empty(count, np.int32), np.empty((count, WAYS), np.int32)

    def judge(some: slice) -> None:
        tests = grain, limits, exact, firms, ways
        _judge(some.start, some.stop, frame.shells, tried, scores, *tests, winners, suited)

    def enrol(some: slice) -> None:
        _enrol(some.start, some.stop, tried, partners, grain, winners, suited, seed, linked)

    yield from stretch(frame.sweep(judge), 0.8, 0.9)
    yield from stretch(frame.sweep(enrol), 0.9, 1)
    inverses = np.concatenate(list(frame.each(lambda s: _inverses(bases[s]), len(bases), 2048)))
    return Members(bases, inverses, translations, residuals, seed, linked)


def _inverses(bases: Floats) -> Floats:
    flat = np.eye(3) * ~bases.any(axis=2, keepdims=True)  # pinv would take ten times as long
    return bases.swapaxes(1, 2) @ np.linalg.inv(bases @ bases.swapaxes(1, 2) + flat)


@kernel
def _averaged(rows: Floats, beside: Array, weights: Floats) -> Floats:
    sums = np.zeros_like(rows)
    for s in range(len(rows)):
        for n in range(beside.shape[1]):
            for c in range(rows.shape[1]):
                sums[s, c] += weights[s, n] * rows[beside[s, n], c]
    return sums


@kernel
def _judge(
    start: int,
    end: int,
    shells: Array,
    tried: Array,
    scores: Array,
    grains: Array,
    limits: Floats,
    exact: Floats,
    firms: Floats,
    ways: Array,
    winners: Array,
    suited: Array,
) -> None:
    """Note the choice that suits each particle best, or -1, and two bits for each way.

    The first says that it suits: it takes the particle and most of its shell onto particles, or the
    particle alone exactly, both ways. The second says that the shell leaves no doubt.
    """
    sums = np.zeros(16, np.int32)
    for i in range(start, end):
        most, least, winners[i], suited[i] = 0, 0, -1, 0
        for choice in range(len(tried)):
            s = tried[choice, i]
            if s < 0:
                continue
            for k in range(16):
                sums[k] = scores[choice, i, k]
            known = 1
            for a in range(shells.shape[1]):
                j = np.uint32(shells[i, a])
                for theirs in range(len(tried)):
                    if tried[theirs, j] >= 0 and grains[tried[theirs, j]] == grains[s]:
                        known += 1
                        for k in range(16):
                            sums[k] += scores[theirs, j, k]
                        break
            limit = NONE * (limits[s] * known - 0.5 * (shells.shape[1] + 1 - known))
            firm = NONE * known * firms[s]
            fitting, both, total, bits, previous = 0, 0, 0, 0, False
            for k in range(WAYS):
                fits = sums[k] < limit and scores[choice, i, k] < NONE
                fits |= max(scores[choice, i, k], scores[choice, i, k ^ 1]) < exact[s]
                fitting, total, bits = fitting + fits, total + sums[k] * fits, bits | (fits << k)
                bits |= (sums[k] < firm) << (k + WAYS)
                both, previous = both + (fits and previous and k % 2 == 1), fits
            clean = total < 0.5 * limit * fitting
            enough = 4 * both >= min(ways[s], 8) or (clean and 4 * fitting >= ways[s])
            if enough and (fitting > most or (fitting == most and total < least)):
                most, least, winners[i], suited[i] = fitting, total, choice, bits


@kernel
def _enrol(
    start: int,
    end: int,
    tried: Array,
    partners: Array,
    grains: Array,
    winners: Array,
    suited: Array,
    seed: Array,
    linked: Array,
) -> None:
    """Keep a link that suits either of its ends. Two such draw in a particle at a grain's edge."""
    row = np.empty(WAYS, np.int32)
    for i in range(start, end):
        most, seed[i] = int(winners[i] < 0), -1
        for choice in range(len(tried)):
            s, count = tried[choice, i], 0
            if s < 0 or 0 <= winners[i] != choice:
                continue
            for k in range(WAYS):
                j = partners[choice, i, k]
                if j >= 0 and not (suited[i] >> k) & 1:
                    theirs = winners[j]
                    back = (suited[j] >> (k ^ 1)) & 1 and partners[theirs, j, k ^ 1] == i
                    j = j if back and grains[tried[theirs, j]] == grains[s] else -1
                row[k] = j if j < 0 or (suited[i] >> (k + WAYS)) & 1 else -2 - j
                count += j >= 0
            if count > most:
                most, seed[i] = count, s
                for k in range(WAYS):
                    linked[i, k] = row[k]
