"""What takes the vibration out: translations within grains, and springs at their faults."""

from typing import NamedTuple

import numpy as np

from .._crystals import Analysis, analysis_steps
from .._crystals import tolerances as tol
from .._options import Options
from .._runtime import Array, Floats, Notes, Steps, begin_stage, stretch
from .._system import System
from .._threads import in_runs, same_helpers
from .guests import with_guests
from .harm import harmless
from .springs import spring_steps

LEFT_AS_GIVEN = "left as given"


class Denoised(NamedTuple):
    """What denoising made of a system."""

    moves: Floats
    """(N, 3), for all of its particles."""
    analysis: Analysis | None
    bond: Array
    """In the analysis's numbering, the springs' length at each close-packed particle, or 0."""


def denoising_steps(
    system: System, options: Options, notes: Notes, cutoff: float = np.inf
) -> Steps[Denoised]:
    """Denoise a system's members. No spring is longer than the `cutoff`."""
    system = system.ungrouped  # bonds within molecules hold a crystal together, evaluated or not
    displacements, none = np.zeros((len(system.points), 3)), np.zeros(len(system.members))
    if len(system.members) == 0:
        return Denoised(displacements, None, none)
    with same_helpers():
        analysis = yield from stretch(analysis_steps(system, options, notes), 0, 3 / 4)
        if analysis.at_rest or len(system.members) < 2:
            return Denoised(displacements, analysis, none)
        report = begin_stage("springs")
        moves, bond = yield from stretch(spring_steps(analysis, cutoff, options.sweeps), 3 / 4, 1)
        report(f"at {np.count_nonzero(bond)} close-packed particles")
        report = begin_stage("check")
        moves, caged, carried = with_guests(analysis, moves)
        moves, cut = harmless(analysis.frame, moves) if moves.any() else (moves, carried)
        report(f"{cut.sum()} moves were cut back, and {carried.sum()} particles carried along")

    def renumber(some: slice) -> None:
        displacements[analysis.frame.order[some]] = moves[some]

    list(in_runs(renumber, len(moves), system.threads))
    _tell_limits(analysis, (analysis.grain < 0) & (bond == 0) & ~caged, carried | cut, notes)
    return Denoised(displacements, analysis, bond)


def _tell_limits(analysis: Analysis, left: Array, carried: Array, notes: Notes) -> None:
    """Say which types keep their vibration, if most of their particles do."""
    frame, cell = analysis.frame, analysis.cells[0] if analysis.cells else None

    def types_of(marks: Array) -> str:
        most = np.bincount(frame.kinds, 2.0 * marks - 1) > 0 if marks.any() else [False]
        names = ", ".join(frame.names[n] for n in np.flatnonzero(most))
        return "most particles" if np.all(most) else names and f"most particles of type {names}"

    if cell is not None and cell.copies < tol.FEW_CELLS:
        notes.add(
            "few cells",
            f"the largest crystal has only {cell.copies:.2g} cells of {len(cell.sites)} particles, "
            "too few to average over, so much of its vibration is left; use a larger frame",
        )
    if which := types_of(carried):
        notes.add(
            "turning molecules",
            f"{which} point different ways from cell to cell, as in molecules that turn, so they "
            "were only carried along and keep their vibration",
        )
    if left.all():
        why = "as in a melt or a glass, so nothing was denoised"
        if frame.is_small:
            why = (
                "and there are too few bonds to tell vibration from low symmetry, so nothing was "
                "denoised; a crystal needs more cells"
            )
        notes.add(LEFT_AS_GIVEN, f"no translation repeats, {why}")
    elif (which := types_of(left := left & ~carried)) or left.mean() > 1 / 4:
        which = which if "type" in which else f"{left.mean():.0%} of the particles"
        why = "have no fixed sites" if analysis.mobile.any() else "are in no crystal"
        notes.add(LEFT_AS_GIVEN, f"{which} {why}, so denoising left them as given")
