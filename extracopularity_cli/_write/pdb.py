"""The PDB output, with 𝓔 for the B-factor, and the scripts that open it in VMD and PyMOL."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from extracopularity_core._frontend import COLUMNS, Notes, writing

from .dump import upright_box
from .table import Table, Write

_VIEWERS = {".vmd": "vmd", ".pml": "pymol"}


def opened_by(name: str) -> Path | None:
    """Return the PDB file that an output opens, if it is a viewer's script."""
    return Path(name).with_suffix(".pdb") if Path(name).suffix.lower() in _VIEWERS else None


def _atoms(table: Table) -> Any:
    """Return the particles as an AtomGroup, each with a residue of its own."""
    from MDAnalysis import Universe
    from MDAnalysis.lib.mdamath import triclinic_box

    known = {n: c.array() for n, c in table.extras.items() if n in ("name", "resname", "resid")}
    count, own = table.count, np.arange(table.count)
    universe = Universe.empty(count, count, atom_resindex=own, trajectory=True)
    elements = table.elements.astype(str)
    symbols = np.char.isalpha(elements) & (np.char.str_len(elements) <= 2)
    for name, values in {
        "names": known.get("name", elements).astype(str),
        "elements": np.where(symbols, elements, " "),
        "resnames": known.get("resname", np.full(count, "UNK")).astype(str),
        "resids": known.get("resid", own + 1),
    }.items():
        universe.add_TopologyAttr(name, values.ravel())
    box, positions = upright_box(table.snapshot), table.positions.values
    universe.atoms.positions = positions if box.turn is None else positions @ box.turn
    universe.dimensions = None if table.snapshot.cell is None else triclinic_box(*box.cell)
    return universe.atoms[np.argsort(table.ids.values[:, 0], kind="stable")]


@contextmanager
def pdb_writer(name: str, paths: dict[str, Path], notes: Notes) -> Iterator[Write]:
    """Yield what writes a frame. Any scripts among the outputs' `paths` are written last."""
    from mdanalysis_plugin._frontend import Models, viewer_script

    counts = []

    def write(table: Table, summary: dict[str, Any]) -> None:
        counts.append(table.count)
        if table.count == 0 or table.count != counts[0]:
            told = "no particles" if table.count == 0 else "another number of particles"
            raise ValueError(
                f"frame {summary['frame']} has {told}, which a PDB file cannot hold; "
                "write a dump or XYZ file"
            )
        atoms = _atoms(table)
        models.add(atoms, table.results[COLUMNS["extracopularity"].name].values[atoms.ix, 0])

    with Models(paths[name]) as models:
        yield write
    scripts = [script for script in paths if opened_by(script) == Path(name)]
    for script in scripts:
        viewer = _VIEWERS[Path(script).suffix.lower()]
        with writing(script):
            paths[script].write_text(viewer_script(viewer, name, models.limits), "ascii")
    if len(counts) > 1 and not scripts:
        wanted = " or ".join(f"-o {Path(name).with_suffix(suffix)}" for suffix in _VIEWERS)
        told = f"VMD and PyMOL would show one frame's values in every frame of {name}"
        notes.add("PDB frames", f"{told}; add {wanted} for a script that opens it rightly", name)
