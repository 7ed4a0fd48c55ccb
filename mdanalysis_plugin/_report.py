"""What is kept of a run that streams to a file: a report beside it, and a failed run's frames."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

import extracopularity_core as xc
from extracopularity_core._frontend import Row, atomic_output, writing

from ._storage import RowFile
from ._trajectory import file_names


def describe_run(trajectory: Any, universe: Any, types: str) -> Row:
    """Return what the command's JSON says of the input."""
    names = dict.fromkeys(map(str, file_names(universe) + file_names(trajectory)))
    kinds, counts = np.unique(getattr(universe.atoms, types, []), return_counts=True)
    form = trajectory.format
    return {
        "version": xc.__version__,
        "files": list(names),
        "format": (form if isinstance(form, str) else form[0]).lower(),
        "topology_format": None,
        "composition": dict(zip(map(str, kinds), counts.tolist(), strict=True)),
        "composition_varies": False,
        "time_unit": "ps",
    }


def write_report(path: Path, report: Row, store: str) -> None:
    """Write the report of the file that is to be called `store`."""
    with writing(f"{store}.json"), path.open("w", encoding="utf-8") as file:
        json.dump({**report, "outputs": [store, f"{store}.json"]}, file, indent=2, default=_plain)


def _plain(value: Any) -> Any:
    """Return a setting, which the user may have given as any kind of number, as JSON takes it."""
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)


def keep_finished(
    file: RowFile, rows: list[int], report: Row, store: str, error: Exception
) -> None:
    """Move a failed run's finished `rows` to a file of their own, and let its `error` say so."""
    numbers = [frame["frame"] for frame in report["frames"]]
    if numbers:
        name = f"{store.removesuffix('.npy')}.frames-{numbers[0]}-{numbers[-1]}.npy"
        with suppress(OSError, ValueError):  # the failure itself is what the user must hear of
            with atomic_output(name, ()) as scratch:
                file.move_rows(rows, scratch)
            kept = f"finished frames, {len(rows)} in all, are kept in {name}"
            if type(error) in (ValueError, OSError):
                error.args = (f"{error}; the {kept}",)
            else:
                error.add_note(f"The {kept}.")
            # Last, as a disk that has filled up may have no room for it.
            with atomic_output(f"{name}.json", ()) as beside:
                write_report(beside, report, name)
