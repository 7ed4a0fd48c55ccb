"""From outcomes to what the user gets: the summary, per-particle files, figures and renders."""

from .cif import write_cell
from .comparison import comparison_figure
from .figure import analysis_figure, check_figure_name, panels, save_figure
from .pdb import opened_by
from .render import open_renderer
from .summary import aligned, summary
from .table import Table
from .text_files import open_writer
