"""The work on one frame, which any process can do."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from threading import Event
from typing import NamedTuple

import extracopularity_core as xc
from extracopularity_core import theory
from extracopularity_core._frontend import (
    Frame,
    Notes,
    Settings,
    default_sigma,
    distribution_of,
    finish,
    frame_steps,
    frame_summary,
    is_warm_crystal,
    particle_columns,
    prepare,
)

from .._read import Place, Reader
from .frame_input import Loaded, Loader
from .outcome import Contents, Outcome, Particles
from .verbose import here


class Task(NamedTuple):
    """A frame to analyse."""

    number: int
    place: Place
    first: bool
    """Some things are worked out for the first frame alone."""
    probed: bool
    """Whether to find out if it is a warm crystal."""


@contextmanager
def in_frame(task: Task) -> Iterator[None]:
    """Let an error, or a line of the log, say which frame it is about."""
    here.frame = task.number
    try:
        yield
    except ValueError as error:
        raise ValueError(f"frame {task.number}: {error}") from None
    finally:
        here.frame = None


@dataclass(frozen=True)
class Job:
    """What to do with each frame."""

    loader: Loader
    settings: Settings
    keep_particles: bool
    move_particles: bool
    draws: bool
    compares: bool
    fit_liquid: bool
    split_by_type: bool
    verbosity: int

    def load(self, reader: Reader, task: Task) -> Loaded:
        """Read a frame. Only one thread may ever do so."""
        with in_frame(task):
            return self.loader.load(reader, task.place, self.settings)

    def analyze(self, task: Task, loaded: Loaded, stop: Event | None = None) -> Outcome:
        """Return the outcome of a loaded frame, unless told to `stop`."""
        with in_frame(task):
            return self._outcome(
                task, loaded, finish(frame_steps(loaded.settings, loaded.host), stop)
            )

    def _outcome(self, task: Task, loaded: Loaded, frame: Frame) -> Outcome:
        snapshot = loaded.snapshot
        summary = {
            "frame": task.number,
            **snapshot.clock,
            **frame_summary(frame, snapshot.cell, snapshot.periodic),
        }
        compared = self.compares and task.first
        return Outcome(
            summary,
            Contents(snapshot.format, snapshot.composition, snapshot.time_unit),
            xc.xdf(frame.order),
            loaded.notes + frame.notes,
            xdf_by_type=frame.xdf_by_type if self.split_by_type else {},
            warm=task.probed and is_warm_crystal(frame),
            particles=self._particles(loaded, frame) if self.keep_particles or compared else None,
            as_given=self._as_given(loaded) if compared else None,
            spacing=self._spacing(loaded, frame) if self.draws and task.first else None,
            liquid=self._liquid(frame) if self.fit_liquid and task.first else None,
        )

    def _particles(self, loaded: Loaded, frame: Frame) -> Particles:
        moved = None
        if self.move_particles and frame.moves is not None:
            moved = loaded.snapshot.positions[loaded.rows] + frame.onto_atoms(frame.moves)
        return Particles(loaded.snapshot, loaded.rows, particle_columns(frame), moved)

    def _as_given(self, loaded: Loaded) -> Particles:
        plain = replace(loaded.settings, denoise=False, partials=False)
        return self._particles(loaded, finish(frame_steps(plain, loaded.host)))

    def _spacing(self, loaded: Loaded, frame: Frame) -> float:
        """Return how large to draw the file's particles, which are atoms even with molecules."""
        if not loaded.settings.molecules:
            return default_sigma(frame.system)
        atoms = replace(loaded.settings, molecules=False, masses=None)
        return default_sigma(prepare(atoms, loaded.host, Notes()).system)

    def _liquid(self, frame: Frame) -> theory.SimpleLiquid:
        system = frame.system
        if system.space.periodic < 3:
            raise ValueError("--liquid-model needs a 3D cell that is periodic along all axes")
        rdf = distribution_of(replace(system, candidates=system.centers))
        assert isinstance(self.settings.estimator, xc.Histogram)
        return theory.fit_liquid(*rdf, bins=self.settings.estimator.bins)
