"""The neighbour rules a user can name."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._bonds import MAX_COORDINATION
from ._checks import is_number, positive, whole_number, within
from ._runtime import Floats, Ints
from ._space import is_freud

NAMED_RULES = ("auto", "rad", "sann", "voronoi")


@dataclass(frozen=True)
class Nearest:
    """The `k` nearest particles, or all the others if an open system has fewer."""

    k: int = 12

    def __post_init__(self) -> None:
        whole_number("the number of nearest neighbours", self.k, 1, MAX_COORDINATION)


@dataclass(frozen=True)
class Voronoi:
    """The particles whose Voronoi cells share a face with the centre's.

    Parameters
    ----------
    threshold : float
        Faces that fill no more than this share of the centre's view (of 4π in 3D, of 2π in 2D)
        are left out. Unlike a share of area, this has a meaning for the unbounded cells at a
        surface, and is the same from both sides of a face.
    """

    threshold: float = 0.015

    def __post_init__(self) -> None:
        within("the Voronoi face threshold", self.threshold, 0, 0.5)


@dataclass(frozen=True)
class PairCutoffs:
    """A cutoff for each pair of particle types.

    Parameters
    ----------
    cutoffs : mapping
        For example ``{("Cu", "Cu"): 3.2, ("Cu", "Zr"): 3.7, ("Zr", "Zr"): 4.1}``. The order in a
        pair does not matter, and types are compared as text, so 1 and "1" are the same. Every
        pair that occurs needs an entry; 0 means that it never bonds.
    """

    cutoffs: Mapping[tuple[Hashable, Hashable], float]

    def __post_init__(self) -> None:
        if not isinstance(self.cutoffs, Mapping) or not self.cutoffs:
            raise ValueError("pair cutoffs must map at least one pair of types to a cutoff")
        checked: dict[tuple[Hashable, Hashable], float] = {}
        for pair, cutoff in self.cutoffs.items():
            if not isinstance(pair, tuple) or len(pair) != 2:
                raise ValueError(f"pair cutoffs are keyed by two types, not by {pair!r}")
            a, b = sorted(map(_type_name, pair))
            value = 0.0 if cutoff == 0 else positive(f"the cutoff for {a}-{b}", cutoff)
            if checked.setdefault((a, b), value) != value:
                raise ValueError(f"the pair {a}-{b} is given two different cutoffs")
        object.__setattr__(self, "cutoffs", checked)


def _type_name(label: Any) -> str:
    if isinstance(label, bytes):
        return label.decode()
    return str(int(label) if is_number(label) and float(label).is_integer() else label)


def pair_table(
    rule: PairCutoffs, types: ArrayLike | None, count: int, centers: Ints, candidates: Ints
) -> tuple[Ints, Floats]:
    """Return a code for each particle's type, and the cutoff for each pair of codes."""
    if types is None:
        raise ValueError("pair cutoffs need the type of each particle, but there are no types")
    labels = np.asarray(types)
    if labels.shape != (count,):
        raise ValueError(f"types must have one entry for each of the {count} particles")
    kinds, codes = np.unique(labels.astype(str) if labels.dtype == object else labels, False, True)
    names = [_type_name(kind) for kind in kinds]
    table = np.zeros((len(names), len(names)))
    partners = np.unique(codes[candidates])
    for a in np.unique(codes[centers]):
        for b in partners:
            first, second = sorted((names[a], names[b]))
            if (first, second) not in rule.cutoffs:
                raise ValueError(
                    f"no cutoff is given for the pair {first}-{second} (the types are "
                    f"{', '.join(names)}); give 0 if it never bonds"
                )
            table[a, b] = rule.cutoffs[first, second]
    return codes, table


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


def read_rule(neighbors: Any) -> Any:
    """Check a `neighbors` argument and return it in its one canonical form."""
    if is_number(neighbors):
        return positive("the cutoff", neighbors)
    if isinstance(neighbors, str) and neighbors.lower() in NAMED_RULES:
        return Voronoi() if neighbors.lower() == "voronoi" else neighbors.lower()
    if isinstance(neighbors, Nearest | Voronoi | PairCutoffs) or is_freud(
        neighbors, "NeighborList"
    ):
        return neighbors
    raise ValueError(
        f"neighbors must be a cutoff, {', '.join(map(repr, NAMED_RULES))}, Nearest(k), "
        f"Voronoi(threshold), PairCutoffs(...) or a freud NeighborList, not {neighbors!r}"
    )
