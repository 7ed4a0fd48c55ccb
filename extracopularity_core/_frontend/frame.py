"""What the analysis of one frame found."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._distribution import XDF, xdf
from .._neighbors import BondSets
from .._order import Order, Partial
from .._runtime import Array, Floats, Note
from .._system import System
from .configuration import Prepared
from .settings import Settings

_MOST_TYPES = 200
"""More are labels of single particles rather than types."""


@dataclass(frozen=True)
class Frame:
    """The results for one frame. With molecules, `system` and `order` are about those."""

    settings: Settings
    prepared: Prepared
    order: Order
    notes: list[Note]
    field: Floats | None = None
    sigma: float | None = None
    bonds: BondSets | None = None
    moves: Floats | None = None
    """How far denoising took each particle of `order`, as (C, 3)."""
    partials: list[Partial] | None = None

    @property
    def system(self) -> System:
        """The particles as given."""
        return self.prepared.system

    def onto_atoms(self, values: Array) -> Array:
        """Return values in the order of `order` for each of the host's centres."""
        return values if self.prepared.rows is None else values[self.prepared.rows]

    @cached_property
    def type_members(self) -> dict[str, Array]:
        """Where in `order` each type is, if the particles could have several."""
        kinds = self.system.kinds
        if kinds is None or len(kinds.names) < 2:
            return {}
        codes = kinds.codes[self.order.centers]
        present = np.flatnonzero(np.bincount(codes))
        if len(present) > _MOST_TYPES:
            return {}
        return {kinds.names[code]: np.flatnonzero(codes == code) for code in present}

    @property
    def xdf_by_type(self) -> dict[str, XDF]:
        """The distribution of each of those."""
        bits, ks = self.order.extracopularity, self.order.coordination
        return {name: xdf(bits[rows], ks[rows]) for name, rows in self.type_members.items()}
