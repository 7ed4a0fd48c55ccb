"""From a `System` to its crystals, found by their own translations: grains, cells and sites."""

from .analysis import Analysis
from .cell.cells import Cell
from .own_cutoffs import OwnCutoffs, rule_by_grain
from .particles import SortedParticles, member_types
from .pipeline import FEW_CELLS, analysis_steps
from .probes import looks_warm
from .results import NO_GROUP, Crystals, Grain, Site, crystals_of
from .searches import pairs
from .thermal import FINE, has_few_lengths, is_at_rest, were_warm
