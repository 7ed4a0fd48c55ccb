"""Per-atom values in the B-factor column of a PDB file."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import MDAnalysis
import numpy as np
from numpy.typing import NDArray

_NO_CELL = 1, 1, 1, 90, 90, 90
_DEFAULTS: dict[str, dict[str, Any]] = {
    "atoms": {
        **{"names": "X", "elements": " ", "altLocs": " ", "record_types": "ATOM", "chainIDs": "X"},
        **{"formalcharges": 0, "tempfactors": 0.0, "occupancies": 1.0},
    },
    "residues": {"resnames": "UNK", "resids": 1, "icodes": " "},
    "segments": {"segids": " "},
}
"""What MDAnalysis would write for a missing field, though with a warning."""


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
    for level, defaults in _DEFAULTS.items():
        for name, value in defaults.items():
            if not hasattr(copy.atoms, name):
                copy.add_TopologyAttr(name, [value] * len(getattr(copy, level)))
    copy.atoms.chainIDs = [c if len(c) == 1 and c.isalnum() else "X" for c in copy.atoms.chainIDs]
    try:
        with MDAnalysis.Writer(str(path), format="PDB", multiframe=True, bonds=None) as writer:
            for frame, values in models:
                box = trajectory[frame].dimensions
                copy.dimensions = _NO_CELL if box is None else box
                copy.atoms.positions = atoms.positions
                copy.atoms.tempfactors = np.nan_to_num(values)
                copy.atoms.occupancies = ~np.isnan(values)
                writer.write(copy.atoms)
    finally:
        trajectory[current]
