"""The one private door, for the command: OVITO's data as arrays, and typed properties."""

from ._data import ovito_bonds, ovito_cell, ovito_types
from ._geometry import name_codes, name_grains
