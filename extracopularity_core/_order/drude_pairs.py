"""Particles that come in very close pairs, as the cores and shells of a polarisable model do."""

import re

import numpy as np

from .._neighbors import Search, gather, lengths, owners
from .._runtime import Ints, Note
from .._system import Kinds, System, read_kinds
from .advice import Terms

_CLOSE = {2: 0.06, 3: 0.17}
"""A share of the distance to the fourth nearest, within which 2 % of random points have another."""
_SAMPLE = 1000
_SHELL = re.compile(r"D[A-Z_].*|DP?\d*|.*[_-][sSdD]\w*|.*(?i:shel|drude).*")
_CHARGE_SITE = re.compile(r"O?M[W\d]*|EP.*|LP.*")


def advise_on_drude_pairs(system: System, terms: Terms) -> Note | None:
    """Return advice to select the cores, if many particles come in close pairs."""
    pool, probed = system.candidates, system.probed_distances
    lone_shell = len(system.centers) == 1 and not system.space.periodic
    if len(pool) < 8 or lone_shell or not system.centers_are_candidates:
        return None
    radius = _CLOSE[system.space.dimensions] * np.quantile(probed[:, 3], 0.25, method="lower")
    if not probed[:, 0].min() < radius < np.inf:
        return None
    some = np.sort(np.random.default_rng(0).choice(pool, min(len(pool), _SAMPLE), replace=False))
    search = Search(system, some, radius, None)
    if search.pair_bound > 200 * len(some):  # a dense phase, seen at its vapour's spacing
        return None
    pairs = gather(list(search.map(lambda bonds: bonds)), some)
    paired = np.count_nonzero(pairs.coordination)
    if paired < 0.1 * len(some) + 5 or len(pairs.neighbors) > 2 * paired:
        return None
    how, kinds, select = terms.leave_out, system.kinds, terms.select
    if system.names is not None:
        kinds, select = read_kinds(system.names, len(system.points)), terms.by_name
    if kinds is not None and (shells := _shells(kinds, owners(pairs), pairs.neighbors)):
        if all(_CHARGE_SITE.fullmatch(kinds.names[code]) for code in shells):
            return None  # a rigid water model, for which the advice on types is better
        cores = [kinds.names[code] for code in np.unique(kinds.codes[pool]) if code not in shells]
        cores = [name for name in cores if not _CHARGE_SITE.fullmatch(name)]
        how = select.format(" ".join(cores)) if 0 < len(cores) <= 40 else how
    elif paired < 0.6 * len(some):  # of one type, and not most: a structure's split sites
        return None
    return Note(
        "Drude pairs",
        f"{paired / len(some):.0%} of the particles come in pairs only about "
        f"{np.median(lengths(pairs)):.2g} apart, as cores do with their shells or Drude particles, "
        f"and that spoils every bond set; select the cores alone with {how}",
    )


def _shells(kinds: Kinds, first: Ints, second: Ints) -> set[int]:
    """Return the types that shells have, or none if pairs are of one type.

    Of two types it is the one that is named like a shell, or else comes later.
    """
    pairs = kinds.codes[np.sort([first, second], axis=0).T]
    usual, counts = np.unique(np.sort(pairs), axis=0, return_counts=True)
    shells = set()
    for a, b in usual[counts > 0.02 * len(pairs)].tolist():
        if a == b:
            return set()
        later = {
            code: np.sum((pairs == (other, code)).all(axis=1)) for code, other in ((a, b), (b, a))
        }
        rank = {
            code: (
                bool(_CHARGE_SITE.fullmatch(kinds.names[code])),
                bool(_SHELL.fullmatch(kinds.names[code])),
                kinds.names[code].startswith(kinds.names[other]),
                later[code],
            )
            for code, other in ((a, b), (b, a))
        }
        shells.add(max(rank, key=rank.__getitem__))
    return shells
