"""Checks of arguments, and the errors and warnings they lead to."""

import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


class NeighborWarning(UserWarning):
    """The neighbours found, or the way the input was taken, may not be what you intend."""


class ParticleError(ValueError):
    """An error about certain particles, which a front end can name in its host's terms."""

    def __init__(self, template: str, *particles: int) -> None:
        super().__init__(template, *particles)
        self.template = template
        self.particles = particles

    def __str__(self) -> str:
        return self.template.format(*self.particles)

    def named(self, places: Any, ids: Any = None) -> ValueError:
        """Return the error in a host's terms, given each particle's index there and any ids."""
        indices = [places[n] for n in self.particles]
        names = [f"index {i}" if ids is None else f"id {ids[i]}" for i in indices]
        return ValueError(self.template.format(*(f"({name})" for name in names)))


class Coincidence(ParticleError):
    """Two particles are in one place."""


def coincident(first: int, second: int) -> Coincidence:
    """Return the error for two particles in one place."""
    return Coincidence(
        "particles {} and {} coincide (one may repeat the other on the opposite cell face); "
        "remove one of them",
        *sorted((int(first), int(second))),
    )


def did_you_mean(given: object, known: Iterable[str]) -> str:
    """Return the end of an error's sentence, if one of the `known` words is like the `given`."""
    from difflib import get_close_matches

    words = {word.lower(): word for word in known}
    like = get_close_matches(str(given).lower(), words, 1)
    return "".join(f"; did you mean {words[word]}?" for word in like)


def is_number(value: object) -> bool:
    """Tell whether `value` is a real number other than a bool."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def positive(name: str, value: Any) -> float:
    """Return `value` as a positive, finite float."""
    if not (is_number(value) and 0 < value < math.inf):
        raise ValueError(f"{name} must be a positive, finite number, not {value!r}")
    return float(value)


def within(name: str, value: Any, low: float, high: float) -> float:
    """Return `value` as a float in a closed range."""
    if not (is_number(value) and low <= value <= high):
        raise ValueError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
    return float(value)


def whole_number(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """Return `value` as an int in a closed range."""
    if not (is_number(value) and isinstance(value, numbers.Integral) and low <= int(value) <= high):
        span = f"from {low} to {high:,}" if high < math.inf else f"of at least {low}"
        raise ValueError(f"{name} must be a whole number {span}, not {value!r}")
    return int(value)


def real_array(name: str, value: ArrayLike) -> NDArray[np.float64]:
    """Return `value` as a float64 array, which may share its memory."""
    try:
        if np.ma.is_masked(value):
            raise TypeError("it has masked entries")
        array = np.asarray(value)
        if array.dtype.kind not in "iufbO":
            raise TypeError(f"its type is {array.dtype}")
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from None


def vectors(name: str, value: ArrayLike, item: str) -> NDArray[np.float64]:
    """Return `value` as a finite (N, 2) or (N, 3) array. Errors call each row an `item`."""
    array = real_array(name, value)
    if array.shape == (0,):
        return np.empty((0, 3))
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise ValueError(f"{name} must have shape (N, 3) or (N, 2), not {array.shape}")
    finite = np.isfinite(array)
    if not finite.all():
        first = int(np.argmin(finite.all(axis=1)))
        raise ParticleError(f"{item} {{}} has a NaN or infinite coordinate", first)
    return array


def directions(bonds: ArrayLike) -> NDArray[np.float64]:
    """Return one bond set as a finite (k, 2) or (k, 3) array with no bond of length zero."""
    array = vectors("bonds", bonds, "bond")
    empty = np.flatnonzero(~array.any(axis=1))
    if len(empty):
        raise ValueError(f"bond {empty[0]} has length zero, so it makes no angle")
    return array


def indices(name: str, value: ArrayLike | None, count: int) -> NDArray[np.int64]:
    """Return the indices that an index list or mask picks from `count` particles (None: all)."""
    if value is None:
        return np.arange(count, dtype=np.int64)
    array = np.asarray(value)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iub"):
        raise ValueError(f"{name} must be a flat list of integer indices or a boolean mask")
    if array.dtype.kind == "b":
        if len(array) != count:
            raise ValueError(f"the {name} mask has {len(array)} entries for {count} particles")
        return np.flatnonzero(array).astype(np.int64)
    array = array.astype(np.int64)
    outside = array[(array < -count) | (array >= count)]
    if len(outside):
        raise ValueError(f"{name} holds index {outside[0]}, but there are {count} particles")
    return np.where(array < 0, array + count, array)
