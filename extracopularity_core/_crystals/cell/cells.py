"""A grain's averaged cell, and the bonds that it has as a perfect crystal."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..._neighbors import BondSets, first_shell, keep_bonds, measure
from ..._runtime import Array, Floats, Ints
from ..._system import System, read_system
from ..grid import sort_into_grid
from ..lattice.bases import rank_of
from ..searches import pairs
from .operations import Symmetry


@dataclass(frozen=True, eq=False)
class Perfect:
    """A perfect crystal. The grains of a cubic one share it, which spares each a millisecond."""

    system: System
    cutoff: float | None

    @cached_property
    def bonds(self) -> BondSets:
        """Those within the `cutoff`. They never go into 𝓔."""
        return self.bonds_within(self.cutoff or 0.0)

    def bonds_within(self, radius: float) -> BondSets:
        """Return the pairs that are closer than a radius."""
        system = self.system
        grid, order = sort_into_grid(system.space, system.points, system.spacing[1])
        offsets, others, found = pairs(grid, np.argsort(order), radius)
        others, found = order[others[: offsets[-1]]], found[: offsets[-1]]
        bonds = BondSets(system.centers, offsets, others, found[:, :3])
        return keep_bonds(bonds, found[:, 3] > 1e-12 * radius**2)


@lru_cache(64)
def _perfect(vectors: tuple[float, ...], sites: tuple[float, ...]) -> Perfect:
    size = math.isqrt(len(vectors))
    basis = np.reshape(vectors, (size, size))
    system = read_system(np.reshape(sites, (-1, size)) @ basis, basis, None, threads=1)[0]
    sample = measure(system)
    shell = sample and first_shell(sample, size)
    return Perfect(system, shell.cutoff if shell else None)


@dataclass(frozen=True)
class Cell:
    """A grain's primitive cell, averaged over the grain and over its own symmetry."""

    symmetry: Symmetry
    vectors: Floats
    """The basis as it lies in the frame."""
    counts: Ints
    """How many particles of each type were found on each site."""
    vibration: float
    """The median length of the moves."""

    @property
    def basis(self) -> Floats:
        """Turned any way, but never mirrored. In 2D the last row is zero."""
        return self.symmetry.basis

    @property
    def sites(self) -> Floats:
        """In cell coordinates."""
        return self.symmetry.sites

    @property
    def copies(self) -> float:
        """How many cells were averaged."""
        return float(self.counts.sum() / len(self.counts))

    @property
    def occupancy(self) -> Floats:
        """How often each site holds a particle, beside the fullest."""
        orbits = self.symmetry.orbits
        found = np.bincount(orbits, self.counts.sum(axis=1))[orbits] / np.bincount(orbits)[orbits]
        return np.asarray(found / found.max())

    @property
    def occupied(self) -> Array:
        """Mark the sites that hold a particle in most cells."""
        return self.occupancy > 0.5

    @cached_property
    def perfect(self) -> Perfect:
        """The occupied sites as a perfect crystal, in units of the `scale`."""
        size, sites = rank_of(self.basis), self.sites[self.occupied]
        parts = self.basis[:size, :size] / self.scale, (sites - sites[0])[:, :size]
        return _perfect(*(tuple(part.round(9).ravel().tolist()) for part in parts))

    @property
    def scale(self) -> float:
        """The length of the first vector."""
        return float(abs(self.basis[0, 0]))

    @property
    def cutoff(self) -> float | None:
        """What "auto" gives for the perfect crystal."""
        return self.perfect.cutoff and self.perfect.cutoff * self.scale

    @property
    def antisites(self) -> Array:
        """Mark, for each site, the types that belong on other sites."""
        orbits = self.symmetry.orbits
        usual = ((orbits[:, None] == orbits) @ self.counts).argmax(axis=1)
        kinds = np.arange(self.counts.shape[1])
        return np.asarray(np.isin(kinds, usual) & (kinds != usual[:, None]))
