"""The cutoff at the first minimum of a frame's own g(r)."""

from collections.abc import Iterator
from dataclasses import dataclass

from ..._runtime import Notes
from ..._system import System
from ..bonds import unbonded
from ..distances import Distances
from ..first_minimum import FEW, Shell, first_shell, is_random, measure
from .base import Consumer, Rule, in_chunks
from .cutoff import Cutoff

FEW_ON_AVERAGE = "few neighbours"
_ADVICE = "give a cutoff, or use the 'rad' or 'sann' rule"


@dataclass(frozen=True)
class Found(Cutoff):
    """A cutoff that was read off a g(r)."""

    shell: Shell


@dataclass(frozen=True)
class Auto(Rule):
    """The rule "auto". Left unsettled, because there is no first shell, it finds no bonds."""

    _mutual = True

    def _settle(self, system: System, notes: Notes) -> Rule:
        sample = measure(system)
        if sample is None:
            return self
        shell = first_shell(sample, system.space.dimensions)
        note_doubts(shell, sample, system.space.dimensions, notes)
        return self if shell is None else Found(shell.cutoff, shell)

    def _stream(self, system: System, consume: Consumer, notes: Notes) -> Iterator[int]:
        return in_chunks(unbonded(system.centers), consume, 1)


def note_doubts(shell: Shell | None, sample: Distances, dimensions: int, notes: Notes) -> None:
    """Note any doubt about a shell that was found in a sample."""
    if shell is None:
        like = ", as in an ideal gas" if is_random(sample, dimensions) else ""
        notes.add(
            "no shell",
            f"g(r) shows no first shell{like}, so every particle gets k = 0 and "
            f"extracopularity 0; to find neighbours all the same, {_ADVICE}",
        )
    elif shell.shallow:
        notes.add(
            "shallow minimum",
            f"the first minimum of g(r), at {shell.cutoff:.4g}, is shallow, so the automatic "
            f"cutoff is uncertain; {_ADVICE}",
        )
    elif sample.count > 3 and shell.coordination < FEW:
        notes.add(
            FEW_ON_AVERAGE,
            f"within the first minimum of g(r), at {shell.cutoff:.4g}, particles have fewer than "
            "three neighbours on average, and those get 0; for molecules or compounds select one "
            f"kind of atom or use pair cutoffs, or else {_ADVICE}",
        )
