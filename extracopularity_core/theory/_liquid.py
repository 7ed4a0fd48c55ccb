"""The paper's model of a simple liquid, and its fit to a radial distribution function."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import positive, real_array, whole_number, within
from .._neighbors import measure
from .._runtime import Floats
from .._system import CellLike, System, read_system
from ._models import XDFModel, sine_angles


class SimpleLiquid(XDFModel):
    """A hypergeometric coordination number, with angles from a truncated sine law.

    Parameters
    ----------
    mean_coordination : float
        The mean number of particles within the first minimum of g(r).
    population : float
        The mean number within its second minimum.
    packing_fraction : float
        That of random close packing.
    shell_ratio : float
        The first minimum of g(r) in particle radii, where a radius is half the first peak's r.
    lindemann : (float, float)
        The range of the Lindemann parameter, which sets the width of an angle bin.
    bins : int, optional
        A number of bins to use instead.

    Attributes
    ----------
    population, successes, draws : int
        The hypergeometric parameters Λ, λ and K.
    bins : int
        M. Compare the model with results from ``Histogram(bins)``.
    min_angle : float
        ϑ*, the smallest bond angle that hard spheres allow, in degrees.
    """

    def __init__(
        self,
        mean_coordination: float,
        population: float,
        *,
        packing_fraction: float = 0.64,
        shell_ratio: float = 3.0,
        lindemann: tuple[float, float] = (0.10, 0.15),
        bins: int | None = None,
    ) -> None:
        ratio = within("shell_ratio", shell_ratio, 2, 3.99)
        self.successes = round(
            within("packing_fraction", packing_fraction, 0.1, 1) * (ratio**3 - 1)
        )
        self.population = round(within("population", population, self.successes, 1000))
        within("mean_coordination", mean_coordination, 0, self.successes)
        self.draws = round(self.population * mean_coordination / self.successes)
        # One neighbour touches the centre; the other touches that one from the shell's edge.
        self.min_angle = float(np.degrees(np.arccos(ratio / 4)))
        counts = [np.pi / (np.sqrt(2) * within("lindemann", x, 0.001, 1)) for x in lindemann]
        self.bins = round(np.mean(counts)) if bins is None else whole_number("bins", bins, 1)
        from scipy.special import comb

        k = np.arange(self.successes + 1)
        weights = comb(self.successes, k) * comb(self.population - self.successes, self.draws - k)
        super().__init__(weights, sine_angles(self.bins, self.min_angle))


def liquid_argon() -> SimpleLiquid:
    """Return the paper's model of argon at 85 K and 1 atm, from its two shell populations.

    Examples
    --------
    >>> argon = liquid_argon()
    >>> argon.successes, argon.draws, argon.bins, round(argon.min_angle, 2), round(argon.mean, 3)
    (17, 39, 19, 41.41, 2.471)
    """
    return SimpleLiquid(mean_coordination=12.2, population=54)


def radial_distribution(positions: ArrayLike, cell: CellLike) -> tuple[Floats, Floats, float]:
    """Return r, g(r) and the number density of a periodic 3D system, for :func:`fit_liquid`."""
    return distribution_of(read_system(positions, cell, True)[0])


def distribution_of(system: System) -> tuple[Floats, Floats, float]:
    """Do the same for a system, leaving out the pairs within any of its groups."""
    sample = measure(system) if system.space.dimensions == 3 else None
    if sample is None:
        raise ValueError("g(r) for the liquid model needs distinct particles in three dimensions")
    spacing = sample.shortest(0.5)
    distances = sample.within(3.5 * spacing)
    counts, edges = np.histogram(distances, 350, (0, 3.5 * spacing))
    density = len(system.candidates) / abs(float(np.linalg.det(system.space.basis)))
    ideal = sample.count * density * 4 / 3 * np.pi * np.diff(edges**3)
    return (edges[:-1] + edges[1:]) / 2, counts / ideal, density


def fit_liquid(r: ArrayLike, g: ArrayLike, density: float, **options: Any) -> SimpleLiquid:
    """Return the model of the liquid with this radial distribution function.

    Parameters
    ----------
    r, g : arrays
        g(r) at ascending r, out to past its second minimum: 2.8 times the first peak's r will do.
    density : float
        Particles per volume, in the unit of `r`.
    **options
        Keyword arguments of :class:`SimpleLiquid`.
    """
    radii, values = real_array("r", r), real_array("g", g)
    if radii.ndim != 1 or radii.shape != values.shape or len(radii) < 20:
        raise ValueError("r and g must be flat arrays of the same length, with 20 points or more")
    if not (np.isfinite([radii, values]).all() and radii[0] >= 0 and (np.diff(radii) > 0).all()):
        raise ValueError("r must ascend from zero or above, and r and g must be finite")
    fine = np.linspace(radii[0], radii[-1], 1500)
    rough = np.interp(fine, radii, values)
    peak = fine[rough.argmax()]
    kernel = np.exp(-0.5 * ((fine[:, None] - fine) / (0.04 * max(peak, fine[1]))) ** 2)
    smooth = kernel @ rough / kernel.sum(axis=1)
    shells = 4 * np.pi * positive("density", density) * fine**2 * rough
    enclosed = np.append(0, np.cumsum((shells[1:] + shells[:-1]) / 2 * np.diff(fine)))
    populations = []
    for name, low, high in (("first", 1, 1.62), ("second", 1.9, 2.8)):
        window = np.flatnonzero((fine >= low * peak) & (fine <= high * peak))
        lowest = window[smooth[window].argmin()] if len(window) else 0
        if smooth.max() < 1.2 or not (len(window) and window[0] < lowest < window[-1]):
            raise ValueError(
                f"g(r) has no {name} minimum where a simple liquid has it, between {low:g} and "
                f"{high:g} times the r of its main peak"
            )
        populations.append(float(enclosed[lowest]))
    return SimpleLiquid(populations[0], populations[1], **options)
