"""A file that names the particles, joined to frames from files that only place them."""

from dataclasses import replace

import numpy as np
from MDAnalysis.lib.mdamath import triclinic_box

from extracopularity_core._frontend import cell_from_parameters

from ..atoms.selection import stand_in
from ..snapshot import Snapshot
from ..source import Source
from ..sources.from_mdanalysis import universe_bonds

_OF_ONE_FRAME = ("Velocity", "Force", "Periodic Image", "occupancy", "tempfactor")


class Topology:
    """The particles' identities, read once."""

    def __init__(self, source: Source) -> None:
        self._name, self._bonds = source.path.name, source.options.bonds
        source.options = replace(source.options, bonds=True)
        self._particles = source.topology()
        self.universe = source.universe or stand_in(self._particles)

    def __len__(self) -> int:
        return len(self._particles.positions)

    def fill(self, frame: Snapshot) -> Snapshot:
        """Return a frame with all that the topology knows, and move the Universe to it."""
        known = self._particles
        if len(frame.positions) != len(self):
            raise ValueError(
                f"it has {len(frame.positions)} atoms and {self._name} has {len(self)}, but a "
                "topology and its trajectory need the same number of atoms"
            )
        frame.notes += known.notes
        if known.cell is not None and frame.cell is None:
            frame.cell, frame.origin, frame.pbc = known.cell, known.origin, known.pbc
            frame.notes.add(
                "topology's cell", f"the frame has no cell, so that of {self._name} is used"
            )
        elif (
            frame.format == "mdcrd" and frame.cell is not None and not np.tril(frame.cell, -1).any()
        ):
            angles = [90] * 3 if known.cell is None else triclinic_box(*known.cell)[3:]
            frame.cell = cell_from_parameters([*np.diag(frame.cell), *angles])
            if known.cell is None or not np.allclose(angles, 90):
                frame.notes.add(
                    "topology's angles",
                    "the trajectory gives only the cell's lengths, so its angles are "
                    + ("taken for right ones" if known.cell is None else f"those of {self._name}"),
                )
        if frame.pbc is None and known.cell is not None and not all(known.periodic):
            frame.pbc, frame.origin = known.pbc, known.origin  # a DCD or XTC has neither
        box = frame.mdanalysis_box
        self.universe.load_new(np.array(frame.positions, np.float32)[None], dimensions=box)
        extras = {key: values for key, values in known.extras.items() if key not in _OF_ONE_FRAME}
        return replace(
            frame,
            ids=known.ids,
            types=known.types,
            file_types=known.file_types,
            elements=known.elements,
            declared_2d=frame.declared_2d or known.declared_2d,
            extras={**frame.extras, **extras},
            text=None,
            bonds=universe_bonds(self.universe) if self._bonds else None,
        )
