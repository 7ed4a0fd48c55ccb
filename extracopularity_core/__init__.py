"""The extracopularity parameter 𝓔: how ordered each particle's surroundings are, in bits."""

from . import geometries, symmetry, theory
from ._bonds import BondSets
from ._checks import NeighborWarning
from ._estimators import Exact, Histogram, Kernel
from ._field import coarse_grain
from ._field_grid import FieldGrid, coarse_grain_grid
from ._neighbors import bond_sets
from ._order import Order, compute, extracopularity
from ._rules import Nearest, PairCutoffs, Voronoi
from ._xdf import XDF, xdf

__version__ = "0.1.0"

__all__ = [
    "XDF",
    "BondSets",
    "Exact",
    "FieldGrid",
    "Histogram",
    "Kernel",
    "Nearest",
    "NeighborWarning",
    "Order",
    "PairCutoffs",
    "Voronoi",
    "bond_sets",
    "coarse_grain",
    "coarse_grain_grid",
    "compute",
    "extracopularity",
    "geometries",
    "symmetry",
    "theory",
    "xdf",
]
