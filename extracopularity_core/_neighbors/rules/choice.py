"""From a `neighbors` argument to its rule."""

from typing import TYPE_CHECKING, TypeAlias, Union

from ..._checks import did_you_mean, is_number, positive
from ..._system import is_freud
from .adaptive import Rad, Sann, Voronoi
from .auto import Auto
from .base import Rule
from .cutoff import Cutoff
from .listed import Listed
from .pooled import Pooled
from .second import Second

if TYPE_CHECKING:
    import freud

NeighborsLike: TypeAlias = Union[float, str, Rule, "freud.NeighborList"]
"""A cutoff, a rule's name, a rule such as `Nearest(12)`, or a freud NeighborList."""

_NAMED = {
    rule._describe()["rule"]: rule
    for rule in (Auto(), Pooled(), Rad(), Sann(), Voronoi(), Second())
}


def read_rule(neighbors: NeighborsLike) -> Rule:
    """Check a `neighbors` argument."""
    if isinstance(neighbors, Rule):
        return neighbors
    if is_number(neighbors):
        return Cutoff(positive("the cutoff", neighbors))
    if isinstance(neighbors, str) and neighbors.lower() in _NAMED:
        return _NAMED[neighbors.lower()]
    if is_freud(neighbors, "NeighborList"):
        return Listed(neighbors)
    known = *map(repr, _NAMED), "Nearest(k)", "PairCutoffs(...)", "Contact(factor)"
    raise ValueError(
        f"neighbors must be a cutoff, {', '.join(map(repr, _NAMED))}, Nearest(k), "
        f"Voronoi(threshold), PairCutoffs(...), Contact(factor) or a freud NeighborList, "
        f"not {neighbors!r}{did_you_mean(neighbors, known)}"
    )
