"""What the studies share: the peer, and the way to the manual."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import freud
import MDAnalysis as mda
import numpy as np

from extracopularity_core._frontend import Floats

from ..pages import DOCS, markdown, publish
from ..simulations import ARGON_SIGMA, Snapshot

EXAMPLES = DOCS.parent / "examples"
Row = dict[str, Any]


def averaged_q6(frame: Snapshot) -> Floats:
    """Return freud's neighbour-averaged q6, over the twelve nearest."""
    box, steinhardt = freud.Box.from_matrix(frame.cell), freud.order.Steinhardt(6, average=True)
    steinhardt.compute((box, box.wrap(frame.positions)), {"num_neighbors": 12})
    return np.array(steinhardt.particle_order, float)


def with_error(samples: Sequence[float] | Floats, digits: int = 2) -> str:
    """Return the mean and its standard error."""
    error = np.std(samples, ddof=1) / np.sqrt(len(samples))
    return f"{np.mean(samples):z.{digits}f} ± {error:.{digits}f}"


def table(name: str, rows: Sequence[Row], digits: int = 2) -> None:
    """Print a table, and put it in the manual."""
    print(text := markdown(rows, digits), end="\n\n", flush=True)
    publish("studies.md", name, text)


def write_as_argon(path: Path, frames: Sequence[Snapshot], interval: float) -> None:
    """Write Lennard-Jones frames, an `interval` apart, in argon's Å and ps."""
    universe = mda.Universe.empty(len(frames[0].positions), trajectory=True)
    with mda.Writer(str(path), len(universe.atoms)) as writer:
        for number, frame in enumerate(frames):
            universe.atoms.positions = ARGON_SIGMA * frame.positions
            universe.dimensions = [*ARGON_SIGMA * np.diag(frame.cell), 90, 90, 90]
            universe.trajectory.ts.time = number * interval * 2.156
            writer.write(universe.atoms)
