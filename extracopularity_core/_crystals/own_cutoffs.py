"""What "auto" comes to once the grains are known: a cutoff for each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._neighbors import (
    INSIDE,
    BondSets,
    Consumer,
    Cutoff,
    Rule,
    first_shell,
    keep_bonds,
    lengths,
    measure,
)
from .._runtime import Floats, Notes
from .._system import System
from .analysis import Analysis
from .cell.cells import Cell

_FEW = 200
"""Fewer particles than this, away from any grain, show no g(r) of their own."""
_CLEAR = 1.02
"""A cutoff suits a cell only if no distance there is within this factor of it."""


@dataclass(frozen=True, eq=False)
class OwnCutoffs(Cutoff):
    """Each particle has a cutoff of its own. The `radius` is the main one."""

    radii: Floats

    _mutual = False

    @property
    def others(self) -> tuple[tuple[float, int], ...]:
        """The other cutoffs, each with the number of particles that have it, commonest first."""
        radii, counts = np.unique(self.radii[self.radii != self.radius], return_counts=True)
        order = np.argsort(-counts * (radii > 0), kind="stable")[: np.count_nonzero(radii)]
        return tuple(zip(radii[order].tolist(), counts[order].tolist(), strict=True))

    def _stream(self, system: System, consume: Consumer, notes: Notes) -> Iterator[int]:
        def cut(bonds: BondSets) -> None:
            radii = np.repeat(self.radii[bonds.centers], bonds.coordination)
            consume(keep_bonds(bonds, lengths(bonds) < radii * INSIDE))

        return Cutoff(float(self.radii.max()))._stream(system, cut, notes)


def _suits(cutoff: float | None, cell: Cell) -> bool:
    """Tell whether a cutoff gives a cell the bonds that its own does."""
    if cutoff is None or cell.cutoff is None or cutoff > 1.5 * cell.cutoff:
        return False
    if abs(cutoff / cell.cutoff - 1) < 1e-3:
        return True
    own = lengths(cell.bonds)
    inside = len(cell.bonds_within(cutoff * _CLEAR).neighbors)
    return inside == len(own) and bool(own.max(initial=0) * _CLEAR < cutoff)


def rule_by_grain(system: System, analysis: Analysis, common: Rule) -> Rule:
    """Return a cutoff for each grain, given the settled rule for the frame as a whole.

    That stays if it suits a frame of one crystal, and grains share a cutoff wherever one will do.
    """
    cutoffs, known = np.full(len(analysis.cells) + 1, np.nan), list[float]()
    if common._cutoff and np.mean(analysis.support > 0.8) > 0.9:
        known.append(common._cutoff)
    for n, cell in enumerate(analysis.cells):
        if cell is not None and cell.complete and cell.cutoff is not None:
            shared = next((cutoff for cutoff in known[:4] if _suits(cutoff, cell)), None)
            cutoffs[n] = shared or cell.cutoff
            known += [] if shared else [cell.cutoff]
    if np.isnan(cutoffs).all():
        return common
    main, own = cutoffs[~np.isnan(cutoffs)][0], cutoffs[analysis.nearby]
    if len(rest := np.sort(analysis.frame.order[np.isnan(own)])) > min(_FEW, 0.2 * len(own)):
        sample = measure(replace(system, centers=rest, candidates=rest))
        shell = sample and first_shell(sample, system.space.dimensions)
        own[np.isnan(own)] = shell.cutoff if shell and not shell.shallow else common._cutoff or main
    own[np.isnan(own)] = main
    if (own == main).all():
        return common if main == common._cutoff else Cutoff(float(main))
    radii = np.zeros(len(system.points))
    radii[analysis.frame.order] = own
    return OwnCutoffs(float(main), radii)
