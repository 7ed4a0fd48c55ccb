"""From file to answer: the command beside a short OVITO script, both as whole processes."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from .measure import EXAMPLE, crystal, interleaved, verdict

_COMMAND = str(Path(sys.executable).with_name("extracopularity"))
_SCRIPT = """
import sys
from ovito.io import export_file, import_file
from ovito.modifiers import CommonNeighborAnalysisModifier

pipeline = import_file(sys.argv[1], multiple_frames=True)
pipeline.modifiers.append(CommonNeighborAnalysisModifier())
if len(sys.argv) > 2:
    columns = ["Particle Identifier", "Particle Type", *(f"Position.{a}" for a in "XYZ")]
    columns.append("Structure Type")
    export_file(pipeline, sys.argv[2], "lammps/dump", columns=columns, multiple_frames=True)
else:
    for frame in range(pipeline.num_frames):
        print(pipeline.compute(frame).attributes["CommonNeighborAnalysis.counts.FCC"])
"""


def write_dump(path: Path, cells: int, frames: int) -> None:
    """Write warm copper as LAMMPS does by default, with six significant digits."""
    positions, edges = crystal(cells)
    random, ids = np.random.default_rng(3), np.arange(1, len(positions) + 1)
    header = f"ITEM: NUMBER OF ATOMS\n{len(ids)}\nITEM: BOX BOUNDS pp pp pp\n"
    header += "".join(f"0 {edge}\n" for edge in edges) + "ITEM: ATOMS id type x y z\n"
    with path.open("w") as file:
        for frame in range(frames):
            rows = np.column_stack(
                [ids, (positions + random.normal(0, 0.03, positions.shape)) % edges]
            )
            file.write(f"ITEM: TIMESTEP\n{100 * frame}\n{header}")
            file.write("%d 1 %g %g %g\n" * len(ids) % tuple(rows.ravel().tolist()))


def against_ovito(quick: bool) -> list[dict[str, Any]]:
    """Return the command's time as a multiple of that of OVITO's adaptive CNA."""
    jobs: list[tuple[int, int, dict[str, float]]] = [
        (8, 1, {"": 4}),
        (8, 3 if quick else 500, {"": 1.3, "--neighbors pooled": 0.8, "-o out.dump": 2}),
        (10 if quick else 50, 4, {"": 1, "-o out.dump": 1.3}),
    ]
    rows = []
    for cells, frames, targets in jobs:
        with TemporaryDirectory() as folder:
            write_dump(Path(folder, "in.dump"), cells, frames)
            run = partial(subprocess.run, cwd=folder, check=True, capture_output=True)
            script = [sys.executable, "-c", _SCRIPT, "in.dump"]
            runs = {f: partial(run, [_COMMAND, "analyze", "in.dump", *f.split()]) for f in targets}
            runs["OVITO"] = partial(run, script)
            if frames > 1:
                runs["OVITO -o"] = partial(run, [*script, "out.dump"])
            times = interleaved(runs, 0 if quick else 3)
        for flags, target in targets.items():
            other = times["OVITO -o" if "-o" in flags else "OVITO"]
            title = f"{frames} frame{'s' * (frames > 1)} of {4 * cells**3:,} atoms"
            title += f", `{flags.removesuffix(' out.dump')}`" * bool(flags)
            row = verdict(title, times[flags] / other, target)
            rows.append({**row, "Seconds": f"{times[flags]:.2f} / {other:.2f}"})
    return rows


def start_up(quick: bool) -> list[dict[str, Any]]:
    """Return the wall time of the README's example, with and without compiling, and of --help."""
    with TemporaryDirectory() as folder:
        run = partial(subprocess.run, cwd=folder, check=True, capture_output=True)
        example = [_COMMAND, "analyze", str(EXAMPLE), "--frames", "15", "--denoise", "--identify"]
        example += ["--compare", "example.png"]
        runs = {"example": partial(run, example), "help": partial(run, [_COMMAND, "--help"])}
        times = interleaved(runs, 0 if quick else 3)
        empty = os.environ | ({} if quick else {"NUMBA_CACHE_DIR": str(Path(folder, "cache"))})
        times |= interleaved({"first": partial(run, example, env=empty)}, 0)
    return [
        verdict("seconds for the README example, first run", times["first"], 30),
        verdict("seconds for the README example, second run", times["example"], 6),
        verdict("seconds for `--help`", times["help"], 0.5),
    ]
