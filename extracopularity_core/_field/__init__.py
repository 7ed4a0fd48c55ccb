"""The Gaussian field of per-particle values: at particles, at any points, or on a grid."""

from .at_points import coarse_grain, default_sigma, field, read_sigma
from .on_grid import FieldGrid, coarse_grain_grid, field_grid
