"""The Gaussian coarse-grained field of per-particle values."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._bonds import BondSets, lengths
from ._checks import ParticleError, positive, real_array, vectors, whole_number
from ._grid import TooManyImages
from ._mesh import Mesh
from ._runtime import Floats
from ._sample import nearest_neighbor_distance
from ._search import Search
from ._space import is_flat
from ._system import System, read_system

_REACH = 6.5
"""A direct sum stops at this many σ."""
_FAINTEST = math.exp(-8)
"""Less weight than one particle has at 4σ means that no particle is near."""
_MESH_NOISE = 1e-5
"""So does less than this share of the greatest weight, which matters when σ is large."""
_MAX_NODES = 250_000_000
_MAX_PAIRS = 2_000_000_000
MAX_GRID_POINTS = 100_000_000


def default_sigma(system: System) -> float:
    """Return the nearest-neighbour distance among the candidates, or 1 if there is no pair."""
    distance = nearest_neighbor_distance(replace(system, centers=system.candidates))
    if distance == 0:
        raise ValueError("most particles coincide with another, so there is no default sigma")
    return distance or 1.0


def _direct_sums(
    system: System, values: Floats, sigma: float, at: Floats | None, affordable: float
) -> Floats | None:
    """Sum over pairs, as `Mesh.sums` does on a mesh. None if there are too many of them."""
    count = len(system.centers)
    sources = np.arange(count)
    points = system.points[system.centers]
    points = points if at is None else np.vstack([points, at])
    targets = sources if at is None else np.arange(count, len(points))
    joint = replace(system, points=points, centers=targets, candidates=sources)
    try:
        search = Search(joint, targets, _REACH * sigma, None)
    except TooManyImages:
        return None
    if search.pair_bound / 6 > affordable:
        return None
    sums = np.zeros((len(targets), 2))

    def add(bonds: BondSets) -> None:
        weights = np.exp(-0.5 * (lengths(bonds) / sigma) ** 2)
        runs = np.repeat(np.arange(len(bonds)), bonds.coordination)
        for column, terms in enumerate((weights, weights * values[bonds.neighbors])):
            sums[bonds.centers - targets[0], column] = np.bincount(runs, terms, len(bonds))

    list(search.map(add))
    return sums + np.column_stack([np.ones(count), values]) if at is None else sums


def field(
    system: System, values: Floats, sigma: float, at: Floats | None, normalize: bool
) -> Floats:
    """Return the field of `values`, one for each centre, at the centres or at other positions."""
    space = system.space
    count = len(values if at is None else at)
    if len(values) == 0 or count == 0:
        return np.full(count, np.nan if normalize else 0.0)
    at = None if at is None else space.wrap(at)
    everyone = len(values) == len(system.points)
    points = system.points if everyone else system.points[system.centers]
    # Both sums share one complex transform, so they must be of one size.
    mean, spread = values.mean(), np.ptp(values) or 1.0
    scaled = (values - mean) / spread
    mesh = Mesh(space, points, sigma)
    sums, greatest = None, 0.0
    if mesh.nodes > min(20 * (len(values) + count) + 20_000, _MAX_NODES):
        affordable = mesh.nodes if mesh.nodes <= _MAX_NODES else _MAX_PAIRS
        sums = _direct_sums(system, scaled, sigma, at, affordable)
    if sums is None:
        if mesh.nodes > _MAX_NODES:
            raise ValueError(
                f"the field at sigma = {sigma:g} needs a mesh of {mesh.nodes:.2g} nodes, above the "
                f"limit of {_MAX_NODES:,}, or over {_MAX_PAIRS:,} pairs; choose another sigma"
            )
        sums, greatest = mesh.sums(points, scaled, at, system.threads)
    weight, weighted = sums.T
    if not normalize:
        return np.asarray(
            (mean * weight + spread * weighted)
            / (2 * np.pi) ** (space.dimensions / 2)
            / sigma**space.dimensions
        )
    near = weight > (0 if at is None else max(_FAINTEST, _MESH_NOISE * greatest))
    quotient = np.divide(weighted, weight, out=np.full(count, np.nan), where=near)
    return np.asarray(np.clip(mean + spread * quotient, values.min(), values.max()))


def read_sigma(sigma: float | None, system: System) -> float:
    """Check σ against the system's size, or find the default."""
    if sigma is None:
        return default_sigma(system)
    sigma, spacing = positive("sigma", sigma), system.spacing[0]
    if not 1e-30 < sigma / spacing < 1e30:
        raise ValueError(f"sigma = {sigma:g} is beyond the limit of 1e±30 particle spacings")
    return sigma


def _read_values(values: ArrayLike, system: System) -> Floats:
    array = real_array("values", values)
    if array.shape != (len(system.points),):
        raise ValueError(
            f"values must have one entry for each of the {len(system.points)} particles, "
            f"not shape {array.shape}"
        )
    for index in np.flatnonzero(~np.isfinite(array))[:1]:
        raise ParticleError("particle {} has a NaN or infinite value", index)
    return array


def coarse_grain(
    values: ArrayLike,
    positions: ArrayLike,
    cell: Any = None,
    sigma: float | None = None,
    *,
    pbc: Any = None,
    at: ArrayLike | None = None,
    normalize: bool = True,
    threads: int | None = None,
) -> Floats:
    """Smooth per-particle values with a Gaussian, periodic images included.

    Parameters
    ----------
    values : (N,) array
        One number for each particle, such as ``order.extracopularity``.
    positions, cell, pbc, threads
        As for :func:`compute`.
    sigma : float, optional
        The Gaussian's standard deviation. By default, the median distance from a particle to its
        nearest neighbour.
    at : (M, 3) or (M, 2) array, optional
        Where to evaluate the field. By default, at the particles.
    normalize : bool
        True gives the weighted mean Σ v g / Σ g, in the unit of `values`, and NaN more than about
        4σ from every particle. False gives the density Σ v g, the paper's literal formula.

    Returns
    -------
    (N,) or (M,) array

    Examples
    --------
    >>> import extracopularity_core as xc
    >>> xc.coarse_grain([0, 4], [[0, 0], [1, 0]], sigma=1, at=[[0.5, 0], [9, 0]]).round(3)
    array([ 2., nan])
    """
    system, _ = read_system(positions, cell, pbc, threads=threads)
    points = None if at is None else vectors("at", at, "the 'at' point")
    if points is not None and len(points) and len(system.given):
        dimensions = system.space.dimensions
        if points.shape[1] not in (dimensions, system.given.shape[1]):
            raise ValueError(f"at must have {dimensions} columns, as the system is {dimensions}D")
        if points.shape[1] > dimensions and not is_flat(np.vstack([system.given[:1], points])):
            raise ValueError("the system is 2D, but some of the 'at' points lie outside its plane")
    return field(system, _read_values(values, system), read_sigma(sigma, system), points, normalize)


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

    @property
    def points(self) -> Floats:
        """The position of each value, with shape ``values.shape + (D,)``."""
        shares = np.meshgrid(*((np.arange(n) + 0.5) / n for n in self.values.shape), indexing="ij")
        return np.asarray(self.origin + np.stack(shares, axis=-1) @ self.cell)


def field_grid(
    system: System,
    values: Floats,
    sigma: float,
    shape: Any,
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
        listed = [shape] * dimensions if np.ndim(shape) == 0 else list(shape)
        if len(listed) != dimensions:
            raise ValueError(f"shape must be one number or {dimensions}, not {shape!r}")
        counts = [whole_number("each entry of shape", n, 1) for n in listed]
    if math.prod(counts) > MAX_GRID_POINTS:
        raise ValueError(
            f"a grid of {' × '.join(f'{n:g}' for n in counts)} points is above the limit of "
            f"{MAX_GRID_POINTS:,}; choose a smaller shape or a larger sigma"
        )
    grid = FieldGrid(np.empty(counts), cell.copy(), corner[:dimensions].copy(), sigma)
    at = grid.points.reshape(-1, dimensions)
    grid.values[...] = field(system, values, sigma, at, normalize).reshape(counts)
    return grid


def coarse_grain_grid(
    values: ArrayLike,
    positions: ArrayLike,
    cell: Any = None,
    sigma: float | None = None,
    *,
    pbc: Any = None,
    shape: Any = None,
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
    checked = _read_values(values, system)
    return field_grid(system, checked, read_sigma(sigma, system), shape, origin, normalize)
