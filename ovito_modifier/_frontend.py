"""The one private interface, for the command: OVITO's data as arrays, and the legend."""

from ._data import ovito_bonds, ovito_cell, ovito_types
from ._legend import draw_legend, legend_room
