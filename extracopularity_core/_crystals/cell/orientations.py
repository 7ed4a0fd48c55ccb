"""How a grain's conventional cell is turned, and the angle between two grains."""

import numpy as np

from ..._runtime import Floats
from ..lattice.bases import rank_of, volume_of
from .cells import Cell
from .operations import lattice_turns

Quaternion = tuple[float, ...]
"""(x, y, z, w)."""
_CUBIC = 24
"""The rotations of a cube. No lattice has more."""


def orientations(cell: Cell, conventional: Floats) -> tuple[Quaternion, tuple[Quaternion, ...]]:
    """Return the least rotation from the conventional cell to the grain, and a set to compare by.

    The set has one rotation for each of the point group. It starts from a setting that the sites
    themselves single out, since a group of less symmetry than its lattice leaves spglib a choice.
    """
    from scipy.spatial.transform import Rotation

    size, a, b = rank_of(cell.basis), *conventional[:2]
    normal = np.cross(a, b) if size == 3 else np.array([0, 0, 1.0])
    axes = np.array([a, np.cross(normal, a), normal])
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    basis = cell.basis + np.diag([0, 0, size == 2])
    left, _, right = np.linalg.svd(cell.basis.T @ cell.vectors + np.diag([0, 0, size == 2]))

    def rotations(turns: Floats) -> Floats:
        return np.asarray(np.linalg.inv(basis) @ turns[np.linalg.det(turns) > 0] @ basis)

    def quaternions(start: Floats) -> list[Quaternion]:
        found = Rotation.from_matrix((start @ group @ left @ right).swapaxes(1, 2)).as_quat()
        return list(map(tuple, (found * np.where(found[:, 3:] < 0, -1, 1)).tolist()))

    group = lattice = rotations(cell.symmetry.turns)
    if len(group) < _CUBIC:
        lattice = rotations(lattice_turns(cell.basis, 1e-6)[0])
    own = quaternions(axes)
    if len(lattice) > len(group):
        settings = axes @ lattice
        own_set = quaternions(settings[np.argmax(_signatures(cell, settings))])
    else:
        own_set = own
    return max(own, key=lambda q: round(q[3], 12)), tuple(own_set)


def _signatures(cell: Cell, settings: Floats) -> Floats:
    """Weigh, in each setting, the pairs of sites that lie near one direction of no symmetry."""
    spacing = (volume_of(cell.basis) / cell.occupied.sum()) ** (
        1 / rank_of(cell.basis)
    ) / cell.scale
    bonds, orbits = cell.perfect.bonds_within(3 * spacing), cell.symmetry.orbits
    shares = cell.counts @ np.arange(cell.counts.shape[1]) / cell.counts.sum(axis=1)
    labels = (1 + shares + 1 / np.bincount(orbits)[orbits])[cell.occupied]
    weights = np.repeat(labels[bonds.centers], bonds.coordination) ** 2 * labels[bonds.neighbors]
    offsets = bonds.vectors @ settings.swapaxes(1, 2) / spacing - np.array([4, 2, 1]) / 4
    return np.asarray(np.exp(-4 * (offsets**2).sum(axis=2)) @ weights)


def angle_between(ours: tuple[Quaternion, ...], theirs: tuple[Quaternion, ...]) -> float:
    """Return the least angle, in degrees, between two such sets."""
    return float(np.degrees(2 * np.arccos(min(abs(np.array(theirs) @ ours[0]).max(), 1))))
