"""The extracopularity parameter over MDAnalysis trajectories."""

from ._analysis import Extracopularity
from ._backend import DistributedBackend
from ._results import _Shares

__all__ = ["DistributedBackend", "Extracopularity"]

# Pickles find the classes under this module's name, so it must not name a private file.
DistributedBackend.__module__ = Extracopularity.__module__ = _Shares.__module__ = __name__
