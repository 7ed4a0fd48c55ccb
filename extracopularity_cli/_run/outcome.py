"""What the work on the frames hands to the writers."""

from dataclasses import dataclass
from typing import Any

import extracopularity_core as xc
from extracopularity_core import theory
from extracopularity_core._frontend import Array, Ints, Note, NoteLog, pool_by_type

from .._read import Snapshot


@dataclass(frozen=True)
class Particles:
    """A frame with the results for some of its particles."""

    snapshot: Snapshot
    rows: Ints
    """The particles that were analysed."""
    columns: dict[str, Array]
    moved: Array | None = None
    """Their denoised positions, if those are to take the place of the file's."""

    @property
    def positions(self) -> Array:
        """Where to put the particles."""
        return self.snapshot.positions[self.rows] if self.moved is None else self.moved


@dataclass(frozen=True)
class Contents:
    """What a frame's file was found to hold."""

    format: str
    composition: dict[str, int]
    time_unit: str | None


@dataclass(frozen=True)
class Outcome:
    """What comes back from one frame."""

    summary: dict[str, Any]
    contents: Contents
    xdf: xc.XDF
    notes: list[Note]
    xdf_by_type: dict[str, xc.XDF]
    warm: bool
    particles: Particles | None
    as_given: Particles | None
    """The results without denoising, for a comparison."""
    spacing: float | None
    liquid: theory.SimpleLiquid | None


class Totals:
    """What is kept of all the frames' outcomes."""

    def __init__(self) -> None:
        self.frames: list[dict[str, Any]] = []
        self.contents: list[Contents] = []
        """Those of the first frame, and of one other if the composition varies."""
        self.log, self.xdf = NoteLog(), xc.xdf([])
        self.xdf_by_type: dict[str, xc.XDF] = {}
        self.warm_frames: list[int] = []
        self.liquid: theory.SimpleLiquid | None = None

    def add(self, outcome: Outcome) -> None:
        """Take in the next frame."""
        number, contents = outcome.summary["frame"], outcome.contents
        self.frames.append(outcome.summary)
        if not self.contents or contents.composition != self.contents[0].composition:
            self.contents[1:] = [contents]
        self.log.add(number, outcome.notes)
        self.xdf, self.liquid = self.xdf + outcome.xdf, self.liquid or outcome.liquid
        self.xdf_by_type = pool_by_type([self.xdf_by_type, outcome.xdf_by_type])
        self.warm_frames += [number] * outcome.warm
