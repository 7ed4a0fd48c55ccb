"""From file names to frames: a `Reader` finds each frame's `Place` and reads its `Snapshot`.

`formats` has the table that gives each format its `Source`, and `sources` holds those. They share
`tables` for delimited text and `atoms` for elements and the like; `series` joins several files.
"""

from .atoms.molecules import frame_molecules
from .formats import FORMATS
from .reader import Reader
from .series.order import check_clocks
from .snapshot import Snapshot
from .source import Options, Place
from .streams import scratch_folder, using_scratch
