"""The paper's theory of the distribution of 𝓔, and its tables."""

from typing import TYPE_CHECKING

from ._ideal import tables
from ._liquid import SimpleLiquid, fit_liquid, liquid_argon, radial_distribution
from ._models import Mixture, XDFModel, ideal_gas, perfect_crystal, sine_angles

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "Mixture",
    "SimpleLiquid",
    "XDFModel",
    "fit_liquid",
    "ideal_gas",
    "liquid_argon",
    "perfect_crystal",
    "plot_rectangles",
    "radial_distribution",
    "sine_angles",
    "tables",
]


def plot_rectangles(ax: "Axes | None" = None) -> "Axes":
    """Draw each crystal's 𝓔 as the logarithm of an area, under the icosahedron's hyperbola."""
    from . import _plots

    return _plots.plot_rectangles(ax)
