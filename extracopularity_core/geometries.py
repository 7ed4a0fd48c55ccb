"""The paper's bond sets and crystals, built from their definitions."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ._checks import whole_number
from ._neighbors import bond_sets
from ._runtime import Floats

__all__ = ["TABLE_I", "TABLE_II", "TABLE_III", "Crystal", "bond_set", "crystal", "polygon"]


def polygon(k: int) -> Floats:
    """Return the (k, 2) unit bonds of a regular polygon."""
    turn = 2 * np.pi * np.arange(whole_number("the number of corners", k, 1)) / k
    return np.column_stack([np.cos(turn), np.sin(turn)])


def _ring(k: int, radius: float = 1, z: float = 0, stagger: float = 0) -> Floats:
    """Return a polygon at height z, turned by `stagger` times the angle between its corners."""
    turn = 2 * np.pi * (np.arange(k) + stagger) / k
    return np.column_stack([radius * np.cos(turn), radius * np.sin(turn), np.full(k, z)])


def _poles(z: float = 1) -> Floats:
    return np.array([[0, 0, z], [0, 0, -z]], float)


def _bipyramid(k: int) -> Floats:
    return np.vstack([_ring(k), _poles()])


def _cube() -> Floats:
    return np.array(list(itertools.product((1.0, -1.0), repeat=3)))


def _close_packed(stagger_below: float) -> Floats:
    """Return a hexagon between two triangles: staggered in fcc, eclipsed in hcp."""
    radius, z = np.sqrt(1 / 3), np.sqrt(2 / 3)
    return np.vstack([_ring(6), _ring(3, radius, z, 0.25), _ring(3, radius, -z, stagger_below)])


def _icosahedron() -> Floats:
    """Return the vertices, the first two of them adjacent."""
    radius, z = 2 / np.sqrt(5), 1 / np.sqrt(5)
    top, bottom = _poles()
    return np.vstack([top, _ring(5, radius, z), _ring(5, radius, -z, 0.5), bottom])


def _square_antiprism(caps: int) -> Floats:
    radius, z = np.sqrt(0.5), 2**-1.25  # unit edges
    tips = _poles(z + radius)[:caps]
    return np.vstack([_ring(4, radius, z), _ring(4, radius, -z, 0.5), tips])


def _trigonal_prism(caps: int) -> Floats:
    radius = np.sqrt(1 / 3)  # unit edges
    tips = _ring(3, radius / 2 + np.sqrt(0.5), 0, 0.5)[:caps]
    return np.vstack([_ring(3, radius, 0.5), _ring(3, radius, -0.5), tips])


def _trigonal_antiprism() -> Floats:
    """Return the antiprism with three bond angles of arccos(1/7) = 81.8° at each end.

    The paper does not pin its shape down. This one has bonds at 49.1° to the axis.
    """
    radius, z = np.sqrt(4 / 7), np.sqrt(3 / 7)
    return np.vstack([_ring(3, radius, z), _ring(3, radius, -z, 0.5)])


def _snub_disphenoid() -> Floats:
    """Return Johnson solid J84 with edges of length 2."""
    q = np.roots([2, 11, 4, -1]).real.max()
    r, s, t = np.sqrt(q), np.sqrt((1 - q) / (2 * q)), np.sqrt(2 - 2 * q)
    half = np.array([[t, r, 0], [0, -r, t], [1, -s, 0], [0, s, 1]])
    return np.vstack([half, half * [-1, 1, -1]])


def _octadecahedron() -> Floats:
    vertices = _icosahedron()
    return np.vstack([vertices[:2].mean(axis=0), vertices[2:]])


def _pentagonal_prism() -> Floats:
    return np.vstack([_ring(5, np.sqrt(0.75), 0.5), _ring(5, np.sqrt(0.75), -0.5), _poles()])


_BOND_SETS: dict[str, Callable[[], Floats]] = {
    "trigonal bipyramidal": lambda: _bipyramid(3),
    "regular tetrahedral": lambda: _cube()[_cube().prod(axis=1) > 0],
    "pentagonal bipyramidal": lambda: _bipyramid(5),
    "hexagonal bipyramidal": lambda: _bipyramid(6),
    "regular octahedral": lambda: np.vstack([np.eye(3), -np.eye(3)]),
    "square antiprismatic": lambda: _square_antiprism(0),
    "triangular orthobicupolar": lambda: _close_packed(0.25),
    "rhombic dodecahedral": lambda: np.vstack([_cube(), 2 * np.eye(3), -2 * np.eye(3)]),
    "cuboctahedral": lambda: _close_packed(0.75),
    "regular icosahedral": _icosahedron,
    "trigonal antiprismatic": _trigonal_antiprism,
    "capped trigonal prismatic": lambda: _trigonal_prism(1),
    "snub disphenoidal": _snub_disphenoid,
    "bicapped trigonal prismatic": lambda: _trigonal_prism(2),
    "tricapped trigonal prismatic": lambda: _trigonal_prism(3),
    "capped square antiprismatic": lambda: _square_antiprism(1),
    "bicapped square antiprismatic": lambda: _square_antiprism(2),
    "bicapped pentagonal prismatic": _pentagonal_prism,
    "octadecahedral": _octadecahedron,
    "capped pentagonal antiprismatic": lambda: _icosahedron()[:-1],
}

TABLE_I = tuple(_BOND_SETS)[:10]
"""Names of the geometries with well-separated angles."""
TABLE_II = tuple(_BOND_SETS)[10:]
"""Names of the geometries with ill-separated angles."""
TABLE_III = ("alpha-As", "diamond", "sc", "hcp", "bcc", "fcc")
"""Names of the crystals."""


def _key(name: object) -> str:
    words = str(name).lower().replace("α", "alpha").replace("_", " ").replace("-", " ").split()
    return " ".join(word for word in words if word != "regular")


def bond_set(name: str) -> Floats:
    """Return the (k, 3) bonds for a name in `TABLE_I`, `TABLE_II` or `TABLE_III`.

    Case, hyphens, underscores and the word "regular" do not matter.

    Examples
    --------
    >>> bond_set("cuboctahedral").shape
    (12, 3)
    """
    for known, build in _BOND_SETS.items():
        if _key(known) == _key(name):
            return build()
    if _key(name) not in map(_key, TABLE_III):
        known = ", ".join([*_BOND_SETS, *TABLE_III])
        raise ValueError(f"unknown geometry {name!r}; choose from {known}")
    # RAD finds the paper's shells: 8 + 6 in bcc and 3 + 3 in arsenic.
    return bond_sets(*crystal(name), neighbors="rad")[0]


class Crystal(NamedTuple):
    """A primitive cell whose shortest bond has length one."""

    positions: Floats
    cell: Floats


def _arsenic() -> tuple[Floats, Floats]:
    """Return the A7 structure at a = 3.7598 Å, c = 10.5475 Å and z = 0.22707."""
    cell = _ring(3, 3.7598 / np.sqrt(3), 10.5475 / 3)
    return np.array([[0.22707] * 3, [-0.22707] * 3]), cell


def crystal(name: str) -> Crystal:
    """Return a primitive cell of a crystal in `TABLE_III`, or of the 2D "hexagonal" lattice.

    Examples
    --------
    >>> import extracopularity_core as xc
    >>> xc.compute(*crystal("hcp")).extracopularity.round(3)
    array([3.835, 3.835])
    """
    triangular = np.array([[1, 0], [0.5, np.sqrt(0.75)]])
    stacked = np.diag([0, 0, np.sqrt(8 / 3)])
    stacked[:2, :2] = triangular
    fcc, one = 1 - np.eye(3), np.zeros((1, 3))
    structures = {
        "alpha as": _arsenic(),
        "diamond": (np.array([[0] * 3, [0.25] * 3]), fcc),
        "sc": (one, np.eye(3)),
        "hcp": (np.array([[0, 0, 0], [1 / 3, 1 / 3, 0.5]]), stacked),
        "bcc": (one, 1 - 2 * np.eye(3)),
        "fcc": (one, fcc),
        "hexagonal": (one[:, :2], triangular),
    }
    key = "diamond" if _key(name) == "dc" else _key(name)
    if key not in structures:
        raise ValueError(f"unknown crystal {name!r}; choose from {', '.join(TABLE_III)}, hexagonal")
    fractions, cell = structures[key]
    shifts = np.array(list(itertools.product((-1, 0, 1), repeat=len(cell))))
    distances = np.linalg.norm((fractions[:, None] + shifts - fractions[0]) @ cell, axis=-1)
    cell = cell / distances[distances > 0].min()
    return Crystal(fractions @ cell, cell)
