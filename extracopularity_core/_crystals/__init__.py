"""From a `System` to its crystals, found by their own translations: grains, cells and sites."""

from .at_rest import FINE, has_few_lengths, is_at_rest, were_warm
from .cells import Cell
from .cloud import Cloud, member_types
from .clusters import composition, cores
from .formulas import formula, shares
from .own_cutoffs import OwnCutoffs, rule_by_grain
from .probes import looks_warm
from .searches import pairs
from .space_groups import Standard, standardize
from .survey import FEW_CELLS, Survey, survey_steps

__all__ = [
    "FEW_CELLS",
    "FINE",
    "Cell",
    "Cloud",
    "OwnCutoffs",
    "Standard",
    "Survey",
    "composition",
    "cores",
    "formula",
    "has_few_lengths",
    "is_at_rest",
    "looks_warm",
    "member_types",
    "pairs",
    "rule_by_grain",
    "shares",
    "standardize",
    "survey_steps",
    "were_warm",
]
