"""Naming a bond set by the ideal geometry whose angles are nearest to its own."""

from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from .._crystals import Analysis, Perfect
from .._neighbors import BondSets, take_centers
from .._options import Options
from .._runtime import Array, Floats, Ints
from .._threads import long_kernel
from .angles import nearest_ideal
from .shapes import SHAPES, TABLE_I, TABLE_II, cube, polygon, sorted_angles

_MOST_STRAIN = 1.25
"""The greatest ratio of two axes that a name survives."""

_FAMILIAR = {
    "cuboctahedral": "fcc",
    "triangular orthobicupolar": "hcp",
    "rhombic dodecahedral": "bcc",
    "regular icosahedral": "ico",
    "regular octahedral": "sc",
    "regular tetrahedral": "diamond",
}
_POLYGONS = {"triangular planar": 3, "square planar": 4, "hexagonal planar": 6}

GEOMETRIES: tuple[str, ...] = (
    "other",
    *_FAMILIAR,
    *(name for name in (*TABLE_I, *TABLE_II) if name not in _FAMILIAR),
    "cubic",
    *_POLYGONS,
)
"""The name of each code. Codes are stored in users' files, so new names go at the end."""


def geometry_label(name: str) -> str:
    """Return a geometry's name as people see it, with that of its crystal if it has one."""
    return f"{name} ({_FAMILIAR[name]})" if name in _FAMILIAR else name


def short_name(name: str) -> str:
    """Return the name of a geometry's crystal, such as fcc, or else its own."""
    return _FAMILIAR.get(name, name)


def commonest_names(shares: Floats) -> list[str]:
    """Return the few geometries that matter, as in "fcc 82.6%", given the share of each code."""
    codes = np.argsort(-shares, kind="stable")[:4]
    return [f"{short_name(GEOMETRIES[n])} {shares[n]:.1%}" for n in codes if shares[n] >= 5e-4]


def ideal_bonds(name: str) -> Floats:
    """Return the bond set of any of the `GEOMETRIES` but "other"."""
    if name in _POLYGONS:
        return polygon(_POLYGONS[name])
    return cube() if name == "cubic" else SHAPES[name]()


@cache
def _ideals(dimensions: int) -> tuple[Ints, Array, Array]:
    """Return the arguments of `nearest_ideal`, and the code of each row."""
    sets = {name: ideal_bonds(name) for name in (GEOMETRIES[1:] if dimensions == 3 else _POLYGONS)}
    names = sorted(sets, key=lambda name: len(sets[name]))
    table = np.zeros((len(names), 96), np.float32)
    for row, name in zip(table, names, strict=True):
        angles = sorted_angles(sets[name])
        row[: len(angles)] = angles
    sizes = [len(sets[name]) for name in names]
    firsts = np.searchsorted(sizes, np.arange(sizes[-1] + 2)).astype(np.int64)
    return firsts, table, np.array([GEOMETRIES.index(name) for name in names], np.int32)


def name_geometries(
    bonds: BondSets, dimensions: int, max_misfit: float, strained: Array | None = None
) -> tuple[Array, Floats]:
    """Return each set's code, and its misfit in degrees; NaN if no geometry has as many bonds.

    The particles that `strained` marks get a second try, with their own strain taken out.
    """
    firsts, table, codes = _ideals(dimensions)
    with long_kernel():
        rows, misfits = nearest_ideal(bonds.offsets, bonds.vectors, firsts, table)
    misfits[rows < 0] = np.nan
    found = codes[rows] * (misfits <= max_misfit)
    if strained is not None and len(
        again := np.flatnonzero(strained[bonds.centers] & (misfits > max_misfit))
    ):
        some = take_centers(bonds, again)
        names, second = name_geometries(
            _unstrained(some, some.offsets, dimensions), dimensions, max_misfit
        )
        found[again], misfits[again[names > 0]] = names, second[names > 0]
    return found, misfits


def _unstrained(bonds: BondSets, groups: Ints, dimensions: int) -> BondSets:
    """Give each group of bonds an isotropic second moment, if a moderate strain does that."""
    vectors = bonds.vectors[:, :dimensions]
    moments, axes = np.linalg.eigh(
        np.add.reduceat(vectors[:, None] * vectors[..., None], groups[:-1])
    )
    moments[moments[:, -1] >= _MOST_STRAIN**2 * moments[:, 0]] = 1
    maps = np.repeat(axes / np.sqrt(moments[:, None]) @ axes.swapaxes(1, 2), np.diff(groups), 0)
    undone = np.zeros_like(bonds.vectors)
    undone[:, :dimensions] = np.einsum("bi,bij->bj", vectors, maps)
    return replace(bonds, vectors=undone)


@lru_cache(64)
def _is_strained_regular(cell: Perfect | None, dimensions: int) -> bool:
    """Tell whether one strain gives every site of a cell a name.

    A strain of its own would give one to nearly any site, such as rutile's titanium.
    """
    if cell is None or not len(cell.bonds.neighbors):
        return False
    bonds = _unstrained(cell.bonds, cell.bonds.offsets[[0, -1]], dimensions)
    return bool(name_geometries(bonds, dimensions, Options.max_misfit / 2)[0].all())


def regular_but_for_strain(analysis: Analysis, packed: Array, count: int) -> Array:
    """Mark, among a system's particles, those in or at a grain of such a cell, and the `packed`."""
    regular = [
        _is_strained_regular(cell and cell.perfect, analysis.frame.space.dimensions)
        for cell in analysis.cells
    ]
    marks = np.zeros(count, bool)
    marks[analysis.frame.order] = np.array([*regular, False])[analysis.nearby] | packed
    return marks


def landmarks(populations: Ints, planar: bool) -> dict[str, Floats]:
    """Return the bond sets to compare with, given how many particles have each number of bonds."""
    if planar:
        marks = {"honeycomb": polygon(3), "square": polygon(4), "hex": polygon(6)}
    else:
        crystals = {_FAMILIAR[name]: ideal_bonds(name) for name in _FAMILIAR}
        crystals |= {"graphene": polygon(3), "cube": cube()}
        names = "graphene", "diamond", "sc", "cube", "hcp", "bcc", "fcc", "ico"
        marks = {name: crystals[name] for name in names}
    ks = np.arange(len(populations))
    usual = ks[(ks >= 3) & (populations >= 0.25 * populations[3:].max(initial=1))]
    if len(usual) == 0:
        usual = np.array([6 if planar else 12])
    # All close packings go together. For each usual k, take the marks that are nearest in size.
    sizes = np.minimum([len(bonds) for bonds in marks.values()], 12)
    apart = np.abs(np.log(sizes / usual[:, None]))
    near = (apart == apart.min(axis=1, keepdims=True)).any(axis=0)
    return {name: marks[name] for name, wanted in zip(marks, near, strict=True) if wanted}
