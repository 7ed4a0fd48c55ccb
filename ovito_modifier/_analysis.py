"""From OVITO's data to the core's results, and what is remembered between evaluations."""

import os
import zlib
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import Any, NamedTuple, Self

import numpy as np

import extracopularity_core as xc
from extracopularity_core._frontend import (
    COLORINGS,
    Array,
    Configuration,
    Estimator,
    Frame,
    Ints,
    Members,
    NeighborsLike,
    Note,
    Notes,
    Pooling,
    Rule,
    Settings,
    Terms,
    find_radii,
    frame_steps,
    is_warm_crystal,
    neighbor_list,
    parse_pair_cutoffs,
    thread_count,
    within_margin,
)

from ._background import Progress, in_background, meanwhile
from ._data import ovito_bonds, ovito_cell, ovito_molecules, ovito_types

TITLE = "Computing extracopularity"
TERMS = Terms(
    select="Select type on {} and 'only selected'",
    partials="'partials'",
    leave_out="a selection and 'only selected'",
    molecules="'molecules'",
    denoise="'denoise'",
    pooled="the rule 'pooled'",
    other_molecules="'other molecules'",
    masses="'masses': equal, or by type as in A=12, B=1",
    planar="the dimensions '2D'",
    pbc="the simulation cell's boundary flags",
)


class Choices(SimpleNamespace):
    """The traits that affect the analysis. It sees no others, and is redone if one changes."""

    @classmethod
    def of(cls, modifier: Any) -> Self:
        """Return the modifier's present choices."""
        chosen = modifier.trait_get(analysis=True)
        chosen["denoise"] |= modifier.output_positions
        if (coloring := COLORINGS.get(modifier.color_by)) and coloring.needs in chosen:
            chosen[coloring.needs] = True
        return cls(**chosen)


class Analyzed(NamedTuple):
    """One frame's results, and the particles that they are for."""

    frame: Frame
    chosen: Ints
    warm: bool = False
    """Whether it looks like a warm crystal, which denoising would clear up."""


class Spread(NamedTuple):
    """A frame's number of particles, and the percentiles of all that can colour them."""

    particles: int
    percentiles: dict[str, Array]


@dataclass
class Memory:
    """What one use of the modifier keeps, until its input or its choices change."""

    choices: Choices
    latest: tuple[object, Analyzed] | None = None
    """The checksum of the input that was last shown, and its results."""
    spreads: dict[int, Spread | None] = field(default_factory=dict)
    """The frames that were sampled for the colour range; None if one gave no values."""
    first_shown: Spread | None = None
    pooled: tuple[Rule, Notes] | None = None
    noted: dict[tuple[str, str], set[int]] = field(default_factory=dict)
    """The frames that have had each kind of note."""

    @classmethod
    def within(cls, data_cache: Any, choices: Choices) -> "Memory":
        """Return the memory kept in OVITO's cache, which OVITO empties when the input changes."""
        attributes = {} if data_cache is None else data_cache.attributes
        memory: Memory | None = attributes.get("memory")
        if memory is None or memory.choices != choices:
            memory = attributes["memory"] = cls(choices)
        return memory

    def untold(self, frame: int, notes: list[Note]) -> list[Note]:
        """Record a frame's notes, and return those of a kind that no other frame has had."""
        for note in notes:
            self.noted.setdefault((note.kind, note.about), set()).add(frame)
        return [note for note in notes if self.frames_with(note) == 1]

    def frames_with(self, note: Note) -> int:
        """Return how many of the frames that were evaluated have had a note of this kind."""
        return len(self.noted[note.kind, note.about])

    def results(self, data: Any, upstream: Any, keep_bonds: bool) -> Progress[Analyzed]:
        """Return the results for `data`, analysing it only if they are not at hand."""
        checksum = _checksum(data)
        if (
            self.latest is None
            or self.latest[0] != checksum
            or (keep_bonds and self.latest[1].frame.bonds is None)
        ):
            self.latest = None  # or two frames would be in memory at once
            if self.choices.neighbors == "pooled" and self.pooled is None:
                self.pooled = yield from _pool(self.choices, upstream)
            frame, chosen, _ = yield from analyze(self, data, keep_bonds)
            warm = yield from meanwhile(TITLE, is_warm_crystal, frame)
            self.latest = checksum, Analyzed(frame, chosen, warm)
        return self.latest[1]


def analyze(memory: Memory, data: Any, keep_bonds: bool) -> Progress[Analyzed]:
    """Analyse one frame."""
    settings, host = _translate(memory.choices, data)
    rule, doubts = memory.pooled or (settings.rule, Notes())
    notes, chosen = Notes(doubts), host.members.indices
    if settings.margin:
        host, kept = yield from meanwhile(TITLE, within_margin, settings, host, notes)
        chosen = chosen[kept]
    steps = frame_steps(replace(settings, rule=rule), host, keep_bonds)
    frame = yield from in_background(steps, TITLE)
    return Analyzed(replace(frame, notes=notes + frame.notes), chosen)


def _pool(choices: Choices, upstream: Any) -> Progress[tuple[Rule, Notes]]:
    """Return the one rule for all the frames of the pipeline, and any doubts about it."""
    pooling, notes = Pooling(_settings(choices, "pooled"), upstream.num_frames), Notes()
    while pooling.wanted:
        _, host = _translate(choices, upstream.compute(pooling.wanted[0]))
        yield from meanwhile(f"Pooling g(r): frame {pooling.wanted[0]}", pooling.add, host)
    settled = yield from meanwhile(TITLE, pooling.settled, notes)
    return settled.rule, notes


def _settings(choices: Choices, neighbors: NeighborsLike) -> Settings:
    """Return the settings. A choice with the name of one is passed on, unless it is translated."""
    return Settings.read(
        vars(choices),
        neighbors=neighbors,
        estimator=_estimator(choices),
        dimensions={"2D": 2, "3D": 3}.get(choices.dimensions),
        sigma=choices.sigma or None,
        masses=(choices.molecules and choices.masses.strip()) or None,
        field=True,
        threads=_threads(),
        terms=TERMS,
    )


def _translate(choices: Choices, data: Any) -> tuple[Settings, Configuration]:
    """Copy what the analysis needs: it runs on a thread that must not touch OVITO's objects."""
    particles = _particles(data)
    chosen = np.arange(particles.count)
    if choices.only_selected:
        if particles.selection is None:
            raise ValueError("'only selected' is on, but the input has no selection")
        chosen = np.flatnonzero(particles.selection[...])
    molecules = ovito_molecules(data, choices.molecules)
    if (choices.molecules or choices.other_molecules) and molecules is None:
        switch = TERMS.molecules if choices.molecules else TERMS.other_molecules
        raise ValueError(f"{switch} is on, but the input has no Molecule Identifier property")
    # The particles' own radii count. Those of types are mostly just for drawing.
    radii = find_radii(particles) if choices.neighbors == "contact" else None
    if choices.neighbors == "contact" and radii is None:
        raise ValueError(
            "the rule is 'contact', but the input has no Radius property; give the particles "
            "their radii with Compute property"
        )
    cell, _, pbc, flat = ovito_cell(data)
    ids = None if particles.identifiers is None else np.array(particles.identifiers)
    given = np.array(particles.positions), cell, pbc, flat, ovito_types(data), ids, molecules
    host = Configuration(Members(chosen), *given, radii)
    return _settings(choices, _rule(choices, data, chosen)), host


def _particles(data: Any) -> Any:
    if data.particles is None or data.particles.positions is None:
        raise ValueError("the modifier's input has no particles")
    return data.particles


def _checksum(data: Any) -> object:
    """Tell inputs apart by content, so that no result can outlive the data that it is for."""
    particles = _particles(data)
    arrays = [particles.positions, particles.selection, particles.particle_types, data.cell]
    arrays += [particles.get(name) for name in ("Molecule Identifier", "Mass", "Periodic Image")]
    arrays += [particles.identifiers, find_radii(particles)]
    kinds = [(t.id, t.name, t.mass) for t in getattr(particles.particle_types, "types", ())]
    if particles.bonds is not None:
        arrays += [particles.bonds.topology, particles.bonds.pbc_vectors]
    sums = [None if a is None else zlib.crc32(np.asarray(a).tobytes()) for a in arrays]
    return sums, kinds, particles.count, ovito_cell(data)[2:]


def _threads() -> int:
    """Return the threads to use. OVITO's own count is not open to Python, but its variable is."""
    limit, usable = os.environ.get("OVITO_THREAD_COUNT", "").strip(), thread_count(None)
    return min(int(limit), usable) if limit.isdecimal() and int(limit) > 0 else usable


def _estimator(choices: Choices) -> Estimator:
    match choices.estimator:
        case "kernel":
            return xc.Kernel(choices.kernel_width, choices.snap)
        case "exact":
            return xc.Exact(choices.tolerance)
    return xc.Histogram(choices.bins)


def _rule(choices: Choices, data: Any, chosen: Ints) -> NeighborsLike:
    match choices.neighbors:
        case "auto":
            return choices.cutoff or "auto"
        case "nearest":
            return xc.Nearest(choices.num_neighbors)
        case "voronoi":
            return xc.Voronoi(choices.face_threshold)
        case "contact":
            return xc.Contact(choices.contact_factor)
        case "pairs":
            return parse_pair_cutoffs(choices.pair_cutoffs)
        case "bonds":
            bonds = ovito_bonds(data)
            if bonds is None:
                raise ValueError("the rule is 'bonds', but the input has none; create them first")
            return neighbor_list(chosen, *bonds)
    return str(choices.neighbors)
