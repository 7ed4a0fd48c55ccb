"""Asking freud for the pairs of one chunk. This is the only module that queries it.

freud is right for finite, wrapped float32 points in a wide, fully periodic box, and silently
wrong for much else. So it never sees the user's cell. Each chunk of centres is handed over with
explicit images of its surroundings, scaled to a radius of one, in a padded rectangular box of its
own. freud returns index pairs for a slightly larger radius.
"""

from itertools import pairwise
from typing import Any

import numpy as np

from .._runtime import Array, Floats, Ints, kernel
from .images import counting_sort

_FOLD = 8191.37
"""Widest box, in radii. Anything wider is folded into it: that keeps float32 precise and every
true pair, and adds a few false ones. Not a round number, so that lattices rarely overlap."""
_TEAMS = 4
"""freud would find a pair of centres from both ends. So they are dealt into teams, and a team does
not look for the teams before it. That saves a third of the pairs; more teams cost more grids."""
_WORTH_TEAMS = 3000
"""With fewer centres, the further grids and calls cost more than the teams save."""

Teams = tuple[Ints, Array, Array, Array]
"""Where each team starts in the next two; its centres; the images that it looks for; and for each
of those, the centre of a later team that it is, or else the number of centres."""


class Query:
    """Centres and images, ready for freud. Only `ask` needs the GIL, and holds it throughout.

    `own` is the image that each centre is, or -1.
    """

    def __init__(
        self, origins: Floats, images: Floats, own: Ints, radius: float, dimensions: int
    ) -> None:
        self._in_cells, self._edges, self._reach, self._centers, self._points, self._teams = (
            _prepare(origins, images, own, radius, dimensions, has_cells(dimensions))
        )
        self._own = own

    def ask(self) -> list[Any]:
        """Return freud's answer for each team."""
        import freud

        engine = freud.locality.CellQuery if self._in_cells else freud.locality.AABBQuery
        box, ball = freud.Box(*self._edges), {"mode": "ball", "r_max": self._reach}
        return [
            engine(box, self._points[c:d]).query(self._centers[a:b], ball).toNeighborList()
            for (a, c), (b, d) in pairwise(self._teams[0].tolist())
            if d > c
        ]

    def near(self, answers: list[Any]) -> tuple[Array, Array]:
        """Return where each centre's images start, and those: at least all within the radius."""
        flat = [np.empty(0, np.uint32), *(answer[:].ravel() for answer in answers)]
        ends = np.cumsum([len(answer) // 2 for answer in flat], dtype=np.int64)
        pairs = np.concatenate(flat, dtype=np.uint32).reshape(-1, 2)
        return _lists(pairs, ends, self._own, *self._teams)


def has_cells(dimensions: int) -> bool:
    """Tell whether freud can use its cell list, which is faster than its tree and new in 3.6."""
    import freud

    return dimensions == 3 and hasattr(freud.locality, "CellQuery")


@kernel
def _prepare(
    origins: Floats, images: Floats, own: Ints, radius: float, dimensions: int, cells: bool
) -> tuple[bool, Floats, float, Array, Array, Teams]:
    """Return whether to use cells; the box and the radius; and the teams' centres and points."""
    low, edges = _box(origins, images, radius)
    widest = max(edges[0], edges[1], edges[2])
    jitter = max(1e-4, 4e-7 * widest)
    reach = 1 + 3 * jitter
    points = _boxed(images, low, radius, edges, jitter, dimensions)
    # The cell list allocates for the whole box, full or not.
    cells &= widest < _FOLD and edges[0] * edges[1] * edges[2] < 30 * len(images) + 1000
    # freud sorts the pairs that it has found. If they are in order already, that saves 40 %.
    order = _in_cell_order(points, edges, reach) if cells else np.arange(len(points))
    split = cells and len(own) > max(len(images) // 2, _WORTH_TEAMS)
    for image in own:  # a centre that is no image could not be on the way back from anyone
        split &= image >= 0
    teams = _deal(own, order, _TEAMS if split else 1)
    centers = _picked(_boxed(origins, low, radius, edges, jitter, dimensions), teams[1])
    return cells, edges[:dimensions], reach, centers, _picked(points, teams[2]), teams


@kernel
def _picked(points: Array, which: Array) -> Array:
    picked = np.empty((len(which), 3), np.float32)
    for n in range(len(which)):
        for a in range(3):
            picked[n, a] = points[which[n], a]
    return picked


@kernel
def _deal(own: Ints, order: Ints, count: int) -> Teams:
    """Deal the centres into teams, in the `order` of their images."""
    nobody = len(own)
    home, team = np.full(len(order), nobody, np.uint32), np.full(len(order), count, np.int32)
    rows, row = np.empty(len(own) + 1, np.uint32), 0
    for n in range(len(own)):
        if own[n] >= 0:
            home[own[n]] = n
        else:
            rows[row] = n
            row += 1
    dealt = 0
    for m in order:
        team[m] = dealt if home[m] != nobody else count
        dealt += home[m] != nobody
        dealt = 0 if dealt == count else dealt
    columns, column = np.empty(count * len(order) + 1, np.uint32), 0
    bounds, later = np.zeros((count + 1, 2), np.int64), np.empty_like(columns)
    for t in range(count):
        for m in order:
            rows[row], columns[column] = home[m], m
            later[column] = home[m] if team[m] > t else nobody
            row += team[m] == t
            column += team[m] >= t
        bounds[t + 1, 0], bounds[t + 1, 1] = row, column
    return bounds, rows[:row], columns[:column], later[:column]


@kernel
def _lists(
    pairs: Array, ends: Ints, own: Ints, bounds: Ints, rows: Array, columns: Array, later: Array
) -> tuple[Array, Array]:
    """List each centre's images, with the way back to those of earlier teams.

    A way back that is not needed goes in a last list, which is dropped: a branch would cost more.
    """
    starts, near = np.zeros(len(own) + 3, np.uint32), np.empty(2 * len(pairs), np.uint32)
    counts, places = starts[2:], starts[1:]
    for t in range(len(ends) - 1):
        found = pairs[ends[t] : ends[t + 1]]
        centers, others = rows[bounds[t, 0] :], later[bounds[t, 1] :]
        for n in range(len(found)):
            counts[centers[found[n, 0]]] += 1
            counts[others[found[n, 1]]] += 1
    for k in range(len(starts) - 1):
        starts[k + 1] += starts[k]
    for t in range(len(ends) - 1):
        found = pairs[ends[t] : ends[t + 1]]
        centers, others = rows[bounds[t, 0] :], later[bounds[t, 1] :]
        images = columns[bounds[t, 1] :]
        for n in range(len(found)):
            i, j = centers[found[n, 0]], others[found[n, 1]]
            forth, back = places[i], places[j]
            near[forth], near[back] = images[found[n, 1]], own[i]
            places[i], places[j] = forth + 1, back + 1
    return starts[: len(own) + 1], near


@kernel
def _box(origins: Floats, images: Floats, radius: float) -> tuple[Floats, Floats]:
    """Return the lowest corner of the points, and the edges of their padded box, in radii."""
    low, edges = np.empty(3), np.empty(3)
    for a in range(3):
        least, most = np.inf, -np.inf
        for points in (origins, images):
            for i in range(len(points)):
                least, most = min(least, points[i, a]), max(most, points[i, a])
        low[a], edges[a] = least, min((most - least) / radius + 2.5, _FOLD)
    return low, edges


@kernel
def _boxed(
    points: Floats, low: Floats, radius: float, edges: Floats, jitter: float, dimensions: int
) -> Array:
    """Move points into freud's box. Jitter parts equal ones, on which its tree recurses deeply."""
    boxed = np.zeros((len(points), 3), np.float32)
    state, scale = 12345, 1 / radius
    for i in range(len(points)):
        for a in range(dimensions):
            state = (state * 1103515245 + 12345) & 0x7FFFFFFF
            x = (points[i, a] - low[a]) * scale + 1.25 + jitter * state * 2.0**-31
            if x >= edges[a]:
                x %= edges[a]
            boxed[i, a] = x - edges[a] / 2
    return boxed


@kernel
def _in_cell_order(points: Array, edges: Floats, width: float) -> Ints:
    """Sort points as CellQuery visits them: by its cells, with x running fastest."""
    nx, ny, nz = int(edges[0] / width) + 3, int(edges[1] / width) + 3, int(edges[2] / width) + 3
    starts, cells = np.zeros(nx * ny * nz + 2, np.int32), np.empty(len(points), np.int32)
    reach = np.float32(width)
    for n in range(len(points)):
        cell = 0
        for a, count in ((2, nz), (1, ny), (0, nx)):
            corner = -np.float32(edges[a]) / np.float32(2) - reach
            cell = cell * count + min(
                int((points[n, a] - corner) * (np.float32(1) / reach)), count - 1
            )
        cells[n] = cell
    return counting_sort(cells, starts)[1]
