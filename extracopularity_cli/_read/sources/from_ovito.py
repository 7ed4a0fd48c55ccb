"""Frames read by OVITO."""

import re
import sys
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from extracopularity_core._frontend import Notes, read_kinds

from ..._startup import has_ovito, require_ovito
from ..frame_spans import Truncated
from ..snapshot import Snapshot
from ..source import IndexedSource, Options, Source, Unrecognised
from ..streams import ScratchError, plain_name, scratch_file

_OWN = {"Position", "Particle Identifier", "Particle Type", "Velocity Magnitude"}
_ESCAPE = re.compile(r"\\(x[89a-f][\da-f]|u[\da-f]{4}|U000[\da-f]{5})")


def _escaped(text: bytes) -> bytes:
    """Return text as ASCII. OVITO takes other letters in a type's name for Latin-1, or for gaps."""
    return text if text.isascii() else text.decode().encode("ascii", "backslashreplace")


def _restored(name: str) -> str:
    return _ESCAPE.sub(lambda letter: chr(int(letter[0][2:], 16)), name)


def _is_bounding_box(frame: Snapshot) -> bool:
    """Tell the cell that OVITO 3.12 and 3.13 make up for a file that has none."""
    if frame.cell is None or any(frame.periodic) or not len(frame.positions):
        return False
    return np.array_equal(frame.cell, np.diag(np.ptp(frame.positions, axis=0)))


def _import(path: str, **options: Any) -> Any:
    require_ovito()
    from ovito.io import import_file

    return import_file(path, **options)


def _snapshot(pipeline: Any, index: int, bonds: bool) -> Snapshot:
    from ovito_modifier._frontend import ovito_bonds, ovito_cell, ovito_types

    data = pipeline.compute(index)
    particles = data.particles
    if particles is None or (particles.positions is None and particles.count):
        raise ValueError("it holds no particle positions")
    positions = np.array(particles.positions) if particles.count else np.empty((0, 3))
    snapshot = Snapshot(positions, *ovito_cell(data))
    lammps = "LAMMPS" in type(pipeline.source.importer).__name__
    if not lammps and _is_bounding_box(snapshot):
        snapshot = Snapshot(positions, None)
    if particles.identifiers is not None:
        snapshot.ids = np.array(particles.identifiers)
    if kinds := ovito_types(data):
        names = np.array(list(map(_restored, kinds.names)), str)
        snapshot.set_kinds(read_kinds(names, len(names)).of(kinds.codes))
    named = snapshot.types is not None and any(t.name for t in particles.particle_types.types)
    if named and lammps:
        numbers, which = read_kinds(np.asarray(particles.particle_types), particles.count)
        snapshot.file_types = np.array(numbers, str)[which]
    for name, values in particles.items():
        if name not in _OWN:
            array = np.array(values[...])
            if array.dtype.kind not in "iuf":
                array = np.array([_restored(str(word)) for word in array.tolist()], str)
            snapshot.extras[_restored(name)] = array
    if "Timestep" in data.attributes:
        snapshot.clock["timestep"] = int(data.attributes["Timestep"])
    time = data.attributes.get("Time", data.attributes.get("time"))
    if isinstance(time, int | float | np.number) and np.isfinite(time):
        snapshot.clock["time"] = float(time)
    snapshot.bonds = ovito_bonds(data) if bonds else None
    return snapshot


def parse_with_ovito(text: bytes, code: str, bonds: bool = False, **options: Any) -> Snapshot:
    """Return the one frame in a text, whose format OVITO calls `code`."""
    with scratch_file("frame", _escaped(text)) as path:
        return _snapshot(_import(path, input_format=code, **options), 0, bonds)


class Pipeline(IndexedSource):
    """A file that OVITO reads whole. Without a code, it detects the format."""

    @cached_property
    def _pipeline(self) -> Any:
        # Left to notice further frames by itself, OVITO now and then reports only the first.
        options: dict[str, Any] = {"multiple_frames": True}
        if self.code:
            return _import(self.clean_path(_escaped), input_format=self.code, **options)
        if plain_name(self.path).suffix.lower() in (".txt", ".dat") and not has_ovito():
            raise Unrecognised  # most likely a table
        style = self.options.atom_style
        if style is not None:
            options = {"input_format": "lammps/data", "atom_style": style}
        try:
            return _import(self.clean_path(_escaped), **options)
        except RuntimeError as error:
            if "detect the file format" in str(error):
                raise Unrecognised from None
            raise

    def find(self, notes: Notes) -> Iterator[int]:
        try:
            yield from super().find(notes)
        except (MemoryError, ScratchError, Truncated, Unrecognised):
            raise
        except Exception as error:  # OVITO cannot load, or reads only some files of the format
            from .from_ase import ase_format

            ours = type(error) is ValueError and has_ovito()
            if self.code or ours or not ase_format(self.path):
                raise
            raise Unrecognised from None

    def numbers(self, notes: Notes) -> list[int]:
        return list(range(self._pipeline.num_frames))

    def read(self, key: int) -> Snapshot:
        snapshot = _snapshot(self._pipeline, key, self.options.bonds)
        if not self.code:
            importer = type(self._pipeline.source.importer).__name__
            snapshot.format = importer.removesuffix("Importer").lower()
        if snapshot.format == "cfg" and re.search(rb"(?m)^eta\(.*=\s*[-+0.]*[1-9]", self.content()):
            raise ValueError("its strain eta cannot be applied; put it into H0 or Transform")
        return snapshot


def mol2(path: Path, options: Options, code: str) -> Source:
    """Return a MOL2 file's source. OVITO's takes unlike molecules, but only later ones have it."""
    if has_ovito() and hasattr(sys.modules["ovito"].nonpublic, "MOL2Importer"):
        return Pipeline(path, options, code)
    from .from_mdanalysis import Structure

    return Structure(path, options, "MOL2")
