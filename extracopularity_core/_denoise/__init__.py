"""From a warm `System` to the displacements that take its vibration out, with no template."""

from .cutoffs import bond_cutoff
from .moves import SWEEPS, denoise, displacement_steps, read_sweeps

__all__ = ["SWEEPS", "bond_cutoff", "denoise", "displacement_steps", "read_sweeps"]
