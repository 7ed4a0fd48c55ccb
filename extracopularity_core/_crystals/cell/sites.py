"""From grains to their averaged cells, and the site that each particle is on."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._runtime import LOG, Array, Floats, Ints
from .. import tolerances as tol
from ..averaging import ShellSites
from ..bulk import SAMPLE, Bulk
from ..grains.members import Members
from ..grid import FARTHEST
from ..lattice.bases import rank_of, volume_of
from ..lattice.seeds import Seeds
from ..particles import SortedParticles
from ..searches import nearest
from .cells import Cell
from .evidence import Evidence
from .folding import Lattices, Sites, anchor, gather_sites, locate
from .operations import symmetry_of

_CELLS, _PARTICLES = 12, 150
"""A motif is gathered from so many cells, and at least so many particles."""


@dataclass(frozen=True)
class Folded:
    """The grains, each folded into one cell."""

    grain: Array
    """Of each particle, or -1."""
    particles: list[Ints]
    cells: list[Cell | None]
    site: Array
    """Each particle's row among the sites of its cell, or -1."""
    closest: Floats
    """The least distance between two sites of each grain."""

    @cached_property
    def rows(self) -> Array:
        """Each particle's row among the sites of all the cells, or -1."""
        sizes = [0, *(0 if cell is None else len(cell.sites) for cell in self.cells)]
        return np.where(self.site < 0, -1, np.cumsum(sizes, dtype=np.int32)[self.grain] + self.site)

    @cached_property
    def coordinates(self) -> Floats:
        """Those of each of these rows in its cell, and last zeros for none."""
        return np.vstack([*(cell.sites for cell in self.cells if cell), np.zeros(3)])

    def for_shells(self) -> ShellSites:
        """Return what averaging over shells needs."""
        slack = [cell.vibration * (len(cell.sites) > 1) if cell else 0.0 for cell in self.cells]
        return ShellSites(self.grain, self.rows, self.coordinates, np.array(slack))

    def describe(self) -> str:
        """Say what was found."""
        cells = [cell for cell in self.cells if cell]
        first = "".join(f", the first of {len(cell.sites)} sites" for cell in cells[:1])
        return f"{len(cells)}{first}; {np.mean(self.site >= 0):.1%} of the particles are on a site"


class _Motif(NamedTuple):
    """The sites that the cells around a grain's central seed have."""

    sites: Floats
    types: Array
    closest: float
    held: float = 0
    """The particles in a cell's volume there, whatever their grain."""


def fold(frame: SortedParticles, seeds: Seeds, members: Members, bulk: Bulk) -> Folded:
    """Find each grain's sites around its central seed, and average them over the whole grain."""
    grain, particles, places, groups = (
        bulk.grain,
        bulk.particles,
        bulk.places,
        members.grains.groups,
    )
    points = frame.points + places.moves
    motifs = [
        _motif(frame, seeds, members, points, group[0], inside)
        for group, inside in zip(groups, particles, strict=True)
    ]
    closest = np.array([motif.closest for motif in motifs])
    firsts = np.cumsum([0, *(len(motif.sites) for motif in motifs)])
    sites = Sites(firsts, *(np.concatenate([motif[n] for motif in motifs]) for n in range(2)))
    rows, means, counts = _occupy(frame, seeds, members, points, grain, sites, closest)

    cells: list[Cell | None] = []
    present = int(np.count_nonzero(frame.spacing < np.inf))
    renumbered = np.full(len(means) + 1, -1, np.int32)
    for n, (group, inside) in enumerate(zip(groups, particles, strict=True)):
        found = counts[firsts[n] : firsts[n + 1]].sum(axis=1)
        kept = firsts[n] + np.flatnonzero(found > tol.RARE_SITE * found.max(initial=0))
        some, cell = inside[:: len(inside) // SAMPLE + 1], None
        best = np.isin(members.seed[some], group[: len(group) // 4 + 1])
        evidence = Evidence(
            len(inside),
            bulk.supported[n],
            bulk.vibration[n],
            len(inside) > tol.SOUND * present,
            motifs[n].held > tol.CROWDED * len(kept),
            np.isin(rows[some], kept),
            best & (places.support[some] >= tol.SUPPORTED),
            (grain[frame.shells[some]] == n).all(axis=1) & (places.support[some] > 0.5),
        )
        if not (fault := evidence.fault()):
            radius, (basis, vectors) = float(seeds.radii[group[0]]), _mean_basis(members, group)
            within, alike = evidence.tolerances(radius, len(kept)), _alike(counts[kept])
            symmetry = symmetry_of(basis, means[kept], alike, min(radius, closest[n]), within)
            # A lattice that barely fits may blur two sets of sites into one.
            if len(kept) > 1 and np.median(members.residuals[group]) > tol.BARELY:
                symmetry = symmetry._replace(clear=False)
            if symmetry.clear or evidence.alone or 2 * evidence.supported > len(inside):
                cell = Cell(symmetry, vectors, counts[kept], evidence.vibration)
                renumbered[kept] = np.arange(len(kept))
        if cell is None and len(inside):
            LOG.debug("grain %d has no cell: %s", n, fault or "it is mostly edge, and distorted")
        cells.append(cell)
    return Folded(grain, particles, cells, renumbered[rows], closest)


def _motif(
    frame: SortedParticles,
    seeds: Seeds,
    members: Members,
    points: Floats,
    central: int,
    inside: Ints,
) -> _Motif:
    basis, radius = members.bases[central], float(seeds.radii[central])
    expected = volume_of(basis) / (2 * radius) ** frame.space.dimensions
    if (
        rank_of(basis) < frame.space.dimensions
        or expected > 2 * tol.LARGEST_CELL
        or not len(inside)
    ):
        return _Motif(np.empty((0, 3)), np.empty(0, np.uint8), radius)
    count = int(max(_PARTICLES, _CELLS * expected))
    if len(inside) > 64 * count:
        around = np.array([central])
        while len(around) < count / 4 and len(wider := np.unique(seeds.beside[around])) > len(
            around
        ):
            around = wider
        inside = inside[np.isin(members.seed[inside], around, kind="table")]
    places = (
        frame.space.shortest(points[inside] - points[seeds.particles[central]])
        @ members.inverses[central]
    )
    order = np.argsort(np.einsum("ij,ij->i", places, places), kind="stable")[:count]
    near, places = inside[order], places[order]
    gaps = np.linalg.norm(
        frame.space.shortest(points[frame.shells[near, 0]] - points[near]), axis=1
    )
    closest = float(np.quantile(gaps[gaps > 0], 1 / 16)) if gaps.any() else 2 * radius
    sites, which = gather_sites(places, basis, tol.ON_SITE * min(radius, closest))
    counts = np.zeros((len(sites), len(frame.names)), np.int64)
    np.add.at(counts, (which, frame.kinds[near]), 1)
    # Two sites that are too close for two particles are one site, and its copy past a fault.
    totals = counts.sum(axis=1)
    order = np.argsort(-totals, kind="stable")[
        : np.count_nonzero(totals > tol.RARE_SITE * totals.max())
    ]
    kept = order[np.unique(gather_sites(sites[order], basis, tol.SITE_GAP * closest)[1], True)[1]]
    kept = np.union1d(kept, order[totals[order] > tol.SOUND * totals.max()])  # a rare short bond
    reach = nearest(frame.grid, frame.points[near[:1]], count // 4, FARTHEST)[2][0, -1]
    ball = np.pi * reach**2 * (4 / 3 * reach if frame.space.dimensions == 3 else 1)
    held = float(count // 4 * volume_of(basis) / ball)
    return _Motif(sites[kept], counts[kept].argmax(axis=1).astype(np.uint8), closest, held)


def _occupy(
    frame: SortedParticles,
    seeds: Seeds,
    members: Members,
    points: Floats,
    grain: Array,
    sites: Sites,
    closest: Floats,
) -> tuple[Array, Floats, Ints]:
    """Return each particle's row among all the sites, their mean places, and who is on them."""
    own = members.grains.grain
    radii = tol.ON_SITE * np.minimum(seeds.radii, closest[own])
    lattices = Lattices(own, members.bases, members.inverses, radii, np.full((len(own), 3), np.nan))
    particles, kinds = (points, frame.box, grain), len(frame.names)

    def fit(some: slice) -> None:
        anchor(some.start, seeds.patches[some], particles, frame.kinds, lattices, sites)

    def place(some: slice) -> tuple[Array, Floats, Ints]:
        given = frame.points, frame.shells, seeds.particles
        rows, offsets = locate(some.start, members.seed[some], particles, given, lattices, sites)
        counts = np.bincount(
            (rows + 1) * kinds + frame.kinds[some], None, (len(offsets) + 1) * kinds
        )
        return rows, offsets, counts.reshape(-1, kinds)[1:]

    list(frame.each(fit, len(own), 512))
    rows, offsets, counts = zip(*frame.each(place, len(points), 32_768), strict=True)
    sums = np.sum(offsets, axis=0)
    means = sites.places + sums[:, :3] / np.maximum(sums[:, 3:], 1)
    return np.concatenate(rows), means, np.sum(counts, axis=0)


def _alike(counts: Ints) -> Array:
    """Tell, for each pair of sites, whether chance explains how their types differ."""
    totals = counts.sum(axis=1)
    shares = counts / totals[:, None]
    apart = np.zeros((len(counts), len(counts)))
    for share in shares.T:
        np.maximum(apart, abs(share[:, None] - share), out=apart)
    mixed = np.sqrt((shares * (1 - shares)).max(axis=1) / totals)
    return np.asarray(apart < tol.ALIKE + 3 * np.hypot(mixed[:, None], mixed))


def _mean_basis(members: Members, group: Ints) -> tuple[Floats, Floats]:
    """Return a grain's basis by its mean lengths and angles, as it may be bent, and as it lies."""
    bases, weights = members.bases[group], 1 / (members.residuals[group] + tol.SEED_FLOOR) ** 2
    size, mean = rank_of(bases[0]), np.zeros((3, 3))
    gram = np.average(bases @ bases.swapaxes(1, 2), 0, weights)
    mean[:size, :size] = np.linalg.cholesky(gram[:size, :size])
    mean[:, 0] *= np.sign(np.linalg.det(bases[0, :size, :size]))
    return mean, np.average(bases, 0, weights)
