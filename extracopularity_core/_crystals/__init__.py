"""From a `System` to its crystals, found by their own translations: grains, cells and sites."""

from .analysis import Analysis
from .cell.cells import Cell, Perfect
from .grid import FARTHEST, Box, shortest_image
from .particles import SHELL_LIMIT, SortedParticles
from .pipeline import analysis_steps
from .probes import looks_warm
from .report import MOBILE, NO_GROUP, crystals_of
from .results import Crystals, Grain, Site
from .searches import nearest
