"""A table's cells as text, and the numbers that they spell."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from extracopularity_core._frontend import Array, Floats

_NUMBER = re.compile(
    r"[-+]?(?:\d[\d.,']*|[.,]\d+|\d{1,3}(?: \d{3})+[.,]\d*)(?:[ed][-+]?\d+)?", re.I
)
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:[{0}' ]\d{{3}})+"
MISSING = frozenset(("", "nan", "na", "n/a", "#n/a", "null", "none"))


@dataclass(frozen=True)
class Cells:
    """The words of each column, with each row's line in the file."""

    titles: list[str]
    columns: list[Array]
    lines: Sequence[int]


def is_number(word: str) -> bool:
    """Tell whether a word is a number, with either decimal mark."""
    return _NUMBER.fullmatch(word) is not None


def is_whole(words: Array) -> bool:
    """Tell whether all the words are whole numbers, even if written as 1.000e+00."""
    try:
        return all(float(word.replace(",", ".")).is_integer() for word in words.tolist() if word)
    except ValueError:
        return False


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


def read_numbers(columns: Sequence[Array], lines: Sequence[int]) -> Floats:
    """Return columns that share a decimal mark as (N, width) numbers, with NaN for a gap."""
    table = np.column_stack(columns)
    try:
        return np.asarray(table.astype(float))
    except ValueError:
        words = table.ravel().tolist()
    mark = _decimal_mark(words)
    other = ",."[mark == ","]
    grouped = re.compile(_GROUPED.format(other) + rf"(?:[{mark}]\d*)?")
    numbers = np.full(len(words), np.nan)
    for n, word in enumerate(words):
        if word.lower() not in MISSING:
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
    return numbers.reshape(table.shape)
