"""The first shell of each pair of types, from that pair's own g(r)."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._runtime import Ints, Steps
from .._system import System
from .distances import Distances, TooManyPairs
from .first_minimum import Shell, first_shell, measure, shell_at_interface
from .images import TooManyImages

_TOUCHING = 1.25
"""A partner within this many bond lengths is in the first shell; fcc's second is at 1.41."""
_NEAR = 2.0
"""A first shell and its minimum lie within this many bond lengths."""
_APART = 4.0
"""Groups that come no closer do not meet. Sheets of graphite are 2.4 bond lengths apart."""


def pair_shells(system: System, groups: list[Ints]) -> Steps[dict[tuple[int, int], Shell]]:
    """Return the shell of each ordered pair of groups that has one.

    g(r) is the same both ways, and is measured from the smaller group, all of which may have a
    shell when most of the larger has none. The coordination is the mean over all of the first.
    """
    shells: dict[tuple[int, int], Shell] = {}
    pairs = np.transpose(np.triu_indices(len(groups))).tolist()
    for done, (a, b) in enumerate(sorted(pairs, key=lambda pair: pair[0] != pair[1]), 1):
        few, many = sorted((groups[a], groups[b]), key=len)
        like = [shells[n, n].peak for n in (a, b) if (n, n) in shells]
        with suppress(TooManyImages, TooManyPairs):  # the two are nowhere near each other
            pair = replace(system, centers=few, candidates=many)
            if shell := _pair_shell(pair, max(like, default=None)):
                for own, other in ((a, b), (b, a)):
                    mean = shell.coordination * len(few) / len(groups[own])
                    shells[own, other] = shell._replace(coordination=mean)
        yield done / len(pairs)
    return shells


def _pair_shell(pair: System, bond: float | None) -> Shell | None:
    """Return the shell, given the longer of two unlike groups' own `bond` lengths, if known."""
    if (sample := measure(pair)) is None:
        return None
    if bond is None or sample.reaches(0.6, _TOUCHING * bond):
        return first_shell(sample, pair.space.dimensions)
    # The groups meet at an interface, if at all. Centres far from it add no short distance to g(r),
    # but would set its scale, and have a search reach across the whole sample for their partners.
    everyone = Distances(pair, pair.centers, _NEAR * bond, pair.coincidence)
    if not everyone.reaches(0, _APART * bond):
        return None
    near = everyone.centers_within(_NEAR * max(bond, everyone.shortest(0)))
    sample = measure(pair.around(near))
    shell = None if sample is None else shell_at_interface(sample, pair.space.dimensions)
    return shell and shell._replace(coordination=shell.coordination * len(near) / len(pair.centers))
