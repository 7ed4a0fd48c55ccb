"""Particles that nearly touch, by their radii.

One search to the reach of the largest pair would list far too many pairs of small particles. So
particles are put in classes of size. Each class is searched by itself, and pairs of two classes are
found once, from the larger particle.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..._checks import ParticleError, positive
from ..._runtime import Array, Floats, Ints, Notes, kernel
from ..._system import System, read_radii
from ..bonds import MAX_COORDINATION, BondSets, offsets_of, unbonded
from ..search import Search
from .base import Consumer, Rule
from .cutoff import INSIDE, finds_none, handed

_UNIT = "are the radii in the unit of the positions?"
_SPLIT = 4.0
"""What one more class costs each particle, in the time that finding one pair takes."""
_STORED = 1.5
"""Likewise for a pair of two classes, which is kept until both ends have had their turn."""

Table = tuple[Ints, Ints, Floats]
"""Bonds in the order of all the particles: offsets, neighbours and vectors."""


@dataclass(frozen=True)
class Contact(Rule):
    """The particles closer than `factor` times the sum of the two radii."""

    factor: float = 1.2

    _mutual = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "factor", positive("the contact factor", self.factor))

    def _settle(self, system: System, notes: Notes) -> Rule:
        read_radii(system.radii, len(system.points), system.members)  # refuse before any denoising
        return self

    def _stream(self, system: System, consume: Consumer, notes: Notes) -> Iterator[int]:
        if len(system.centers) == 0:
            return
        members, count = system.members, len(system.points)
        reach = read_radii(system.radii, count, members) * (self.factor * INSIDE)
        some = np.sort(reach[members])
        usual, unbounded = 2 * some[len(some) // 2], len(members) > MAX_COORDINATION
        crowd = min(usual / system.spacing[1], 1e30) ** system.space.dimensions
        if (unbounded or system.space.periodic) and crowd > MAX_COORDINATION / 2:
            raise ValueError(
                f"contacts reach about {usual:.3g}, but particles are {system.spacing[0]:.2g} "
                f"apart; {_UNIT}"
            )
        tops = _classes(some, system.space.dimensions)
        classes = np.searchsorted(tops, reach)
        mixed = yield from _mixed_pairs(system, reach, classes, tops)

        def step(bonds: BondSets) -> tuple[int, int]:
            bonds = _touching(bonds, reach, mixed)
            for n in np.flatnonzero(bonds.coordination > MAX_COORDINATION)[:1]:
                raise ParticleError(
                    f"particle {{}} touches {bonds.coordination[n]:,} others, above the limit of "
                    f"{MAX_COORDINATION:,}; {_UNIT} If so, let it be a neighbour only",
                    bonds.centers[n],
                )
            return handed(consume, bonds)

        def each_class() -> Iterator[tuple[int, int]]:
            for n, top in enumerate(tops):
                centers, pool = (x[classes[x] == n] for x in (system.centers, system.candidates))
                if top > 0 and len(pool):
                    among = replace(system, candidates=pool)
                    yield from Search(among, centers, 2 * top, system.coincidence).map(step)
                else:
                    yield step(unbonded(centers))

        if (yield from finds_none(system, each_class())):
            notes.add(
                "no contact",
                f"no particle touches another: contacts reach about {usual:.3g}, and particles are "
                f"about {system.spacing[0]:.2g} apart; {_UNIT}",
            )


def _classes(reach: Floats, dimensions: int) -> list[float]:
    """Return the top of each class, splitting sorted sizes wherever that would save time.

    The particles are taken to be packed densely: if they are not, any search is quick.
    """
    count, top = len(reach), float(reach[-1])
    if reach[0] == top:
        return [top]
    sizes = reach / top
    bounds = np.append(np.linspace(0.02, 0.98, 49), 0.5 ** np.arange(6, 30))
    small = np.unique(np.searchsorted(sizes, bounds, "right"))
    small = small[small > 0]
    if len(small) == 0:
        return [top]
    lower, share = sizes[small - 1], small / count
    pairs = share**2 * (2 * lower) ** dimensions + (1 - share) ** 2 * 2**dimensions
    pairs += _STORED * share * (1 - share) * (1 + lower) ** dimensions
    density = 1 / np.mean(sizes**dimensions)
    if density * (2**dimensions - pairs.min()) < _SPLIT:
        return [top]
    cut = small[pairs.argmin()]
    return _classes(reach[:cut], dimensions) + _classes(reach[cut:], dimensions)


def _mixed_pairs(
    system: System, reach: Floats, classes: Ints, tops: list[float]
) -> Generator[int, None, Table]:
    """Return the centres' bonds to candidates of other classes."""
    members, count = system.members, len(reach)
    roles = np.zeros((count, 2), bool)
    roles[system.centers, 0] = roles[system.candidates, 1] = True
    none = offsets_of(np.zeros(count, np.int64)), np.empty(0, np.int64), np.empty((0, 3))
    parts: list[BondSets] = []
    for n in range(1, len(tops)):
        own, smaller = members[classes[members] == n], members[classes[members] < n]
        radius = tops[n] + tops[n - 1]
        search = Search(replace(system, candidates=smaller), own, radius, system.coincidence)
        for part in search.map(lambda bonds: _touching(bonds, reach, none)):
            parts.append(part)
            yield 0
    # First count each particle's bonds, then put them in their places.
    ends, others, arrows = none
    for placing in (False, True):
        for part in parts:
            found = part.centers, part.offsets, part.neighbors, part.vectors
            _both_ways(*found, roles, placing, ends[1:], others, arrows)
        if not placing:
            total = int(ends.sum())
            others, arrows = np.empty(total, np.int64), np.empty((total, 3))
            ends = offsets_of(ends[:-1])
    return ends, others, arrows


def _touching(bonds: BondSets, reach: Floats, more: Table) -> BondSets:
    """Return the bonds that are within reach, and those that their centres have in a table."""
    found = bonds.centers, bonds.offsets, bonds.neighbors, bonds.vectors
    return BondSets(bonds.centers, *_cut_and_add(*found, reach, *more))


@kernel
def _both_ways(
    centers: Ints,
    offsets: Ints,
    neighbors: Ints,
    vectors: Floats,
    roles: Array,
    placing: bool,
    ends: Ints,
    others: Ints,
    arrows: Floats,
) -> None:
    """Advance `ends` for each bond from a centre to a candidate, and if `placing`, put it there."""
    for n in range(len(centers)):
        for m in range(offsets[n], offsets[n + 1]):
            for i, j, sign in ((centers[n], neighbors[m], 1), (neighbors[m], centers[n], -1)):
                if roles[i, 0] and roles[j, 1]:
                    if placing:
                        others[ends[i]] = j
                        for c in range(3):
                            arrows[ends[i], c] = sign * vectors[m, c]
                    ends[i] += 1


@kernel
def _cut_and_add(
    centers: Ints,
    offsets: Ints,
    neighbors: Ints,
    vectors: Floats,
    reach: Floats,
    starts: Ints,
    others: Ints,
    arrows: Floats,
) -> Table:
    room, adds = len(neighbors), len(others) > 0
    for i in centers[: len(centers) * adds]:
        room += starts[i + 1] - starts[i]
    ends, kept, found = np.zeros_like(offsets), np.empty(room, np.int64), np.empty((room, 3))
    count = 0
    for n in range(len(centers)):
        i = centers[n]
        for m in range(offsets[n], offsets[n + 1]):
            x, y, z = vectors[m, 0], vectors[m, 1], vectors[m, 2]
            kept[count], found[count, 0], found[count, 1], found[count, 2] = neighbors[m], x, y, z
            count += x * x + y * y + z * z < (reach[i] + reach[neighbors[m]]) ** 2
        if adds:
            for m in range(starts[i], starts[i + 1]):
                kept[count] = others[m]
                for c in range(3):
                    found[count, c] = arrows[m, c]
                count += 1
        ends[n + 1] = count
    return ends, kept[:count], found[:count]
