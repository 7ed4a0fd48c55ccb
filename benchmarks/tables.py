"""Reading a table of a million rows, beside `np.loadtxt`."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import psutil

from extracopularity_cli._read import Options, Reader
from extracopularity_core._frontend import Notes

from .measure import in_fresh_process, peak_memory, verdict

_LAYOUTS: dict[str, tuple[str, tuple[int, ...] | None]] = {
    "x,y,z": ("{0:.4f},{1:.4f},{2:.4f}", None),
    "y,x,mass,frame,particle": ("{0},{1},{2},{frame},{particle}", None),
    "id,type,x,y,z": ("{n},{kind},{0:.4f},{1:.4f},{2:.4f}", (0, 2, 3, 4)),
}
"""For some titles, the form of a row and the columns that `np.loadtxt` can read."""


def _write(path: Path, titles: str, count: int) -> None:
    form = _LAYOUTS[titles][0] + "\n"
    with path.open("w") as file:
        file.write(titles + "\n")
        for n, row in enumerate(np.random.default_rng(0).uniform(0, 500, (count, 3)).tolist()):
            kind = ("Cu", "Zr")[n % 2]
            file.write(form.format(*row, n=n, kind=kind, frame=n // 5000, particle=n % 5000))


def _read(path: Path, titles: str, ours: bool) -> None:
    if ours:
        reader = Reader([path], Options(format="table"))
        for place in reader.find_frames(Notes()):
            reader.read(place)
    else:
        np.loadtxt(path, delimiter=",", skiprows=1, usecols=_LAYOUTS[titles][1])


def _cost(path: Path, titles: str, ours: bool) -> tuple[float, int]:
    """Return the seconds and the bytes that reading all frames takes, imports aside."""
    _write(small := path.with_stem("small"), titles, 10)
    _read(small, titles, ours)
    before, start = psutil.Process().memory_info().rss, time.process_time()
    _read(path, titles, ours)
    return time.process_time() - start, max(peak_memory() - before, 1)


def against_numpy(quick: bool) -> list[dict[str, Any]]:
    """Return the table reader's time and memory as multiples of those of `np.loadtxt`."""
    rows = []
    for titles in _LAYOUTS:
        with TemporaryDirectory() as folder:
            _write(path := Path(folder, "table.csv"), titles, 10**4 if quick else 10**6)
            rounds = [
                [in_fresh_process(_cost, path, titles, ours) for ours in (True, False)]
                for _ in range(1 if quick else 3)
            ]
        seconds, memory = np.divide(*np.min(rounds, axis=0))
        rows += [
            verdict(f"time, `{titles}`", seconds, 2),
            verdict(f"memory, `{titles}`", memory, 3),
        ]
    return rows
