"""Predicted distributions of 𝓔."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._checks import real_array, whole_number, within
from .._neighbors import MAX_COORDINATION, NeighborsLike
from .._order import (
    EXACT_UP_TO,
    Estimator,
    compute,
    entr,
    exact_entropies,
    log_pairs,
    thinned_entropies,
)
from .._runtime import Floats
from .._system import CellLike
from ._plots import plot_mixture

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LISTED_UP_TO = 24


def _probabilities(name: str, weights: ArrayLike) -> Floats:
    array = real_array(name, weights)
    if array.ndim != 1 or not (np.isfinite(array).all() and (array >= 0).all() and array.any()):
        raise ValueError(f"{name} must be a flat list of weights, none negative and not all zero")
    return np.asarray(array / array.sum())


class Mixture:
    """A distribution of 𝓔 made of Gaussians, of which those with no width are point masses.

    Attributes
    ----------
    weights, means, variances : arrays
        One entry for each component.
    """

    def __init__(self, weights: Floats, means: Floats, variances: Floats) -> None:
        self.weights, self.means, self.variances = weights, means, variances

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.mean:.3f} bits, std={self.variance**0.5:.3f}>"

    @property
    def mean(self) -> float:
        """The expected 𝓔."""
        return float(self.weights @ self.means)

    @property
    def variance(self) -> float:
        """The variance of 𝓔, within and between the components."""
        return float(self.weights @ (self.variances + (self.means - self.mean) ** 2))

    @property
    def point_masses(self) -> dict[float, float]:
        """The values that have a probability of their own, which `density` leaves out."""
        masses: dict[float, float] = {}
        for n in np.flatnonzero((self.variances == 0) & (self.weights > 0)):
            value = float(self.means[n])
            masses[value] = masses.get(value, 0.0) + float(self.weights[n])
        return masses

    def density(self, eps: ArrayLike) -> Floats:
        """Return the probability density per bit. With `point_masses` it integrates to one."""
        broad = self.variances > 0
        widths = np.sqrt(self.variances[broad])
        scores = (real_array("eps", eps)[..., None] - self.means[broad]) / widths
        return np.asarray(
            np.exp(-0.5 * scores**2) @ (self.weights[broad] / widths) / np.sqrt(2 * np.pi)
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the distribution, over a measured one if `ax` already holds it."""
        components = self.weights, self.means, self.variances
        return plot_mixture(*components, self.density, self.point_masses, ax)


class XDFModel(Mixture):
    """The paper's closed form for the histogram estimator, with component k for coordination k.

    It takes a particle's angles for independent draws, and their entropy for normal, with the
    Miller bias in its mean and the delta method's variance. That suits high k and broad angles.

    Parameters
    ----------
    coordination : array or mapping
        The weight of each coordination number k, from 0 up.
    angles : array
        The weight of each of the equal bins on (0°, 180°].

    Examples
    --------
    >>> model = XDFModel({12: 1}, [1, 2, 3, 2, 1])
    >>> round(model.mean, 3), round(model.variance**0.5, 3)
    (3.891, 0.071)
    """

    def __init__(self, coordination: ArrayLike | Mapping[int, float], angles: ArrayLike) -> None:
        if isinstance(coordination, Mapping):
            ks = [
                whole_number("a coordination number", k, 0, MAX_COORDINATION) for k in coordination
            ]
            coordination = np.bincount(np.array(ks, int), list(coordination.values()))
        weights = _probabilities("coordination", coordination)
        self.angles = _probabilities("angles", angles)
        shares = self.angles[self.angles > 0]
        entropy = entr(shares).sum() / np.log(2)
        spread = 0.0 if np.ptp(shares) < 1e-12 else shares @ (np.log2(shares) + entropy) ** 2
        k = np.arange(len(weights))
        pairs, ceiling = np.maximum(k * (k - 1) / 2, 1), log_pairs(k)
        expected = np.maximum(entropy - (len(shares) - 1) / (2 * pairs * np.log(2)), 0)
        means = np.where(k > 2, ceiling - expected, 0)
        super().__init__(weights, means, np.where(k > 2, spread / pairs, 0))

    def discrete(self, resolution: float = 0.001) -> tuple[Floats, Floats]:
        """Return values that 𝓔 can take, ascending, and their probabilities, which sum to one.

        Each component's probability goes to the nearest value that its k allows. For k ≤ 8 all
        such values are listed. Above that there are millions, so they are thinned to about
        `resolution` bits apart.
        """
        from scipy.special import ndtr

        resolution = within("resolution", resolution, 0.0005, 0.1)
        present = np.flatnonzero(self.weights)
        if present[-1] > _LISTED_UP_TO:
            raise ValueError(f"the discrete form is limited to k ≤ {_LISTED_UP_TO}; use density")
        most = max(int(present[-1]), EXACT_UP_TO + 1)
        thinned = thinned_entropies(most, resolution * (EXACT_UP_TO + 1) * EXACT_UP_TO / 2)
        values, masses = [], []
        for k in present.tolist():
            allowed = np.zeros(1)
            if k > 2:
                entropies = exact_entropies(k) if k <= EXACT_UP_TO else thinned[k]
                allowed = np.maximum(log_pairs(np.array(k)) - entropies[::-1], 0)
            borders = (allowed[:-1] + allowed[1:]) / 2 - self.means[k]
            below = ndtr(borders / max(np.sqrt(self.variances[k]), 1e-100))
            values.append(allowed)
            masses.append(self.weights[k] * np.diff(below, prepend=0, append=1))
        support, which = np.unique(np.concatenate(values).round(10), return_inverse=True)
        return support, np.bincount(which, np.concatenate(masses)).astype(np.float64)

    def sample(self, size: int, seed: int | np.random.Generator | None = None) -> Floats:
        """Draw values of 𝓔 from the multinomial model that the closed form approximates."""
        random = np.random.default_rng(seed)
        k = random.choice(len(self.weights), whole_number("size", size, 0), p=self.weights)
        pairs = np.maximum(k * (k - 1) // 2, 1)
        counts = random.multinomial(pairs, self.angles)
        return np.asarray(np.maximum(-entr(counts).sum(axis=1) / (pairs * np.log(2)), 0))


def sine_angles(bins: int = 19, min_angle: float = 0) -> Floats:
    """Return the sine law of random directions, on bins centred from `min_angle` degrees up."""
    bins = whole_number("bins", bins, 1, 10_000)
    centers = (np.arange(bins) + 0.5) * 180 / bins
    allowed = centers >= within("min_angle", min_angle, 0, centers[-1])
    return _probabilities("angles", np.sin(np.radians(centers)) * allowed)


def ideal_gas() -> XDFModel:
    """Return the ideal gas: angles follow the sine law, but no particle has a neighbour."""
    return XDFModel({0: 1}, sine_angles())


def perfect_crystal(
    positions: ArrayLike,
    cell: CellLike,
    *,
    neighbors: NeighborsLike = "auto",
    estimator: Estimator | str = "exact",
) -> Mixture:
    """Return a crystal at rest: one point mass for each value that the sites of its cell have.

    The arguments are those of :func:`extracopularity_core.compute`.

    Examples
    --------
    >>> from extracopularity_core import geometries
    >>> crystal = perfect_crystal(*geometries.crystal("diamond"))
    >>> round(crystal.mean, 3), crystal.variance
    (2.585, 0.0)
    """
    order = compute(positions, cell, neighbors=neighbors, estimator=estimator)
    values, counts = np.unique(order.extracopularity.round(9), return_counts=True)
    if len(values) == 0:
        raise ValueError("a crystal needs at least one particle")
    return Mixture(counts / counts.sum(), values, np.zeros(len(values)))
