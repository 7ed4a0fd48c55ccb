"""From a warm `System` to the displacements that take its vibration out, with no template."""

from .entry import denoise, denoising_steps
