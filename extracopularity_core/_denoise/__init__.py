"""From a warm `System` to the displacements that take its vibration out, with no template."""

from .entry import denoise
from .moves import LEFT_AS_GIVEN, Denoised, denoising_steps
from .own_cutoffs import OwnCutoffs, rule_by_grain
