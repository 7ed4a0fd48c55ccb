"""The first minimum of g(r), found from one frame."""

from typing import NamedTuple

import numpy as np

from .._runtime import Floats, kernel
from .._system import System
from .distances import Distances, has_pairs
from .representatives import sample_centers

_SMOOTHING = 0.04
"""Width in ln r. It hides the dip inside bcc's 8 + 6 shell and inside a mixture's split peak."""
_WINDOW = np.log(1.62)
"""The minimum lies within this of the first peak, in ln r: just short of bcc's third shell."""
_STEP = 0.005
_LOG_R = np.arange(-300, 301) * _STEP
"""Where g is evaluated: ln r, with r in units of a low quantile of the shortest distances."""
_TAPS = np.exp(-0.5 * (np.arange(-96, 97) * _STEP / _SMOOTHING) ** 2)
_PEAK_LIMIT = np.log(1.6)
"""The first peak lies no farther out than this."""
_MARGIN = 3 * _SMOOTHING
FEW = 2.7
"""A shell with a lower mean coordination leaves too many particles without an angle to compare."""
_MOLECULAR = 4.5
"""Particles with more neighbours than this are a dense phase, not molecules or interstitials."""
_CROWD = 300


class Shell(NamedTuple):
    """The first shell of a g(r)."""

    cutoff: float
    peak: float
    """The distance of its first maximum."""
    coordination: float
    """The mean number of particles in it."""
    shallow: bool
    """Whether the minimum is so high that its place is uncertain."""
    mixed: bool = False
    """Whether a minority of far shorter bonds was passed over to find it."""


def measure(system: System) -> Distances | None:
    """Return the distances that stand for a system, or None if it has no pair."""
    centers = sample_centers(system)
    centers = centers[~system.alone_in_group(centers)]
    if not has_pairs(system, centers):
        return None
    return Distances(system, centers, 2.15 * system.densest_spacing, system.coincidence)


def first_shell(sample: Distances, dimensions: int) -> Shell | None:
    """Return the first shell, or None if there is none, as in an ideal gas."""
    # A few particles that keep an even distance, far closer than the rest: a droplet in its vapour.
    unit = sample.shortest(0.02)
    if sample.shortest(0.005) < 0.8 * unit or sample.reaches(0.25, 3 * unit):
        unit = sample.shortest(0.25)
    shell = _shell_near(unit, sample, dimensions, -np.inf)
    if shell is not None:
        bonded = sample.share_within(shell.cutoff)
        if bonded > 0.5 or shell.coordination > _MOLECULAR * bonded:
            return shell
    # Short bonds among a minority, such as adsorbates, must not hide the shell of the others.
    unit = sample.shortest(0.005)
    for share in (0.5, 0.75):
        farther = sample.shortest(share, _CROWD)
        if 1.2 * unit < farther < np.inf:
            unit, wider = farther, _shell_near(farther, sample, dimensions, np.log(0.85))
            if wider is not None and wider.coordination >= FEW and not wider.shallow:
                return wider._replace(mixed=bool(sample.shortest(0.005) < 0.7 * wider.peak))
    return shell


def shell_at_interface(sample: Distances, dimensions: int) -> Shell | None:
    """Return the first shell of centres that lie in a few layers, of which one has that shell."""
    return _shell_near(sample.shortest(0.1), sample, dimensions, -np.inf, even=0.2)


def is_random(sample: Distances, dimensions: int) -> bool:
    """Tell whether the shortest distances, and those a little longer, are an ideal gas's."""
    low, median = sample.shortest(0.1), sample.shortest(0.5)
    counts = (low / median) ** dimensions, len(sample.within(2 * median)) / sample.count
    ideal = np.log(0.9) / np.log(0.5), np.log(2) * 2**dimensions
    return bool((abs(np.log(np.divide(counts, ideal))) < 0.45 + 3 / np.sqrt(sample.count)).all())


def _shell_near(
    unit: float, sample: Distances, dimensions: int, floor: float, even: float = 0.5
) -> Shell | None:
    """Look for a shell whose peak lies above `floor`, in ln r with r in this `unit`."""
    measured, places = None, np.empty(0)

    # How far g is taken depends on the configuration alone, not on how far the search went.
    def counts_out_to(horizon: float) -> Floats:
        nonlocal measured, places
        if (squares := sample.squares(unit * np.exp(horizon))) is not measured:
            measured, places = squares, np.log(squares)
        return _binned(places, np.log(unit) + _LOG_R[0], horizon - _LOG_R[0])

    g, pairs = _smoothed(counts_out_to(_PEAK_LIMIT + _MARGIN), dimensions)
    peak = _first_peak(g, pairs / sample.count * (floor < _LOG_R))
    if peak is None:
        return None
    g, pairs = _smoothed(counts := counts_out_to(_LOG_R[peak] + _WINDOW + _MARGIN), dimensions)
    dip, place = _lowest(g, peak)
    if not _is_shell(g, pairs, peak, dip, sample, unit, even):
        return None
    cutoff, summit = (float(unit * np.exp(x)) for x in (place, _LOG_R[peak]))
    coordination = float(counts[: dip + 1].sum() / sample.count)
    return Shell(cutoff, summit, coordination, bool(g[dip] > 0.55 * g[peak]))


@kernel
def _binned(log_squares: Floats, start: float, span: float) -> Floats:
    """Count the distances with ln r up to `span` past `start`, at the points of `_LOG_R`.

    Sharing each between two bins makes g continuous in the positions.
    """
    counts = np.zeros(len(_LOG_R) + 2)
    last = span / _STEP
    for value in log_squares:
        place = (value / 2 - start) * (1 / _STEP)
        place = place if (place > 0) & (place < last) else float(len(_LOG_R))
        below = np.uint64(np.int64(place))
        counts[below] += 1 - (place - below)
        counts[below + np.uint64(1)] += place - below
    return counts[:-2]


def _smoothed(counts: Floats, dimensions: int) -> tuple[Floats, Floats]:
    """Return g(r) up to a factor, and the number of pairs under the smoothing kernel."""
    weighted = counts * np.exp(-dimensions * _LOG_R)
    return np.convolve(weighted, _TAPS, "same"), np.convolve(counts, _TAPS, "same")


def _first_peak(g: Floats, pairs_per_center: Floats) -> int | None:
    """Return the first maximum that is neither a few stray pairs nor dwarfed by a later one."""
    peaks = 1 + np.flatnonzero((g[1:-1] > g[:-2]) & (g[1:-1] >= g[2:]))
    peaks = peaks[(pairs_per_center[peaks] > 0.05) & (_LOG_R[peaks] < _PEAK_LIMIT)]
    return int(peaks[np.argmax(g[peaks] >= 0.5 * g[peaks].max())]) if len(peaks) else None


def _lowest(g: Floats, peak: int) -> tuple[int, float]:
    """Return the lowest point of the window after the peak: its bin and its precise ln r."""
    end = peak + int(_WINDOW / _STEP)
    dip = peak + int(np.argmin(g[peak : end + 1]))
    if not peak < dip < end or g[dip] == 0:
        return dip, float(_LOG_R[dip])
    before, at, after = g[dip - 1 : dip + 2]
    return dip, float(_LOG_R[dip] + _STEP * (before - after) / (2 * (before - 2 * at + after)))


def _is_shell(
    g: Floats, pairs: Floats, peak: int, dip: int, sample: Distances, unit: float, even: float
) -> bool:
    """Tell a first shell from the noise of random points.

    A shell has a void inside it, and a peak that stands far above counting noise (enough in a large
    system), a share of particles that keep an `even` distance (in a small cluster), or distances
    that symmetry repeats (in a compound's unit cell).
    """
    inside = g[max(peak - int(_WINDOW / _STEP), 0) : peak].min()
    depth = 1 - g[dip] / g[peak]
    if inside >= 0.5 * g[peak]:
        return False
    if depth * np.sqrt(pairs[peak] / 2) > 6 or sample.reaches(even, sample.shortest(0.05) / 0.8):
        return True
    lengths = np.sort(sample.within(unit * np.exp(_LOG_R[dip])))
    distinct = 1 + int(np.count_nonzero(np.diff(lengths) > 1e-5 * unit))
    return bool(len(lengths) >= max(6 * distinct, FEW * sample.count))
