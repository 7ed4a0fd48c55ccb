"""A cutoff for each pair of particle types."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._checks import positive
from ..._runtime import Floats, Ints, Notes
from ..._system import System, type_name
from ..bonds import BondSets, keep_bonds, lengths, owners, unbonded
from .base import Consumer, Rule, in_chunks
from .cutoff import INSIDE, Cutoff


@dataclass(frozen=True)
class PairCutoffs(Rule):
    """A cutoff for each pair of particle types.

    Parameters
    ----------
    cutoffs : mapping
        For example ``{("Cu", "Cu"): 3.2, ("Cu", "Zr"): 3.7, ("Zr", "Zr"): 4.1}``. The order in a
        pair does not matter, and types are compared as text, so 1 and "1" are the same. Every
        pair that occurs needs an entry; 0 means that it never bonds.
    """

    cutoffs: Mapping[tuple[Hashable, Hashable], float]

    _mutual = True

    def __post_init__(self) -> None:
        if not isinstance(self.cutoffs, Mapping) or not self.cutoffs:
            raise ValueError("pair cutoffs must map at least one pair of types to a cutoff")
        checked: dict[tuple[Hashable, Hashable], float] = {}
        for pair, cutoff in self.cutoffs.items():
            if not isinstance(pair, tuple) or len(pair) != 2:
                raise ValueError(f"pair cutoffs are keyed by two types, not by {pair!r}")
            a, b = sorted(map(type_name, pair))
            value = 0.0 if cutoff == 0 else positive(f"the cutoff for {a}-{b}", cutoff)
            if checked.setdefault((a, b), value) != value:
                raise ValueError(f"the pair {a}-{b} is given two different cutoffs")
        object.__setattr__(self, "cutoffs", checked)

    def _describe(self) -> dict[str, Any]:
        return {"rule": "pairs", **{f"{a}-{b}": r for (a, b), r in self.cutoffs.items()}}

    def _table(self, system: System) -> tuple[Ints, Floats]:
        """Return a code for each particle's type, and the cutoff for each pair of codes."""
        if system.kinds is None:
            raise ValueError("pair cutoffs need the type of each particle, but there are no types")
        names, codes = system.kinds
        table = np.zeros((len(names), len(names)))
        partners = np.unique(codes[system.candidates])
        for a in np.unique(codes[system.centers]):
            for b in partners:
                first, second = sorted((names[a], names[b]))
                if (first, second) not in self.cutoffs:
                    present = ", ".join(names[n] for n in np.unique(codes))
                    raise ValueError(
                        f"no cutoff is given for the pair {first}-{second} (the types are "
                        f"{present}); give 0 if it never bonds"
                    )
                table[a, b] = self.cutoffs[first, second]
        return codes, table

    def _stream(self, system: System, consume: Consumer, notes: Notes) -> Iterator[int]:
        codes, table = self._table(system)
        if not table.any():
            return in_chunks(unbonded(system.centers), consume, 1)

        def cut(bonds: BondSets) -> None:
            cutoffs = table[codes[owners(bonds)], codes[bonds.neighbors]]
            consume(keep_bonds(bonds, lengths(bonds) < cutoffs * INSIDE))

        return Cutoff(float(table.max()))._stream(system, cut, notes)


def parse_pair_cutoffs(text: str) -> PairCutoffs:
    """Read cutoffs written as in ``Cu-Cu=3.2, Cu-Zr=3.7``."""
    cutoffs: dict[tuple[Hashable, Hashable], float] = {}
    for entry in text.replace(";", ",").strip(", ").split(","):
        try:
            pair, number = entry.split("=")
            first, second = (name.strip() for name in pair.split(":" if ":" in pair else "-"))
            cutoff = float(number)
        except ValueError:
            raise ValueError(
                f"cannot read the pair cutoff {entry.strip()!r}; write Cu-Cu=3.2, Cu-Zr=3.7, ..."
            ) from None
        if cutoffs.setdefault((first, second), cutoff) != cutoff:
            raise ValueError(f"the pair {first}-{second} is given two different cutoffs")
    return PairCutoffs(cutoffs)
