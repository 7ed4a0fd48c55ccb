"""The coarse-grained field on a grid that follows the cell."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._checks import real_array, whole_number
from .._runtime import Floats
from .._system import CellLike, Periodic, Structure, System, read_system
from .at_points import field, read_sigma, read_values

_MAX_POINTS = 100_000_000


@dataclass(frozen=True, eq=False)
class FieldGrid:
    """A field at the centres of the voxels that tile a cell.

    Attributes
    ----------
    values : array
        One axis for each cell vector.
    cell : (D, D) array
        The vectors, as rows, that span the grid.
    origin : (D,) array
        The corner they start from.
    sigma : float
        The Gaussian's standard deviation.
    """

    values: Floats
    cell: Floats
    origin: Floats
    sigma: float

    def __repr__(self) -> str:
        shape, known = " x ".join(map(str, self.values.shape)), self.values[~np.isnan(self.values)]
        span = f"{known.min():.4g} to {known.max():.4g}" if len(known) else "no values"
        return f"<FieldGrid of {shape} voxels: {span}, sigma={self.sigma:.4g}>"

    @property
    def points(self) -> Floats:
        """The position of each value, with shape ``values.shape + (D,)``."""
        shares = np.meshgrid(*((np.arange(n) + 0.5) / n for n in self.values.shape), indexing="ij")
        return np.asarray(self.origin + np.stack(shares, axis=-1) @ self.cell)


def field_grid(
    system: System,
    values: Floats,
    sigma: float,
    shape: int | Sequence[int] | None,
    origin: ArrayLike | None,
    normalize: bool,
    resolution: int | None = None,
) -> FieldGrid:
    """Return the field of `values`, one for each centre, on a grid.

    Without a `shape`, the longest edge gets `resolution` voxels, or else they are σ/2 wide.
    """
    space = system.space
    dimensions, cell = space.dimensions, space.cell
    corner = space.origin
    if cell is None:
        given = system.given[system.centers] if len(values) else np.zeros((1, dimensions))
        corner, cell = given.min(axis=0) - sigma, np.diag(np.ptp(given, axis=0) + 2 * sigma)
    if np.linalg.matrix_rank(cell) < dimensions:
        raise ValueError(
            "a grid needs a cell that spans a volume, or no cell; this one is singular"
        )
    if origin is not None:
        corner = real_array("origin", origin)
        if corner.shape not in ((dimensions,), (3,)) or not np.isfinite(corner).all():
            raise ValueError(f"origin must be {dimensions} finite numbers, not {origin!r}")
    if shape is None:
        edges = np.linalg.norm(cell, axis=1)
        voxel = sigma / 2 if resolution is None else edges.max() / resolution
        counts = [max(math.ceil(edge / voxel - 1e-9), 2) for edge in edges]
    else:
        listed = [shape] * dimensions if np.ndim(shape) == 0 else list(np.array(shape, object))
        if len(listed) != dimensions:
            raise ValueError(f"shape must be one number or {dimensions}, not {shape!r}")
        counts = [whole_number("each entry of shape", n, 1) for n in listed]
    if math.prod(counts) > _MAX_POINTS:
        raise ValueError(
            f"a grid of {' × '.join(f'{n:g}' for n in counts)} points is above the limit of "
            f"{_MAX_POINTS:,}; choose a smaller shape or a larger sigma"
        )
    grid = FieldGrid(np.empty(counts), cell.copy(), corner[:dimensions].copy(), sigma)
    at = grid.points.reshape(-1, dimensions)
    grid.values[...] = field(system, values, sigma, at, normalize).reshape(counts)
    return grid


def coarse_grain_grid(
    values: ArrayLike,
    positions: Structure,
    cell: CellLike = None,
    sigma: float | None = None,
    *,
    pbc: Periodic = None,
    shape: int | Sequence[int] | None = None,
    origin: ArrayLike | None = None,
    normalize: bool = True,
    threads: int | None = None,
) -> FieldGrid:
    """Evaluate the field of :func:`coarse_grain` on a grid aligned with the cell.

    Parameters
    ----------
    values, positions, cell, sigma, pbc, normalize, threads
        As for :func:`coarse_grain`. With no cell, the grid covers the particles and σ around them.
    shape : int or one int for each cell vector, optional
        The number of voxels. By default they are σ/2 wide.
    origin : (D,) array, optional
        The cell's corner. By default zero, or the lower corner of a freud Box.

    Returns
    -------
    FieldGrid
    """
    system, _ = read_system(positions, cell, pbc, threads=threads)
    system, checked = read_values(values, system)
    return field_grid(system, checked, read_sigma(sigma, system), shape, origin, normalize)
