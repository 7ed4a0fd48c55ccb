"""A table's cells as text, and the numbers that they spell."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from extracopularity_core._frontend import Array

_NUMBER = re.compile(
    r"[-+]?(?:\d[\d.,']*|[.,]\d+|\d{1,3}(?: \d{3})+[.,]\d*)(?:[ed][-+]?\d+)?", re.I
)
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:[{0}' ]\d{{3}})+"
MISSING = frozenset(("", "nan", "na", "n/a", "#n/a", "null", "none"))


@dataclass(frozen=True)
class Cells:
    """Each column as words, or as numbers if it is read already, and each row's line."""

    titles: list[str]
    columns: list[Array]
    lines: Sequence[int] | Array
    separator: str = " "


def is_number(word: str) -> bool:
    """Tell whether a word is a number, with either decimal mark."""
    return _NUMBER.fullmatch(word) is not None


def is_whole(words: Array) -> bool:
    """Tell whether all the words are whole numbers, even if written as 1.000e+00."""
    if words.dtype.kind in "if":
        return not np.nan_to_num(words % 1).any()
    try:
        return all(float(word.replace(",", ".")).is_integer() for word in words.tolist() if word)
    except ValueError:
        return False


def is_blank(words: Array) -> bool:
    """Tell whether a column holds nothing."""
    return bool(np.isnan(words).all() if words.dtype.kind in "if" else (words == "").all())


def is_ascii(words: Array) -> bool:
    """Tell whether a column has only plain characters."""
    if words.dtype.kind == "U":
        return bool(words.view("u4").max() < 128)
    return words.dtype != object or "".join(words).isascii()


def _decimal_mark(words: list[str]) -> str:
    for word in words:
        if "," in word and "." in word:
            return max(",.", key=word.rfind)
    commas = [word for word in words if "," in word]
    if not commas or any("." in word for word in words):
        return "."
    if len(commas) < len(words) and all(re.fullmatch(_GROUPED.format(","), w) for w in commas):
        raise ValueError(f"the comma in {commas[0]} may mark decimals or thousands; use a point")
    return ","


def read_numbers(columns: Sequence[Array], lines: Sequence[int] | Array) -> list[Array]:
    """Return columns that share a decimal mark as numbers, with NaN for a gap."""
    try:
        return [words if words.dtype.kind in "if" else words.astype(float) for words in columns]
    except ValueError:
        words = (
            np.column_stack([c.astype(str) if c.dtype.kind in "if" else c for c in columns])
            .ravel()
            .tolist()
        )
    mark = _decimal_mark(words)
    other = ",."[mark == ","]
    grouped = re.compile(_GROUPED.format(other) + rf"(?:[{mark}]\d*)?")
    numbers = np.full(len(words), np.nan)
    for n, word in enumerate(words):
        if word.lower() not in MISSING or word == "Na":
            plain = re.sub(f"[{other}' ]", "", word) if grouped.fullmatch(word) else word
            try:
                if other in plain:
                    raise ValueError
                numbers[n] = float(plain.replace(",", ".").lower().replace("d", "e"))
            except ValueError:
                raise ValueError(
                    f"line {lines[n // len(columns)]}: expected a number"
                    f"{' with the decimal mark of the others' * is_number(word)}, "
                    f"but found {word[:40]!r}"
                ) from None
    return list(numbers.reshape(-1, len(columns)).T)


def typed(words: Array) -> Array:
    """Return a column as integers, or else as numbers if it has one or is empty, or as text."""
    if words.dtype.kind in "if":
        return words
    try:
        return words.astype(np.int64)
    except (ValueError, OverflowError):
        pass
    if not any(w[:1].isalpha() and w.lower() not in {*MISSING, "inf"} for w in words[:9]):
        with suppress(ValueError):
            (values,) = read_numbers([words], range(len(words)))
            if not np.isnan(values).all() or {"", "nan", "NaN"}.issuperset(words):
                return values
    return words.astype(str, copy=False)
