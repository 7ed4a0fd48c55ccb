"""From the text of a table to its cells, whatever separates them and whatever surrounds them."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from extracopularity_core._frontend import Notes

from ..source import Unrecognised
from .numbers import MISSING, Cells, is_number
from .roles import names_any_role, names_axes

_COMMENT = re.compile(r"\s*(?:%+|//|#(?!N/A|[A-Z/0]+[!?]|#*[,;\t]\s*-?\d)#*)")
"""The start of a comment, and not of a spreadsheet's error such as #DIV/0!."""
_TOTAL = re.compile(r"(grand )?(totals?|sum|mean|average|median|sd|std\w*|min|max|count):?", re.I)
_SEVERAL_NUMBERS = re.compile(r"[-+.\de]+(\s+[-+.\de]+)+")
SAMPLE = 400
"""The lines from which the layout is told."""
_LOOKALIKES = str.maketrans("−–’", "--'", "\ufeff\u200b")

Row = list[str]


def _split(lines: Iterable[str], separator: str) -> list[Row]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return [list(map(str.strip, row)) for row in rows]


def _cells(line: str, separator: str) -> Row:
    return _split([line], separator)[0]


def _is_data(row: Row) -> bool:
    return sum(map(is_number, row)) >= 2


def _filled(row: Row) -> int:
    """Return a row's width without the empty cells at its end."""
    return max((n + 1 for n, cell in enumerate(row) if cell), default=0)


def _layout(lines: list[str]) -> tuple[str, int]:
    """Return the first separator that cuts most lines into numbers, and the usual width."""
    lines = [line for line in lines if re.search(r"\d", line) and not _COMMENT.match(line)]
    lines = lines[len(lines) // 2 :]  # past the preamble
    for separator in ";|\t, ":
        cut = (_cells(line, separator) for line in lines if separator in line + " ")
        rows = list(filter(_is_data, cut))
        if separator in "\t,":  # they may be padding, or decimal marks
            rows = [row for row in rows if not any(map(_SEVERAL_NUMBERS.fullmatch, row))]
        if 2 * len(rows) > len(lines):
            return separator, Counter(map(_filled, rows)).most_common(1)[0][0]
    raise Unrecognised


def title_words(line: str, separator: str = " ") -> Row:
    """Return the titles on a line, which may be a comment, and may give units."""
    if (comment := _COMMENT.match(line)) and not line[comment.end() :].startswith((",", ";")):
        line = line[comment.end() :].lstrip()
    if separator != " " and separator in line:
        return _cells(line, separator)
    return _cells(re.sub(r"\s+(?=[(\[])", "", re.sub("[,;]", " ", line)), " ")


def _header(lines: list[str], separator: str, width: int) -> tuple[Row, int]:
    """Return the titles, and the index of the first line after them."""
    rows = [[] if _COMMENT.match(line) else _cells(line, separator) for line in lines]
    # A line of the preamble may hold numbers too, but not in the usual places.
    shapes = [tuple(map(is_number, row)) for row in rows]
    usual = Counter(shape for shape in shapes if sum(shape) >= 2).most_common(1)
    first = shapes.index(usual[0][0]) if usual else len(lines)
    titled = [(title_words(line, separator), n + 1) for n, line in enumerate(lines[:first])]
    named = [pair for pair in titled if names_axes(pair[0])]
    # A sentence about x and y may be as wide, but comes before the titles.
    fitting = [pair for pair in named if len(pair[0]) == width or separator in lines[pair[1] - 1]]
    fitting = [pair for pair in fitting if separator != " " or 0 <= width - len(pair[0]) <= 1]
    if fitting or (named and named[-1][1] == first):
        return (fitting or named)[-1]
    while first and any(shapes[first - 1]) and len(rows[first - 1]) >= width:
        first -= 1  # a row with a gap or a fault, to be reported
    for titles, end in reversed(titled[:first]):
        meant = rows[end - 1] or names_any_role(titles)  # a comment may be mere words
        if meant and _filled(titles) == width and separator in lines[end - 1]:
            return titles, end
        if len(rows[end - 1]) > 1 and all(shapes[end - 1]):
            return [], end - 1
    return [], first


@lru_cache(1)  # a long table is looked at twice
def _form(sample: tuple[str, ...]) -> tuple[str, int, Row, int]:
    separator, width = _layout(list(sample))
    return separator, width, *_header(list(sample), separator, width)


def _is_remark(row: Row) -> bool:
    return not any(map(is_number, row)) and not MISSING.issuperset(cell.lower() for cell in row)


def _is_footer(row: Row, width: int) -> bool:
    first = next(filter(None, row), "")
    sentence = not _is_data(row) and _filled(row) != width and re.match(r"[^\W\d]{3}", first)
    return _is_remark(row) or bool(_TOTAL.fullmatch(first) or sentence)


def _has_row_names(rows: list[Row]) -> bool:
    names = [row[0] for row in rows]
    return len(set(names)) == len(names) and all(n.isdecimal() or not is_number(n) for n in names)


def text_lines(text: str) -> list[str]:
    """Return the lines of a text in plain characters. The last is empty if all are ended."""
    if "\0" in text and ("\0" in text[:32] or text.count("\0") > 8):
        raise Unrecognised
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    if "\0" in text or "\x1a" in text:
        text = text.replace("\0", "?").replace("\x1a", "")
    return re.split(r"\r*\n|\r", text) if "\r" in text else text.split("\n")


def is_row(line: str) -> bool:
    """Tell whether a line is neither empty nor a comment."""
    return bool(line.strip(' \t,;|"')) and not _COMMENT.match(line)


def _is_cut(words: Sequence[str]) -> bool:
    """Tell whether the last of a column's numbers has fewer decimals than all those above."""
    *above, last = (len(re.sub(r"^[^.,]*", "", word)) for word in words)
    return len(above) > 3 and len(set(above)) == 1 and last < above[0] and is_number(words[-2])


def table_cells(lines: list[str], notes: Notes, places: Sequence[int] = ()) -> Cells:
    """Return the cells of a table, without its titles, comments, empty rows and totals.

    `places` are the lines' numbers, if some are left out.
    """
    places = places or range(1, len(lines) + 1)
    separator, width, titles, start = _form(tuple(lines[:SAMPLE]))
    again = lines[start - 1] if titles else None
    if again is not None and again in lines[start:]:
        notes.add(
            "titles repeat",
            f"the titles repeat on line {places[lines.index(again, start)]}, which starts no new "
            "frame; only a frame column does",
        )
    kept = [n for n in range(start, len(lines)) if is_row(lines[n]) and lines[n] != again]
    rows, numbers = _split((lines[n] for n in kept), separator), [places[n] for n in kept]
    if len(rows) < len(numbers) and sum(line.count('"') for line in lines) % 2:
        raise ValueError("it has a quotation mark that is never closed")
    del numbers[len(rows) :]  # if quoted cells span lines
    while rows and titles and _is_remark(rows[0]):  # units, or the titles in other words
        del rows[0], numbers[0]
    while rows and _is_footer(rows[-1], width):
        line, text = numbers.pop(), " ".join(rows.pop()).strip()[:40]
        notes.add("footer", f"line {line} is left out: {text!r}", str(line))
    counting = [str(n) for n in range(width)]
    if not titles and len(rows) > 1 and rows[0] in (counting, ["", *counting[:-1]]):
        indexed = not rows[0][0]
        if indexed or not all(cell.isdecimal() for cell in rows[1]):  # an array, saved by pandas
            notes.add(
                "numbered columns", f"line {numbers.pop(0)} is taken for the columns' numbers"
            )
            rows, width = [row[indexed:] for row in rows[1:]], width - indexed
    if not rows:
        raise ValueError("it holds no particles")
    if titles and len(titles) == width - 1 and _has_row_names(rows):  # R gives them no title
        titles = ["", *titles]
    titles = titles[: max(_filled(titles), width)]
    width = len(titles) or width
    for number, row in zip(numbers, rows, strict=True):
        if len(row) != width:
            # Editors trim the tabs at a line's end.
            if any(row[width:]) or (len(row) < width and (separator != "\t" or not titles)):
                raise ValueError(f"line {number} has {len(row)} columns, not {width}")
            row[:] = (row + [""] * width)[:width]
    unended = numbers[-1] == places[len(lines) - 1] and not lines[-1][-1].isspace()
    if unended and _is_cut([row[-1] for row in rows[-12:]]):
        raise ValueError(f"it is truncated inside line {numbers[-1]}")
    return Cells(titles, list(np.array(rows, object).T), numbers, separator)
