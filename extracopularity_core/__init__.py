"""The extracopularity parameter 𝓔: how ordered each particle's surroundings are, in bits."""

from . import geometries, symmetry, theory
from ._checks import NeighborWarning
from ._crystals import Crystals, Grain, Site
from ._denoise import denoise
from ._distribution import XDF, xdf
from ._field import FieldGrid, coarse_grain, coarse_grain_grid
from ._neighbors import BondSets, Contact, Nearest, PairCutoffs, Voronoi, bond_sets
from ._order import (
    GEOMETRIES,
    Exact,
    Histogram,
    Kernel,
    Order,
    Partial,
    compute,
    crystals,
    extracopularity,
    partials,
)
from ._released import publish as _publish

__version__ = "0.2.0"

__all__ = [
    "GEOMETRIES",
    "XDF",
    "BondSets",
    "Contact",
    "Crystals",
    "Exact",
    "FieldGrid",
    "Grain",
    "Histogram",
    "Kernel",
    "Nearest",
    "NeighborWarning",
    "Order",
    "PairCutoffs",
    "Partial",
    "Site",
    "Voronoi",
    "bond_sets",
    "coarse_grain",
    "coarse_grain_grid",
    "compute",
    "crystals",
    "denoise",
    "extracopularity",
    "geometries",
    "partials",
    "symmetry",
    "theory",
    "xdf",
]

_publish(__name__)
