"""From a `System` and a `Rule` to `BondSets`, streamed in chunks; and distances between pairs."""

from .bonds import (
    MAX_COORDINATION,
    BondSets,
    gather,
    keep_bonds,
    lengths,
    owners,
    take_centers,
    undirected_bonds,
)
from .cell_fit import MISFIT, PBC, CellFit, check_cell_fit
from .distances import Distances, nearest_neighbor_distance
from .first_minimum import FEW, first_shell, measure
from .images import TooManyImages, counting_sort
from .pair_shells import pair_shells
from .rules.adaptive import Nearest, Voronoi
from .rules.auto import FEW_ON_AVERAGE, Auto, Found
from .rules.base import Consumer, Rule
from .rules.choice import NeighborsLike, read_rule
from .rules.contact import Contact
from .rules.cutoff import INSIDE, Cutoff
from .rules.listed import Listed, neighbor_list
from .rules.pairs import PairCutoffs, parse_pair_cutoffs
from .rules.pooled import Pool, Pooled, pooled_frames, wanders
from .rules.second import Second
from .search import Search
from .stream import bond_sets, stream_bonds
