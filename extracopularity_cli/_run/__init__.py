"""From flags to a job, and from its frames to outcomes, among threads, processes or a cluster."""

from .frame_input import Loader
from .frame_job import Job, Task, in_frame
from .from_flags import describe, is_cif, read_cell, read_settings
from .outcome import Outcome, Particles, Totals
from .scheduling import outcomes
from .verbose import telling
