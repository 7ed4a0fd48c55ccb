"""What takes the vibration out: translations within grains, and springs for the rest."""

import numpy as np

from .._crystals import FEW_CELLS, Analysis, analysis_steps
from .._neighbors import lengths
from .._options import Options
from .._runtime import Array, Floats, Notes, Steps, stretch
from .._system import System
from .._threads import in_runs, same_helpers
from .cutoffs import check_cutoff
from .springs import spring_steps

_WELL_SUPPORTED = 0.85


def displacement_steps(
    system: System, cutoff: float | None, options: Options, notes: Notes
) -> Steps[tuple[Floats, Analysis | None]]:
    """Return (N, 3) displacements that denoise a system's members, and the crystals among them.

    The `cutoff` is that of the springs' bonds.
    """
    displacements = np.zeros((len(system.points), 3))
    if len(system.members) == 0:
        return displacements, None
    check_cutoff(system, cutoff)
    with same_helpers():
        analysis = yield from stretch(analysis_steps(system, options.sweeps, notes), 0, 0.7)
        if analysis.at_rest or len(system.members) < 2:
            return displacements, analysis
        steps = spring_steps(
            system, analysis, _for_springs(analysis), cutoff, options.sweeps, notes
        )
        moves = yield from stretch(steps, 0.7, 1)

    def renumber(some: slice) -> None:
        displacements[analysis.frame.order[some]] = moves[some]

    list(in_runs(renumber, len(moves), system.threads))
    _note_doubts(analysis, notes)
    return displacements, analysis


def _for_springs(analysis: Analysis) -> Array:
    """Mark what no lattice places, or hardly: corners, interstitials, and planar faults.

    Springs make every site regular. They would do harm near a crystal whose sites are not, and
    would freeze a 2D fluid.
    """
    shells, free = analysis.frame.shells, ~analysis.placed
    support, kinds = analysis.support, analysis.frame.kinds
    weak = np.flatnonzero(analysis.placed & (support < _WELL_SUPPORTED))
    around = shells[weak]
    alike = kinds[around] == kinds[weak, None]
    at_fault = (support[around] > 0.3).mean(axis=1) > 0.8
    # Within a grain they would make the 8 + 6 bonds of bcc alike, and undo what was right.
    spreads = [
        np.ptp(np.log(lengths(c.bonds))) if c and c.is_centered else 1 for c in analysis.cells
    ]
    inside = (analysis.grain[around] == analysis.grain[weak, None]).all(axis=1)
    at_fault &= (np.array(spreads)[analysis.grain[weak]] < 0.1) | ~inside
    hosted = (support[around] > _WELL_SUPPORTED) & ~alike
    free[weak] = (at_fault | (support[weak] < 0.3)) & alike.all(axis=1) | hosted[:, :4].all(axis=1)
    regular = [cell is not None and cell.is_centered for cell in analysis.cells]
    regular.append(analysis.frame.space.dimensions == 3)
    return np.asarray(free & np.array(regular)[analysis.nearby] & ~analysis.carried)


def _note_doubts(analysis: Analysis, notes: Notes) -> None:
    cell = analysis.cells[0] if analysis.cells else None
    if cell is not None and cell.copies < FEW_CELLS:
        notes.add(
            "few cells",
            f"the largest crystal has only {cell.copies:.2g} cells of "
            f"{len(cell.sites)} particles, too few to average over, so much of its vibration is "
            "left; use a larger frame",
        )
    if analysis.carried.mean() > 0.1:
        notes.add(
            "turning molecules",
            f"{analysis.carried.mean():.0%} of the particles point different ways from cell to "
            "cell, as in molecules that turn, so they were only carried along and keep their "
            "vibration",
        )
