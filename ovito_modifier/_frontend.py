"""The one private door, for the command: OVITO's data as arrays, and typed properties."""

from ._data import name_types, ovito_bonds, ovito_cell, ovito_types
