"""The one private door for the front ends: settings in, a frame's results and notes out.

What they need from the stages below is passed through here, so that those can be rearranged.
"""

from .._checks import warn
from .._distribution import (
    SYMBOL,
    color_range,
    geometry_color,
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
from .._order import Estimator, Terms, geometry_label, landmarks, read_estimator, short_name
from .._runtime import (
    COMPILING,
    Array,
    Floats,
    Ints,
    Steps,
    atomic_output,
    finish,
    kernel,
    reusing_memory,
    when_compiling,
)
from .._system import (
    Kinds,
    Members,
    Molecules,
    Periodic,
    cell_from_parameters,
    host_flags,
    host_space,
    inside_margin,
    merge_members,
    read_kinds,
    tilted_cell,
)
from .._threads import freud_limit, in_order, thread_count, threads_per_worker
from .analysis import frame_steps, is_warm_crystal
from .configuration import Configuration, prepare
from .frame import Frame
from .notes import NoteLog
from .outputs import (
    COLUMNS,
    FIGURES,
    TABLES,
    Heading,
    Row,
    Table,
    breakdown,
    frame_figures,
    frame_tables,
    geometry_shares,
    particle_columns,
    particle_results,
)
from .settings import Settings, in_words
from .trajectory import Pooling, cutoff_notes, plot_figures, pool_by_type, share_series

__all__ = [
    "COLUMNS",
    "COMPILING",
    "FIGURES",
    "SYMBOL",
    "TABLES",
    "Array",
    "Configuration",
    "Estimator",
    "Floats",
    "Frame",
    "Heading",
    "Ints",
    "Kinds",
    "Listed",
    "Members",
    "Molecules",
    "NeighborsLike",
    "NoteLog",
    "Periodic",
    "Pooling",
    "Row",
    "Rule",
    "Settings",
    "Steps",
    "Table",
    "Terms",
    "atomic_output",
    "breakdown",
    "cell_from_parameters",
    "color_range",
    "cutoff_notes",
    "default_sigma",
    "field_grid",
    "finish",
    "frame_figures",
    "frame_steps",
    "frame_tables",
    "freud_limit",
    "geometry_color",
    "geometry_label",
    "geometry_shares",
    "host_flags",
    "host_space",
    "in_order",
    "in_words",
    "inside_margin",
    "is_warm_crystal",
    "kernel",
    "landmarks",
    "merge_members",
    "neighbor_list",
    "parse_pair_cutoffs",
    "particle_columns",
    "particle_results",
    "plot_figures",
    "plot_xdf",
    "pool_by_type",
    "prepare",
    "read_estimator",
    "read_kinds",
    "read_rule",
    "reference_values",
    "reusing_memory",
    "share_series",
    "short_name",
    "thread_count",
    "threads_per_worker",
    "tilted_cell",
    "undirected_bonds",
    "warn",
    "when_compiling",
]
