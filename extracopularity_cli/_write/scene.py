"""Which particles a picture shows, and from where."""

from argparse import Namespace
from typing import NamedTuple

import numpy as np

from extracopularity_core._frontend import COLORINGS, COLUMNS, Array, Coloring, Floats

from .._run import Particles


class Shown(NamedTuple):
    """The particles in a picture."""

    positions: Floats
    values: Array
    framed: Floats
    """The positions that the picture must have room for."""


def coloring(args: Namespace) -> Coloring:
    """Return what the particles are coloured by."""
    return COLORINGS[args.color or "extracopularity"]


def camera(args: Namespace, flat: bool, usual: tuple[float, ...]) -> Floats:
    """Return the directions right, up and toward the viewer."""
    toward = np.array(args.view or ((0, 0, 1) if flat else args.cut or usual), float)
    toward /= np.linalg.norm(toward)
    right = np.cross((0, 1, 0) if abs(toward[2]) > 0.99 else (0, 0, 1), toward)
    right /= np.linalg.norm(right)
    return np.array([right, np.cross(toward, right), toward])


def shown(particles: Particles, args: Namespace, spacing: float) -> Shown:
    """Return the particles inside their cell, without those that the cut removes."""
    snapshot, positions = particles.snapshot, particles.positions.astype(float)
    values = particles.columns[COLUMNS[coloring(args).column].name]
    if snapshot.cell is not None:
        cells = np.floor((positions - snapshot.origin) @ np.linalg.pinv(snapshot.cell))
        positions -= (cells * snapshot.periodic) @ snapshot.cell
    # A stray particle in the vacuum must not move the cut or shrink the picture.
    bonded = particles.columns[COLUMNS["coordination"].name] > 0
    framed = positions[bonded] if bonded.any() else positions
    if args.cut is None or len(positions) == 0:
        return Shown(positions, values, framed)
    heights = framed @ args.cut
    middle = (heights.min() + heights.max()) / 2 + 0.25 * spacing
    level = middle if args.cut_at is None else args.cut_at
    below = positions @ args.cut <= level
    return Shown(positions[below], values[below], framed[heights <= level])
