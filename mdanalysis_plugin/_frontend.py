"""The private interface for the command: what it needs to know of a Universe, and PDB files."""

from ._molecules import bond_pairs, compound_numbers, universe_molecules
from ._options import matches_nothing
from ._pdb import Models
from ._viewers import viewer_script
