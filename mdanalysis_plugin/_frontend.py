"""The one private door, for the command: what it needs to know of a Universe."""

from ._molecules import compound_numbers, universe_molecules

__all__ = ["compound_numbers", "universe_molecules"]
