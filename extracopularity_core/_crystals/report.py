"""From a crystal analysis to the `Crystals` that people get."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from .._neighbors import BondSets, Search
from .._runtime import LOG, Array, Floats, Ints, Notes
from .._system import System
from . import tolerances as tol
from .analysis import Analysis
from .cell.cells import Cell, Perfect
from .cell.defects import ANTISITE, INTERSTITIAL
from .cell.formulas import formula, shares
from .cell.orientations import orientations
from .cell.space_groups import Standard, standardize
from .clusters import composition, cores, joined
from .grains.by_orientation import LARGEST_ANGLE
from .results import Crystals, Grain, Site, misorientation

Evaluate = Callable[[BondSets], Floats]
"""From bond sets to 𝓔."""
SiteValues = Callable[[Perfect], Floats]
NO_GROUP, MOBILE = "no space group", "mobile types"


def crystals_of(
    system: System,
    analysis: Analysis | None,
    listed: Ints,
    bits: Floats,
    evaluate: Evaluate,
    min_angle: float,
    notes: Notes,
) -> Crystals:
    """Describe what an analysis found, given 𝓔 of the `listed` particles."""
    if analysis is None or analysis.defects is None:
        if analysis is not None and analysis.frame.is_small:
            notes.add(
                NO_GROUP,
                "no space group is given and no grain, as no translation repeats within so small a "
                "box; a crystal that is warm, or has no symmetry, needs more cells",
            )
        grain, cluster, site, kinds = np.zeros((4, len(listed)), np.int64)
        return Crystals(grain, cluster, site, [], kinds, np.zeros((0, 3)))
    frame, count, defects = analysis.frame, len(analysis.cells), analysis.defects
    cored, touching = cores(analysis)
    counts, bits_of = composition(analysis, cored), cache(partial(_site_values, evaluate=evaluate))
    phases, tables = zip(
        *(_phase(analysis, n, counts[n], bits_of) for n in range(count)), strict=True
    )
    apart = [
        misorientation(phases[a], phases[b]) for a, b in touching.T if min_angle > LARGEST_ANGLE
    ]
    first = np.append(joined(touching[:, np.flatnonzero(np.less(apart, min_angle))], count), -1)

    numbers = np.full(len(system.points), -1, np.int32)
    numbers[frame.order] = np.arange(len(frame.order), dtype=np.int32)
    rows = numbers[listed]
    own, evaluated = cored[rows], np.zeros(len(cored), bool)
    evaluated[rows], grain = True, first[own]
    told = np.array([*(bool(p.sites) for p in phases), False]) & np.append(
        defects.interior > 0, False
    )
    kinds = defects.kinds[rows] * told[own].astype(np.int64)
    holes = evaluated[defects.beside] & told[cored[defects.beside]]

    def totals(grains: Array, weights: Array | None = None) -> Array:
        return np.bincount(grains + 1, weights, count + 1)[1:]

    sizes, sums = totals(grain), totals(grain, bits)
    tallies = {
        "vacancies": totals(first[cored[defects.beside[holes]]]),
        "interstitials": totals(grain[kinds == INTERSTITIAL]),
        "antisites": totals(grain[kinds == ANTISITE]),
    }
    grains = [
        replace(
            phases[n],
            particles=int(sizes[n]),
            mean=float(sums[n] / sizes[n]),
            **{name: int(tally[n]) for name, tally in tallies.items() if told[n]},
        )
        for n in np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    ]
    if doubt := grains[0].doubt if grains else None:
        notes.add(NO_GROUP, f"no space group is given for the largest grain: {doubt}", doubt)
    if mobile := ", ".join(grains[0].mobile) if grains else "":
        notes.add(
            MOBILE,
            f"mobile types, which have no fixed sites: {mobile}; the space group is their host's",
        )

    starts = np.cumsum([0, *map(len, tables)])
    site = np.where((own == analysis.grain[rows]) & (own >= 0), analysis.site[rows] + 1, 0)
    site = np.concatenate([*tables, [0]])[starts[own] + site]
    clusters = joined(touching, count)
    clusters = _numbered(np.bincount(clusters, sizes, count))[clusters]
    particles = frame.order[defects.beside[holes]]
    vacancies = np.zeros((len(particles), 3))
    vacancies[:, : system.given.shape[1]] = system.given[particles]
    vacancies += frame.space.shortest(
        defects.vacancies[holes] - frame.points[defects.beside[holes]]
    )
    grain, cluster = (np.append(labels, 0)[grain] for labels in (_numbered(sizes), clusters))
    return Crystals(grain, cluster, site, grains, kinds, vacancies)


def _numbered(sizes: Array) -> Ints:
    """Return a number from 1 up for each size, largest first, and 0 for an empty one."""
    numbers = np.empty(len(sizes), np.int64)
    numbers[np.argsort(-sizes, kind="stable")] = np.arange(1, len(sizes) + 1)
    return numbers * (sizes > 0)


def _phase(analysis: Analysis, n: int, counts: Ints, bits_of: SiteValues) -> tuple[Grain, Ints]:
    """Describe a grain but for its size. Also return 0 and then the number of each of its sites."""
    cell, names, size = analysis.cells[n], analysis.frame.names, int(counts.sum())
    mobile = tuple(names[kind] for kind in np.flatnonzero(analysis.mobile & (counts > 0)))
    by_count = shares(names, counts) if size else {}
    grain = Grain(size, formula(by_count, True) if size else "", np.nan, mobile=mobile)
    numbers = np.zeros(1 + (len(cell.sites) if cell else 0), np.int64)
    if cell is None and size < min(tol.FEWEST, len(analysis.grain)):
        doubt = "it is too small"
    elif cell is None:
        doubt = "its translations show no one cell, as in a tube, a sheet or a small faulted grain"
    elif not cell.symmetry.clear:
        doubt = "its distortion cannot be told from noise or strain"
    elif (standard := standardize(cell)) is None:
        doubt = "its operations form no space group"
    else:
        sites, numbers[1:] = _sites(cell, standard, names, _occupancy(analysis, n, cell), bits_of)
        orientation, rotations = orientations(cell, standard.vectors)
        group = standard.symbol, standard.number, standard.lattice, sites, None, orientation, mobile
        name = _formula(sites, by_count)
        return Grain(size, name, np.nan, *group, _hall=standard.hall, _rotations=rotations), numbers
    if size:
        LOG.debug("grain %d, of %d particles, has no space group: %s", n, size, doubt)
    return replace(grain, doubt=doubt), numbers


def _occupancy(analysis: Analysis, n: int, cell: Cell) -> Floats:
    """Return how full each site is. Vacancies tell best, as a grain's edge cuts sites unevenly."""
    defects, orbits = analysis.defects, cell.symmetry.orbits
    assert defects is not None
    beside = defects.beside[analysis.grain[defects.beside] == n]
    empty = np.bincount(orbits[analysis.site[beside]], minlength=len(orbits))[orbits]
    full = np.bincount(orbits, cell.counts.sum(axis=1))[orbits] * (defects.interior[n] or 1)
    return np.where(cell.occupied, 1 - empty / np.maximum(full + empty, 1), cell.occupancy)


def _site_values(perfect: Perfect, evaluate: Evaluate) -> Floats:
    """Return 𝓔 of each site of a perfect crystal."""
    system, values = perfect.system, np.zeros(len(perfect.system.points))
    if perfect.cutoff:
        for bonds in Search(system, system.centers, perfect.cutoff, None).map(lambda b: b):
            values[bonds.centers] = evaluate(bonds)
    return values


def _sites(
    cell: Cell, standard: Standard, names: list[str], filled: Floats, bits_of: SiteValues
) -> tuple[tuple[Site, ...], Ints]:
    """Return the distinct sites in a fixed order, and the number of each of the cell's own."""
    orbits, values, found = cell.symmetry.orbits, np.full(len(filled), np.nan), {}
    values[cell.occupied] = bits_of(cell.perfect)
    for n in np.unique(orbits).tolist():
        held = shares(names, cell.counts[orbits == n].sum(axis=0))
        found[n] = Site(
            formula(held, len(held) == 1),
            standard.cells * int(np.count_nonzero(orbits == n)),
            float(values[n]),
            tuple(standard.positions[n].tolist()),
            standard.letters[n],
            {name: share * float(filled[n]) for name, share in held.items()},
        )
    order = sorted(
        found,
        key=lambda n: (found[n].type, found[n].multiplicity, np.nan_to_num(-values[n]).round(2)),
    )
    numbers = np.zeros(len(orbits), np.int64)
    numbers[order] = np.arange(1, len(order) + 1)
    return tuple(found[n] for n in order), numbers[orbits]


def _formula(sites: tuple[Site, ...], by_count: dict[str, float]) -> str:
    """Go by the sites, unless some type has none, as hydrogens that point any way."""
    room, held = defaultdict[str, float](float), defaultdict[str, float](float)
    for site in sites:
        filled = sum(site.occupancy.values())
        for name, share in site.occupancy.items():
            room[name] += round(share / filled, 9) * site.multiplicity
            held[name] += (
                round(share / filled, 9)
                * site.multiplicity
                * (filled if filled < 1 - tol.VACANT else 1)
            )
    if by_count.keys() - room.keys():
        return formula(by_count, True)
    filled_shares = {name: held[name] / room[name] for name in room} if len(room) > 1 else {}
    return formula(room, all(len(site.occupancy) == 1 for site in sites), filled_shares)
