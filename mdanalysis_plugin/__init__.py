"""The extracopularity parameter over MDAnalysis trajectories."""

from ._analysis import Extracopularity
from ._backend import DistributedBackend

__all__ = ["DistributedBackend", "Extracopularity"]
