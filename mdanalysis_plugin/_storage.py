"""Where per-atom results go: memory or an .npy file."""

from pathlib import Path
from typing import BinaryIO

import numpy as np
import psutil
from numpy.typing import NDArray

from extracopularity_core._frontend import COLUMNS, Settings, writing

_FIRST = ("extracopularity", "entropy", "coordination", "coefficient")
"""The format starts with these, in this order. The other columns follow in theirs."""


def record_type(settings: Settings, updating: bool) -> np.dtype[np.void]:
    """Return the fields kept for each atom in each frame. This is the .npy file's format."""
    keys = dict.fromkeys((*_FIRST, *COLUMNS))
    fields = [(key, str(COLUMNS[key].dtype)) for key in keys if COLUMNS[key].wanted(settings)]
    return np.dtype(fields + [("selected", "?")] * updating)


def blank_row(record: np.dtype[np.void], atoms: int) -> NDArray[np.void]:
    """Return the records of atoms that are not in the group: NaN, k = 0 and not selected."""
    row = np.zeros(atoms, record)
    for name in record.names or ():
        if record[name].kind == "f":
            row[name] = np.nan
    return row


def check_memory(record: np.dtype[np.void], shape: tuple[int, int], copies: int) -> None:
    """Refuse results that would not fit in memory."""
    needed = record.itemsize * shape[0] * shape[1] * copies
    available = psutil.virtual_memory().available
    if needed > available:
        raise ValueError(
            f"per-atom results for {shape[0]:,} frames of {shape[1]:,} atoms need "
            f"{needed / 1e9:,.1f} GB of memory, but {available / 1e9:,.1f} GB is available; use "
            "store='statistics' to keep none, or store='results.npy' to stream them to a file"
        )


class RowFile:
    """An .npy file whose rows any process can fill, in any order, without mapping it."""

    def __init__(
        self, name: str, path: Path, record: np.dtype[np.void], shape: tuple[int, int]
    ) -> None:
        self._name, self._path, self._record, self._columns = name, path, record, shape[1]
        with writing(name), path.open("wb") as file:
            self._resize(file, shape[0])

    def _resize(self, file: BinaryIO, rows: int) -> None:
        """Write the header, whose length NumPy keeps the same for any number of rows."""
        header = {"descr": self._record.descr, "fortran_order": False}
        file.seek(0)
        np.lib.format.write_array_header_1_0(file, {**header, "shape": (rows, self._columns)})
        self._start = file.tell()
        file.truncate(self._start + self._record.itemsize * self._columns * rows)

    def move_rows(self, rows: list[int], path: Path) -> None:
        """Cut the file down to these ascending rows, in place, and make it `path`."""
        size = self._record.itemsize * self._columns
        with self._path.open("r+b") as file:
            for place, row in enumerate(rows):
                if place < row:
                    file.seek(self._start + row * size)
                    contents = file.read(size)
                    file.seek(self._start + place * size)
                    file.write(contents)
            self._resize(file, len(rows))
        self._path.replace(path)

    def write(self, index: int, row: NDArray[np.void]) -> None:
        """Write one frame's records."""
        if not self._path.exists():
            raise ValueError(
                f"a worker cannot see the results file in {self._path.parent}; store it on a file "
                "system that all workers share"
            )
        with writing(self._name), self._path.open("r+b") as file:
            file.seek(self._start + index * row.nbytes)
            file.write(row.tobytes())
