"""Whether the cell belongs to the coordinates: pairs across its faces must be like those inside."""

import numpy as np

from .._runtime import Floats, Ints, Notes, kernel
from .._system import System
from .bonds import BondSets, lengths, owners
from .search import Search

MISFIT = "cell misfit"
PBC = "pbc="
"""How the note names the argument. A front end puts its own word in its place."""
_CENTERS = 4096
_CHANCE = 1e-5
_CLOSER = 0.97
"""Far closer is by a fifth, or by as little as this if the lengths inside are very even."""


class CellFit:
    """Watches the bonds that are found anyway, so as to spare `check_cell_fit` its search."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._wanted = system.space.periodic and system.as_given  # denoised lengths are too even
        self._shortest: list[tuple[float, float]] = []

    def watch(self, bonds: BondSets) -> None:
        """Look at a chunk, on any thread."""
        if self._wanted and len(bonds.neighbors):
            pairs = bonds.centers, bonds.offsets, bonds.neighbors, bonds.vectors
            self._shortest.append(_shortest(self._system.frozen, *pairs))

    def check(self, notes: Notes) -> None:
        """Check the cell if the shortest bonds cross its faces, or g(r) gave no bonds at all."""
        inside, across = np.min(self._shortest, axis=0) if self._shortest else (1, 0)
        if self._wanted and across < _CLOSER**2 * inside:
            check_cell_fit(self._system, notes)


@kernel
def _shortest(
    given: Floats, centers: Ints, offsets: Ints, neighbors: Ints, vectors: Floats
) -> tuple[float, float]:
    """Return the least squared length inside the cell, and any lesser one across its faces."""
    inside, across = np.inf, np.inf
    for n in range(len(centers)):
        for m in range(offsets[n], offsets[n + 1]):
            square = vectors[m, 0] ** 2 + vectors[m, 1] ** 2 + vectors[m, 2] ** 2
            if square < inside:
                jump = 0.0
                for c in range(given.shape[1]):
                    jump += (given[neighbors[m], c] - given[centers[n], c] - vectors[m, c]) ** 2
                if jump < 1e-4 * square:
                    inside = square
                else:
                    across = min(across, square)
    return inside, across


def check_cell_fit(system: System, notes: Notes) -> None:
    """Note a cell that makes periodic images overlap, as after a fit that turned only the atoms."""
    space, pool = system.space, system.candidates
    if not space.periodic or not len(pool):
        return
    centers = pool[:: -(-len(pool) // _CENTERS)]
    normals = space.inverse[: space.dimensions, : space.periodic]

    def classify(bonds: BondSets) -> tuple[Floats, Floats]:
        """Return each bond's length, and over how many cells it reaches as given."""
        direct = (system.given[bonds.neighbors] - system.given[owners(bonds)])[
            :, : space.dimensions
        ]
        jumps = bonds.vectors[:, : space.dimensions] - direct
        cells = np.abs(jumps @ normals)
        return lengths(bonds), np.rint(cells.max(axis=1))

    search = Search(system, centers, 1.05 * system.spacing[1], None)
    if search.pair_bound > 10_000 * len(centers):  # a droplet, seen at its vapour's spacing
        return
    distances, cells = map(np.concatenate, zip(*search.map(classify), strict=True))
    if cells.all():
        return
    inside, usual = np.quantile(distances[cells == 0], [0, 0.1])
    short = distances < np.clip(inside - 3 * (usual - inside), 0.8 * inside, _CLOSER * inside)
    pairs = short.sum() / (1 + len(centers) / len(pool))  # some are seen from both ends
    # Short bonds that reach over several cells are those of a fast species, unwrapped.
    if pairs >= 3 and (cells > 0).mean() ** pairs < _CHANCE and (cells[short] > 1).mean() < 0.2:
        cause = "was the frame rotated or fitted without its cell, or the cell misread?"
        spans = np.ptp(system.given[pool, : space.dimensions] @ normals, axis=0)
        if (spans < 1.001).all():  # a rotation would have carried the corners out of the cell
            cause = (
                "if the box is shrink-wrapped or otherwise open along an axis, say which axes are "
                f"periodic with {PBC}; if not, the cell is too small or misread"
            )
        notes.add(
            MISFIT,
            "the cell does not fit the coordinates: across its faces particles come as close as "
            f"{distances.min():.3g}, but inside it no closer than {inside:.3g}, so the results are "
            f"wrong near the faces; {cause}",
        )
