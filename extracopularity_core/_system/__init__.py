"""Checked input: a `Space` for any cell, and a `System` of wrapped, typed particles in it.

Before that, who takes part: a host's members, molecules, a margin, and whether it is 2D or 3D.
"""

from .cell import (
    CellLike,
    Periodic,
    Space,
    cell_from_parameters,
    is_flat,
    is_freud,
    read_space,
    shortest_basis,
)
from .dimensions import host_flags, host_space
from .kinds import Kinds, read_kinds, type_name
from .margin import inside_margin
from .masses import MASSLESS, MassesLike, chosen_masses, read_masses
from .members import Members, merge_members
from .molecules import Molecules, NoMass, merge_molecules
from .objects import Structure, tilted_cell
from .particles import SMALL_FRAME, System, read_system
from .radii import find_radii, read_radii
