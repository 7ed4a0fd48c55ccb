"""How well a vector maps a patch of particles onto particles, and what a lattice costs.

A vector's *misfit* is ln(r + floor) + 2 √(w + 1/n), on a patch of n particles. Here r is the
residual of those that find a partner, and w the share that find none or one of another type. Both
terms scatter by about 1/√n, whatever their size. A lattice's *cost* is the greatest misfit of its
basis, plus a price for the size of its cell and one for each axis that it lacks.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._runtime import Array, Floats, kernel
from .. import tolerances as tol
from ..grid import Grid
from ..particles import SortedParticles
from ..searches import fit


class Trials(NamedTuple):
    """How some vectors did on some patches, with a row for each patch."""

    vectors: Floats
    """As refined there."""
    residuals: Floats
    """A particle that finds no partner counts 1."""
    misfits: Floats
    """Infinite for a vector that is no translation."""


class Judge(NamedTuple):
    """The particles of a frame, as a judge of vectors and lattices."""

    grid: Grid
    kinds: Array
    dimensions: int
    floor: float = tol.SEED_FLOOR

    @classmethod
    def of(cls, frame: SortedParticles, floor: float | None = None) -> "Judge":
        """Return the judge of a frame."""
        return cls(frame.grid, frame.kinds, frame.space.dimensions, floor or tol.SEED_FLOOR)

    @property
    def limit(self) -> float:
        """The greatest residual of a translation."""
        return float(tol.LATTICE_RESIDUAL[self.dimensions] * min(len(self.kinds) / tol.CHANCE, 1))

    def _evidence(self, patches: Array) -> int:
        return min(patches.shape[1], len(self.kinds))

    def try_vectors(self, patches: Array, vectors: Floats, radii: Floats, rough: bool) -> Trials:
        """Try vectors on patches. Those between two warm particles are `rough`."""
        vectors = vectors.copy()
        found = fit(self.grid, self.kinds, patches, vectors, radii, rough, tol.HOPELESS)
        scatter, lost, unlike = np.moveaxis(found, -1, 0)
        residuals, wrong = lost + scatter * (1 - lost), lost + unlike + 1 / self._evidence(patches)
        misfits = np.log(scatter + self.floor) + 2 * np.sqrt(wrong)
        return Trials(vectors, residuals, np.where(residuals < self.limit, misfits, np.inf))

    def price(self, patches: Array, volumes: Any, ranks: Any, radii: Floats) -> Any:
        """Return what lattices cost beside their misfit."""
        particles = volumes / (2 * radii) ** ranks
        size = np.log(np.maximum(particles, 1)) + 1e-6 * particles  # which settles a tie
        size = np.where(particles > 0.5, tol.CELL_PRICE * size, np.inf)
        return size / self._evidence(patches) ** 0.5 + tol.MISSING_AXIS * (self.dimensions - ranks)

    def cheapest(self, patches: Array, trials: Trials, radii: Floats) -> Floats:
        """Return the basis of least cost that the trials on each patch offer; zeros for none."""
        order = np.argsort(trials.misfits, axis=1, kind="stable")
        prices = tol.CELL_PRICE / self._evidence(patches) ** 0.5, tol.MISSING_AXIS
        return _cheapest(trials.vectors, trials.misfits, order, radii, *prices)


@kernel
def _cheapest(
    vectors: Floats, misfits: Floats, order: Array, radii: Floats, price: float, missing: float
) -> Floats:
    """Admit the vectors from the best on. After each, the shortest independent ones are a basis."""
    bases, held, rest = np.zeros((len(vectors), 3, 3)), np.empty((4, 3)), np.empty((4, 3))
    for s in range(len(vectors)):
        rank, least = 0, np.inf
        for n in order[s]:
            if misfits[s, n] == np.inf:
                break
            x, y, z = vectors[s, n, 0], vectors[s, n, 1], vectors[s, n, 2]
            m = rank
            while m and held[m - 1, 0] ** 2 + held[m - 1, 1] ** 2 + held[m - 1, 2] ** 2 > (
                x * x + y * y + z * z
            ):
                for c in range(3):
                    held[m, c] = held[m - 1, c]
                m -= 1
            held[m, 0], held[m, 1], held[m, 2] = x, y, z
            count, rank, cost = rank + 1, 0, misfits[s, n]
            for m in range(count):  # Gram-Schmidt, passing over what lies in the span so far
                x, y, z = held[m, 0], held[m, 1], held[m, 2]
                length = np.sqrt(x * x + y * y + z * z)
                for r in range(rank):
                    along = x * rest[r, 0] + y * rest[r, 1] + z * rest[r, 2]
                    x, y, z = x - along * rest[r, 0], y - along * rest[r, 1], z - along * rest[r, 2]
                height = np.sqrt(x * x + y * y + z * z)
                if height > max(radii[s], length / 4):
                    rest[rank, 0], rest[rank, 1], rest[rank, 2] = x / height, y / height, z / height
                    for c in range(3):
                        held[rank, c] = held[m, c]
                    rank, cost = rank + 1, cost + price * np.log(height / (2 * radii[s])) - missing
            if cost < least:
                least = cost
                for m in range(rank):
                    for c in range(3):
                        bases[s, m, c] = held[m, c]
    return bases
