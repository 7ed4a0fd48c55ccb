"""Denoising and naming on hot crystals, melts and defects, beside OVITO's PTM and CNA."""

from typing import Any

import numpy as np
from ovito.modifiers import CommonNeighborAnalysisModifier, PolyhedralTemplateMatchingModifier

import extracopularity_core as xc
from extracopularity_core._frontend import Floats

from . import materials
from .descriptors import ovito_property
from .paper import Row
from .simulations import Snapshot

CODES = {"fcc": 1, "hcp": 2, "bcc": 3, "sc": 5, "diamond": 6}
"""The codes of `GEOMETRIES`, which are also those of PTM and CNA."""
HEATING = {
    "Cu": (300, 600, 900, 1100, 1300, 1500),
    "Fe": (400, 800, 1200, 1500, 1750, 2000),
}
HOT = {
    **{"Al": 900, "W": 3600, "β-Zr": 1400, "α-Zr": 1100, "Mg": 900, "Si": 1650, "ice (mW)": 270},
    **{"NiAl": 1500, "Ni₃Al": 1500, "CuZr": 1200, "Ni with 20 % Al": 1400, "Cu with 1 % Zr": 1200},
    **{"SiC": 3000, "NaCl": 900},
}
MOLTEN = {"Cu": 1300, "Al": 900, "NiAl": 1700, "ice (mW)": 270}


def order(frame: Snapshot, denoise: bool = True) -> Any:
    """Return 𝓔 and the geometries, with no setting."""
    return xc.compute(
        frame.positions, frame.cell, types=frame.types, denoise=denoise, identify=True
    )


def ptm_codes(frame: Snapshot, rmsd: float = 0.15) -> Floats:
    """Return PTM's code for each atom, with all its templates but graphene's."""
    ptm = PolyhedralTemplateMatchingModifier(rmsd_cutoff=rmsd)
    for structure in ptm.structures:
        structure.enabled = structure.id <= 7
    return ovito_property(frame, ptm, "Structure Type")


def verdicts(frame: Snapshot) -> dict[str, Floats]:
    """Return each method's code for each atom."""
    cna = CommonNeighborAnalysisModifier()
    return {
        "as given": order(frame, False).geometry,
        "denoised": order(frame).geometry,
        "PTM": ptm_codes(frame),
        "CNA": ovito_property(frame, cna, "Structure Type"),
    }


def crystal_row(name: str, temperature: float) -> Row:
    """Return mean 𝓔, and the percentage of atoms that each method names right."""
    frame, geometry = materials.heated(name, temperature), materials.MATERIALS[name].geometry
    right = {key: 100 * np.mean(codes == CODES[geometry]) for key, codes in verdicts(frame).items()}
    bits = (order(frame, denoise).extracopularity.mean() for denoise in (False, True))
    rest = xc.extracopularity(xc.geometries.bond_set(geometry))
    row: Row = {"": name, "K": temperature, "structure": geometry}
    row["𝓔 as given, denoised, at rest"] = ", ".join(f"{x:.3f}" for x in (*bits, rest))
    return row | right | ({} if CODES[geometry] <= 3 else {"CNA": ""})


def melt_row(name: str, temperature: float) -> Row:
    """Return the percentage of a melt's atoms that each method names at all."""
    found = verdicts(materials.melted(name, temperature))
    return {"": name, "K": temperature, **{key: 100 * np.mean(c > 0) for key, c in found.items()}}


def defect_row(name: str) -> Row:
    """Compare a denoised frame at 900 K with the energy minimum below it."""
    hot, quenched = materials.defect(name, 900)
    found, rest = order(hot), order(quenched, False)
    core = rest.geometry == 0
    close = abs(found.extracopularity - rest.extracopularity) < 0.1
    return {
        "": name,
        "unnamed at rest": int(core.sum()),
        "unnamed when denoised": int((found.geometry == 0).sum()),
        "both": int((found.geometry[core] == 0).sum()),
        "those at rest within 0.1 bits (%)": 100 * close[core].mean(),
        "all atoms named alike (%)": 100 * np.mean(found.geometry == rest.geometry),
    }
