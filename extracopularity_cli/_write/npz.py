"""The NPZ output: every column as one array, with the frames end to end."""

import json
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np

import extracopularity_core as xc

from .table import Table, Write, plain_columns, same_columns

_FORMAT = 1


@contextmanager
def npz_writer(path: Path, record: dict[str, Any]) -> Iterator[Write]:
    """Spool each column to disk, and join the frames once their total size and types are known."""
    names: list[str] = []
    spools: dict[str, tuple[IO[bytes], np.dtype[Any], tuple[int, ...]]] = {}
    frames: list[dict[str, Any]] = []
    sizes: list[int] = []
    with ExitStack() as stack:

        def write(table: Table, summary: dict[str, Any]) -> None:
            columns, snapshot = plain_columns(table), table.snapshot
            same_columns(names, columns, summary)
            cell = np.zeros((3, 3)) if snapshot.cell is None else snapshot.cell
            arrays = {name: column.array() for name, column in columns.items()}
            each = {
                "frame": summary["frame"],
                "cell": cell,
                "origin": snapshot.origin,
                "pbc": summary["pbc"],
            }
            arrays.update({name: np.array([value]) for name, value in each.items()})
            for name, values in arrays.items():
                if name not in spools:
                    spool = stack.enter_context(TemporaryFile(dir=path.parent))
                    spools[name] = spool, values.dtype, (0,)
                file, dtype, shape = spools[name]
                np.save(file, values)
                shape = (shape[0] + len(values), *values.shape[1:])
                spools[name] = file, np.result_type(dtype, values.dtype), shape
            frames.append(summary)
            sizes.append(table.count)  # of atoms, even where the particles are molecules

        yield write
        offsets = np.cumsum([0, *sizes])
        legend = {"geometries": xc.GEOMETRIES} if record["settings"]["identify"] else {}
        metadata = json.dumps({"format": _FORMAT, **record, **legend, "frames": frames})
        with path.open("wb") as start:
            np.savez(start, offsets=offsets, metadata=metadata)
        with zipfile.ZipFile(path, "a") as archive:
            for name, (file, dtype, shape) in spools.items():
                file.seek(0)
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
                    np.lib.format.write_array_header_1_0(member, header)
                    for _ in frames:
                        member.write(np.load(file).astype(dtype).tobytes())
