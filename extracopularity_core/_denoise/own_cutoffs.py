"""What "auto" comes to once the grains are known: a cutoff for each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._crystals import Cell
from .._crystals import tolerances as tol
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
from .moves import Denoised

_FEW = 200
"""So few particles have no g(r) of their own to speak of."""
_MIDWAY = (1 + 2**0.5) / 2
"""Between a close packing's first shell and its second, in bonds."""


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
    if cutoff is None or cell.cutoff is None or cutoff > 2 * cell.cutoff:
        return False
    own, radius = lengths(cell.perfect.bonds), cutoff / cell.scale
    if cutoff == cell.cutoff or own.max(initial=0) * tol.CLEAR >= radius:
        return cutoff == cell.cutoff
    return cutoff * tol.CLEAR < cell.cutoff or len(
        cell.perfect.bonds_within(radius * tol.CLEAR).neighbors
    ) == len(own)


def rule_by_grain(system: System, denoised: Denoised, common: Rule) -> Rule:
    """Return a cutoff for each grain, given the settled rule for the frame as a whole.

    That stays if it suits a frame of one crystal, and grains share a cutoff wherever one will do.
    """
    moves, analysis, bond = denoised
    if analysis is None or analysis.mobile.any():
        return common
    frame, cutoffs, known = analysis.frame, np.full(len(analysis.cells) + 1, np.nan), list[float]()
    firm = analysis.support >= tol.SUPPORTED
    if common._cutoff and firm.mean() > tol.SOUND:
        known.append(common._cutoff)
    main = None
    for n in np.argsort(-analysis.sizes, kind="stable"):
        if (cell := analysis.cells[n]) is not None and cell.cutoff is not None:
            shared = next((cutoff for cutoff in known[:4] if _suits(cutoff, cell)), None)
            cutoffs[n] = shared or cell.cutoff
            known, main = known + ([] if shared else [cell.cutoff]), main or float(cutoffs[n])
    own, weak = cutoffs[analysis.nearby], np.flatnonzero(~firm)
    for _ in range(3 * bool(np.isnan(own[weak]).any())):  # a melt reaches up to its crystal
        own[weak[np.isnan(own[frame.shells[weak]]).any(axis=1)]] = np.nan
    if (packed := (bond > 0) & np.isnan(own)).any():
        wanted = _MIDWAY * float(np.median(bond[packed]))
        own[packed] = next((c for c in known if 1 / tol.CLEAR < c / wanted < tol.CLEAR), wanted)
        main = main or float(own[packed][0])
    if main is None:
        return common
    others = main
    if len(rest := np.sort(frame.order[np.isnan(own)])) > min(_FEW, len(own) / 4):
        sample = measure(replace(system, centers=rest, candidates=rest))
        shell = sample and first_shell(sample, system.space.dimensions)
        others = shell.cutoff if shell and not shell.shallow else common._cutoff or main
    own[np.isnan(own)] = others
    # No particle may lose its whole shell to a grain's cutoff, unless the frame is that crystal.
    less = own < np.minimum(common._cutoff or 0, _MIDWAY * frame.spacing)
    short = np.flatnonzero(less & ~firm if firm.mean() > tol.SOUND else less)
    ends = frame.order[short], frame.order[frame.shells[short, 0]]
    bonds = system.points[ends[1]] + moves[ends[1]] - system.points[ends[0]] - moves[ends[0]]
    bare = np.linalg.norm(system.space.shortest(bonds), axis=1) >= own[short] * INSIDE
    own[short[bare]] = common._cutoff
    if (own == main).all():
        return common if main == common._cutoff else Cutoff(main)
    radii = np.zeros(len(system.points))
    radii[frame.order] = own
    return OwnCutoffs(main, radii)
