"""The blocks of a CIF as tags and values, parsed by gemmi."""

import re
from collections.abc import Iterator

import numpy as np
from gemmi import cif

from extracopularity_core._frontend import Floats

Block = dict[str, list[str]]
"""The values of each tag, which is in lower case and has underscores for dots."""

_STATEMENT = re.compile(
    r"(?:(data_)|loop_(?:\s+(?:#.*|(?!_cell)_\S+))*|(_\S+))((?:.|\n(?![ \t]*(?:_|loop_|data_)))*)",
    re.I,
)


def _mended(text: str) -> Iterator[str]:
    """Yield the statements of a file that breaks the syntax, as those edited by hand often do."""
    text = re.sub(
        r"(?ms)^;(.*?)\n;|^[ \t]*#.*?$", lambda m: repr(m[1].strip()) if m[1] else "", text
    )
    yield "data_"
    for found in _STATEMENT.finditer(text):
        try:
            cif.read_string("data_\n" + found[0], 0)
            yield found[0]
        except ValueError:
            if found[1]:
                yield "data_"
            elif found[2]:  # a value with spaces and no quotation marks
                yield f"{found[2]} " + cif.quote(found[3].partition("#")[0].strip("'\" \t\n"))
            elif found[3].strip() and re.search("site[_.](fract|cartn)_x|xyz", found[0], re.I):
                raise ValueError(
                    f"the loop of {found[0].split()[1]} has a row that is not whole"
                ) from None


def blocks(text: str) -> Iterator[Block]:
    """Yield each data block."""
    text = re.sub(r"[^\t\n -~]", lambda letter: " ?"[letter[0] > "~"], text)
    try:
        document = cif.read_string(text, 0)
    except ValueError:
        document = cif.read_string("\n".join(_mended(text)), 0)
    for block in document:
        found = {}
        for item in block:
            loop, pair = item.loop, item.pair
            tags, values = (
                (loop.tags, loop.values) if loop else (pair[:1], pair[1:]) if pair else ((), ())
            )
            for n, tag in enumerate(tags):
                words = values[n :: len(tags)]
                found[tag.lower().replace(".", "_")] = [cif.as_string(w).strip() for w in words]
        yield found


def column(block: Block, *tags: str) -> list[str]:
    """Return the values of the first tag that has any that are known. The others are empty."""
    return next((block[tag] for tag in tags if set(block.get(tag, ())) - {"?", ".", ""}), [])


def numbers(words: list[str], default: float = np.nan) -> Floats:
    """Return numbers without their uncertainties."""
    parts = (word.partition("(")[0].partition("/") for word in words)
    return np.array([float(a) / float(b or 1) if a.strip("?.") else default for a, _, b in parts])
