"""CSV and whitespace tables of positions."""

from collections.abc import Iterator

from extracopularity_core._frontend import Notes

from ..snapshot import Snapshot
from ..source import Unrecognised, WholeSource
from ..streams import cut_short, open_text, plain_name
from ..tables.bulk import bulk_cells
from ..tables.dialects import table_cells, text_lines
from ..tables.frames import table_frames
from ..tables.numbers import is_ascii


class Table(WholeSource):
    """A row for each particle and frame."""

    def load(self) -> Iterator[Snapshot]:
        notes = Notes()
        try:
            with open_text(self.path) as stream:
                cells = bulk_cells(stream, notes)
                if cells is None or cut_short(stream):
                    cells = table_cells(text_lines(self.content(trim=False).decode()), notes)
        except Unrecognised:
            if self.options.format or plain_name(self.path).suffix.lower() in (".csv", ".tsv"):
                raise ValueError("it holds no rows of two or more numbers") from None
            raise
        if not all(map(is_ascii, cells.columns)):
            with open_text(self.path) as stream:
                if "\N{REPLACEMENT CHARACTER}" in stream.read().decode(errors="replace"):
                    notes.add(
                        "encoding",
                        "the file is not UTF-8, so its names are read as Western European",
                    )
        return table_frames(cells, self.options, notes)
