"""From a system to its grains, their cells, and where each of their particles is at rest."""

import numpy as np

from .._runtime import Array, Floats, Ints, Notes, Steps, stretch
from .._system import System
from .analysis import SMALLEST, Analysis
from .averaging import Averaging
from .cell.cells import Cell
from .cell.sites import Grains, unit_cells
from .grains.members import member_steps
from .lattice.growth import Growth
from .lattice.search import find_lattices
from .lattice.seeds import sow
from .particles import SortedParticles, grouped, sorting_steps
from .thermal import rest_signs

_VAGUE = 200
"""In a smaller grain, a lattice may be a compromise among twins."""
FEW_CELLS = 6
"""An average over fewer leaves much of the vibration."""
_CHANCE = 64
"""Among so few particles, so few cells may well be a chance likeness within one."""
_STILL = 0.008, 0.03
"""If half and nine tenths of the moves are shorter, in radii, they undo rounding or strain."""


def _without_grains(frame: SortedParticles, at_rest: bool) -> Analysis:
    count = len(frame.order)
    nobody, never = np.full(count, -1, np.int32), np.zeros(count, bool)
    moves = np.zeros((count, 3), np.float32)
    return Analysis(frame, at_rest, moves, never, never, nobody, moves[:, 0], nobody, [])


def analysis_steps(system: System, sweeps: int, notes: Notes) -> Steps[Analysis]:
    """Find the crystals among a system's members, of which there is at least one."""
    frame = yield from stretch(sorting_steps(system, notes), 0, 0.2)
    (at_rest, exact, frozen), seeds = rest_signs(frame), sow(frame)
    growth = Growth(frame, seeds, frozen)
    yield from stretch(find_lattices(growth, at_rest, exact), 0.25, 0.45)
    if not (groups := growth.groups()):
        return _without_grains(frame, at_rest)
    at_rest = at_rest or (exact and bool(growth.residuals.max() < 1e-6))
    members = yield from stretch(member_steps(growth, groups), 0.45, 0.7)
    averaging = Averaging(frame, seeds, members, growth.grain)
    yield from stretch(averaging.along_translations(0 if at_rest else sweeps), 0.7, 0.85)
    carried = averaging.mend()
    support = (members.seed >= 0).astype(np.float32) if at_rest else averaging.support
    members.seed[support == 0] = -1
    lengths = np.sqrt(np.einsum("ij,ij->i", averaging.u, averaging.u))
    if (grains := _ranked(growth, groups, members.seed, lengths)) is None:
        return _without_grains(frame, at_rest)
    cells, site = unit_cells(frame, seeds, members, frame.points + averaging.u[:, :3], grains)
    if not at_rest and len(site) <= _CHANCE and (cells[0] is None or cells[0].copies < FEW_CELLS):
        return _without_grains(frame, at_rest)
    yield 0.9
    grain, vague = grains.of_particles, _are_vague(growth, grains, cells)
    cells = [None if unsure else cell for cell, unsure in zip(cells, vague, strict=True)]
    # A particle of a type that no site has belongs to another phase, or sits in a hole.
    held = np.ones((len(cells) + 1, seeds.compositions.shape[1]), bool)
    for row, cell in zip(held, cells, strict=False):
        row &= cell is None or cell.counts.any(axis=0)
    if not held.all():
        grain[~held[grain, frame.kinds]] = -1
    placed = np.append(~vague, False)[grain]
    if not at_rest and placed.mean() > 0.5:
        some = np.flatnonzero(placed)[:: len(placed) // 10_000 + 1]
        levels = np.quantile(lengths[some] / seeds.radii[members.seed[some]], [0.5, 0.9])
        at_rest = bool((levels < _STILL).all())
    if not at_rest and any(cell is not None and len(cell.sites) > 1 for cell in cells):
        places, slack = _places(cells, grain, site), 0.9 * grains.amplitudes[grains.of_seeds]
        steps = averaging.toward_sites(places, grains.of_seeds, slack, (sweeps + 1) // 2)
        yield from stretch(steps, 0.9, 1)
    moves, carriers = averaging.u[:, :3].copy(), np.flatnonzero(carried)
    moves[~placed | at_rest] = 0
    moves[carriers] = moves[frame.shells[carriers, 0]]
    return Analysis(frame, at_rest, moves, placed, carried, grain, support, site, cells)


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
    central_seeds = np.array([growth.central(groups[n]) for n in ranked])
    amplitudes = np.array([_amplitude(lengths[p[:: len(p) // 20_000 + 1]]) for p in particles])
    return Grains(
        ranks[growth.grain],
        grain,
        particles,
        central_seeds,
        amplitudes,
        growth.unlike[central_seeds],
    )


def _amplitude(lengths: Array) -> float:
    """Return the root mean square of the usual moves, past a few wild ones or a frozen majority."""
    middle, high = np.quantile(lengths, [0.5, 0.9])
    return float(max(1.13 * middle, 0.6 * high))  # for Gaussian moves, 1 and 0.87 of it


def _are_vague(growth: Growth, grains: Grains, cells: list[Cell | None]) -> Array:
    """Mark the grains whose lattice should not be trusted to place their particles.

    A small one may have no cell, or fit worse than heat explains. Any may barely fit even at its
    central, or be a tube or a sheet with a period so long that it has few cells. Springs do better
    there, but not in 2D.
    """
    residuals, radii = (
        growth.residuals[grains.central_seeds],
        growth.seeds.radii[grains.central_seeds],
    )
    heat = 1.5 * (np.minimum(grains.amplitudes, np.median(grains.amplitudes)) / radii) ** 2
    lacking = np.array([cell is None for cell in cells])
    small = np.array(list(map(len, grains.particles))) < min(_VAGUE, len(growth.frame.order) / 2)
    long = np.linalg.norm(growth.bases[grains.central_seeds], axis=2).max(axis=1) > 20 * radii
    poor = small & (lacking | (residuals > heat + 0.1))
    barely = (residuals > 0.85 * growth.limit) & (growth.frame.space.dimensions == 3)
    return np.asarray(poor | barely | lacking & long)


def _places(cells: list[Cell | None], grain: Array, site: Array) -> Floats:
    """Return each particle's site in cell coordinates; NaN for none, or if there is only one."""
    none = np.full((1, 3), np.nan)
    parts = [none if cell is None or len(cell.sites) == 1 else cell.sites for cell in cells]
    sizes = np.array([*map(len, parts), 1])
    rows = np.where((site < 0) | (sizes[grain] == 1), -1, (np.cumsum(sizes) - sizes)[grain] + site)
    return np.concatenate([*parts, none]).take(rows, axis=0)
