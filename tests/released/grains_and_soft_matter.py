"""What the third release added: grains and space groups, and the options for soft matter.

Whatever holds crystals has a name that starts with "ideal" or "warm". A better crystal analysis
must find the same groups in the first, and is free in the second.
"""

import warnings

import ase.io
import numpy as np
import warm_and_mixed
from ase import Atoms
from ase.build import bulk
from hosts import collection, pipeline, universe
from surface import report
from systems import MINERALS, columns, cubic, hexagonal, methane, nucleus, stacked, warm

import extracopularity_core as xc
from mdanalysis_plugin import Extracopularity

SESSIONS = {
    "ideal-phases": {"crystals": True, "color_by": "grain", "denoise": True},
    "ideal-rutile": {"crystals": True, "identify": True},
    "contact": {"neighbors": "contact", "contact_factor": 1.15},
    "second": {"neighbors": "second"},
    "other-molecules": {"other_molecules": True},
    "masses": {"molecules": True, "masses": "C=1,H=3"},
}
"""The parameters of the modifier in each pipeline of the session file."""


def rutile(noise=0.0, seed=0):
    return warm(MINERALS["rutile"], (4, 4, 6), noise, seed)


def two_phases():
    slabs = cubic("fcc", (6, 6, 5)), cubic("bcc", (6, 6, 6))
    positions, cell, layer = stacked(*slabs, gap=2.2)
    return (positions + 4) % np.diag(cell), cell, np.array(["Cu", "Ta"])[layer]


def spheres():
    """Return large and small spheres on the sites of rock salt, the cell and their radii."""
    positions, cell, types = warm(bulk("NaCl", "rocksalt", 3.0, cubic=True), 3, 0.01)
    return positions, cell, np.where(types == "Cl", 1.0, 0.5)


def _methane():
    return (*methane(2, 0.03), list("CHHHH" * 32), np.arange(160) // 5 + 1)


def _write(name, positions, cell, types=None, **more):
    atoms = Atoms(["Cu"] * len(positions) if types is None else types, positions, cell=cell, pbc=1)
    atoms.arrays.update(more)
    ase.io.write(name, atoms, "extxyz")


def reports():
    """Return the command's JSON for some flags. It writes to the working directory."""
    _write("phases.xyz", *two_phases())
    _write("rutile.xyz", *rutile())
    _write("warm.xyz", *rutile(0.04))
    positions, _, radii = spheres()
    table = np.column_stack([positions, radii]) / 0.5
    np.savetxt("pixels.csv", table, delimiter=",", header="x,y,z,radius", comments="")
    np.savetxt("plane.csv", cubic("sc", (8, 8, 1), 0.05)[0][:, :2], delimiter=",", header="x,y")
    _write("metal.xyz", *cubic("fcc", 4, 0.03))
    with warnings.catch_warnings(action="ignore"):
        warm_and_mixed._molecules().atoms.write("methane.pdb")
    runs = {
        "ideal-phases": "phases.xyz --crystals -o ideal-phases.npz",
        "ideal-rutile": "rutile.xyz --crystals --identify -o ideal-rutile.npz -o rutile.cif",
        "warm-rutile": "warm.xyz --crystals --denoise -o warm-rutile.npz",
        "contact": "pixels.csv --contact 1.15 --scale 0.5 --cell 9,9,9 -o contact.npz",
        "plane": "plane.csv --cell 28.8,28.8 --cutoff 4.3",
        "second": "metal.xyz --neighbors second",
        "other-molecules": "methane.pdb --other-molecules --cutoff 3.5",
        "masses": "methane.pdb --molecules --masses C=1,H=3",
    }
    found = {name: report("analyze", *run.split()) for name, run in runs.items()}
    for one in found.values():
        del one["version"], one["warnings"]  # their wording is free
    return found


def objects():
    """Return the results that a user can pickle."""
    positions, cell, types = rutile()
    oxide = xc.crystals(positions, cell, types=types)
    phases, hot, packed, chains = two_phases(), rutile(0.04), spheres(), columns(0.02)
    rule = xc.Contact(1.15)
    with warnings.catch_warnings(action="ignore"):  # it has no space group, and says why
        small = xc.crystals(*nucleus(2.4)[:2])
    return {
        "ideal-crystals": oxide,
        "ideal-grain": oxide.grains[0],
        "ideal-site": oxide.grains[0].sites[0],
        "ideal-phases": xc.crystals(*phases[:2], types=phases[2]),
        "ideal-plane": xc.crystals(*hexagonal(16)),
        "ideal-order": xc.compute(positions, cell, types=types, crystals=True),
        "warm-order": xc.compute(*hot[:2], types=hot[2], denoise=True, crystals=True),
        "warm-nucleus": small,
        "contact-rule": rule,
        "contact-order": xc.compute(*packed[:2], neighbors=rule, radii=packed[2]),
        "second-order": xc.compute(*cubic("fcc", 4, 0.03), neighbors="second"),
        "chains-order": xc.compute(*chains[:2], neighbors=1.9, exclude_same=chains[2]),
        "third-functions": [xc.crystals],
    }


def analyses():
    """Return analyses that have run. Two write an .npy file of their name."""
    positions, cell, types = rutile()
    ideal = universe([positions] * 2, cell, types).atoms
    hot = universe([rutile(0.04, seed)[0] for seed in (0, 1)], cell, types).atoms
    packed, molecules = spheres(), warm_and_mixed._molecules().atoms
    found = {
        "ideal-analysis": Extracopularity(ideal, crystals=True, store="ideal-analysis.npy"),
        "warm-analysis": Extracopularity(
            hot, crystals=True, denoise=True, store="warm-analysis.npy"
        ),
        "contact-analysis": Extracopularity(
            universe([packed[0]], packed[1]).atoms, xc.Contact(1.15), radii=packed[2]
        ),
        "other-molecules-analysis": Extracopularity(molecules, 3.5, other_molecules=True),
        "masses-analysis": Extracopularity(molecules, compound="residues", masses={"C": 1, "H": 3}),
    }
    return {name: analysis.run() for name, analysis in found.items()}


def pipelines():
    """Return the pipelines of the session file."""
    from ovito_modifier import ExtracopularityModifier

    def data(positions, cell, types=None, column=None, name="Molecule Identifier"):
        built = collection(positions, cell, types=types)
        if column is not None:
            built.particles_.create_property(name, data=column)
        return built

    (*packed, radii), (*chains, numbers) = spheres(), columns(0.02)
    inputs = (
        data(*two_phases()),
        data(*rutile()),
        data(*packed, column=radii, name="Radius"),
        data(*cubic("fcc", 4, 0.03)),
        data(*chains, column=numbers),
        data(*_methane()),
    )
    return {
        name: pipeline(one, ExtracopularityModifier(**parameters))
        for (name, parameters), one in zip(SESSIONS.items(), inputs, strict=True)
    }


def outputs(line):
    """Return what comes out of a pipeline, with each column of its table of grains."""
    table = line.compute().tables.get("extracopularity-grains", {})
    grains = {name: np.array(values) for name, values in table.items()}
    return warm_and_mixed.outputs(line) | {"grains": grains}
