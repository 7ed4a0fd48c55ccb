"""Tables of text without a Python string for each number.

A column of words is a NumPy array of fixed-width bytes, padded with zeros.
"""

import math
from collections.abc import Sequence

import numpy as np

from extracopularity_core._frontend import Array, Floats, Ints, kernel

_SPACE, _NEWLINE, _PLUS, _MINUS, _POINT, _ZERO, _E = b" \n+-.0e"
_POWERS = np.array([10.0**n for n in range(23)])
"""Those of ten that are exact, so that one multiplication or division rounds correctly."""


def _letters(words: Array) -> Array:
    return np.ascontiguousarray(words).view(np.uint8).reshape(len(words), words.itemsize)


def _words(letters: Array) -> Array:
    return np.ascontiguousarray(letters).view(f"S{letters.shape[1]}").ravel()


def split_table(text: bytes, start: int, count: int, width: int) -> list[Array] | None:
    """Return the columns of the table at `start`, or None unless it has just that shape."""
    letters, sizes = np.frombuffer(text, np.uint8)[start:], np.ones(width, np.int64)
    if _split(letters, sizes, sizes, np.empty(0, np.uint8), 0) != count:
        return None
    ends = np.cumsum(sizes) * count
    room = np.zeros(ends[-1], np.uint8)
    _split(letters, sizes, ends - sizes * count, room, count)
    return [
        part.view(f"S{size}") for part, size in zip(np.split(room, ends[:-1]), sizes, strict=True)
    ]


def read_numbers(words: Array) -> Array | None:
    """Return integers if all the words are, else floats, or None if one is no number."""
    values, unread = np.empty(len(words)), np.zeros(len(words), bool)
    whole = _read(_letters(words), _POWERS, values, unread)
    try:
        if whole:
            return words.astype(np.int64) if unread.any() else values.astype(np.int64)
    except (ValueError, OverflowError):
        pass
    try:
        values[unread] = words[unread].astype(float)
    except ValueError:
        return None
    return values


def write_numbers(values: Array, digits: int) -> Array:
    """Return integers in full, and floats to this many digits, at most 15, in the form of %g."""
    floats, whole = values.astype(np.float64), values.dtype.kind != "f"
    digits = len(str(int(np.abs(floats).max(initial=0)))) if whole else digits
    if digits > 15:
        return values.astype(bytes)
    letters = np.zeros((len(values), digits + (1 if whole else 7)), np.uint8)
    unwritten = np.zeros(len(values), bool)
    _write(floats, digits, _POWERS, letters, unwritten)
    words = _words(letters)
    words[unwritten] = [b"%.*g" % (digits, value) for value in floats[unwritten].tolist()]
    return words


def join_rows(columns: Sequence[Array], separator: str) -> bytes:
    """Return the lines that have one word of each column."""
    sizes = np.array([column.itemsize for column in columns], np.int64)
    letters = np.concatenate([_letters(column).ravel() for column in columns])
    text = np.empty(len(letters) + len(columns) * len(columns[0]), np.uint8)
    starts = (np.cumsum(sizes) - sizes) * (count := len(columns[0]))
    return text[: _join(letters, sizes, starts, count, ord(separator), text)].tobytes()


@kernel
def _split(letters: Array, sizes: Ints, starts: Ints, room: Array, count: int) -> int:
    """Return the number of rows, or -1 if one has too few or too many words.

    Without a `count` it finds each column's longest word. With one it copies them to `room`,
    where the columns have these `starts`.
    """
    row, column, n = 0, 0, 0
    while n < len(letters):
        if letters[n] > _SPACE:
            if column == len(sizes):
                return -1
            first = n
            while n < len(letters) and letters[n] > _SPACE:
                n += 1
            if count:
                place = starts[column] + row * sizes[column]
                for m in range(n - first):
                    room[np.uint64(place + m)] = letters[np.uint64(first + m)]
            else:
                sizes[column] = max(sizes[column], n - first)
            column += 1
        if column and (n == len(letters) or letters[n] == _NEWLINE or n + 1 == len(letters)):
            if column < len(sizes):
                return -1
            row, column = row + 1, 0
        n += 1
    return row


@kernel
def _read(letters: Array, powers: Floats, values: Floats, unread: Array) -> bool:
    """Read the plain numbers that can be read exactly. Tell whether all words look whole."""
    whole = True
    for row in range(len(letters)):
        negative = letters[row, 0] == _MINUS
        mantissa, digits, decimals, exponent, sign, plain = 0, 0, -1, 0, 0, True
        for n in range(int(negative or letters[row, 0] == _PLUS), letters.shape[1]):
            letter = letters[row, n]
            if letter == 0:
                plain &= letters[row, n - 1] >= _ZERO or letters[row, n - 1] == _POINT
                break
            if _ZERO <= letter <= _ZERO + 9:
                if sign:
                    exponent = min(10 * exponent + (letter - _ZERO), 999)
                else:
                    mantissa, digits = 10 * mantissa + (letter - _ZERO), digits + 1
                    decimals += decimals >= 0
            elif letter == _POINT and decimals < 0 and not sign:
                decimals = 0
            elif letter | 32 == _E and not sign and n + 2 < letters.shape[1]:
                sign = -1 if letters[row, n + 1] == _MINUS else 1
                plain &= _ZERO <= letters[row, n + 2] <= _ZERO + 9
            elif not ((letter == _PLUS) | (letter == _MINUS) and letters[row, n - 1] | 32 == _E):
                plain = False
        whole &= plain and decimals < 0 and not sign
        power = sign * exponent - max(decimals, 0)
        if plain and 0 < digits <= 15 and abs(power) < len(powers):
            value = mantissa * powers[power] if power >= 0 else mantissa / powers[-power]
            values[row] = -value if negative else value
        else:
            unread[row] = True
    return whole


@kernel
def _write(values: Floats, digits: int, powers: Floats, letters: Array, unwritten: Array) -> None:
    """Write the values that the exact powers of ten can scale to whole numbers of `digits`."""
    figures = np.empty(digits, np.uint8)
    for row, value in enumerate(values):
        size, n = abs(value), int(value < 0)
        if not 1e-7 < size < powers[digits] - 0.5:
            letters[row, 0], unwritten[row] = _ZERO, size != 0
            continue
        exponent = 0
        while size >= powers[exponent + 1]:
            exponent += 1
        while exponent <= 0 and size * powers[-exponent] < 1:
            exponent -= 1
        mantissa = np.uint64(math.floor(size * powers[digits - 1 - exponent] + 0.5))
        if mantissa >= powers[digits]:
            mantissa, exponent = mantissa // np.uint64(10), exponent + 1
        used = 0
        for place in range(digits - 1, -1, -1):
            figures[place], mantissa = mantissa % np.uint64(10), mantissa // np.uint64(10)
            used = max(used, (place + 1) * (figures[place] > 0))
        letters[row, 0] = _MINUS
        point = exponent if exponent >= -4 else 0
        for place in range(min(point, 0), max(used, point + 1)):
            if place == point + 1:
                letters[row, n], n = _POINT, n + 1
            letters[row, n], n = _ZERO + (figures[place] if place >= 0 else 0), n + 1
        if point != exponent:
            letters[row, n], letters[row, n + 1] = _E, _MINUS
            letters[row, n + 2], letters[row, n + 3] = _ZERO, _ZERO - exponent


@kernel
def _join(
    letters: Array, sizes: Ints, starts: Ints, count: int, separator: int, text: Array
) -> int:
    n = np.uint64(0)
    for row in range(count):
        for column in range(len(sizes)):
            first = starts[column] + row * sizes[column]
            for m in range(np.uint64(first), np.uint64(first + sizes[column])):
                text[n] = letters[m]
                n += np.uint64(letters[m] != 0)
            text[n] = separator if column + 1 < len(sizes) else _NEWLINE
            n += np.uint64(1)
    return int(n)
