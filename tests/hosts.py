"""Real MDAnalysis and OVITO objects built from arrays. OVITO is loaded only for its own."""

import os
import subprocess
import sys
from pathlib import Path

import MDAnalysis as mda
import numpy as np
from conftest import lacking
from MDAnalysis.lib.mdamath import triclinic_box

ROOT = Path(__file__).parent.parent
EXAMPLE = ROOT / "examples" / "copper.dump.gz"


def universe(frames, cells=None, names=None):
    frames = np.array(frames, np.float32)
    count = frames.shape[1]
    u = mda.Universe.empty(count, count, atom_resindex=np.arange(count), trajectory=True)
    for attribute in ("names", "types", "elements"):
        u.add_TopologyAttr(attribute, ["Cu"] * count if names is None else names)
    u.add_TopologyAttr("resids", np.arange(count) + 1)
    u.add_TopologyAttr("resnames", ["MET"] * count)
    boxes = None
    if cells is not None:
        boxes = np.array([triclinic_box(*c) for c in np.broadcast_to(cells, (len(frames), 3, 3))])
    return u.load_new(frames, order="fac", dimensions=boxes)


def save(u, path):
    with mda.Writer(str(path), len(u.atoms), multiframe=len(u.trajectory) > 1 or None) as writer:
        for _ in u.trajectory:
            writer.write(u.atoms)
    return str(path)


def collection(positions, cell=None, pbc=(True, True, True), types=None, origin=(0, 0, 0)):
    from ovito.data import DataCollection

    data = DataCollection()
    particles = data.create_particles(count=len(positions))
    particles.create_property("Position", data=positions)
    if types is not None:
        kinds = particles.create_property("Particle Type")
        kinds[...] = [kinds.add_type_name(name, particles).id for name in types]
    if cell is not None:
        data.create_cell(np.column_stack([*cell, origin]), pbc)
    return data


def pipeline(data, *modifiers):
    from ovito.pipeline import Pipeline, StaticSource

    built = Pipeline(source=StaticSource(data=data))
    built.modifiers.extend(modifiers)
    return built


def lammps(script):
    """Run a script with the real LAMMPS, in the current folder."""
    program = Path(sys.executable).with_name("lmp")
    if not program.exists():
        lacking("the validation extra")
    environment = os.environ | {"LD_LIBRARY_PATH": str(Path(sys.prefix, "lib"))}
    options = {"input": script, "env": environment, "capture_output": True, "text": True}
    done = subprocess.run([program, "-log", "none"], **options)
    assert done.returncode == 0, done.stdout[-500:] + done.stderr
