"""The measured distribution of 𝓔, and drawing it and its time series."""

from .measured import XDF, reference_values, xdf
from .palette import Swatch, color_range, commonest, geometry_palette, grain_palette
from .plots import (
    SYMBOL,
    Curve,
    axes,
    distribution_legend,
    label_distribution,
    plot_time_series,
    plot_xdf,
)
