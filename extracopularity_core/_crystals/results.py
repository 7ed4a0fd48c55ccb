"""The answers that a frame's crystals give: how much there is, in which grains, of what."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING

import numpy as np

from .._data_frames import data_frame
from .._neighbors import BondSets, Search
from .._runtime import Array, Floats, Ints, Notes
from .._system import System
from .analysis import Analysis
from .cell.cells import Cell
from .cell.formulas import formula, shares
from .cell.space_groups import Standard, standardize
from .clusters import composition, cores

if TYPE_CHECKING:
    from pandas import DataFrame

Evaluate = Callable[[BondSets], Floats]
"""From bond sets to 𝓔."""
NO_GROUP = "no space group"
_FEWEST = 50
"""A smaller grain is mostly edge, unless it fills a periodic box."""


@dataclass(frozen=True)
class Site:
    """One of the symmetry-distinct sites of a grain.

    Attributes
    ----------
    type : str
        Such as ``"Ti"``, or ``"Al0.2Ni0.8"`` where types share the site.
    multiplicity : int
        How often it occurs in the conventional cell.
    extracopularity : float
        Its 𝓔 in the averaged cell, within that cell's ``"auto"`` cutoff. NaN if it is mostly empty.
    position : tuple of three floats
        In the conventional cell's coordinates, in the group's standard setting.
    wyckoff : str
        Its Wyckoff letter; empty in 2D.
    occupancy : dict
        The share of the cells in which each type is on it.
    """

    type: str
    multiplicity: int
    extracopularity: float
    position: tuple[float, ...]
    wyckoff: str
    occupancy: dict[str, float]


@dataclass(frozen=True)
class Grain:
    """The particles that share one lattice, orientation and composition.

    Attributes
    ----------
    particles : int
        How many of those that were evaluated it has.
    formula : str
        Such as ``"TiO2"``. ``"X"`` stands for particles without a type.
    mean : float
        Their mean 𝓔.
    space_group : str or None
        Such as ``"P4_2/mnm"``; in 2D the plane group, such as ``"p6mm"``. It is None, as are the
        next two, if the grain is too small or too noisy to tell.
    space_group_number : int or None
        From 1 to 230, or to 17 in 2D.
    lattice : tuple of six floats, or None
        a, b, c, α, β, γ of the conventional cell, the angles in degrees. In 2D, c is 0.
    sites : tuple of Site
        Empty without a space group.
    doubt : str or None
        Why there is no space group.
    """

    particles: int
    formula: str
    mean: float
    space_group: str | None = None
    space_group_number: int | None = None
    lattice: tuple[float, ...] | None = None
    sites: tuple[Site, ...] = ()
    doubt: str | None = None
    _hall: str = field(default="", repr=False, kw_only=True)

    def __repr__(self) -> str:
        phase = f"{self.formula} {self.space_group or 'with no space group'}"
        return f"<Grain of {self.particles} particles: {phase}, {self.mean:.3f} bits>"


@dataclass(frozen=True, eq=False)
class Crystals:
    """The crystals of one frame. The arrays have an entry for each evaluated particle.

    Attributes
    ----------
    grain : int array
        0 for none, and n for ``grains[n - 1]``.
    cluster : int array
        0 for none, and 1 for the largest. A cluster is the grains that touch, such as twins.
    site : int array
        0 for none, and n for ``sites[n - 1]`` of the particle's grain.
    grains : list of Grain
        The largest first.
    """

    grain: Ints
    cluster: Ints
    site: Ints
    grains: list[Grain]

    @property
    def crystalline(self) -> float:
        """The share of the particles that are in a grain."""
        return int(np.count_nonzero(self.grain)) / max(len(self.grain), 1)

    @property
    def largest_cluster(self) -> int:
        """The particles in the largest cluster."""
        return int(np.count_nonzero(self.cluster == 1))

    def to_dataframe(self) -> "DataFrame":
        """Return a pandas table with a row for each grain: its number, and all but its sites."""
        keys = [f.name for f in fields(Grain) if f.name != "sites" and not f.name.startswith("_")]
        columns = {key: [getattr(grain, key) for grain in self.grains] for key in keys}
        return data_frame({"grain": np.arange(1, len(self.grains) + 1), **columns})

    def __repr__(self) -> str:
        found = f"{self.crystalline:.1%} in {len(self.grains)} grain{'s' * (len(self.grains) != 1)}"
        largest = "".join(f", the largest {grain!r}" for grain in self.grains[:1])
        return f"<Crystals of {len(self.grain)} particles: {found}{largest}>"


def _numbered(sizes: Array) -> Ints:
    """Return a number from 1 up for each size, largest first, and 0 for an empty one."""
    numbers = np.empty(len(sizes), np.int64)
    numbers[np.argsort(-sizes, kind="stable")] = np.arange(1, len(sizes) + 1)
    return numbers * (sizes > 0)


def _doubt(cell: Cell | None, size: int, count: int) -> str | None:
    if cell is None:
        return "its translations show no one cell, as in a tube, a sheet or a small faulted grain"
    if size < min(_FEWEST, count):
        return "it is too small"
    return None if cell.symmetry.clear else "its distortion cannot be told from noise or strain"


def _site_values(cell: Cell, evaluate: Evaluate) -> Floats:
    """Return 𝓔 of each site of the perfect crystal."""
    system, values = cell.system, np.zeros(len(cell.system.points))
    for bonds in (
        Search(system, system.centers, cell.cutoff, None).map(lambda b: b) if cell.cutoff else ()
    ):
        values[bonds.centers] = evaluate(bonds)
    everyone = np.full(len(cell.sites), np.nan)
    everyone[cell.occupied] = values
    return everyone


def _sites(
    cell: Cell, standard: Standard, names: list[str], evaluate: Evaluate
) -> tuple[tuple[Site, ...], Ints]:
    """Return the distinct sites in a fixed order, and the number of each of the cell's own."""
    orbits, values, filled = cell.symmetry.orbits, _site_values(cell, evaluate), cell.occupancy
    found = {}
    for n in np.unique(orbits).tolist():
        held = shares(names, cell.counts[orbits == n].sum(axis=0))
        full = 1.0 if filled[n] > 0.8 else float(filled[n])  # a grain's edge cuts sites unevenly
        found[n] = Site(
            formula(held, len(held) == 1),
            standard.cells * int(np.count_nonzero(orbits == n)),
            float(values[n]),
            tuple(standard.positions[n].tolist()),
            standard.letters[n],
            {name: share * full for name, share in held.items()},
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
    amounts: Counter[str] = Counter()
    for site in sites:
        amounts.update({name: share * site.multiplicity for name, share in site.occupancy.items()})
    if any(name not in amounts and share > 0.1 for name, share in by_count.items()):
        return formula(by_count, True)
    return formula(amounts, all(len(site.occupancy) == 1 for site in sites))


def crystals_of(
    system: System,
    analysis: Analysis | None,
    listed: Ints,
    bits: Floats,
    evaluate: Evaluate,
    notes: Notes,
) -> Crystals:
    """Describe what an analysis found, given 𝓔 of the `listed` particles."""
    if analysis is None:
        return Crystals(listed[:0], listed[:0], listed[:0], [])
    frame, count = analysis.frame, len(analysis.cells)
    cored, first = cores(analysis)
    numbers = np.empty(len(system.points), np.int32)
    numbers[frame.order] = np.arange(len(frame.order), dtype=np.int32)
    rows = numbers[listed]
    grain = cored[rows]
    sizes, sums = (np.bincount(grain + 1, weights, count + 1)[1:] for weights in (None, bits))
    counts = composition(analysis, cored)
    ranks, grains = _numbered(sizes), []
    tables = [
        np.zeros(1 if cell is None else len(cell.sites) + 1, np.int64) for cell in analysis.cells
    ]
    for n in np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)].tolist():
        cell, by_count = analysis.cells[n], shares(frame.names, counts[n])
        size, mean = int(sizes[n]), float(sums[n] / sizes[n])
        doubt = _doubt(cell, counts[n].sum(), len(cored))
        if cell is None or doubt or (standard := standardize(cell)) is None:
            grains.append(
                Grain(size, formula(by_count, True), mean, doubt=doubt or "spglib knows none")
            )
            continue
        sites, tables[n][1:] = _sites(cell, standard, frame.names, evaluate)
        group = standard.symbol, standard.number, standard.lattice
        grains.append(
            Grain(size, _formula(sites, by_count), mean, *group, sites, _hall=standard.hall)
        )
    if doubt := grains[0].doubt if grains else None:
        notes.add(NO_GROUP, f"no space group is given for the largest grain: {doubt}", doubt)
    if not grains and frame.may_be_one_cell:
        notes.add(
            NO_GROUP,
            "no space group is given and no grain, as no translation repeats within so small a "
            "box; a crystal that is warm, or has no symmetry, needs more cells",
        )
    starts = np.cumsum([0, *map(len, tables)])
    site = np.where(grain == analysis.grain[rows], analysis.site[rows] + 1, 0) * (grain >= 0)
    clusters = _numbered(np.bincount(first, sizes, count))[first]
    return Crystals(
        np.append(ranks, 0)[grain],
        np.append(clusters, 0)[grain],
        np.concatenate([*tables, [0]])[
            starts[grain] + site * (np.diff(starts, append=0)[grain] > 1)
        ],
        grains,
    )
