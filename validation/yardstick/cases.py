"""A case: frames, what is true of them, and the targets for its figures."""

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from ase import Atoms

STRUCTURES = {"fcc": 1, "hcp": 2, "bcc": 3, "ico": 4, "sc": 5, "diamond": 6}
STRUCTURES |= {"square": 23, "hexagonal": 24}
"""The codes of `GEOMETRIES`. The first five are also PTM's."""
_TESTS = {">=": operator.ge, "<=": operator.le, "==": operator.eq}


@dataclass(frozen=True)
class Case:
    """The frames may have the columns `truth_type`, `truth_grain`, `rest` and `type`."""

    frames: Callable[[], list[Atoms]]
    want: Mapping[str, str]
    """For each figure a target, such as ``">=0.9"``."""
    topic: str = ""
    groups: Sequence[int] = ()
    """The space groups that a grain may get."""
    needed: Sequence[int] | None = None
    """Those that must be found, each as often as it is listed. By default, all."""
    structure: str | None = None
    """What every particle is, in frames without `truth_type`."""
    misorientation: float | None = None
    defects: Mapping[str, int] = field(default_factory=dict)
    mobile: Sequence[str] = ()
    bonds: Sequence[tuple[str, str, float]] = ()
    """Covalent bonds: two elements, and a length that no such bond exceeds."""
    vacant: Mapping[str, float] = field(default_factory=dict)
    """The empty share of a type's sites."""


def targets(text: str) -> dict[str, str]:
    """Return the targets of a text such as ``"named >=0.9, grains ==2"``."""
    return {key.strip(): want for key, _, want in (t.rpartition(" ") for t in text.split(","))}


def shortfall(value: float, want: str) -> float:
    """Return how far a value is on the wrong side of its target. It is negative for room left."""
    over = value - float(want[2:])
    return {">=": -over, "<=": over, "==": abs(over)}[want[:2]]


def met(value: float | None, want: str) -> bool:
    """Return whether a figure meets its target. One that the release cannot give does not."""
    return value is not None and bool(_TESTS[want[:2]](value, float(want[2:])))


GROUPS = "wrong_groups ==0, missing_groups ==0"
PERFECT = "vacancies_off ==0, interstitials_off ==0, antisites_off ==0, mobile_off ==0"
HOT = f"named >=0.995, bits_off <=0.03, grains ==1, {GROUPS}, {PERFECT}"
MELT = "named:other >=0.998, grains ==0"
STEADY = ", ".join(f"same:{how} >=0.95" for how in ("shuffled", "shifted", "turned", "rounded"))
STEADY += ", recounted ==0"
