"""Chemical formulas, from how much there is of each type."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ..._runtime import Array
from .. import tolerances as tol

_LAST = ("B", "Si", "C", "Sb", "As", "P", "N", "H", "Te", "Se", "S", "I", "Br", "O", "Cl", "F")
"""The non-metals, in the order that chemists write them after the rest."""


def shares(names: Sequence[str], counts: Array) -> dict[str, float]:
    """Return the share of each type that is more than a trace."""
    found: dict[str, float] = {}
    counts = (
        counts * (counts >= tol.TRACE * counts.sum())
        if counts.max() > tol.TRACE * counts.sum()
        else counts
    )
    for name, share in zip(names, (counts / counts.sum()).tolist(), strict=True):
        if share:
            found[name] = found.get(name, 0) + share
    return found


def formula(
    amounts: Mapping[str, float], whole: bool, filled: Mapping[str, float] | None = None
) -> str:
    """Return "TiO2" if the amounts are to be `whole` and nearly can be, or else "Al0.2Ni0.8".

    Each is then multiplied by the share of its sites that is `filled`, as in "Fe0.9O".
    """
    names = sorted(amounts, key=lambda name: (_LAST.index(name) if name in _LAST else -1, name))
    numbers = np.array([amounts[name] for name in names])
    exact = abs(numbers - np.rint(numbers)).max() < 1e-6
    for least in range(1, int(numbers.min()) + 2 if exact else 4) if whole else ():
        scaled = numbers / numbers.min() * least
        if abs(scaled / np.rint(scaled) - 1).max() < (1e-6 if exact else tol.TRACE):
            numbers = np.rint(scaled)
            break
    else:
        numbers = numbers / numbers.sum()
    numbers = (numbers * [(filled or {}).get(name, 1) for name in names]).round(2)
    plain = all(re.fullmatch("[A-Z][a-z]?", name) for name in names)
    labels = names if plain else [f"({name})" for name in names]
    return "".join(
        label + f"{n:g}" * (n != 1) for label, n in zip(labels, numbers.tolist(), strict=True)
    )
