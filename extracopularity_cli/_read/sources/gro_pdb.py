"""GRO and PDB files, which MDAnalysis parses a frame at a time."""

import re

import MDAnalysis
import numpy as np

from extracopularity_core._frontend import Notes

from ..atoms.occupancy import ALTERNATES_DROPPED, ALTERNATES_KEPT, minor_locations, note_partial
from ..frame_spans import gro_spans, pdb_spans
from ..snapshot import Snapshot, along_axes
from ..source import SplitSource
from ..streams import as_ascii, plain_name, scratch_file
from .from_mdanalysis import identify, timestep_snapshot, universe_bonds
from .xyz_comment import ipi_cell_unit

_ALTERNATE = re.compile(rb"(?m)^(?:ATOM  |HETATM).{10}[^ \n].{37,}\n")
_IPI = re.compile(r"\b(cell|positions|x_centroid)\{\w+\}")
_TIME = re.compile(rb"\bt=\s*(-?\d+\.?\d*(?:e[-+]?\d+)?)")


class _Frames(SplitSource):
    def _parse(self, text: bytes, code: str) -> Snapshot:
        with scratch_file("frame", as_ascii(text)) as path:
            self.universe = MDAnalysis.Universe(
                path, format=code, topology_format=code, to_guess=()
            )
            self.universe.trajectory.close()
        title = text.partition(b"\n")[0].decode()
        if code != "GRO" and _IPI.search(title) and self.universe.dimensions is not None:
            self.universe.dimensions *= [*[ipi_cell_unit(title, "angstrom")] * 3, 1, 1, 1]
        snapshot = timestep_snapshot(self.universe.trajectory.ts, identify(self.universe))
        snapshot.bonds = universe_bonds(self.universe) if self.options.bonds else None
        if time := _TIME.search(text, 0, text.find(b"\n")):
            snapshot.clock["time"], snapshot.time_unit = float(time[1]), "ps"
        elif step := re.search(r"Step: *(\d+)", title):
            snapshot.clock["timestep"] = int(step[1])
        return snapshot


class Gro(_Frames):
    """A GRO file."""

    spans = staticmethod(gro_spans)

    def parse(self, text: bytes) -> Snapshot:
        return self._parse(text, "GRO")


class Pdb(_Frames):
    """A PDB file."""

    spans = staticmethod(pdb_spans)

    def parse(self, text: bytes) -> Snapshot:
        notes = Notes()
        lines = _ALTERNATE.findall(text)
        minor = minor_locations(
            [
                (line[21:27], line[12:16], line[16], float(line[54:60].strip() or 1))
                for line in lines
            ]
        )
        if minor and not self.options.paired:
            dropped = {lines[n] for n in minor}
            text = _ALTERNATE.sub(lambda line: b"" if line[0] in dropped else line[0], text)
        if minor:
            notes.add(
                "alternate locations",
                (ALTERNATES_KEPT if self.options.paired else ALTERNATES_DROPPED) % len(minor),
            )
        extended = plain_name(self.path).suffix.lower() == ".xpdb"
        snapshot = self._parse(text, "XPDB" if extended else "PDB")
        if "occupancy" in snapshot.extras and not self.options.paired:
            single = np.asarray(self.universe.atoms.altLocs == "") | (not minor)
            note_partial(snapshot.extras["occupancy"][single], notes)
        scale = re.findall(rb"(?m)^SCALE[123]    (.{10})(.{10})(.{10})", text)[:3]
        if len(scale) == 3 and snapshot.cell is not None:
            snapshot.cell = along_axes(snapshot.cell, np.linalg.pinv(np.array(scale, float)).T)
        record = re.search(rb"(?m)^CRYST1.{48}(.{0,12})", text)
        group = record[1].decode().strip() if record else ""
        symmetric = re.match("[A-Z]", group) and not re.fullmatch(r"P ?1( +\d+)?", group)
        if symmetric and snapshot.cell is not None and not self.options.paired:
            notes.add(
                "group not applied",
                f"the space group {group} is not applied, so only the atoms that are listed are "
                "in the cell; that of a CIF with fractional coordinates would be",
                group,
            )
        snapshot.notes += notes
        return snapshot
