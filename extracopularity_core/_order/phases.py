"""Noticing that one automatic cutoff does not suit two phases of different spacing."""

import numpy as np

from .._neighbors import FEW, Distances, Search, first_shell, gather
from .._runtime import Array, Ints, Notes
from .._system import System
from .advice import Terms

_TWO_SHELLS = {2: 8, 3: 16}
"""No first shell has so many particles throughout a phase."""
_PROBES = 12


def advise_on_phases(
    system: System, order: tuple[Ints, Ints], cutoff: float, terms: Terms, notes: Notes
) -> None:
    """Add a note if a region's own g(r) has another shell, given the centres and their k."""
    centers, coordination = order
    if len(centers) < len(system.members):
        return
    crowded = coordination >= _TWO_SHELLS[system.space.dimensions]
    for odd, cause in (
        (crowded, "two shells of one phase"),
        (coordination < 2, "no shell of one phase"),
    ):
        if not max(0.01 * len(odd), 30) < np.count_nonzero(odd) < 0.97 * len(odd):
            continue
        marks = np.zeros(len(system.points), bool)
        marks[centers] = odd
        if len(region := _region(system, marks, cutoff)) < 30:
            continue
        sample = Distances(system, region, 1.5 * cutoff, None)
        shell = first_shell(sample, system.space.dimensions)
        if shell is None or shell.shallow or shell.coordination < FEW:
            continue
        if not 0.3 < len(sample.within(cutoff)) / len(region) / shell.coordination < 1.25:
            notes.add(
                "two phases",
                f"the automatic cutoff of {cutoff:.4g} takes in {cause}, whose own is "
                f"{shell.cutoff:.4g}; for a cutoff for each grain use {terms.denoise}, or else use "
                "the 'rad' rule or pair cutoffs",
            )
            return


def _region(system: System, marks: Array, cutoff: float) -> Ints:
    """Return the particles of some balls that lie among marked ones, unlike the frame at large."""
    marked = np.flatnonzero(marks)
    probes, radius = marked[:: len(marked) // _PROBES + 1], 1.8 * cutoff
    search = Search(system, probes, radius, None)
    if search.pair_bound > 20_000 * len(probes):
        return probes[:0]
    balls = gather(list(search.map(lambda bonds: bonds)), probes)
    own = np.repeat(np.arange(len(probes)), balls.coordination)
    shares = np.bincount(own, marks[balls.neighbors], len(probes)) / np.maximum(
        balls.coordination, 1
    )
    pure = shares > max(0.7, (1 + len(marked) / len(system.members)) / 2)
    return np.unique(balls.neighbors[pure[own] & marks[balls.neighbors]])
