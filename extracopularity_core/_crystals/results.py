"""The answers that a frame's crystals give: how much there is, in which grains, of what."""

import math
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING

import numpy as np

from .._checks import whole_number
from .._data_frames import data_frame
from .._runtime import Array, Floats, Ints
from . import tolerances as tol
from .cell.orientations import Quaternion, angle_between

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Site:
    """One of the symmetry-distinct sites of a grain.

    Attributes
    ----------
    type : str
        Such as ``"Ti"``, or ``"Al0.2Ni0.8"`` where types share the site.
    multiplicity : int
        How often it occurs in the conventional cell.
    extracopularity : float
        Its 𝓔 in the averaged cell, within that cell's ``"auto"`` cutoff. NaN if it is mostly empty.
    position : tuple of three floats
        In the conventional cell's coordinates, in the group's standard setting.
    wyckoff : str
        Its Wyckoff letter; empty in 2D.
    occupancy : dict
        The share of the cells in which each type is on it.
    """

    type: str
    multiplicity: int
    extracopularity: float
    position: tuple[float, ...]
    wyckoff: str
    occupancy: dict[str, float]


@dataclass(frozen=True)
class Grain:
    """The particles that share one lattice, orientation and composition.

    Attributes
    ----------
    particles : int
        How many of those that were evaluated it has.
    formula : str
        Such as ``"TiO2"``. ``"X"`` stands for particles without a type.
    mean : float
        Their mean 𝓔.
    space_group : str or None
        Such as ``"P4_2/mnm"``; in 2D the plane group, such as ``"p6mm"``. It is None, as are the
        next two, if the grain is too small or too noisy to tell.
    space_group_number : int or None
        From 1 to 230, or to 17 in 2D.
    lattice : tuple of six floats, or None
        a, b, c, α, β, γ of the conventional cell, the angles in degrees. In 2D, c is 0.
    sites : tuple of Site
        Empty without a space group.
    doubt : str or None
        Why there is no space group.
    orientation : tuple of four floats, or None
        The unit quaternion (x, y, z, w) of least angle that turns the conventional cell, with a
        along x and b in the xy plane, into the grain. None without a space group.
    mobile : tuple of str
        The types that have no fixed sites, such as ``("Li",)``. The group is that of their host.
    vacancies, interstitials, antisites : int or None
        How many the grain's interior has. None where they cannot be told.
    """

    particles: int
    formula: str
    mean: float
    space_group: str | None = None
    space_group_number: int | None = None
    lattice: tuple[float, ...] | None = None
    sites: tuple[Site, ...] = ()
    doubt: str | None = None
    orientation: tuple[float, ...] | None = None
    mobile: tuple[str, ...] = ()
    vacancies: int | None = None
    interstitials: int | None = None
    antisites: int | None = None
    _hall: str = field(default="", repr=False, kw_only=True)
    _rotations: tuple[Quaternion, ...] = field(default=(), repr=False, kw_only=True)

    def __repr__(self) -> str:
        phase = f"{self.formula} {self.space_group or 'with no space group'}"
        return f"<Grain of {self.particles} particles: {phase}, {self.mean:.3f} bits>"


def misorientation(a: Grain, b: Grain) -> float:
    """Return the least angle between two grains, or NaN unless they are of one phase."""
    if not (a.lattice and b.lattice and a._rotations and b._rotations):
        return math.nan
    phases = [(g.space_group_number, {t for s in g.sites for t in s.occupancy}) for g in (a, b)]
    if phases[0] != phases[1] or not np.allclose(a.lattice, b.lattice, tol.GRAIN_STRAIN):
        return math.nan
    return angle_between(a._rotations, b._rotations)


@dataclass(frozen=True, eq=False)
class Crystals:
    """The crystals of one frame. The arrays have an entry for each evaluated particle.

    Attributes
    ----------
    grain : int array
        0 for none, and n for ``grains[n - 1]``.
    cluster : int array
        0 for none, and 1 for the largest. A cluster is the grains that touch, such as twins.
    site : int array
        0 for none, and n for ``sites[n - 1]`` of the particle's grain.
    grains : list of Grain
        The largest first.
    defect : int array
        0 for none, 1 for an interstitial and 2 for an antisite.
    vacancy_positions : (n, 3) array
        The empty sites. This and `defect` are None in results that release 0.1.0 stored.
    """

    grain: Ints
    cluster: Ints
    site: Ints
    grains: list[Grain]
    defect: Array | None = None
    vacancy_positions: Floats | None = None

    @property
    def crystalline(self) -> float:
        """The share of the particles that are in a grain."""
        return int(np.count_nonzero(self.grain)) / max(len(self.grain), 1)

    @property
    def largest_cluster(self) -> int:
        """The particles in the largest cluster."""
        return int(np.count_nonzero(self.cluster == 1))

    def misorientation(self, first: int, second: int) -> float:
        """Return the angle in degrees between two grains, given their numbers from 1.

        It is the least over their point group, and NaN unless both have a group and one phase.
        """
        if not self.grains:
            raise ValueError("there is no grain to compare")
        a, b = (whole_number("a grain's number", n, 1, len(self.grains)) for n in (first, second))
        return misorientation(self.grains[a - 1], self.grains[b - 1])

    def to_dataframe(self) -> "DataFrame":
        """Return a pandas table with a row for each grain: its number, and all but its sites."""
        keys = [f.name for f in fields(Grain) if f.name != "sites" and not f.name.startswith("_")]
        columns = {key: [getattr(grain, key) for grain in self.grains] for key in keys}
        return data_frame({"grain": np.arange(1, len(self.grains) + 1), **columns})

    def __repr__(self) -> str:
        found = f"{self.crystalline:.1%} in {len(self.grains)} grain{'s' * (len(self.grains) != 1)}"
        largest = "".join(f", the largest {grain!r}" for grain in self.grains[:1])
        return f"<Crystals of {len(self.grain)} particles: {found}{largest}>"
