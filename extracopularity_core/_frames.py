"""One frame from a host, analysed. Every front end goes through here, so they all agree."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._bonds import BondSets, gather
from ._checks import positive, vectors
from ._estimators import Estimator, read_estimator
from ._field import field, read_sigma
from ._hosts import PROPERTIES
from ._order import Order, order_steps
from ._rules import read_rule
from ._runtime import Array, Floats, Steps, thread_count
from ._space import is_flat, periodic_flags
from ._system import System, read_system

STATISTICS = ("mean", "std", "mean_coordination", "cutoff", "sigma")

_MANY = 20
"""Fewer particles in one plane are taken for a crystal's unit cell."""
_THIN = 3.0
"""A box is thin if it is less than this many in-plane spacings high."""


@dataclass
class Settings:
    """What a user asked for, checked before any frame is read."""

    neighbors: Any = "auto"
    estimator: Any = "kernel"
    symmetric: bool = False
    dimensions: int | None = None
    field: bool = False
    sigma: float | None = None
    normalize: bool = True
    threads: int | None = None

    def __post_init__(self) -> None:
        self.neighbors = read_rule(self.neighbors)
        self.estimator = read_estimator(self.estimator)
        thread_count(self.threads)
        if self.sigma is not None:
            positive("sigma", self.sigma)
        if self.dimensions not in (None, 2, 3):
            raise ValueError(f"dimensions must be 2, 3 or None, not {self.dimensions!r}")


@dataclass(frozen=True)
class Frame:
    """The results for one frame."""

    system: System
    order: Order
    field: Floats | None
    sigma: float | None
    bonds: BondSets | None
    notes: list[str]

    @property
    def columns(self) -> dict[str, Array]:
        """The per-particle results that exist, under their property names."""
        results = {**vars(self.order), "field": self.field}
        return {name: results[key] for key, name in PROPERTIES.items() if results[key] is not None}

    @property
    def statistics(self) -> dict[str, float]:
        """The frame's summary figures; NaN where one is undefined."""
        bits, ks = self.order.extracopularity, self.order.coordination
        moments = (bits.mean(), bits.std(), ks.mean()) if len(bits) else (None,) * 3
        figures = zip(STATISTICS, (*moments, self.order.cutoff, self.sigma), strict=True)
        return {name: np.nan if value is None else float(value) for name, value in figures}


def host_flags(pbc: Any) -> Array:
    """Return three periodic flags from one, two or three."""
    return periodic_flags([*pbc, False] if np.shape(pbc) == (2,) else pbc, 3)


def _looks_2d(positions: Floats, cell: Floats | None, pbc: Any) -> bool:
    if len(positions) < _MANY or not is_flat(positions):
        return False
    if cell is None:
        return True
    if cell[:2, 2].any():
        return False
    spacing = np.sqrt(abs(np.linalg.det(cell[:2, :2])) / len(positions))
    return bool(not pbc[2] or abs(cell[2, 2]) < _THIN * spacing)


def frame_steps(
    settings: Settings,
    positions: ArrayLike,
    cell: Floats | None,
    pbc: Any,
    *,
    declared_2d: bool = False,
    types: ArrayLike | None = None,
    centers: ArrayLike | None = None,
    candidates: ArrayLike | None = None,
    keep_bonds: bool = False,
) -> Steps[Frame]:
    """Analyse (N, 3) positions in a 3×3 cell, which is how hosts store 2D systems too."""
    points, notes = vectors("positions", positions, "particle"), []
    pbc = host_flags(cell is not None if pbc is None else pbc)
    dimensions = settings.dimensions
    if dimensions is None and _looks_2d(points, cell, pbc):
        notes.append(
            "all particles have the same z, so the system is treated as 2D; "
            "set dimensions to 2 or 3 to choose yourself"
        )
        dimensions = 2
    if dimensions == 2 or (dimensions is None and declared_2d):
        points = points[:, :2]
    elif dimensions == 3 and cell is not None and not cell[2].any() and is_flat(points):
        cell, pbc = cell + np.diag([0, 0, np.abs(cell).max()]), pbc & [True, True, False]

    system, listed = read_system(points, cell, pbc, centers, candidates, settings.threads)
    kept: list[BondSets] | None = [] if keep_bonds else None
    estimator: Estimator = settings.estimator
    order = yield from order_steps(
        system, listed, settings.neighbors, estimator, types, settings.symmetric, notes, kept
    )
    smoothed = sigma = None
    if settings.field:
        sigma = read_sigma(settings.sigma, system)
        places = np.searchsorted(system.centers, listed)
        values = np.empty(len(system.centers))
        values[places] = order.extracopularity
        smoothed = field(system, values, sigma, None, settings.normalize)[places]
    bonds = None if kept is None else gather(kept, listed)
    return Frame(system, order, smoothed, sigma, bonds, list(dict.fromkeys(notes)))
