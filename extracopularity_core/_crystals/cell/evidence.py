"""Whether a grain's folded cell can stand, and how exactly its symmetry should hold."""

from typing import NamedTuple

import numpy as np

from ..._runtime import Array
from .. import tolerances as tol
from .operations import Tolerances


class Evidence(NamedTuple):
    """What speaks for a grain's cell. The arrays mark a sample of its particles."""

    particles: int
    supported: float
    vibration: float
    alone: bool
    """Whether it is nearly the whole frame."""
    crowded: bool
    """Whether a cell's volume holds far more particles than the cell has sites."""
    on_site: Array
    best: Array
    """The well supported, in the quarter of its seeds where it is most nearly perfect."""
    enclosed: Array
    """Those with most of their links, whose whole shell is in the grain."""

    def fault(self) -> str | None:
        """Say why the cell cannot stand."""
        if self.supported < tol.FEWEST and not self.alone:
            return "it has under FEWEST well supported particles"
        if self.crowded or 2 * self.on_site.sum() <= len(self.on_site):
            return "its sites do not account for its particles"
        if (self.best & ~self.on_site).sum() > tol.UNEXPLAINED * self.best.sum():
            return "over UNEXPLAINED of its best part is on no site"
        return None

    def tolerances(self, radius: float, sites: int) -> Tolerances:
        """Beside the noise that is left, waves, faults and neighbours distort a whole grain.

        Their strain also shifts the sites within a cell, by about that share of a bond.
        """
        scatter = self.particles**-0.5
        doubt = 1 + tol.DOUBT * scatter
        faulted = (self.enclosed & ~self.on_site).sum() / max(self.enclosed.sum(), 1)
        strain = max(tol.LEAST_STRAIN if self.alone else tol.CONFINED_STRAIN * doubt, faulted)
        noise = self.vibration * np.hypot(tol.NOISE * sites**0.5 * scatter, tol.SLOW_WAVES)
        noise += (tol.LEAST_NOISE + tol.INNER_STRAIN * strain) * radius
        strain += self.vibration / radius * (tol.WARM_STRAIN + scatter / 2)
        return Tolerances(float(noise), float(strain), doubt)
