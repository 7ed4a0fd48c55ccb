"""The first shell of each pair of types, from that pair's own g(r)."""

from dataclasses import replace

import numpy as np

from .._runtime import Ints, Steps
from .._system import System
from .distances import TooManyPairs
from .first_minimum import Shell, first_shell, measure
from .images import TooManyImages


def pair_shell(system: System, first: Ints, second: Ints) -> Shell | None:
    """Return the shell of one group of particles around another, which is the same or disjoint.

    g(r) is the same both ways, and is measured from the smaller group, all of which may have a
    shell when most of the larger has none. The coordination is that of `first`.
    """
    few, many = sorted((first, second), key=len)
    try:
        sample = measure(replace(system, centers=few, candidates=many))
        shell = None if sample is None else first_shell(sample, system.space.dimensions)
    except (TooManyImages, TooManyPairs):  # the two are nowhere near each other
        return None
    if shell is None:
        return None
    return shell._replace(coordination=shell.coordination * len(few) / len(first))


def pair_shells(system: System, groups: list[Ints]) -> Steps[dict[tuple[int, int], Shell]]:
    """Return the shell of each ordered pair of groups that has one."""
    shells = {}
    pairs = np.transpose(np.triu_indices(len(groups))).tolist()
    for done, (a, b) in enumerate(pairs, 1):
        if shell := pair_shell(system, groups[a], groups[b]):
            backward = shell.coordination * len(groups[a]) / len(groups[b])
            shells[b, a], shells[a, b] = shell._replace(coordination=backward), shell
        yield done / len(pairs)
    return shells
