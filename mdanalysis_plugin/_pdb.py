"""Per-atom values in the B-factor column of a PDB file."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

import MDAnalysis
import numpy as np
from numpy.typing import NDArray

from extracopularity_core._frontend import color_range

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


class Models:
    """A PDB file that is being written, with a model and a cell for each frame."""

    def __init__(self, path: Path) -> None:
        self._writer = MDAnalysis.Writer(str(path), format="PDB", multiframe=True, bonds=None)
        self._samples: list[NDArray[Any]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._writer.close()

    def add(self, atoms: Any, values: NDArray[Any]) -> None:
        """Write atoms that may be changed. NaN becomes a B-factor and an occupancy of 0."""
        universe, known = atoms.universe, values[~np.isnan(values)]
        if known.max(initial=0) >= 999.995:
            raise ValueError(f"a PDB file's B-factors end at 999.99, and one is {known.max():g}")
        for level, defaults in _DEFAULTS.items():
            for name, value in defaults.items():
                if not hasattr(atoms, name):
                    universe.add_TopologyAttr(name, [value] * len(getattr(universe, level)))
        atoms.chainIDs = [c if len(c) == 1 and c.isalnum() else "X" for c in atoms.chainIDs]
        atoms.tempfactors, atoms.occupancies = np.nan_to_num(values), ~np.isnan(values)
        if universe.dimensions is None:
            universe.dimensions = _NO_CELL
        if self._samples:  # the header has the first
            self._writer.CRYST1(universe.dimensions)
        self._writer.write(atoms)
        self._samples.append(np.quantile(known, np.linspace(0, 1, 101)) if len(known) else known)

    @property
    def limits(self) -> tuple[float, float]:
        """A colour range for all the models."""
        return color_range(self._samples)


def write_models(
    path: Path, atoms: Any, frames: Iterable[tuple[int, NDArray[Any]]]
) -> tuple[float, float]:
    """Write one model for each (frame, values), and return a colour range for them."""
    trajectory = atoms.universe.trajectory
    current = trajectory.frame
    copy = MDAnalysis.Merge(atoms)  # the user's own B-factors stay as they are
    try:
        with Models(path) as models:
            for frame, values in frames:
                copy.dimensions = trajectory[frame].dimensions
                copy.atoms.positions = atoms.positions
                models.add(copy.atoms, values)
    finally:
        trajectory[current]
    return models.limits
