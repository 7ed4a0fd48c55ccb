"""From grains to their averaged cells, and the site that each particle is on."""

from typing import NamedTuple

import numpy as np

from ..._runtime import Array, Floats, Ints
from ..grains.members import Members
from ..lattice.search import LARGEST_CELL
from ..lattice.seeds import Seeds
from ..lattice.translations import rank_of, volume_of
from ..particles import SortedParticles
from .cells import Cell
from .folding import anchor, gather_sites, locate
from .operations import Tolerances, symmetry_of


class Grains(NamedTuple):
    """The grains, largest first."""

    of_seeds: Ints
    of_particles: Array
    particles: list[Ints]
    central_seeds: Ints
    """The seed where each is most nearly perfect."""
    amplitudes: Floats
    """The root mean square vibration of each."""
    mixing: Floats
    """The share of the particles at its central seed that a translation takes to another type."""


class _Motif(NamedTuple):
    """The sites that the cells around a grain's central seed have."""

    sites: Floats
    types: Array
    radius: float
    """No other site is this close to one."""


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
    if rank_of(basis) < frame.space.dimensions or expected > 1.5 * LARGEST_CELL:
        return _Motif(np.empty((0, 3)), np.empty(0, np.uint8), radius)
    if len(inside) > 20_000:
        around = np.array([central])
        for _ in range(5):
            around = np.unique(seeds.beside[around])
        inside = inside[np.isin(members.seed[inside], around, kind="table")]
    places = (
        frame.shortest(points[inside] - points[seeds.particles[central]])
        @ members.inverses[central]
    )
    order = np.argsort(np.einsum("ij,ij->i", places, places))[: int(max(150, 12 * expected))]
    near = inside[order]
    gaps = np.linalg.norm(frame.shortest(points[frame.shells[near, 0]] - points[near]), axis=1)
    closest = float(np.quantile(gaps[gaps > 0], 0.05)) if gaps.any() else radius
    sites, which = gather_sites(places[order], basis, min(0.55 * radius, 0.4 * closest))
    counts = np.zeros((len(sites), frame.kinds.max() + 1), np.int64)
    np.add.at(counts, (which, frame.kinds[near]), 1)
    # Two sites that are too close for two particles are one site, and its copy past a fault.
    totals = counts.sum(axis=1)
    order = np.argsort(-totals, kind="stable")[: np.count_nonzero(totals > 0.15 * totals.max())]
    kept = order[np.unique(gather_sites(sites[order], basis, 0.7 * closest)[1], True)[1]]
    return _Motif(sites[kept], counts[kept].argmax(axis=1).astype(np.uint8), min(radius, closest))


def _alike(counts: Ints) -> Array:
    """Tell, for each pair of sites, whether chance explains how their types differ."""
    totals = counts.sum(axis=1)
    shares = counts / totals[:, None]
    apart = np.zeros((len(counts), len(counts)))
    for share in shares.T:
        np.maximum(apart, abs(share[:, None] - share), out=apart)
    mixed = np.sqrt((shares * (1 - shares)).max(axis=1) / totals)
    return np.asarray(apart < 0.15 + 3 * np.hypot(mixed[:, None], mixed))


def _occupy(
    frame: SortedParticles,
    seeds: Seeds,
    members: Members,
    points: Floats,
    grains: Grains,
    motifs: list[_Motif],
) -> tuple[Array, Floats, Ints]:
    """Return each particle's row among all the sites, their mean places, and who is on them."""
    parts, types, radii = zip(*motifs, strict=True)
    table = np.cumsum([0, *map(len, parts)]), np.concatenate(parts)
    own, grain, usual = grains.of_seeds, grains.of_particles, np.concatenate(types)
    frames = members.bases, members.inverses, 0.6 * np.array(radii)[own]

    def fit(some: slice) -> Floats:
        lattices = members.bases[some], members.inverses[some], frames[2][some]
        near = seeds.patches[some], own[some]
        return anchor(points, *frame.box, grain, frame.kinds, *near, *lattices, *table, usual)

    origins = np.concatenate(list(frame.each(fit, len(own), 512)))

    def place(some: slice) -> tuple[Array, Floats, Ints]:
        particles = some.start, frame.points, points, *frame.box, members.seed[some]
        local = seeds.particles, own, origins, *frames
        rows, offsets = locate(*particles, *local, frame.shells, grain, *table)
        kinds = seeds.compositions.shape[1]
        counts = np.bincount((rows + 1) * kinds + frame.kinds[some], None, (len(usual) + 1) * kinds)
        return rows, offsets, counts.reshape(-1, kinds)[1:]

    rows, offsets, counts = zip(*frame.each(place, len(points), 32_768), strict=True)
    sums = np.sum(offsets, axis=0)
    return (
        np.concatenate(rows),
        table[1] + sums[:, :3] / np.maximum(sums[:, 3:], 1),
        np.sum(counts, axis=0),
    )


def _mean_bases(members: Members, grains: Grains, size: int) -> Floats:
    """Return each grain's basis. Its lengths and angles are averaged, as the grain may be bent."""
    own, bases = grains.of_seeds, members.bases
    weights = np.bincount(members.seed + 1, None, len(own) + 1)[1:] / (members.residuals + 0.01)
    grams = np.zeros((len(grains.central_seeds) + 1, 3, 3))
    np.add.at(grams, own, weights[:, None, None] * (bases @ bases.swapaxes(1, 2)))
    grams = grams[:-1] / np.bincount(own + 1, weights, len(grams))[1:, None, None]
    handedness = np.sign(np.linalg.det(bases[grains.central_seeds, :size, :size]))
    means, whole = np.zeros_like(grams), handedness != 0
    means[whole, :size, :size] = np.linalg.cholesky(grams[whole, :size, :size])
    means[:, :, 0] *= handedness[:, None]
    return means


def _has_vacuum(basis: Floats, sites: Floats, radius: float) -> bool:
    """Tell whether a cell is that of a slab or a wire together with the empty rest of its box."""
    size = rank_of(basis)
    levels = np.sort(sites[:, :size] % 1, axis=0)
    gaps = np.diff(levels, axis=0, append=levels[:1] + 1).max(axis=0)
    return bool(
        (gaps / np.linalg.norm(np.linalg.inv(basis[:size, :size]), axis=0) > 5 * radius).any()
    )


def unit_cells(
    frame: SortedParticles, seeds: Seeds, members: Members, points: Floats, grains: Grains
) -> tuple[list[Cell | None], Array]:
    """Return each grain's cell, and each particle's row among its grain's sites, or -1.

    The `points` are averaged over translations already.
    """
    each = zip(grains.central_seeds.tolist(), grains.particles, strict=True)
    motifs = [_motif(frame, seeds, members, points, central, inside) for central, inside in each]
    rows, sites, counts = _occupy(frame, seeds, members, points, grains, motifs)
    cells: list[Cell | None] = []
    renumbered, end = np.full(len(sites) + 1, -1, np.int32), 0
    for n, basis in enumerate(_mean_bases(members, grains, frame.space.dimensions)):
        start, end, size = end, end + len(motifs[n].sites), len(grains.particles[n])
        found = counts[start:end].sum(axis=1)
        if found.sum() < 0.5 * size or _has_vacuum(
            basis, sites[start:end], seeds.radii[grains.central_seeds[n]]
        ):
            cells.append(None)
            continue
        kept = start + np.flatnonzero(found > 0.2 * found.max())
        renumbered[kept] = np.arange(len(kept))
        amplitude, radius = float(grains.amplitudes[n]), motifs[n].radius
        heat, alone = amplitude / seeds.radii[grains.central_seeds[n]], size > 0.9 * len(points)
        # Beside the noise that is left, slow modes distort a whole grain, and so do its neighbours.
        noise = amplitude * np.hypot(2.35 * (len(kept) / found.sum()) ** 0.5, 0.12)
        noise += (0.006 if alone else 0.015) * radius
        strain = (0.001 + 0.04 * heat if alone else 0.03) + 0.5 * heat / found.sum() ** 0.5
        within = Tolerances(noise, strain, 1.1 if alone else 1.4 if size > 1000 else 2.5)
        symmetry = symmetry_of(basis, sites[kept], _alike(counts[kept]), 0.9 * radius, within)
        # If translations mix types more than chance does, they have an order that the cell lacks.
        chance = 1 - ((counts[kept].sum(axis=0) / counts[kept].sum()) ** 2).sum()
        symmetry = symmetry._replace(clear=symmetry.clear and bool(grains.mixing[n] < chance + 0.3))
        complete = bool(
            seeds.compositions[grains.central_seeds[n]] @ counts[kept].any(axis=0) > 0.85
        )
        cells.append(Cell(symmetry, counts[kept], amplitude, complete))
    return cells, renumbered[rows]
