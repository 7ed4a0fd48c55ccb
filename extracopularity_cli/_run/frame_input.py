"""From a frame's place to the configuration that the core takes: read, select, trim."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import extracopularity_core as xc
from extracopularity_core._frontend import (
    Configuration,
    Floats,
    Ints,
    Kinds,
    Listed,
    Members,
    Notes,
    Settings,
    Terms,
    find_radii,
    merge_members,
    neighbor_list,
    read_kinds,
    read_masses,
    within_margin,
)

from .._read import Options, Place, Reader, Snapshot, frame_molecules


@dataclass(frozen=True)
class Loaded:
    """A frame that is ready to be analysed, on any thread."""

    snapshot: Snapshot
    rows: Ints
    """The particles to evaluate."""
    host: Configuration
    settings: Settings
    """The job's, with what this frame adds to them."""
    notes: Notes


@dataclass(frozen=True)
class Loader:
    """Which files to read, and which of their particles matter."""

    files: tuple[Path, ...]
    options: Options
    cell: Floats | None
    pbc: tuple[bool, ...] | None
    select: str | None
    candidates: str | None

    def reader(self) -> Reader:
        """Return a reader of the files."""
        return Reader(self.files, self.options)

    def load(self, reader: Reader, place: Place, settings: Settings) -> Loaded:
        """Read a frame."""
        snapshot, universe = reader.read(place)
        if self.cell is not None:
            snapshot.cell, snapshot.pbc = self.cell, None
        if self.cell is not None and len(self.cell) == 2:
            if not (snapshot.flat or settings.dimensions or self.pbc):
                raise ValueError(
                    "the particles have a z, so --cell needs 3 lengths, or else --dimensions 2, "
                    "or --pbc xy for a slab"
                )
            snapshot.cell, snapshot.pbc = np.pad(self.cell, (0, 1)), (True, True, False)
        snapshot.pbc = self.pbc or snapshot.pbc
        notes = Notes(snapshot.notes)
        rows, pool = self._selected(snapshot, universe, notes)
        simulated = snapshot.clock and snapshot.format != "table"
        if snapshot.cell is None and simulated and self.pbc is None and not settings.margin:
            beside = reader.cell_file_beside(place.path)
            notes.add(
                "no cell",
                "the file holds no cell, so this is open space; if the simulation was periodic, "
                f"give its cell with --cell{f', as in --cell {beside}' if beside else ''}",
            )
        members = merge_members(rows, pool)
        host = Configuration(
            members,
            snapshot.positions,
            snapshot.cell,
            snapshot.pbc,
            snapshot.declared_2d,
            _types(snapshot, members.indices, settings),
            snapshot.ids,
            frame_molecules(snapshot, universe, settings.molecules),
            self._radii(snapshot, universe) if isinstance(settings.rule, xc.Contact) else None,
            snapshot.extras.get("name"),
            snapshot.extras.get("resname"),
        )
        settings = self._settings(snapshot, universe, members, settings)
        host, kept = within_margin(settings, host, notes)
        return Loaded(snapshot, rows[kept], host, settings, notes)

    def _radii(self, snapshot: Snapshot, universe: Any) -> Floats:
        radii = find_radii(snapshot.extras, (self.options.scale or (1,))[0])
        if radii is None and universe is not None:
            radii = getattr(universe.atoms, "radii", None)
        if radii is None:
            raise ValueError(
                "--contact needs the particles' radii, but the file has no radius or diameter "
                "column; name one as in --columns x,y,z,radius, or use --pair-cutoffs for types"
            )
        return radii

    def _selected(
        self, snapshot: Snapshot, universe: Any, notes: Notes
    ) -> tuple[Ints, Ints | None]:
        """Return the particles to evaluate and, if they are others, their possible neighbours."""

        def pick(text: str | None) -> Ints | None:
            if text is None:
                return None
            from mdanalysis_plugin._frontend import matches_nothing

            from .._read.atoms.selection import select, stand_in

            if len(picked := select(text, snapshot, universe)) == 0:
                atoms = (universe or stand_in(snapshot)).atoms if len(snapshot.positions) else None
                notes.add("empty selection", matches_nothing(text, atoms), text)
            return picked

        rows = pick(self.select)
        return np.arange(len(snapshot.positions)) if rows is None else rows, pick(self.candidates)

    def _settings(
        self, snapshot: Snapshot, universe: Any, members: Members, settings: Settings
    ) -> Settings:
        changes: dict[str, Any] = {"terms": _terms(snapshot, universe, settings.molecules)}
        if snapshot.declared_2d and snapshot.format == "table":  # nothing is assumed, so no note
            changes["dimensions"] = settings.dimensions or 2
        if isinstance(settings.rule, Listed):
            if snapshot.bonds is None:
                raise ValueError("--neighbors bonds needs a file that lists bonds")
            changes["rule"] = Listed(neighbor_list(members.indices, *snapshot.bonds))
        return replace(settings, **changes)


def _types(snapshot: Snapshot, members: Ints, settings: Settings) -> Kinds | None:
    """Return the types or, with masses or pair cutoffs, whichever labels those speak of."""
    named = [] if settings.masses is None else list(read_masses(settings.masses))
    if isinstance(settings.rule, xc.PairCutoffs) and not settings.molecules:
        named = [str(name) for pair in settings.rule.cutoffs for name in pair]
    if snapshot.types is None or not named:
        return snapshot.kinds
    choices = snapshot.own_types, snapshot.types, snapshot.elements, snapshot.extras.get("name")
    known = [labels for labels in choices if labels is not None]
    best = max(known, key=lambda labels: np.isin(labels[members], named).sum())
    return read_kinds(best, len(best))


TERMS = Terms(
    select='--select "type {}"',
    partials="--partials",
    leave_out="--select",
    molecules="--molecules",
    denoise="--denoise",
    pooled="--neighbors pooled",
    by_name='--select "name {}"',
    call='--select "{}"',
    other_molecules="--other-molecules",
    masses="--masses equal, or --masses A=12,B=1 by type or name",
    planar="--dimensions 2",
    margin="--margin",
    pbc="--pbc",
)


def _terms(snapshot: Snapshot, universe: Any, molecules: bool) -> Terms:
    """Return the terms, with the word by which a selection finds this frame's types."""
    if molecules:
        word = "resname" if "resname" in snapshot.extras else None
    elif snapshot.types is snapshot.own_types:
        word = "type"
    else:
        named = "name" in snapshot.extras and universe is not None
        word = "name" if named and not any(getattr(universe.atoms, "elements", ())) else "element"
    return replace(TERMS, select=f'--select "{word} {{}}"' if word else "--select")
