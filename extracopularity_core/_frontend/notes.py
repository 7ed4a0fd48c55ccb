"""Notes gathered over a trajectory, so that each kind is told once."""

from collections.abc import Iterable

from .._runtime import Note


class NoteLog:
    """The first instance of each kind of note, and how many frames had it.

    The pickle of an analysis whose run failed holds one, under this module's name.
    """

    _varied: frozenset[tuple[str, str]] = frozenset()
    """The kinds whose text was not the same in all their frames."""

    def __init__(self) -> None:
        self._kinds: dict[tuple[str, str], tuple[str, int, int]] = {}

    def add(self, frame: int, notes: Iterable[Note], count: int = 1) -> None:
        """Record the notes of one frame."""
        for kind, text, about in notes:
            told, first, earlier = self._kinds.get((kind, about), (text, frame, 0))
            self._kinds[kind, about] = told, first, earlier + count
            if text != told:
                self._varied |= {(kind, about)}

    def __add__(self, later: "NoteLog") -> "NoteLog":
        both = NoteLog()
        both._varied = self._varied | later._varied
        for (kind, about), (text, first, count) in (*self._kinds.items(), *later._kinds.items()):
            both.add(first, [Note(kind, text, about)], count)
        return both

    def merged(self) -> list[Note]:
        """Return one note for each kind, which names its frames."""
        notes = []
        for (kind, about), (text, first, count) in self._kinds.items():
            frames = f"frame {first}" + f" and {count - 1} more" * (count > 1)
            whose = f" (the details are those of frame {first})" * ((kind, about) in self._varied)
            notes.append(Note(kind, f"{frames}: {text}{whose}", about))
        return notes
