"""Do the main job through all four interfaces of an installed copy, given the example's path."""

import json
import subprocess
import sys
from importlib.metadata import entry_points
from importlib.resources import files
from pathlib import Path

import MDAnalysis
import numpy as np
from ovito.io import import_file

import extracopularity_core as xc
from mdanalysis_plugin import Extracopularity

assert Path(xc.__file__).is_relative_to(sys.prefix), xc.__file__
for package in (
    "extracopularity_core",
    "mdanalysis_plugin",
    "ovito_modifier",
    "extracopularity_cli",
):
    assert (files(package) / "py.typed").is_file(), package

(entry,) = entry_points(group="OVITO.ViewportOverlay", name="Extracopularity legend")
assert entry.load().__name__ == "ExtracopularityLegend"
(entry,) = entry_points(group="OVITO.Modifier", name="Extracopularity")
pipeline = import_file(sys.argv[1])
pipeline.modifiers.append(entry.load()())
data = pipeline.compute(0)
positions, edges = np.array(data.particles.positions), np.diag(data.cell[...])

universe = MDAnalysis.Universe.empty(len(positions), trajectory=True)
universe.atoms.positions, universe.dimensions = positions, [*edges, 90, 90, 90]

command = [Path(sys.executable).with_name("extracopularity"), "analyze", sys.argv[1], "--json"]
report = json.loads(subprocess.check_output([*command, "--plot", "example.png"]))
assert Path("example.png").read_bytes().startswith(b"\x89PNG")

means = [
    xc.compute(positions, edges).extracopularity.mean(),
    Extracopularity(universe.atoms).run().results.mean[0],
    data.attributes["Extracopularity.mean"],
    report["frames"][0]["mean"],
]
assert np.ptp(means) < 1e-5, means
assert 4.0 < means[0] < 4.2, means
hot = ["--frames", "15", "--denoise", "--identify", "--compare", "example.png"]
(frame,) = json.loads(subprocess.check_output([*command, *hot]))["frames"]
assert frame["geometries"]["other"] < 0.005, frame
print("the four interfaces agree:", *np.round(means, 5))
