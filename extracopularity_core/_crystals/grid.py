"""Particles sorted into small cells, and who lies around any point.

The cells follow the periodic axes, so a search walks through their faces and needs no images.
"""

from typing import NamedTuple

import numpy as np

from .._neighbors import counting_sort
from .._runtime import Array, Floats, Ints, kernel, part
from .._system import Space
from .._threads import in_runs

FARTHEST = np.float64(15)
"""No search goes farther, in steps of the grid."""
LANES = 8
"""Points that a lookup compares in one vector instruction."""
NOWHERE = 1e150
"""The coordinates of a point that no search finds."""
_FINER = 2
"""Cells are this much thinner along the last axis, where a run of them is scanned at once."""

Triple = tuple[float, float, float]
Box = tuple[Floats, Floats]
"""The periodic vectors, and the normals that measure along them, as rows."""


class Axis(NamedTuple):
    """How one cell coordinate follows from a position."""

    normal: Triple
    start: float
    density: float
    """Cells in a unit of length."""
    period: Triple
    """The lattice vector; zero along an open axis."""
    cells: int
    """Cells in a period."""
    size: int
    """Cells in the table, which divides `cells`. Empty space costs nothing: far regions share."""


Axes = tuple[Axis, Axis, Axis]


class Grid(NamedTuple):
    """Wrapped points in the order of their cells."""

    points: Floats
    lanes: Floats
    """The same by coordinate, and then `LANES` points that are nowhere."""
    starts: Array
    axes: Axes
    step: float


def sort_into_grid(
    space: Space, points: Floats, step: float, threads: int = 1
) -> tuple[Grid, Ints]:
    """Return a grid of cells about `step` wide, and the point behind each of its numbers."""
    steps = step / np.array([1, 1, _FINER])
    low, extent = np.zeros(3), np.ones(3)
    for a in range(space.periodic, 3):
        levels = points @ space.inverse[:, a]
        low[a], extent[a] = levels.min(), max(np.ptp(levels), steps[a] / space.heights[a])
    counts = np.clip(np.floor(extent * space.heights / steps), 1, 2.0**40)
    sizes, least = counts.copy(), (2 * FARTHEST + 4) * step / steps
    while sizes.prod() > 8 * len(points) + 4096 and (sizes > least).any():
        a = int(np.argmax(sizes / least))
        sizes[a] = max(np.ceil(sizes[a] / 2**0.5), least[a])
    counts = np.ceil(counts / sizes) * sizes
    axes = []
    for a, scale in enumerate((counts / extent).tolist()):
        scale *= 1 if a < space.periodic else (1 - 1e-12) * (a < space.dimensions)
        normal, period = space.inverse[:, a] * scale, space.basis[a] * (a < space.periodic)
        ends = float(low[a] * scale), float(scale / space.heights[a])
        lengths = int(counts[a]), int(sizes[a])
        axes.append(Axis(tuple(normal.tolist()), *ends, tuple(period.tolist()), *lengths))
    three = axes[0], axes[1], axes[2]
    cells = np.empty(len(points), np.int64)
    list(in_runs(lambda some: _cells(points[some], three, cells[some]), len(cells), threads))
    starts, order = counting_sort(cells, np.zeros(int(sizes.prod()) + 2, np.uint32))
    ordered, lanes = np.empty_like(points), np.empty((3, len(order) + LANES))
    lanes[:, -LANES:] = NOWHERE

    def arrange(some: slice) -> None:
        lanes[:, some] = points.take(order[some], 0, ordered[some], "clip").T

    list(in_runs(arrange, len(order), threads))
    return Grid(ordered, lanes, starts, three, step), order


@part
def shortest_image(box: Box, x: float, y: float, z: float) -> tuple[float, float, float]:
    """Do `Space.shortest` in a kernel, to any vector."""
    periods, normals = box
    for a in range(len(periods)):
        n = np.rint(x * normals[a, 0] + y * normals[a, 1] + z * normals[a, 2])
        x, y, z = x - n * periods[a, 0], y - n * periods[a, 1], z - n * periods[a, 2]
    return x, y, z


@kernel
def _cells(points: Floats, axes: Axes, cells: Ints) -> None:
    for i in range(len(points)):
        cell = 0
        for axis in axes:
            x, y, z = axis.normal
            level = points[i, 0] * x + points[i, 1] * y + points[i, 2] * z - axis.start
            index = min(max(int(level), 0), axis.cells - 1)
            cell = cell * axis.size + (index if index < axis.size else index % axis.size)
        cells[i] = cell
