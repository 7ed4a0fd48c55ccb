"""Particles' radii: finding them among a host's columns, and checking them."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import ParticleError, real_array
from .._runtime import Floats, Ints

_SIZE = re.compile(
    r"(?:[cvfd]_|particle[ _]?)?(?:(?P<radius>radius|radii|rad|r)|diameters?|diam)"
    r"[ _]*(?:(?P<unit>[uµμnm]?m|microns?|a|angstroms?)|px|pixels?)?",
    re.I,
)


def find_radii(columns: Mapping[str, Any], pixel: float = 1) -> Floats | None:
    """Return the radii that a radius or diameter column gives. A blank entry is NaN.

    A column is in pixels of this size, unless its title has a unit.
    """
    titles = [found for title in columns if (found := _SIZE.fullmatch(title))]
    titles = [t for t in titles if t[0].lower() not in ("ra", "rm") and np.ndim(columns[t[0]]) == 1]
    if not titles:
        return None
    best = min(titles, key=lambda title: (title["radius"] in ("r", "R"), not title["unit"]))
    values = np.array(columns[best[0]])
    if values.dtype.kind not in "iuf":
        numeric = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?").fullmatch
        values = np.array([word if numeric(str(word)) else "nan" for word in values.tolist()])
    factor = (1 if best["radius"] else 0.5) * (1 if best["unit"] else pixel)
    return np.asarray(values.astype(float) * factor)


def read_radii(radii: ArrayLike | None, count: int, members: Ints) -> Floats:
    """Return the radius of each of `count` particles, checked for those that take part."""
    if radii is None:
        raise ValueError(
            "contacts need the radius of each particle, but no radii or diameters are given"
        )
    sizes = real_array("radii", radii)
    if sizes.shape not in ((), (count,)):
        raise ValueError(f"radii must have one entry for each of the {count} particles")
    sizes = np.broadcast_to(sizes, count).copy()
    for n in members[~((sizes >= 0) & (sizes < np.inf))[members]][:1]:
        fault = "is missing" if np.isnan(sizes[n]) else f"is {sizes[n]:g}"
        raise ParticleError(
            f"the radius of particle {{}} {fault}; radii must be finite and not negative", n
        )
    if len(members) and not sizes[members].any():
        raise ValueError("contacts need the radius of each particle, but all radii are 0")
    return sizes
