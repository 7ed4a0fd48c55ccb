"""Per-atom values in the B-factor column of a PDB file."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import MDAnalysis
import numpy as np
from numpy.typing import NDArray


def model_rows(analysed: Any, frames: Any) -> list[tuple[int, int]]:
    """Return each of the `frames`, by default all that were `analysed`, with its row of results."""
    rows = {int(frame): row for row, frame in enumerate(analysed)}
    wanted = [int(frame) for frame in (analysed if frames is None else np.ravel(frames))]
    for frame in wanted:
        if frame not in rows:
            raise ValueError(f"frame {frame} was not analysed")
    return [(frame, rows[frame]) for frame in wanted]


def write_models(path: Path, atoms: Any, models: Iterable[tuple[int, NDArray[Any]]]) -> None:
    """Write one model for each (frame, values). NaN becomes a B-factor and an occupancy of 0."""
    trajectory = atoms.universe.trajectory
    current = trajectory.frame
    copy = MDAnalysis.Merge(atoms)  # the user's own B-factors stay as they are
    for attribute in ("tempfactors", "occupancies"):
        copy.add_TopologyAttr(attribute)
    try:
        with (
            warnings.catch_warnings(),
            MDAnalysis.Writer(str(path), format="PDB", multiframe=True, bonds=None) as writer,
        ):
            warnings.filterwarnings("ignore", module="MDAnalysis.coordinates.PDB")  # default fields
            for frame, values in models:
                copy.dimensions = trajectory[frame].dimensions
                copy.atoms.positions = atoms.positions
                copy.atoms.tempfactors = np.nan_to_num(values)
                copy.atoms.occupancies = ~np.isnan(values)
                writer.write(copy.atoms)
    finally:
        trajectory[current]
