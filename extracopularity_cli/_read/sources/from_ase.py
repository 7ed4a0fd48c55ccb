"""The outputs of first-principles codes, read by ASE."""

import re
from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any

import ase.io
import numpy as np

from ..frame_spans import Truncated
from ..snapshot import Snapshot
from ..source import WholeSource
from ..streams import as_ascii, scratch_file

_STEP = {
    "vasp-out": rb"\n *POSITION +TOTAL-FORCE",
    "vasp-xml": rb"<structure>",
}
"""What a file has once for each frame. ASE is silent about those that it passes over."""
_BANDS = re.compile(rb"End of (self-consistent|band structure) calculation|number of k points")
"""Where ASE starts on results that are of no use here, and that it often fails on."""


def _snapshot(atoms: Any) -> Snapshot:
    snapshot = Snapshot(atoms.positions, None, types=np.array(atoms.get_chemical_symbols(), str))
    if atoms.cell.rank:
        snapshot.cell, snapshot.pbc = atoms.cell.array, tuple(map(bool, atoms.pbc))
    return snapshot


class Images(WholeSource):
    """A file whose format ASE calls by the code."""

    def load(self) -> Iterator[Snapshot]:
        text = b"" if self.code == "traj" else self.content()
        options = {"do_not_split_by_at_sign": True}
        if self.code == "espresso-out":
            text = _BANDS.sub(b"", text)
            options["results_required"] = b"!    total energy" in text
        count, failed = 0, False
        # Alone in a folder, as ASE would read constraints from the files beside it.
        with scratch_file("file", as_ascii(text)) if text else nullcontext(self.path) as path:
            try:
                for atoms in ase.io.iread(path, ":", self.code, **options):
                    yield _snapshot(atoms)
                    count += 1
            except Exception:
                if not count:
                    raise
                failed = True
        steps = len(re.findall(_STEP[self.code], text)) if self.code in _STEP else count
        if steps > count + 1:
            hint = "; its XDATCAR has them all" * self.code.startswith("vasp")
            raise ValueError(f"only {count} of its {steps} steps can be read{hint}")
        if failed or steps > count:
            raise Truncated
