"""Notes gathered over a trajectory, so that each kind is told once."""

from collections.abc import Iterable

from .._runtime import Note


class NoteLog:
    """The first instance of each kind of note, and how many frames had it.

    The pickle of an analysis whose run failed holds one, under this module's name.
    """

    def __init__(self) -> None:
        self._kinds: dict[tuple[str, str], tuple[str, int, int]] = {}

    def add(self, frame: int, notes: Iterable[Note], count: int = 1) -> None:
        """Record the notes of one frame."""
        for kind, text, about in notes:
            text, first, earlier = self._kinds.get((kind, about), (text, frame, 0))
            self._kinds[kind, about] = text, first, earlier + count

    def __add__(self, later: "NoteLog") -> "NoteLog":
        both = NoteLog()
        for (kind, about), (text, first, count) in (*self._kinds.items(), *later._kinds.items()):
            both.add(first, [Note(kind, text, about)], count)
        return both

    def merged(self) -> list[Note]:
        """Return one note for each kind, which names its frames."""
        return [
            Note(kind, f"frame {first}{f' and {count - 1} more' * (count > 1)}: {text}", about)
            for (kind, about), (text, first, count) in self._kinds.items()
        ]
