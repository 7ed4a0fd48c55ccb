"""Which pairs the denoiser takes for bonds: a cutoff for each pair of types."""

import numpy as np

from .._neighbors import (
    FEW,
    MAX_COORDINATION,
    Found,
    Rule,
    Search,
    first_shell,
    measure,
    pair_shells,
)
from .._runtime import Array, Floats, Steps
from .._system import System

_MOST_PARTIALS = 6
SIMILAR = 1.25
"""Bonds whose lengths are within this factor belong to one shell."""


def bond_cutoff(system: System, rule: Rule | None = None) -> float | None:
    """Return the cutoff to denoise with, whatever the settled `rule` that will follow.

    It is the first minimum of g(r), unless that is in doubt and the rule has a cutoff.
    """
    if isinstance(rule, Found) and system.centers_are_candidates:
        return rule.radius
    sample = measure(system.among_members)
    shell = None if sample is None else first_shell(sample, system.space.dimensions)
    given = None if rule is None else rule._cutoff
    if shell is None or (given and (shell.shallow or shell.coordination < FEW)):
        return given
    return shell.cutoff


def check_cutoff(system: System, cutoff: float | None) -> None:
    """Refuse a cutoff that is plainly in another unit."""
    system = system.among_members
    if cutoff is not None and cutoff > 3 * system.spacing[1]:
        few = system.centers[:: len(system.centers) // 64 + 1]
        if Search(system, few, cutoff, None).pair_bound / 6 > MAX_COORDINATION * len(few):
            raise ValueError(
                f"a cutoff of {cutoff:g} gives each particle over {MAX_COORDINATION:,} neighbours, "
                "the limit; is it in the unit of the positions?"
            )


def bond_cutoffs(system: System, codes: Array, common: float) -> Steps[Floats]:
    """Return a cutoff for each pair of type codes; 0 where it is not bonded.

    The `common` one, which may be 0, serves wherever it suits a pair's own g(r). It cannot where
    lengths are mixed: in a hydride it would leave the metal unbonded, or split a shell.
    """
    count = int(codes.max(initial=0)) + 1
    table = np.full((count, count), common)
    if not 1 < count <= _MOST_PARTIALS:
        return table
    groups = [system.centers[codes[system.centers] == code] for code in range(count)]
    shells = yield from pair_shells(system, groups)
    needed = set()
    for a in range(count):
        held, limit = 0.0, 0.0
        for peak, b in sorted((shell.peak, b) for (own, b), shell in shells.items() if own == a):
            if held < system.space.dimensions - 0.3:
                limit = SIMILAR * peak
            if peak <= limit:
                held += shells[a, b].coordination
                needed |= {(a, b), (b, a)}
    for pair, shell in shells.items():
        if not (shell.shallow or 1.15 * shell.peak <= common <= 1.5 * shell.peak):
            table[pair] = shell.cutoff if pair in needed or shell.peak < common else 0.0
    return table
