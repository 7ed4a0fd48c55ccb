"""The Gaussian field at particles or at any points, by a mesh, a direct sum or both."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._checks import ParticleError, positive, real_array, vectors
from .._neighbors import BondSets, Search, TooManyImages, lengths, nearest_neighbor_distance
from .._runtime import Array, Floats
from .._system import CellLike, Periodic, Structure, System, is_flat, read_system
from .mesh import Mesh

_REACH = 6.5
"""A direct sum stops at this many σ."""
_FAINTEST = math.exp(-8)
"""Less weight than one particle has at 4σ means that no particle is near."""
_MESH_NOISE = 1e-5
"""So does less than this share of the greatest weight, which matters when σ is large."""
_MAX_NODES = 250_000_000
_MAX_PAIRS = 2_000_000_000


def default_sigma(system: System) -> float:
    """Return the nearest-neighbour distance among the candidates, or 1 if there is no pair."""
    distance = nearest_neighbor_distance(system.around(system.candidates))
    if distance == 0:
        raise ValueError("most particles coincide with another, so there is no default sigma")
    return distance or 1.0


def _direct_sums(
    system: System, points: Floats, values: Floats, sigma: float, at: Floats | None, most: float
) -> Floats | None:
    """Sum over pairs, as `Mesh.sums` does on a mesh. None if there are over `most` of them."""
    sources = np.arange(len(points))
    both = points if at is None else np.vstack([points, at])
    targets = sources if at is None else np.arange(len(points), len(both))
    joint = replace(system, points=both, centers=targets, candidates=sources)
    try:
        search = Search(joint, targets, _REACH * sigma, None)
    except TooManyImages:
        return None
    if search.pair_bound / 6 > most:
        return None
    sums = np.zeros((len(targets), 2))

    def add(bonds: BondSets) -> None:
        weights = np.exp(-0.5 * (lengths(bonds) / sigma) ** 2)
        runs = np.repeat(np.arange(len(bonds)), bonds.coordination)
        for column, terms in enumerate((weights, weights * values[bonds.neighbors])):
            sums[bonds.centers - targets[0], column] = np.bincount(runs, terms, len(bonds))

    list(search.map(add))
    return sums + np.column_stack([np.ones(len(values)), values]) if at is None else sums


def _crowded(points: Floats, sigma: float) -> Array:
    """Mark the particles that lie so densely that a mesh serves them better than a direct sum."""
    voxels = np.floor(points / (3 * sigma))
    order = np.lexsort(voxels.T)
    groups = np.cumsum(np.diff(voxels[order], axis=0, prepend=np.nan).any(axis=1))
    crowded = np.empty(len(points), bool)
    crowded[order] = np.bincount(groups)[groups] >= 8
    return crowded


def _sums(
    system: System, points: Floats, values: Floats, sigma: float, at: Floats | None
) -> tuple[Floats, float]:
    """Return what `Mesh.sums` does, by the cheapest means: mesh, direct sum, or some of each."""
    targets = points if at is None else at
    cheap = min(20 * (len(points) + len(targets)) + 20_000, _MAX_NODES)
    mesh = Mesh(system.space, points, sigma, system.threads)
    if mesh.nodes > cheap:
        most = mesh.nodes if mesh.nodes <= _MAX_NODES else _MAX_PAIRS
        dense = _crowded(points, sigma)  # such as a droplet in its vapour
        if dense.any() and (core := Mesh(system.space, points[dense], sigma)).nodes <= cheap:
            rest = _direct_sums(system, points[~dense], values[~dense], sigma, targets, most)
            if rest is not None:
                sums, greatest = core.sums(points[dense], values[dense], targets, system.threads)
                return sums + rest, greatest
        if (direct := _direct_sums(system, points, values, sigma, at, most)) is not None:
            return direct, 0.0
    if mesh.nodes > _MAX_NODES:
        raise ValueError(
            f"the field at sigma = {sigma:g} needs a mesh of {mesh.nodes:.2g} nodes, above the "
            f"limit of {_MAX_NODES:,}, or over {_MAX_PAIRS:,} pairs; choose another sigma"
        )
    return mesh.sums(points, values, at, system.threads)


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
    sums, greatest = _sums(system, points, (values - mean) / spread, sigma, at)
    weight, weighted = sums.T
    if not normalize:
        volume = (np.sqrt(2 * np.pi) * sigma) ** space.dimensions
        return np.asarray((mean * weight + spread * weighted) / volume)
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


def read_values(values: ArrayLike, system: System) -> tuple[System, Floats]:
    """Return the system of the particles whose value is not NaN, and their values."""
    array = real_array("values", values)
    if array.shape != (len(system.points),):
        raise ValueError(
            f"values must have one entry for each of the {len(system.points)} particles, "
            f"not shape {array.shape}"
        )
    for index in np.flatnonzero(np.isinf(array))[:1]:
        raise ParticleError("particle {} has an infinite value", index)
    present = np.flatnonzero(~np.isnan(array))
    return replace(system, centers=present, candidates=present), array[present]


def coarse_grain(
    values: ArrayLike,
    positions: Structure,
    cell: CellLike = None,
    sigma: float | None = None,
    *,
    pbc: Periodic = None,
    at: ArrayLike | None = None,
    normalize: bool = True,
    threads: int | None = None,
) -> Floats:
    """Smooth per-particle values with a Gaussian, periodic images included.

    Parameters
    ----------
    values : (N,) array
        One number for each particle, such as ``order.extracopularity``. A particle with NaN is
        left out, and keeps its NaN in the result.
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
    system, known = read_values(values, system)
    smoothed = field(system, known, read_sigma(sigma, system), points, normalize)
    if points is not None:
        return smoothed
    everyone = np.full(len(system.points), np.nan)
    everyone[system.centers] = smoothed
    return everyone
