"""The tables of the recipes: icosahedra in a metallic glass, and tetrahedral order in water."""

import warnings

import numpy as np
from ovito.modifiers import VoronoiAnalysisModifier

import extracopularity_core as xc
from extracopularity_core._frontend import Floats

from . import materials
from .descriptors import ovito_property
from .pages import markdown, publish
from .paper import Row
from .simulations import Snapshot

_ICOSAHEDRON = xc.GEOMETRIES.index("regular icosahedral")


def _icosahedral_cells(frame: Snapshot) -> Floats:
    """Mark the atoms whose Voronoi cell has twelve pentagons and no other face."""
    faces = ovito_property(frame, VoronoiAnalysisModifier(compute_indices=True), "Voronoi Index")
    return np.asarray((faces[:, 4] == 12) & (faces.sum(axis=1) == 12))


def _icosahedra(name: str, frame: Snapshot) -> list[Row]:
    cells, rows = _icosahedral_cells(frame), []
    for misfit in (3, 5, 9):
        codes = xc.compute(frame.positions, frame.cell, identify=True, max_misfit=misfit).geometry
        assert codes is not None
        named = codes == _ICOSAHEDRON
        rows.append(
            {"": name, "`--max-misfit`": misfit, "Voronoi icosahedra": cells.sum()}
            | {"named ico": named.sum(), "both": (named & cells).sum()}
            | {"other names (%)": 100 * np.mean((codes > 0) & ~named)}
        )
    return rows


def _water(temperature: float) -> Row:
    positions, cell, *_ = materials.melted("ice (mW)", temperature)
    four = xc.Nearest(4)
    arms = xc.bond_sets(positions, cell, neighbors=four).vectors.reshape(-1, 4, 3)
    arms = arms / np.linalg.norm(arms, axis=2, keepdims=True)
    first, second = np.triu_indices(4, 1)
    q = 1 - 3 / 8 * (((arms[:, first] * arms[:, second]).sum(axis=2) + 1 / 3) ** 2).sum(axis=1)
    kernels = {"Default kernel": xc.Kernel(), "`Kernel(10, snap=False)`": xc.Kernel(10, snap=False)}
    row: Row = {"Temperature (K)": temperature, "Mean q": q.mean()}
    for name, kernel in kernels.items():
        bits = xc.compute(positions, cell, neighbors=four, estimator=kernel).extracopularity
        row[name] = np.corrcoef(bits, q)[0, 1]
    return row


def study() -> None:
    """Measure both tables, and put them in the manual."""
    with warnings.catch_warnings(action="ignore", category=xc.NeighborWarning):
        rows = _icosahedra("Cu₆₄Zr₃₆ glass, 300 K", materials.metallic_glass())
        rows += _icosahedra("Cu melt, 1300 K", materials.melted("Cu", 1300))
    publish("recipes.md", "icosahedra", markdown(rows, 0))
    publish("recipes.md", "water", markdown([_water(270), _water(330)], 2))
