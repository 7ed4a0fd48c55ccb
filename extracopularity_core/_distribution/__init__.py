"""The measured distribution of 𝓔, and drawing it and its time series."""

from .legend import Legend, Listing, Scale, legend_picture
from .measured import XDF, plot_xdf, reference_values, xdf
from .orientation import orientation_palette
from .palette import Swatch, color_range, commonest, geometry_palette, grain_palette
from .plots import SYMBOL, Curve, axes, distribution_legend, label_distribution, plot_time_series
