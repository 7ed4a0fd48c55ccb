"""Whether many cores should share each frame, or the frames."""

import math
import sys

from extracopularity_core._frontend import Settings

_START = 2.0
"""The seconds that a worker takes to load the libraries and the kernels."""
_COSTS = {False: (2e-6, 0.5, 500), True: (1e-5, 0.25, 1000)}
"""Without and with the search for crystals: one core's seconds for a particle, the share of that
which is serial, and its bytes. The manual's page on performance has the measurements."""


def allowed_workers(count: int) -> int:
    """Return the count, or the most processes that a pool can have here."""
    return min(count, 61) if sys.platform == "win32" else count


def best_workers(settings: Settings, frames: int, particles: int, cores: int, memory: int) -> int:
    """Return the number of processes that ends soonest by Amdahl's law, within half the memory."""
    seconds, serial, size = _COSTS[settings.denoise or settings.crystals]

    def duration(workers: int) -> float:
        each = seconds * particles * (serial + (1 - serial) / (cores // workers))
        return math.ceil(frames / workers) * each + _START * (workers > 1)

    most = min(frames, allowed_workers(cores), memory // (2 * size * particles))
    return min(range(1, max(most, 1) + 1), key=duration)
