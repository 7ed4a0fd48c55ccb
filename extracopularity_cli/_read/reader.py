"""From file names to a list of frames, and from one of those to its particles."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from extracopularity_core._frontend import Notes

from .errors import reading
from .formats import FALLBACKS, FORMATS, SUPPORTED, guess_format, named_format, read_head
from .frame_spans import Truncated
from .series.cell_file import CellFile, cell_files
from .series.order import numeric_order
from .series.ranks import joined, merge_ranks
from .snapshot import Snapshot
from .source import Options, Place, Source, SplitSource, Unrecognised, WholeSource

if TYPE_CHECKING:
    from .series.topology import Topology

File = tuple[Path, str]
"""A path and its format."""

_MOST_OPEN = 128
_QUIET = ("dump", "data", "xyz", "table")
"""Neither MDAnalysis nor ASE reads their frames, so there are no warnings to mute."""


def _reading(path: Path, format: str, topology: bool = False) -> AbstractContextManager[None]:
    return reading(path, FORMATS[format].title, mute=topology or format not in _QUIET)


class Reader:
    """Reads frames from a list of files, keeping those of the latest frame open."""

    def __init__(self, files: Sequence[Path], options: Options) -> None:
        self._files, self._options = files, options
        self._sources: dict[File, Source] = {}
        self._topology: Topology | None = None
        self._cells = None if options.cells is None else CellFile(options.cells)
        self._cell_files = cache(cell_files)

    def close(self) -> None:
        """Close the open files."""
        while self._sources:
            self._sources.popitem()[1].stack.close()

    @property
    def holds_all_frames(self) -> bool:
        """Whether the open file had to be parsed whole, as it would be by any other reader."""
        return any(isinstance(source, WholeSource) for source in self._sources.values())

    def find_frames(self, notes: Notes) -> list[Place]:
        """List every whole frame, and note what is assumed or left out."""
        files = self._formats()
        topology = files.pop(0) if self._starts_with_topology(files, notes) else None
        if topology is not None and topology[1] in FALLBACKS:
            topology = topology[0], self._find(*topology, None, Notes())[0].format
            self.close()
        formats = dict(files)
        places: list[Place] = []
        for path in numeric_order([path for path, _ in files], notes):
            places += self._find(path, formats[path], topology, notes)
        if len(formats) > 1 and set(formats.values()) == {"dump"}:
            places = merge_ranks(places, lambda place: self.read(place)[0], notes)
        used = {place.format for place in places}
        if self._options.columns is not None and not used & {"table", "xyz"}:
            raise ValueError("--columns is for tables and XYZ files; --format table forces one")
        return places

    def read(self, place: Place) -> tuple[Snapshot, Any]:
        """Return a frame, and the Universe that it is the current frame of, if there is one."""
        snapshot, universe = (self._read_parts(place), None) if place.parts else self._read(place)
        if self._cells is not None:
            self._cells.fill(snapshot)
        if self._topology is not None:
            with _reading(place.path, place.format, True):
                snapshot, universe = self._topology.fill(snapshot), self._topology.universe
        if self._options.scale is None:
            return snapshot, universe
        if universe is not None:
            raise ValueError(f"--scale converts pixels, but {place.path.name} has real lengths")
        return snapshot.scaled(self._options.scale), None

    def cell_file_beside(self, path: Path) -> str | None:
        """Return the name of a file that --cell could take."""
        own = path.name.replace("-pos-", "-")  # run-1.cell goes with run-pos-1.xyz
        return next(iter(get_close_matches(own, self._cell_files(path.parent), 1, 0)), None)

    def _read(self, place: Place) -> tuple[Snapshot, Any]:
        source = self._open(place.path, place.format, place.topology)
        with _reading(place.path, place.format):
            snapshot, universe = source.read(place.key), source.universe
            snapshot.format = snapshot.format or place.format
        return snapshot, universe

    def _formats(self) -> list[File]:
        files = []
        for path in self._files:
            with reading(path):
                files.append((path, guess_format(path, read_head(path))))
        if self._options.format is None:
            return files
        forced, first = named_format(self._options.format), files[0][1]
        # It is meant for the frames, so a topology before them keeps its own format.
        kept = len(files) > 1 and first not in ("ovito", files[1][1])
        kept = kept and FORMATS[first].role == "topology"
        if len(files) > 1 and first == "ovito" and FORMATS[files[1][1]].role == "coordinates":
            return [(files[0][0], forced), *files[1:]]
        return files[:kept] + [(path, forced) for path, _ in files[kept:]]

    def _starts_with_topology(self, files: list[File], notes: Notes) -> bool:
        (path, format), *rest = files
        named = [file for file in rest if FORMATS[file[1]].role != "coordinates"]
        if not rest:
            return False
        if FORMATS[format].role == "coordinates":
            if named:
                raise ValueError(
                    f"the topology comes first: swap {path.name} and {named[0][0].name}"
                )
            return False
        # A table under a name that tells nothing is found only once OVITO has passed on it.
        if {format, *(other for _, other in rest)} in ({format}, {"ovito", "table"}):
            if format not in ("gro", "pdb") or len(self._find(path, format, None, Notes())) > 1:
                return False
            if all(len(self._find(*file, None, Notes())) == 1 for file in rest):
                return False
        elif any(other == "dump" for _, other in rest):
            raise ValueError("a LAMMPS dump needs no topology; give dump files on their own")
        elif odd := [f for f in named if "whole" in (FORMATS[format].role, FORMATS[f[1]].role)]:
            other, its = next((file for file in odd if file[1] != format), rest[-1])
            raise ValueError(
                f"{path.name} ({format}) and {other.name} ({its}) differ in format, so they are "
                "not one trajectory; give them one at a time"
            )
        if named and format not in ("psf", "prmtop", "itp"):
            notes.add(
                "topology", f"{path.name} is taken as the topology, and is not itself a frame"
            )
        return True

    def _find(self, path: Path, format: str, topology: File | None, notes: Notes) -> list[Place]:
        source = self._open(path, format, topology)
        found: list[Place] = []
        try:
            with _reading(path, format):
                try:
                    found.extend(Place(path, format, key, topology) for key in source.find(notes))
                except Truncated:
                    if not found:
                        raise
                    self.close()
                    notes.add(
                        "truncated",
                        f"{path.name} is truncated: its last frame is left out, and the "
                        f"{len(found)} before it are kept",
                        str(path),
                    )
                if not found:
                    raise ValueError("it holds no particles")
        except Unrecognised:
            if format in FALLBACKS:
                return self._find(path, FALLBACKS[format], topology, notes)
            raise ValueError(
                f"cannot read {path.name}: it is in no known format, nor a table of numbers; "
                f"{SUPPORTED}; --format names one"
            ) from None
        return found

    def _open(self, path: Path, format: str, topology: File | None, keep: bool = False) -> Source:
        if (source := self._sources.get((path, format))) and source.options.paired == bool(
            topology
        ):
            return source
        if not keep or len(self._sources) >= _MOST_OPEN:
            self.close()
        options = self._options
        if topology is not None:
            options = replace(options, paired=True, particles=len(self._load_topology(*topology)))
        with _reading(path, format):
            source = self._sources[path, format] = FORMATS[format].open(path, options)
        return source

    def _load_topology(self, path: Path, format: str) -> "Topology":
        if self._topology is None:
            from .series.topology import Topology

            with _reading(path, format, True):
                source = FORMATS[format].open(path, replace(self._options, paired=True))
                with source.stack:
                    self._topology = Topology(source)
        return self._topology

    def _read_parts(self, place: Place) -> Snapshot:
        texts = []
        for part in (place, *place.parts):
            source = self._open(part.path, part.format, None, keep=part is not place)
            assert isinstance(source, SplitSource)
            with _reading(part.path, part.format):
                texts.append(source.text(part.key))
        assert isinstance(source, SplitSource)
        with _reading(place.path, place.format):
            return replace(source.parse(joined(texts)), format=place.format)
