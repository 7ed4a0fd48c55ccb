"""Frames read by ASE: the outputs of first-principles codes, and all else in its table."""

import re
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

import ase.io
import numpy as np
from ase.io.formats import UnknownFileTypeError, filetype, ioformats

from extracopularity_core._frontend import cell_from_parameters

from ..atoms.elements import guess_element
from ..frame_spans import Truncated
from ..snapshot import Snapshot
from ..source import Unrecognised, WholeSource
from ..streams import ScratchError, as_ascii, open_text, plain_name, scratch_file, tidy

_UNSAFE = re.compile(r"bundletrajectory|trj|gpw|db|.*sql|aselmdb|(octopus|onetep)-in")
"""They may unpickle, load another program, reach a server, or evaluate and include other files."""
_ANYONES = ("", ".txt", ".dat", ".data", ".out", ".log", ".in", ".ascii")
"""Suffixes that a table may have as well."""
_STEP = {
    "vasp-out": rb"\n *POSITION +TOTAL-FORCE",
    "vasp-xml": rb"<structure>",
}
"""What a file has once for each frame. ASE is silent about those that it passes over."""
_STARTS = {"res": rb"(?m)^(?=TITL)", "gromos": rb"(?m)^(?=POSITION(?:RED)?\b)"}
"""Where each frame starts, if ASE would take all frames for one."""
_BANDS = re.compile(rb"End of (self-consistent|band structure) calculation|number of k points")
"""Where ASE starts on results that are of no use here, and that it often fails on."""


def is_readable(code: str) -> bool:
    """Tell whether ASE itself has a reader of this name, which does nothing but read."""
    own = code in ioformats and ioformats[code].module_name.startswith("ase.io.")
    return own and not _UNSAFE.fullmatch(code) and bool(ioformats[code].can_read)


def ase_format(path: Path) -> str | None:
    """Return the format that ASE's table gives a file, by its name and its start."""
    with open_text(path) as stream:
        head = stream.read(1 << 15)
    with (
        scratch_file(plain_name(path).name, head if b"\0" in head else tidy(head)) as copy,
        suppress(UnknownFileTypeError),
    ):
        return code if is_readable(code := str(filetype(copy))) else None
    return None


def _snapshot(atoms: Any) -> Snapshot:
    snapshot = Snapshot(atoms.positions, None, types=np.array(atoms.get_chemical_symbols(), str))
    if atoms.cell.rank:
        snapshot.cell, snapshot.pbc = atoms.cell.array, tuple(map(bool, atoms.pbc))
    return snapshot


class Images(WholeSource):
    """A file whose format ASE calls by the code."""

    def load(self) -> Iterator[Snapshot]:
        binary = ioformats[self.code].isbinary or self.code == "netcdftrajectory"
        text = b"" if binary else as_ascii(self.content())
        count, failed = 0, False
        try:
            for frame in self._frames(text):
                yield frame
                count += 1
        except Exception:
            if not count:
                raise
            failed = True
        step = (_STEP | _STARTS).get(self.code)
        steps = len(re.findall(step, text)) if step else count
        if steps > count + 1:
            hint = "; its XDATCAR has them all" * self.code.startswith("vasp")
            raise ValueError(f"only {count} of its {steps} steps can be read{hint}")
        if failed or steps > count:
            raise Truncated

    def _frames(self, text: bytes) -> Iterator[Snapshot]:
        if self.code not in _STARTS:
            yield from self._read(text)
            return
        for frame in re.split(_STARTS[self.code], text)[1:] or [text]:
            if not re.search(rb"\nEND\b" + rb"\s*\Z" * (self.code == "gromos"), frame):
                raise Truncated
            yield self._res(frame) if self.code == "res" else self._gromos(frame)

    def _res(self, text: bytes) -> Snapshot:
        """ASE passes over symmetry, and over a row that it does not understand."""
        if re.search(rb"(?m)^(SYMM|LATT(?! +-1\b))", text):
            raise ValueError("its SYMM and LATT cannot be applied; give it as a CIF")
        (frame,) = self._read(text)
        rows = re.findall(
            rb"(?m)^ *[A-Za-z]\S*[ \t]+\d+(?:[ \t]+\S+){3}", text.partition(b"\nSFAC")[2]
        )
        if len(rows) > len(frame.positions):
            raise ValueError(f"only {len(frame.positions)} of its {len(rows)} atoms can be read")
        return frame

    def _gromos(self, text: bytes) -> Snapshot:
        """ASE takes GENBOX for a BOX of nothing, CU for carbon, and no name such as MW."""
        text = re.sub(rb"(?m)^#.*\n", b"", text)
        blocks = dict(re.findall(r"(?ms)^(\w+) *\n(.*?)^END", text.decode()))
        block = blocks.get("POSITION") or blocks["POSITIONRED"]
        rows = [row.split() for row in block.splitlines()]
        plain = "".join(f"1 X H 1 {' '.join(row[-3:])}\n" for row in rows)
        box = f"BOX\n{blocks['BOX']}END\n" if "BOX" in blocks else ""
        (frame,) = self._read(f"POSITION\n{plain}END\n{box}".encode())
        kind, *sizes = map(float, blocks.get("GENBOX", "0").split())
        if kind < 0 or any(sizes[6:9]):
            raise ValueError("its box is rotated or a truncated octahedron, which cannot be read")
        if kind:
            frame.cell = cell_from_parameters([*np.multiply(sizes[:3], 10), *sizes[3:6]])
        frame.types = None
        if "POSITION" in blocks:
            numbers, residues, names = np.array([row[:3] for row in rows], str).T
            alone = (numbers != np.roll(numbers, 1)) & (numbers != np.roll(numbers, -1))
            elements = np.array(list(map(guess_element, names, residues, alone.tolist())), str)
            frame.types = np.where(elements == "", names, elements)
            frame.extras = {"name": names, "resname": residues}
        return frame

    def _read(self, text: bytes) -> Iterator[Snapshot]:
        options: dict[str, Any] = {"do_not_split_by_at_sign": True}
        if self.code == "espresso-out":
            text = _BANDS.sub(b"", text)
            options["results_required"] = b"!    total energy" in text
        if self.code == "castep-cell":  # or ASE would start CASTEP, to ask for its keywords
            options["calculator_args"] = {"keyword_tolerance": 3}
        # Alone in a folder, as ASE would read constraints from the files beside it.
        with scratch_file("file", text) if text else nullcontext(self.path) as path:
            yield from map(_snapshot, ase.io.iread(path, ":", self.code, **options))


class Detected(Images):
    """A file in any other format of ASE's table, which --format may name."""

    def load(self) -> Iterator[Snapshot]:
        named = is_readable(word := (self.options.format or "").lower())
        self.code = word if named else ase_format(self.path) or ""
        if not self.code:
            raise Unrecognised
        count = 0
        try:
            for frame in super().load():
                if not len(frame.positions):
                    break
                if frame.cell is not None and not any(frame.periodic):
                    told = "the cell is not said to be periodic, so this is open space; see --pbc"
                    frame.notes.add("no flags", told)
                frame.format, count = self.code, count + 1
                yield frame
            if not count:
                raise ValueError("it holds no particles")
        except (MemoryError, ScratchError):
            raise
        except Exception:
            table = len({len(line.split()) for line in self.content().splitlines()[1:]}) == 1
            if count or named or not (table or plain_name(self.path).suffix.lower() in _ANYONES):
                raise
            raise Unrecognised from None
