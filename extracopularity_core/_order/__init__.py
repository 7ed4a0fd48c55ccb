"""From bond sets to H, 𝓔 and a geometry's name: estimators, ideal shapes, and `compute`."""

from .advice import InnerBonds, Terms, advise_on_solution
from .attainable import EXACT_UP_TO, exact_entropies, thinned_entropies
from .by_pair import Partial, partial_steps, partials, read_partial_types
from .estimators import Estimator, Exact, Histogram, Kernel, entr, log_pairs
from .functions import compute, crystals
from .naming import GEOMETRIES, commonest_names, geometry_label, ideal_bonds, landmarks, short_name
from .one_set import evaluate_one, extracopularity
from .parameter import Method, Order, order_steps
from .shapes import TABLE_I, TABLE_II, polygon, ring
