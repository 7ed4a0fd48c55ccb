"""The position, width and velocity of the two faces of a crystal slab that grows into its melt."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import curve_fit

import extracopularity_core as xc
from extracopularity_core._frontend import Floats

from ..simulations import Snapshot
from . import runs
from .common import EXAMPLES, Row, averaged_q6, table, with_error, write_as_argon
from .nuclei import field, order

_INTERVAL = runs.GROWTH_EVERY * runs.STEP
_BULK = 3.0
"""Particles this far from both faces, in σ, are in one phase."""

SCORES: dict[str, Callable[[Snapshot], Floats]] = {
    "denoised 𝓔": lambda frame: order(frame, denoise=True),
    "its field": lambda frame: field(frame, denoise=True),
    "the field of the 12 nearest, as given": lambda f: field(f, neighbors=xc.Nearest(12)),
    "averaged q6": averaged_q6,
    "potential energy": lambda frame: -frame.energies,
}


class Slab(NamedTuple):
    """A fitted profile."""

    half: float
    """How far each face is from the slab's middle."""
    width: float
    """From a tenth of the step to nine tenths."""
    contrast: float
    """The step between the two phases, over the scatter of the values within one."""


def fit_slab(frame: Snapshot, values: Floats) -> Slab:
    """Fit a hyperbolic tangent to each face of a slab that is normal to z."""
    z, length = frame.positions[:, 2], frame.cell[2, 2]

    def depth(z: Floats, middle: float, half: float) -> Floats:
        return np.asarray(half - abs((z - middle + length / 2) % length - length / 2))

    def profile(
        z: Floats, melt: float, step: float, middle: float, half: float, w: float
    ) -> Floats:
        return np.asarray(melt + step / 2 * (1 + np.tanh(depth(z, middle, half) / w)))

    turn = np.angle((values - values.mean()) @ np.exp(2j * np.pi * z / length))
    guess = values.mean(), values.std(), turn * length / (2 * np.pi), length / 4, length / 20
    (*_, middle, half, w), _ = curve_fit(profile, z, values, guess)
    solid, melt = (values[sign * depth(z, middle, half) > _BULK] for sign in (1, -1))
    contrast = (solid.mean() - melt.mean()) / np.sqrt((solid.var() + melt.var()) / 2)
    return Slab(half, 2 * np.arctanh(0.8) * w, contrast)


def follow(frames: Sequence[Snapshot], score: Callable[[Snapshot], Floats]) -> Row:
    """Return what a score makes of a run."""
    halves, widths, contrasts = np.array([fit_slab(frame, score(frame)) for frame in frames]).T
    return {
        "mean position (σ)": halves.mean(),
        "velocity (σ/τ)": with_error(np.diff(halves) / _INTERVAL, 3),
        "width (σ)": with_error(widths),
        "contrast": f"{contrasts.mean():.1f}",
    }


def study() -> None:
    """Measure the run, and write the recipe's example."""
    frames = runs.growing(0.55)
    table("interface", [{"": name} | follow(frames, score) for name, score in SCORES.items()])
    write_as_argon(EXAMPLES / "growth.xtc", frames[::8], 8 * _INTERVAL)
