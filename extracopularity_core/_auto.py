"""The first minimum of g(r), found from one frame."""

import numpy as np

from ._runtime import Floats
from ._sample import has_pairs, sample_centers, sample_distances, shortest_quantile
from ._system import System

_SMOOTHING = 0.04
"""Width in ln r. It hides the dip inside bcc's 8 + 6 shell and inside a mixture's split peak."""
_WINDOW = np.log(1.62)
"""The minimum lies within this of the first peak, in ln r: just short of bcc's third shell."""
_STEP = 0.005
_LOG_R = np.arange(-300, 301) * _STEP
"""Where g is evaluated: ln r, with r in units of the lower quartile of shortest distances."""
_TAPS = np.exp(-0.5 * (np.arange(-96, 97) * _STEP / _SMOOTHING) ** 2)
_MARGIN = 3 * _SMOOTHING

_ADVICE = "give a cutoff, or use the 'rad' or 'sann' rule"


def first_minimum(system: System, notes: list[str]) -> float | None:
    """Return the cutoff, or None if the particles have no first shell. Note any doubt."""
    centers = sample_centers(system)
    if not has_pairs(system, centers):
        return None
    radius = 2.15 * system.spacing[0]
    while True:
        distances, shortest = sample_distances(system, centers, radius, system.coincidence)
        unit = shortest_quantile(shortest, 0.25)
        if unit == np.inf:
            radius *= 2
            continue
        logs = np.log(distances / unit)
        # Look equally far whatever the search radius was, so that it cannot sway the result.
        horizon = np.log(1.8)
        needed = unit * 1.8
        if radius >= needed:
            g, pairs = _smoothed(logs[logs < horizon], system.space.dimensions)
            peak = _first_peak(g, pairs / len(centers), horizon - _MARGIN)
            if peak is None:
                break
            horizon = _LOG_R[peak] + _WINDOW + _MARGIN
            needed = unit * np.exp(horizon)
        if radius >= needed:
            g, pairs = _smoothed(logs[logs < horizon], system.space.dimensions)
            dip, place = _lowest(g, peak)
            if not _is_shell(g, pairs, peak, dip, shortest):
                break
            cutoff = float(unit * np.exp(place))
            if g[dip] > 0.55 * g[peak]:
                notes.append(
                    f"the first minimum of g(r), at {cutoff:.4g}, is shallow, so the automatic "
                    f"cutoff is uncertain; {_ADVICE}"
                )
            elif np.count_nonzero(distances < cutoff) < 2.7 * len(centers) > 8:
                notes.append(
                    f"within the first minimum of g(r), at {cutoff:.4g}, particles have fewer "
                    "than three neighbours on average, and those get 0; for molecules or "
                    f"compounds select one kind of atom or use pair cutoffs, or else {_ADVICE}"
                )
            return cutoff
        radius = 1.001 * needed
    notes.append(
        "g(r) shows no first shell, as in an ideal gas, so every particle gets k = 0 and "
        f"extracopularity 0; to find neighbours all the same, {_ADVICE}"
    )
    return None


def _smoothed(logs: Floats, dimensions: int) -> tuple[Floats, Floats]:
    """Return g(r) up to a factor, and the number of pairs under the smoothing kernel."""
    places = (logs[logs > _LOG_R[0]] - _LOG_R[0]) / _STEP
    below = places.astype(np.int64)
    # Sharing each pair between two bins makes g continuous in the positions.
    upper = np.bincount(below, places - below, len(_LOG_R))
    counts = np.bincount(below, minlength=len(_LOG_R)) - upper
    counts[1:] += upper[:-1]
    weighted = counts * np.exp(-dimensions * _LOG_R)
    return np.convolve(weighted, _TAPS, "same"), np.convolve(counts, _TAPS, "same")


def _first_peak(g: Floats, pairs_per_center: Floats, limit: float) -> int | None:
    """Return the first maximum that is neither a few stray pairs nor dwarfed by a later one."""
    peaks = 1 + np.flatnonzero((g[1:-1] > g[:-2]) & (g[1:-1] >= g[2:]))
    peaks = peaks[(pairs_per_center[peaks] > 0.05) & (_LOG_R[peaks] < limit)]
    return int(peaks[np.argmax(g[peaks] >= 0.5 * g[peaks].max())]) if len(peaks) else None


def _lowest(g: Floats, peak: int) -> tuple[int, float]:
    """Return the lowest point of the window after the peak: its bin and its precise ln r."""
    end = peak + int(_WINDOW / _STEP)
    dip = peak + int(np.argmin(g[peak : end + 1]))
    if not peak < dip < end or g[dip] == 0:
        return dip, float(_LOG_R[dip])
    before, at, after = g[dip - 1 : dip + 2]
    return dip, float(_LOG_R[dip] + _STEP * (before - after) / (2 * (before - 2 * at + after)))


def _is_shell(g: Floats, pairs: Floats, peak: int, dip: int, shortest: Floats) -> bool:
    """Tell a first shell from the noise of random points.

    A shell has a void inside it, and either particles that keep an even distance (enough in a
    small cluster) or a peak that stands far above counting noise (enough in a large system).
    """
    inside = g[max(peak - int(_WINDOW / _STEP), 0) : peak].min()
    depth = 1 - g[dip] / g[peak]
    even = shortest_quantile(shortest, 0.05) > 0.8 * shortest_quantile(shortest, 0.5)
    return bool(inside < 0.5 * g[peak] and (even or depth * np.sqrt(pairs[peak] / 2) > 6))
