"""When a series is told to take one cutoff for all its frames."""

import warnings

import numpy as np
import pytest
from hosts import universe
from systems import cubic, liquid

from mdanalysis_plugin import Extracopularity


def is_advised(frames, *rule):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        Extracopularity(universe(*zip(*frames, strict=True)).atoms, *rule).run()
    return any('neighbors="pooled"' in str(warning.message) for warning in caught)


def test_a_steady_liquid_is_advised_unless_it_has_one_cutoff():
    frames = [liquid(500, seed) for seed in range(16)]
    assert is_advised(frames)
    assert not is_advised(frames, "pooled")
    assert not is_advised(frames, 1.4)


def squeezed(share, noise, seed):
    """Return fcc on the Bain path, which reaches bcc at a share of 1."""
    strain = np.array([2 ** (1 / 6), 2 ** (1 / 6), 2 ** (-1 / 3)]) ** share
    positions, cell = cubic("fcc", 5, noise, seed)
    return positions * strain, cell * strain


CRYSTALS = {
    "cold": lambda n: cubic("fcc", 5, 0.05, n),
    "heated": lambda n: cubic("fcc", 5, 0.02 + 0.018 * n, n),
    "melting": lambda n: cubic("fcc", 5, 0.08, n, 1.5) if n < 8 else liquid(500, n),
    "transforming slowly": lambda n: squeezed(n / 15, 0.08, n),
    "transforming at once": lambda n: squeezed(n > 9, 0.15, n),
}


@pytest.mark.parametrize("name", CRYSTALS)
def test_a_crystal_whose_cutoff_rightly_changes_is_not(name):
    assert not is_advised([CRYSTALS[name](n) for n in range(16)])
