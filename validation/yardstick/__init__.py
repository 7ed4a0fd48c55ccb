"""Scores of denoising and the crystal analysis, from public names alone, so for any release."""
