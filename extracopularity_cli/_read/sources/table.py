"""CSV and whitespace tables of positions."""

import re
from collections.abc import Iterator

from ..snapshot import Snapshot
from ..source import Unrecognised, WholeSource
from ..streams import open_text, plain_name
from ..tables.dialects import table_cells
from ..tables.frames import table_frames
from ..tables.numbers import is_number


class Table(WholeSource):
    """A row for each particle and frame."""

    def load(self) -> Iterator[Snapshot]:
        notes: list[str] = []
        try:
            cells = table_cells(self.content().decode(), notes)
        except Unrecognised:
            if self.options.format or plain_name(self.path).suffix.lower() in (".csv", ".tsv"):
                raise ValueError("it holds no rows of two or more numbers") from None
            raise
        *above, last = (len(re.sub(r"^[^.,]*", "", word)) for word in cells.columns[-1][-12:])
        shortened = len(above) > 3 and len(set(above)) == 1 and last < above[0]
        if shortened and is_number(cells.columns[-1][-2]) and self._ends_in_mid_line():
            raise ValueError(f"it is truncated inside line {cells.lines[-1]}")
        return table_frames(cells, self.options.columns, notes)

    def _ends_in_mid_line(self) -> bool:
        with open_text(self.path) as stream:
            return not stream.read()[-1:].isspace()
