"""Any cell and positions, reduced to one form: wrapped 3D points and a compact lattice."""

import itertools
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np
from numpy.typing import ArrayLike

from .._checks import ParticleError, real_array, vectors
from .._runtime import Array, Floats, kernel, part
from .._threads import in_runs

if TYPE_CHECKING:
    import freud

CellLike: TypeAlias = Union[ArrayLike, "freud.Box", None]
"""Cell vectors as rows, edge lengths and perhaps angles, a freud Box, or None for open space."""
Periodic: TypeAlias = bool | Sequence[bool] | Array | None
"""One flag for all axes, one for each, or None for the cell's own."""


@dataclass(frozen=True)
class Space:
    """The geometry that particles live in. Two-dimensional space is the plane z = 0."""

    dimensions: int
    basis: Floats
    """Rows: the shortest lattice vectors, then unit vectors normal to them along open axes."""
    periodic: int
    """How many rows of `basis` are lattice vectors."""
    inverse: Floats
    cell: Floats | None
    """The cell as given, (dimensions, dimensions)."""
    origin: Floats

    @property
    def heights(self) -> Floats:
        """Distance between the faces that each row of `basis` joins."""
        return np.asarray(1 / np.linalg.norm(self.inverse, axis=0))

    def shortest(self, vectors: Floats) -> Floats:
        """Return the minimum image of each row. It is exact up to half the cell's least height."""
        size, periodic = vectors.shape[-1], self.periodic
        cells = np.rint(vectors @ self.inverse[:size, :periodic])
        return np.asarray(vectors - cells @ self.basis[:periodic, :size])

    def periodic_along(self, rows: Sequence[int] | Array) -> "Space":
        """Return the space that keeps only some of its lattice vectors."""
        basis = _basis(self.basis[list(rows), : self.dimensions], self.dimensions)
        inverse = np.asarray(np.linalg.inv(basis), float)
        return replace(self, basis=basis, periodic=len(rows), inverse=inverse)

    def wrap(self, positions: Floats, threads: int = 1) -> Floats:
        """Return a copy of the positions as (N, 3), moved into the cell along periodic axes."""
        points = np.zeros((len(positions), 3))

        def run(some: slice) -> tuple[float, int, float]:
            points[some, : self.dimensions] = positions[some, : self.dimensions]
            worst, cells, largest = _wrap(points[some], self.basis, self.inverse, self.periodic)
            return cells, -(some.start + worst), largest

        parts = [(0.0, 0, 0.0), *in_runs(run, len(points), threads)]
        (cells, worst, _), largest = max(parts), max(part[2] for part in parts)
        if largest > 1e100:
            raise ValueError(f"coordinates of {largest:.2g} are too large; the limit is 1e100")
        if cells > 1e10:
            raise ParticleError(
                f"particle {{}} is {cells:.2g} cells away, too far to wrap precisely; the limit "
                "is 1e10",
                -worst,
            )
        return points


@part
def nearest_image(
    points: Floats, i: int, j: int, basis: Floats, inverse: Floats, periodic: int
) -> tuple[float, float, float, float]:
    """Return the shift that brings point j beside point i, and their squared distance then.

    This is `Space.shortest` for kernels.
    """
    x, y, z = points[j, 0] - points[i, 0], points[j, 1] - points[i, 1], points[j, 2] - points[i, 2]
    sx, sy, sz = 0.0, 0.0, 0.0
    for a in range(periodic):
        cells = np.rint(x * inverse[0, a] + y * inverse[1, a] + z * inverse[2, a])
        sx, sy, sz = sx - cells * basis[a, 0], sy - cells * basis[a, 1], sz - cells * basis[a, 2]
    return sx, sy, sz, (x + sx) ** 2 + (y + sy) ** 2 + (z + sz) ** 2


@kernel
def _wrap(
    points: Floats, basis: Floats, inverse: Floats, periodic: int
) -> tuple[int, float, float]:
    """Also return the point that moved most, by how many cells, and the largest coordinate."""
    worst, cells, largest = 0, 0.0, 0.0
    for i in range(len(points)):
        x, y, z = points[i, 0], points[i, 1], points[i, 2]
        largest = max(largest, abs(x), abs(y), abs(z))
        for a in range(periodic):
            shift = np.floor(x * inverse[0, a] + y * inverse[1, a] + z * inverse[2, a])
            for c in range(3):
                points[i, c] -= shift * basis[a, c]
            if abs(shift) > cells:
                worst, cells = i, abs(shift)
    return worst, cells, largest


def is_freud(value: object, name: str) -> bool:
    """Tell whether `value` is an instance of a freud class, without paying for the import."""
    freud = sys.modules.get("freud")
    return isinstance(value, getattr(freud, name, ()))


def is_flat(positions: Floats) -> bool:
    """Tell whether all z are equal, up to rounding error."""
    if positions.shape[1] == 2 or len(positions) == 0:
        return True
    z = positions[:, 2]
    return bool(np.ptp(z) <= 1e-12 * np.abs(positions[:64]).max())


def are_angles(numbers: Floats) -> bool:
    """Tell a cell's angles in degrees from the tilt factors that HOOMD and freud put there."""
    return bool(((numbers >= 5) & (numbers <= 175)).all())


def _cell_matrix(cell: ArrayLike) -> Floats | None:
    matrix = real_array("cell", cell)
    if matrix.shape == (6,):
        if matrix.any() and not ((matrix[:3] >= 0).all() and are_angles(matrix[3:])):
            raise ValueError(
                "a cell of six numbers must be three lengths and three angles from 5° to 175°, "
                f"not {matrix.tolist()}; for tilt factors, give a freud Box"
            )
        return cell_from_parameters(matrix)
    if matrix.shape in ((2,), (3,)):
        if (matrix < 0).any():
            raise ValueError(f"cell edge lengths cannot be negative: {matrix.tolist()}")
        matrix = np.diag(matrix)
    if matrix.shape not in ((2, 2), (3, 3)):
        raise ValueError(
            "cell must be edge lengths, those and three angles, a square matrix with cell vectors "
            f"as rows, or a freud Box, not an array of shape {matrix.shape}"
        )
    if not np.isfinite(matrix).all():
        raise ValueError("the cell has a NaN or infinite entry")
    return matrix


def cell_from_parameters(parameters: ArrayLike | None) -> Floats | None:
    """Return the cell for three lengths and three angles in degrees. A length may be zero."""
    if parameters is None:
        return None
    lengths, angles = np.split(np.array(parameters, np.float64), 2)
    if not lengths.any():
        return None
    angles[[not np.delete(lengths, n).all() for n in range(3)]] = 90  # an angle to nothing
    alpha, beta, gamma = np.where(angles == 90, 0, np.cos(np.radians(angles)))
    sine = np.sqrt(1 - gamma**2)
    tilt = (alpha - beta * gamma) / sine if sine else 0.0
    height = np.sqrt(max(1 - beta**2 - tilt**2, 0))
    units = np.array([[1, 0, 0], [gamma, sine, 0], [beta, tilt, height]])
    return np.asarray(lengths[:, None] * units)


def periodic_flags(pbc: Periodic, dimensions: int) -> Array:
    """Return one bool for each axis. In 2D a third flag is allowed and ignored."""
    flags = np.asarray(pbc)
    if flags.ndim == 0:
        flags = np.full(dimensions, flags)
    valid = flags.dtype.kind in "biu" and bool(((flags == 0) | (flags == 1)).all())
    if not valid or flags.shape not in ((dimensions,), (3,)):
        raise ValueError(f"pbc must be a bool or one bool for each of {dimensions} axes: {pbc!r}")
    return flags[:dimensions].astype(bool)


def shortest_basis(lattice: Floats) -> Floats:
    """Return a basis of the same lattice with the shortest vectors (Minkowski reduction)."""
    lattice = lattice.copy()
    gram = lattice @ lattice.T
    if np.count_nonzero(gram) == len(lattice):
        return lattice
    improved = True
    while improved:
        improved = False
        for a in range(len(lattice)):
            others = np.delete(lattice, a, axis=0)
            steps = [np.round(lattice[a] @ v / (v @ v)) * v for v in others]
            steps += [np.array(n) @ others for n in itertools.product((-1, 1), repeat=len(others))]
            best = min((lattice[a] - step for step in steps), key=lambda v: float(v @ v))
            if best @ best < (1 - 1e-9) * (lattice[a] @ lattice[a]):
                lattice[a], improved = best, True
    return lattice


def _basis(lattice: Floats, dimensions: int) -> Floats:
    """Reduce the periodic vectors and complete them with normals to a 3×3 basis."""
    basis = np.eye(3)
    if len(lattice):
        lengths = np.linalg.norm(lattice, axis=1, keepdims=True)
        _, spread, axes = np.linalg.svd(lattice / np.where(lengths > 0, lengths, 1))
        if spread.min() < 1e-9:
            raise ValueError(
                f"the cell is singular: its periodic vectors {lattice.tolist()} are zero or "
                "linearly dependent; give the true cell or make such an axis open with pbc"
            )
        basis[:dimensions, :dimensions] = np.vstack([shortest_basis(lattice), axes[len(lattice) :]])
    return basis


def read_space(positions: ArrayLike, cell: CellLike, pbc: Periodic) -> tuple[Floats, Space]:
    """Check the three arguments that every public function starts with."""
    given = vectors("positions", positions, "particle")
    dimensions = given.shape[1]
    centered = is_freud(cell, "Box")
    if centered:
        box: Any = cell
        cell, pbc = box.to_matrix().T, box.periodic if pbc is None else pbc
    matrix = None if cell is None else _cell_matrix(cell)
    if matrix is not None:
        planar = len(matrix) == 2 or not matrix[:2, 2].any()
        if dimensions == 2 and not planar:
            raise ValueError("positions are 2D, but the first two cell vectors leave the xy plane")
        if planar and (len(matrix) == 2 or not matrix[2].any()) and is_flat(given):
            dimensions = 2
        if len(matrix) < dimensions:
            raise ValueError("the cell is 2D, but the particles do not all have the same z")
        matrix = matrix[:dimensions, :dimensions]
    flags = periodic_flags(matrix is not None if pbc is None else pbc, dimensions)
    if matrix is None and flags.any():
        raise ValueError("periodic boundaries need a cell, but none was given")
    lattice = np.empty((0, dimensions)) if matrix is None else matrix[flags]
    basis = _basis(lattice, dimensions)
    origin = -matrix.sum(axis=0) / 2 if centered and matrix is not None else np.zeros(dimensions)
    return given, Space(
        dimensions, basis, len(lattice), np.asarray(np.linalg.inv(basis)), matrix, origin
    )
