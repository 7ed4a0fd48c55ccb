"""The one private interface for the front ends: settings in, a frame's results and notes out.

What they need from the stages below is passed through here, so that those can be rearranged.
"""

from .._checks import did_you_mean
from .._data_frames import data_frame
from .._distribution import (
    SYMBOL,
    Legend,
    Listing,
    Swatch,
    color_range,
    commonest,
    geometry_palette,
    legend_picture,
    plot_xdf,
    reference_values,
)
from .._field import default_sigma, field_grid
from .._neighbors import (
    Listed,
    NeighborsLike,
    Rule,
    neighbor_list,
    parse_pair_cutoffs,
    read_rule,
    undirected_bonds,
)
from .._order import (
    Estimator,
    Terms,
    commonest_names,
    geometry_label,
    short_name,
)
from .._runtime import (
    COMPILING,
    LOG,
    Array,
    Floats,
    Ints,
    Note,
    Notes,
    Steps,
    atomic_output,
    finish,
    kernel,
    remove_unfinished,
    reusing_memory,
    unfinished,
    warn,
    when_compiling,
    writing,
)
from .._system import (
    MASSLESS,
    Kinds,
    MassesLike,
    Members,
    Molecules,
    Periodic,
    cell_from_parameters,
    find_radii,
    host_flags,
    merge_members,
    read_kinds,
    read_masses,
    tilted_cell,
)
from .._threads import freud_limit, in_order, thread_count, threads_per_worker
from ..theory._liquid import distribution_of
from .analysis import frame_steps, is_warm_crystal
from .colorings import COLORINGS, Coloring
from .configuration import Configuration, prepare, within_margin
from .end_state import Operations, final_cell
from .frame import Frame
from .notes import NoteLog
from .outputs import (
    COLUMNS,
    DEFECTS,
    FIGURES,
    TABLES,
    Heading,
    Row,
    Table,
    as_text,
    frame_figures,
    frame_summary,
    frame_tables,
    geometry_shares,
    particle_columns,
    particle_results,
)
from .settings import Settings, in_words
from .trajectory import Pooling, check_cutoffs, plot_figures, pool_by_type, share_series
