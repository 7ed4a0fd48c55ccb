"""The three estimators of the bond angle entropy."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .._checks import did_you_mean, whole_number, within
from .._neighbors import BondSets
from .._runtime import Array, Floats, Ints
from .._threads import long_kernel
from .angles import LANES, PHASE_BITS, class_entropy, smoothed_entropy
from .attainable import snap
from .shapes import SHAPES, TABLE_I, sorted_angles

NAMED_ESTIMATORS = ("kernel", "histogram", "exact")

_STEEPEST = 60
"""Bits of H per nat of smoothed entropy. Steeper calibrations magnify errors past 0.001 bits."""


@dataclass(frozen=True)
class Kernel:
    """The paper's extension of the entropy to any bond set, and the default.

    Parameters
    ----------
    width : float
        Standard deviation, in degrees, of the Gaussian that smooths each angle (0.01 to 10).
        Widths near 5.6° and from 8.4° to 9.9° are refused: the calibration jumps there.
    snap : bool
        Round to the nearest entropy that this many angles can have: exactly for k ≤ 8 and within
        0.001 bits for k ≤ 14. Larger bond sets are not rounded.
    """

    width: float = 2.5
    snap: bool = True

    def __post_init__(self) -> None:
        within("the kernel width in degrees", self.width, 0.01, 10)
        if self.width > 2.5 and _calibration(float(self.width)).steepest > _STEEPEST:
            raise ValueError(
                f"at a kernel width of {self.width:g}° two of the geometries that calibrate the "
                "estimator have almost the same smoothed entropy, so it jumps; take another width"
            )


@dataclass(frozen=True)
class Histogram:
    """The entropy of equal, right-closed bins on (0°, 180°], as in the theory of liquids."""

    bins: int = 19

    def __post_init__(self) -> None:
        whole_number("the number of bins", self.bins, 1, 10_000)


@dataclass(frozen=True)
class Exact:
    """The entropy of angle classes, for ideal geometries.

    Sorted angles less than `tolerance` degrees apart share a class.
    """

    tolerance: float = 0.1

    def __post_init__(self) -> None:
        within("the tolerance in degrees", self.tolerance, 1e-9, 180)


Estimator = Kernel | Histogram | Exact


def read_estimator(estimator: Estimator | str) -> Estimator:
    """Check an `estimator` argument and return it as an object."""
    if isinstance(estimator, Estimator):
        return estimator
    if isinstance(estimator, str) and estimator.lower() in NAMED_ESTIMATORS:
        return (Kernel(), Histogram(), Exact())[NAMED_ESTIMATORS.index(estimator.lower())]
    raise ValueError(
        "estimator must be 'kernel', 'histogram', 'exact', Kernel(...), Histogram(...) or "
        f"Exact(...), not {estimator!r}{did_you_mean(estimator, map(repr, NAMED_ESTIMATORS))}"
    )


@dataclass(frozen=True)
class _Calibration:
    """What the kernel estimator needs for one width."""

    step: float
    taps: Array
    smoothed: Floats
    """Ascending knots: Table I's entropies as `smoothed_entropy` would give them, ideally."""
    exact: Floats

    @property
    def steepest(self) -> float:
        return float(np.abs(np.diff(self.exact) / np.diff(self.smoothed)).max())

    def entropy(self, smoothed: Floats) -> Floats:
        x, y = self.smoothed, self.exact
        outside = y[0] + (smoothed - x[0]) * ((y[-1] - y[0]) / (x[-1] - x[0]))
        return np.where((smoothed < x[0]) | (smoothed > x[-1]), outside, np.interp(smoothed, x, y))


def entr(shares: Array) -> Floats:
    """Return −p ln p, as scipy.special does, which is slow to import."""
    return np.asarray(-shares * np.log(np.where(shares > 0, shares, 1)))


def _knot(name: str, width: float) -> tuple[float, float]:
    """Return a geometry's smoothed entropy beyond that of one Gaussian, and its exact entropy."""
    angles, counts = np.unique(sorted_angles(SHAPES[name]()).round(4), return_counts=True)
    shares, step = counts / counts.sum(), 0.125
    grid = np.arange(-8, 180 / width + 8, step)
    density = np.exp(-0.5 * (grid[:, None] - angles / width) ** 2) @ shares / np.sqrt(2 * np.pi)
    smoothed = entr(density).sum() * step - 0.5 * np.log(2 * np.pi * np.e)
    return smoothed, entr(shares).sum() / np.log(2)


@lru_cache(16)
def _calibration(width: float) -> _Calibration:
    smoothed, exact = np.array(sorted(_knot(name, width) for name in TABLE_I)).T
    # Beyond the default width the knots bunch up and magnify errors, so the grid gets finer.
    count, step = (LANES, 0.565) if width <= 2.5 else (3 * LANES, 0.25)
    phases = (np.arange(1 << PHASE_BITS)[:, None] + 0.5) / (1 << PHASE_BITS)
    taps = np.exp(-0.5 * (step * (np.arange(count) - (count // 2 - 1) - phases)) ** 2)
    taps /= taps.sum(axis=1, keepdims=True)
    one_gaussian = entr(taps).sum(axis=1).mean()
    flat = np.pad(np.pad(taps, [(0, 0), (LANES, 0)]).ravel(), (0, LANES)).astype(np.float32)
    return _Calibration(np.radians(step * width), flat, smoothed + one_gaussian, exact)


def log_pairs(coordination: Ints) -> Floats:
    """Return log2 of the number of bond angles, or 0 where there is none."""
    return np.log2(np.maximum(coordination * (coordination - 1) / 2, 1))


def rounding_error(coordinates: Floats) -> float:
    """Return the error of a difference of these coordinates, by the precision they came in."""
    largest = float(np.abs(coordinates).max(initial=0))
    single = largest < 1e38 and bool((coordinates.astype(np.float32) == coordinates).all())
    return 2 * largest * float(np.finfo(np.float32 if single else np.float64).eps)


def estimate(bonds: BondSets, estimator: Estimator, error: float) -> tuple[Floats, Ints | None]:
    """Return each set's entropy and, where that is defined, its number of angle classes."""
    coordination, classes = bonds.coordination, None
    if isinstance(estimator, Kernel):
        calibration = _calibration(float(estimator.width))
        with long_kernel():
            smoothed = smoothed_entropy(
                bonds.offsets, bonds.vectors, calibration.step, calibration.taps
            )
        entropy = calibration.entropy(smoothed)
    else:
        bins = int(estimator.bins) if isinstance(estimator, Histogram) else 0
        tolerance = np.radians(estimator.tolerance) if isinstance(estimator, Exact) else 0.0
        with long_kernel():
            entropy, classes = class_entropy(
                bonds.offsets, bonds.vectors, bins, float(tolerance), error
            )
    ceiling = log_pairs(coordination)
    np.clip(entropy, 0, ceiling, out=entropy)
    if isinstance(estimator, Kernel) and estimator.snap:
        snap(entropy, coordination)
    return np.minimum(entropy, ceiling), classes
