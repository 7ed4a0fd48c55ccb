"""Frames read by MDAnalysis."""

import os
import re
from collections.abc import Iterator
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import MDAnalysis
import numpy as np
from MDAnalysis.coordinates.core import get_reader_for
from MDAnalysis.guesser.default_guesser import DefaultGuesser
from MDAnalysis.lib.distances import minimize_vectors

from extracopularity_core._frontend import Array, Floats, Notes, cell_from_parameters
from mdanalysis_plugin._frontend import bond_pairs

from ..atoms.elements import COARSE_GRAINED, guess_element
from ..frame_spans import Truncated
from ..snapshot import Snapshot
from ..source import IndexedSource
from ..streams import as_ascii, tidy

NEEDS_TOPOLOGY = "it does not say how many atoms it has; give a topology before it"
_EXTRAS = {"name": "names", "resname": "resnames", "resid": "resids", "charge": "charges"}
_NO_POSITIONS = ("PSF", "TOP", "ITP", "XML")
_CELLS = {"PQR": rb"(?m)^CRYST1(.{48})", "MOL2": rb"<TRIPOS>CRYSIN((?:\s+\S+){6})"}
"""The records that MDAnalysis passes over."""
_TRR_POSITIONS_SIZE = 52
"""Where in a TRR frame's header the size of its positions is."""


def _elements(universe: Any) -> Array:
    """Return each atom's element as the file gives it or as is safe to guess, or else ""."""
    atoms = universe.atoms
    given = np.array([word.capitalize() for word in getattr(atoms, "elements", [""] * len(atoms))])
    if not hasattr(atoms, "names") or (given != "").all() or COARSE_GRAINED & set(atoms.names):
        return given
    residues = getattr(atoms, "resnames", [""] * len(atoms))
    alone = (np.bincount(atoms.resindices) == 1)[atoms.resindices].tolist()
    masses = np.nan_to_num(getattr(atoms, "masses", np.full(len(atoms), -1)), nan=-1).tolist()
    guessed = list(map(guess_element, atoms.names, residues, alone, masses))
    return np.where(given == "", guessed, given)


def identify(universe: Any) -> Snapshot:
    """Return what a Universe knows of its atoms in every frame; give it types and elements."""
    atoms = universe.atoms
    known = Snapshot(np.zeros((len(atoms), 3), np.float32), None, ids=getattr(atoms, "ids", None))
    for name, attribute in _EXTRAS.items():
        if hasattr(atoms, attribute):
            values = getattr(atoms, attribute)
            known.extras[name] = values.astype(str) if values.dtype == object else values
    own = atoms.types.astype(str) if hasattr(atoms, "types") else None
    names = known.extras.get("name", own)
    if names is None:
        return known
    elements = _elements(universe)
    known.types = np.where(elements == "", names, elements)
    universe.add_TopologyAttr("elements", elements.astype(object))
    if own is None or (own == "").any():
        capitals = {name: name.upper() for name in set(elements.tolist())}
        guessed = np.array([capitals[name] for name in elements.tolist()], str)
        own = guessed if own is None else np.where(own == "", guessed, own)
        # Selections by type get MDAnalysis's rougher guess where there is no other.
        guess = DefaultGuesser(None).guess_atom_element
        rough = {name: guess(name) for name in set(names[own == ""].tolist())}
        both = zip(own.tolist(), names.tolist(), strict=True)
        universe.add_TopologyAttr("types", [kind or rough[name] for kind, name in both])
        own = np.where(own == "", names, own)
    known.file_types = own
    return known


def timestep_snapshot(ts: Any, known: Snapshot | None = None) -> Snapshot:
    """Return a frame of MDAnalysis's, with what is known of its atoms."""
    snapshot = Snapshot(np.array(ts.positions), cell_from_parameters(ts.dimensions))
    if known is not None:
        snapshot.ids, snapshot.types, snapshot.file_types = known.ids, known.types, known.file_types
        snapshot.extras = dict(known.extras)
    for name, attribute in (("Velocity", "velocities"), ("Force", "forces")):
        if getattr(ts, f"has_{attribute}"):
            snapshot.extras[name] = np.array(getattr(ts, attribute))
    for name in ("occupancy", "tempfactor"):
        if name in ts.data:
            snapshot.extras[name] = np.array(ts.data[name])
    if "time" in ts.data:
        snapshot.clock["time"], snapshot.time_unit = float(ts.time), "ps"
    return snapshot


def universe_bonds(universe: Any) -> tuple[Array, Floats] | None:
    """Return the pairs and vectors of the bonds in a Universe's current frame."""
    if (pairs := bond_pairs(universe)) is None:
        return None
    positions = universe.atoms.positions
    vectors = positions[pairs[:, 1]] - positions[pairs[:, 0]]
    if cell_from_parameters(universe.dimensions) is not None:
        vectors = minimize_vectors(vectors, universe.dimensions)
    return pairs, vectors


def _require(code: str) -> None:
    if code in ("TRZ", "MMTF") and code not in MDAnalysis._READERS:
        raise ValueError(
            f"{code} files need an MDAnalysis before 3.0; install that, or convert the file"
        )


def _with_includes(folder: Path, text: bytes) -> bytes:
    """Return a GROMACS topology as ASCII, with the files that it includes from its own folder."""

    def included(line: re.Match[bytes]) -> bytes:
        path = folder / line[1].decode()
        return _with_includes(path.parent, tidy(path.read_bytes())) if path.is_file() else line[0]

    return as_ascii(re.sub(rb'(?m)^[ \t]*#include\s+["<](.+?)[">].*', included, text))


class Structure(IndexedSource):
    """A file that names its atoms, and may place them."""

    @cached_property
    def _known(self) -> Snapshot:
        options = {"topology_format": self.code, "to_guess": ()}
        if self.code not in _NO_POSITIONS:
            options["format"] = self.code
        _require(self.code)
        recode = partial(_with_includes, self.path.parent) if self.code == "ITP" else as_ascii
        self.universe = MDAnalysis.Universe(self.clean_path(recode), **options)
        if self.code not in _NO_POSITIONS:
            self.stack.callback(self.universe.trajectory.close)
        return identify(self.universe)

    def numbers(self, notes: Notes) -> list[int]:
        if self.code in _NO_POSITIONS:
            raise ValueError("it is a topology, with no positions; give a trajectory after it")
        return list(range(len(self.universe.trajectory))) if len(self._known.positions) else []

    def read(self, key: int) -> Snapshot:
        known = self._known
        snapshot = timestep_snapshot(self.universe.trajectory[key], known)
        if self.code in _CELLS and (box := re.search(_CELLS[self.code], self.content())):
            sizes = np.array(box[1].split(), float)
            self.universe.dimensions = None if (sizes[:3] == 1).all() else sizes
            snapshot.cell = cell_from_parameters(self.universe.dimensions)
        snapshot.bonds = universe_bonds(self.universe) if self.options.bonds else None
        return snapshot

    def topology(self) -> Snapshot:
        return self._known if self.code in _NO_POSITIONS else self.read(0)


class Trajectory(IndexedSource):
    """A file of positions alone."""

    @cached_property
    def _frames(self) -> Any:
        _require(self.code)
        count = self.options.particles
        if count is None and self.code == "TRZ":
            raise ValueError(NEEDS_TOPOLOGY)
        path = self.clean_path(as_ascii) if self.code == "TRC" else os.fspath(self.path)
        options = {"n_atoms": count} if self.code == "TRZ" else {}
        frames = get_reader_for(path, format=self.code)(path, **options)
        self.stack.callback(frames.close)
        return frames

    def numbers(self, notes: Notes) -> list[int]:
        placed = [True] * len(self._frames)
        if self.code == "TRR":
            with self.path.open("rb") as file:
                for number, offset in enumerate(self._frames._xdr.offsets):
                    file.seek(offset + _TRR_POSITIONS_SIZE)
                    placed[number] = file.read(4) != bytes(4)
        elif self.code in ("H5MD", "TNG"):
            placed = [ts.has_positions for ts in self._frames]
        if placed and not any(placed):
            raise ValueError("none of its frames holds positions")
        if not all(placed):
            notes.add(
                "no positions",
                f"{self.path.name}: frames without positions are skipped, "
                f"{placed.count(False)} of {len(placed)}",
                str(self.path),
            )
        return [number for number, has in enumerate(placed) if has]

    def find(self, notes: Notes) -> Iterator[int]:
        last = -1
        for last in super().find(notes):
            yield last
        if last == len(self._frames) - 1 and self._has_leftover_bytes():
            raise Truncated

    def _has_leftover_bytes(self) -> bool:
        """Tell whether a DCD, XTC or TRR file goes on after its last whole frame, just now read."""
        size = self.path.stat().st_size
        if hasattr(self._frames, "_xdr"):
            return bool(self._frames._xdr._bytes_tell() < size)
        file: Any = getattr(self._frames, "_file", None)
        if hasattr(file, "_framesize"):
            return bool((size - file._header_size - file._firstframesize) % file._framesize)
        return False

    def read(self, key: int) -> Snapshot:
        snapshot = timestep_snapshot(self._frames[key])
        header: Any = self._frames._file.header if self.code == "DCD" else {"remarks": ""}
        if writer := re.search("(?i)by (LAMMPS|CP2K)", header["remarks"]):
            # Neither uses CHARMM's unit of time, and LAMMPS does not say which it does use.
            step = header["istart"] + key * header["nsavc"]
            time = step * float(str(np.float32(header["delta"])))
            snapshot.clock = {"timestep": step, "time": time}
            snapshot.time_unit = "fs" if writer[1] == "CP2K" else None
        return snapshot
