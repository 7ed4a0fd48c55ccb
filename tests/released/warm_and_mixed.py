"""What the second release added: denoising, names, partials, molecules and pooled cutoffs.

Whatever is denoised has a name that starts with "denoised", as a better denoiser may shift it.
"""

import dataclasses
import warnings
from collections.abc import Mapping
from pathlib import Path

import ase.build
import formats
import MDAnalysis as mda
import numpy as np
from hosts import collection, pipeline, universe
from surface import report
from systems import cubic, liquid, methane, warm

import extracopularity_core as xc
from mdanalysis_plugin import Extracopularity

SESSIONS = {
    "mixed": {"identify": True, "max_misfit": 5.0, "partials": True, "neighbors": "pooled"},
    "molecules": {"molecules": True, "identify": True, "color_by": "geometry"},
    "denoised": {"denoise": True, "sweeps": 40, "identify": True, "output_positions": True},
}
"""The parameters of the modifier in each pipeline of the session file."""


def salt(seed=0, noise=0.02):
    return warm(ase.build.bulk("NaCl", "rocksalt", 5.64, cubic=True), 3, noise, seed)


def copper(seed=0):
    return cubic("fcc", 4, 0.09, seed)


def _molecules(seed=0):
    positions, cell = methane(2, 0.03, seed)
    u = mda.Universe.empty(160, 32, atom_resindex=np.arange(160) // 5, trajectory=True)
    for attribute in ("names", "types", "elements"):
        u.add_TopologyAttr(attribute, list("CHHHH" * 32))
    u.add_TopologyAttr("masses", [12.011, *[1.008] * 4] * 32)
    u.add_TopologyAttr("resids", np.arange(32) + 1)
    u.add_TopologyAttr("resnames", ["CH4"] * 32)
    return u.load_new(positions[None], order="fac", dimensions=[*np.diag(cell), 90, 90, 90])


def reports():
    """Return the command's JSON for some flags. It writes to the working directory."""
    Path("salt.dump").write_text("".join(formats.dump(*salt(n)[:2], step=n) for n in (0, 1)))
    Path("copper.dump").write_text(formats.dump(*copper()))
    Path("melt.dump").write_text("".join(formats.dump(*liquid(300, n), step=n) for n in (0, 1)))
    with warnings.catch_warnings(action="ignore"):
        _molecules().atoms.write("methane.pdb")
    runs = {
        "mixed": "salt.dump --identify --max-misfit 5 --partials -o mixed.npz",
        "pooled": "melt.dump --neighbors pooled",
        "margin": "melt.dump --pbc xy --margin 1.5 --cutoff 1.4",
        "molecules": "methane.pdb --molecules --identify -o molecules.npz",
        "denoised": "copper.dump --denoised-positions --sweeps 40 --identify -o denoised.npz",
    }
    found = {name: report("analyze", *run.split()) for name, run in runs.items()}
    for one in found.values():
        del one["version"], one["warnings"]  # their wording is free
    return found


def objects():
    """Return the results that a user can pickle."""
    positions, cell, types = salt()
    return {
        "named-order": xc.compute(positions, cell, identify=True, max_misfit=5),
        "partials": xc.partials(positions, cell, types=types, identify=True),
        "second-functions": [xc.denoise, xc.partials],
        "denoised-order": xc.compute(*copper(), denoise=True, identify=True),
        "denoised-partials": xc.partials(positions, cell, types=types, denoise=True, identify=True),
    }


def analyses():
    """Return analyses that have run. Two write an .npy file of their name."""
    _, cell, types = salt()
    mixed = universe([salt(seed)[0] for seed in (0, 1)], cell, types).atoms
    metal = universe([copper(seed)[0] for seed in (0, 1)], copper()[1]).atoms
    found = {
        "mixed-analysis": Extracopularity(
            mixed, "pooled", identify=True, max_misfit=5, partials=True, store="mixed-analysis.npy"
        ),
        "molecules-analysis": Extracopularity(_molecules().atoms, compound="residues"),
        "denoised-analysis": Extracopularity(
            metal, denoise=True, sweeps=40, identify=True, store="denoised-analysis.npy"
        ),
    }
    return {name: analysis.run() for name, analysis in found.items()}


def pipelines():
    """Return the pipelines of the session file."""
    from ovito_modifier import ExtracopularityModifier

    positions, cell, types = salt()
    molecules = collection(*methane(2, 0.03), types=list("CHHHH" * 32))
    molecules.particles_.create_property("Molecule Identifier", data=np.arange(160) // 5 + 1)
    inputs = collection(positions, cell, types=types), molecules, collection(*copper())
    return {
        name: pipeline(data, ExtracopularityModifier(**parameters))
        for (name, parameters), data in zip(SESSIONS.items(), inputs, strict=True)
    }


def outputs(line):
    """Return the particle properties, numeric attributes and tables that come out of a pipeline."""
    data = line.compute()
    found = {name: np.array(values) for name, values in data.particles.items() if name != "Color"}
    found |= {name: value for name, value in data.attributes.items() if not isinstance(value, str)}
    plotted = {name: table.y for name, table in data.tables.items() if table.y is not None}
    return found | {f"table {name}": np.array(values) for name, values in plotted.items()}


def contents(value, where=""):
    """Return all that a user can read of some results, as plain arrays by path."""
    if isinstance(value, Extracopularity):
        value = value.results
    if dataclasses.is_dataclass(value):
        names = (field.name for field in dataclasses.fields(value))
        value = {name: getattr(value, name) for name in names if not name.startswith("_")}
    if isinstance(value, list | tuple):
        value = dict(enumerate(value))
    if not isinstance(value, Mapping):
        return {} if value is None or callable(value) else {where: np.asarray(value)}
    parts = (contents(part, f"{where}/{key}") for key, part in value.items())
    return {path: array for part in parts for path, array in part.items()}
