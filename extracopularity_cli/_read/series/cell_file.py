"""The file in which CP2K keeps a run's cells, one row for each step."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..errors import reading
from ..snapshot import Snapshot
from ..streams import open_text

_TITLES = re.compile(rb"\s*#\s*Step\s+Time.*\bAx\b")
_WIDTH = 12
"""The step, the time, three vectors and the volume."""


class CellFile:
    """The cells by step. Of a step that a restart repeats, the last counts."""

    def __init__(self, path: Path) -> None:
        with reading(path, "CP2K's"), open_text(path) as stream:
            lines = [line for line in stream if line.strip()[:1] not in (b"#", b"")]
            lines = lines[:-1] if lines[1:] and len(lines[-1].split()) < _WIDTH else lines  # cut
            if {len(line.split()) for line in lines} != {_WIDTH}:
                raise ValueError("--cell takes CP2K's cell file, with rows of 12 numbers")
            table = np.loadtxt(lines, usecols=[0, *range(2, 11)], ndmin=2)
        self._name, self._steps, self._cells = path.name, table[:, 0], table[:, 1:]
        self._rows = {step: row for row, step in enumerate(self._steps.tolist())}

    def fill(self, frame: Snapshot) -> None:
        """Give a frame the cell of its step."""
        if (step := frame.clock.get("timestep")) not in self._rows:
            raise ValueError(
                f"the cells of {self._name} go by step, but the frame states none"
                if step is None
                else f"{self._name} has no cell for step {step}; --frames can leave it out"
            )
        frame.cell, frame.pbc = self._cells[self._rows[step]].reshape(3, 3), None
        if len(self._rows) < len(self._steps) and np.ptp(self._cells[self._steps == step], 0).any():
            frame.notes.add(
                "repeated step", f"{self._name} has several cells for step {step}; the last is used"
            )


def cell_files(folder: Path) -> list[str]:
    """Return the names of CP2K's cell files in a folder. CASTEP's have the same suffix."""
    names = []
    for path in sorted(folder.glob("*.cell*")):
        with suppress(OSError, ValueError), open_text(path) as stream:
            names += [path.name] * bool(_TITLES.match(stream.readline(999)))
    return names
