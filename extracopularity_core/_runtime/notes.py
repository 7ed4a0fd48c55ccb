"""Doubts that a run has, kept as records until a front end tells them in its own way."""

import warnings
from collections.abc import Iterable
from typing import NamedTuple

from .._checks import NeighborWarning


class Note(NamedTuple):
    """One doubt. Code goes by its `kind`; the `text` is for people alone."""

    kind: str
    text: str
    about: str = ""
    """What tells apart notes of one kind that must each be heard, such as a file's name."""


class Notes(list[Note]):
    """The notes of one frame or run, in the order in which they are told."""

    def add(self, kind: str, text: str, about: str = "") -> None:
        """Add a note, unless one of its kind is already about the same thing."""
        if not any((note.kind, note.about) == (kind, about) for note in self):
            self.append(Note(kind, text, about))

    def drop(self, kind: str) -> None:
        """Remove the notes of one kind."""
        self[:] = [note for note in self if note.kind != kind]


def warn(notes: Iterable[Note], depth: int = 3) -> None:
    """Issue each note as a warning that points at the caller of a public function."""
    for note in notes:
        warnings.warn(note.text, NeighborWarning, stacklevel=depth)
