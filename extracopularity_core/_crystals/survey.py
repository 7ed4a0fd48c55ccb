"""From a system to its grains, their cells, and where each of their particles is at rest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._runtime import Array, Floats, Ints, Steps, stretch
from .._system import System
from .at_rest import rest_signs
from .averaging import Averaging
from .cells import Cell
from .cloud import Cloud, cloud_steps, grouped
from .growth import Growth
from .members import member_steps
from .pioneers import find_lattices
from .seeds import sow
from .sites import Grains, unit_cells

SMALLEST = 13
"""Fewer particles than one with its shell are no grain."""
_VAGUE = 200
"""In a smaller grain, a lattice may be a compromise among twins."""
FEW_CELLS = 6
"""An average over fewer leaves much of the vibration."""
_CHANCE = 64
"""Among so few particles, so few cells may well be a chance likeness within one."""
_STILL = 0.008, 0.03
"""If half and nine tenths of the moves are shorter, in reaches, they undo rounding or strain."""


@dataclass(frozen=True)
class Survey:
    """What a frame's translations tell. Arrays are in the numbering of the `cloud`."""

    cloud: Cloud
    at_rest: bool
    moves: Array
    """What takes the vibration out of the particles that are `placed`; float32."""
    placed: Array
    """Whether translations tell where the particle belongs."""
    carried: Array
    """Whether it has no one site, and was only moved with the particle that it is bound to."""
    grain: Array
    """Each particle's place among the `cells`, or -1. The largest grain comes first."""
    support: Array
    """The share of that grain's translations that lead it to a partner."""
    site: Array
    """Its row among the sites of that cell, or -1."""
    cells: list[Cell | None]
    """None where there are fewer translations than dimensions, or they show no one cell."""

    @cached_property
    def nearby(self) -> Array:
        """The grain of each particle that is placed, or is within two shells of one; else -1."""
        nearby, kinds = np.where(self.placed, self.grain, -1), self.cloud.kinds
        for _ in range(2 if self.cells else 0):
            rest = np.flatnonzero(nearby < 0)
            around = self.cloud.shells[rest]
            fitness = (nearby[around] >= 0) * (1 + (kinds[around] == kinds[rest, None]))
            nearby[rest] = nearby[around[np.arange(len(rest)), fitness.argmax(axis=1)]]
        return nearby


def _without_grains(cloud: Cloud, at_rest: bool) -> Survey:
    count = len(cloud.order)
    nobody, never = np.full(count, -1, np.int32), np.zeros(count, bool)
    moves = np.zeros((count, 3), np.float32)
    return Survey(cloud, at_rest, moves, never, never, nobody, moves[:, 0], nobody, [])


def survey_steps(system: System, sweeps: int, notes: list[str]) -> Steps[Survey]:
    """Find the crystals among a system's members, of which there is at least one."""
    cloud = yield from stretch(cloud_steps(system, notes), 0, 0.2)
    (at_rest, exact, frozen), seeds = rest_signs(cloud), sow(cloud)
    growth = Growth(cloud, seeds, frozen)
    yield from stretch(find_lattices(growth, at_rest, exact), 0.25, 0.45)
    if not (groups := growth.groups()):
        return _without_grains(cloud, at_rest)
    at_rest = at_rest or (exact and bool(growth.misses.max() < 1e-6))
    members = yield from stretch(member_steps(growth, groups), 0.45, 0.7)
    averaging = Averaging(cloud, seeds, members, growth.grain)
    yield from stretch(averaging.along_translations(0 if at_rest else sweeps), 0.7, 0.85)
    carried = averaging.mend()
    support = (members.seed >= 0).astype(np.float32) if at_rest else averaging.support
    members.seed[support == 0] = -1
    lengths = np.sqrt(np.einsum("ij,ij->i", averaging.u, averaging.u))
    if (grains := _ranked(growth, groups, members.seed, lengths)) is None:
        return _without_grains(cloud, at_rest)
    cells, site = unit_cells(cloud, seeds, members, cloud.points + averaging.u[:, :3], grains)
    if not at_rest and len(site) <= _CHANCE and (cells[0] is None or cells[0].copies < FEW_CELLS):
        return _without_grains(cloud, at_rest)
    yield 0.9
    grain, vague = grains.of_particles, _are_vague(growth, grains, cells)
    cells = [None if unsure else cell for cell, unsure in zip(cells, vague, strict=True)]
    # A particle of a type that no site has belongs to another phase, or sits in a hole.
    held = np.ones((len(cells) + 1, seeds.compositions.shape[1]), bool)
    for row, cell in zip(held, cells, strict=False):
        row &= cell is None or cell.counts.any(axis=0)
    if not held.all():
        grain[~held[grain, cloud.kinds]] = -1
    placed = np.append(~vague, False)[grain]
    if not at_rest and placed.mean() > 0.5:
        some = np.flatnonzero(placed)[:: len(placed) // 10_000 + 1]
        levels = np.quantile(lengths[some] / seeds.reaches[members.seed[some]], [0.5, 0.9])
        at_rest = bool((levels < _STILL).all())
    if not at_rest and any(cell is not None and len(cell.sites) > 1 for cell in cells):
        places, slack = _places(cells, grain, site), 0.9 * grains.amplitudes[grains.of_seeds]
        steps = averaging.toward_sites(places, grains.of_seeds, slack, (sweeps + 1) // 2)
        yield from stretch(steps, 0.9, 1)
    moves, carriers = averaging.u[:, :3].copy(), np.flatnonzero(carried)
    moves[~placed | at_rest] = 0
    moves[carriers] = moves[cloud.shells[carriers, 0]]
    return Survey(cloud, at_rest, moves, placed, carried, grain, support, site, cells)


def _ranked(growth: Growth, groups: list[Ints], seed: Array, lengths: Array) -> Grains | None:
    """Number the grains by size. The particles of any that is too small lose their `seed`."""
    served = np.bincount(seed + 1, minlength=len(growth.grain) + 1)[1:]
    sizes = np.bincount(growth.grain + 1, served)[1:]
    ranked = np.argsort(-sizes, kind="stable")
    ranked = ranked[sizes[ranked] >= min(SMALLEST, len(seed))]
    if not len(ranked):
        return None
    ranks = np.full(len(groups) + 1, -1)
    ranks[ranked] = np.arange(len(ranked))
    grain = np.append(ranks[growth.grain], -1).astype(np.int32)[seed]
    seed[grain < 0] = -1
    particles = grouped(grain, len(ranked))
    hearts = np.array([growth.heart(groups[n]) for n in ranked])
    amplitudes = np.array([_amplitude(lengths[p[:: len(p) // 20_000 + 1]]) for p in particles])
    return Grains(ranks[growth.grain], grain, particles, hearts, amplitudes, growth.unlike[hearts])


def _amplitude(lengths: Array) -> float:
    """Return the root mean square of the usual moves, past a few wild ones or a frozen majority."""
    middle, high = np.quantile(lengths, [0.5, 0.9])
    return float(max(1.13 * middle, 0.6 * high))  # for Gaussian moves, 1 and 0.87 of it


def _are_vague(growth: Growth, grains: Grains, cells: list[Cell | None]) -> Array:
    """Mark the grains whose lattice should not be trusted to place their particles.

    A small one may have no cell, or fit worse than heat explains. Any may barely fit even at its
    heart, or be a tube or a sheet with a period so long that it has few cells. Springs do better
    there, but not in 2D.
    """
    misses, reaches = growth.misses[grains.hearts], growth.seeds.reaches[grains.hearts]
    heat = 1.5 * (np.minimum(grains.amplitudes, np.median(grains.amplitudes)) / reaches) ** 2
    lacking = np.array([cell is None for cell in cells])
    small = np.array(list(map(len, grains.particles))) < min(_VAGUE, len(growth.cloud.order) / 2)
    long = np.linalg.norm(growth.bases[grains.hearts], axis=2).max(axis=1) > 20 * reaches
    poor = small & (lacking | (misses > heat + 0.1))
    barely = (misses > 0.85 * growth.limit) & (growth.cloud.space.dimensions == 3)
    return np.asarray(poor | barely | lacking & long)


def _places(cells: list[Cell | None], grain: Array, site: Array) -> Floats:
    """Return each particle's site in cell coordinates; NaN for none, or if there is only one."""
    none = np.full((1, 3), np.nan)
    parts = [none if cell is None or len(cell.sites) == 1 else cell.sites for cell in cells]
    sizes = np.array([*map(len, parts), 1])
    rows = np.where((site < 0) | (sizes[grain] == 1), -1, (np.cumsum(sizes) - sizes)[grain] + site)
    return np.concatenate([*parts, none]).take(rows, axis=0)
