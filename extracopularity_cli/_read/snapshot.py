"""One frame as read from a file, in one form for all formats."""

from dataclasses import dataclass, field, replace

import numpy as np

from extracopularity_core._frontend import Array, Floats, Kinds, Notes, read_kinds


@dataclass
class Snapshot:
    """Particles and their cell."""

    positions: Array
    cell: Floats | None
    origin: Floats = field(default_factory=lambda: np.zeros(3))
    pbc: tuple[bool, ...] | None = None
    declared_2d: bool = False
    ids: Array | None = None
    types: Array | None = None
    """What a chemist would group by, as text: the element if it is sure, else a name or number."""
    file_types: Array | None = None
    """What the format calls a type, if not `types`: LAMMPS's numbers or a force field's names."""
    elements: Array | None = None
    """Chemical symbols, if more are known than `types` has, as from LAMMPS's masses."""
    extras: dict[str, Array] = field(default_factory=dict)
    """The other per-particle data, with one row for each particle."""
    text: tuple[str, bytes] | None = None
    """The format and text of a dump or XYZ frame, from which outputs copy its columns."""
    clock: dict[str, float] = field(default_factory=dict)
    """The "timestep" or "time", if the file tells."""
    bonds: tuple[Array, Floats] | None = None
    """Particle pairs and vectors, if the file has bonds and they were asked for."""
    time_unit: str | None = None
    format: str = ""
    notes: Notes = field(default_factory=Notes)
    """What was assumed or left out."""
    _coded: tuple[Array, Kinds] | None = None

    @property
    def own_types(self) -> Array | None:
        """What `type` means in selections and outputs."""
        return self.types if self.file_types is None else self.file_types

    @property
    def symbols(self) -> Array | None:
        """What `element` means in selections and outputs."""
        return self.types if self.elements is None else self.elements

    def set_kinds(self, kinds: Kinds) -> None:
        """Set `types` from their codes."""
        self.types = np.array(kinds.names, str)[kinds.codes]
        self._coded = self.types, kinds

    @property
    def kinds(self) -> Kinds | None:
        """`types` as codes."""
        if self.types is not None and (self._coded is None or self._coded[0] is not self.types):
            self._coded = self.types, read_kinds(self.types, len(self.types))
        return None if self.types is None or self._coded is None else self._coded[1]

    @property
    def composition(self) -> dict[str, int]:
        """The number of particles of each of `types`."""
        if (kinds := self.kinds) is None:
            return {}
        counts = zip(kinds.names, np.bincount(kinds.codes).tolist(), strict=True)
        return dict(sorted(counts, key=lambda item: item[0].zfill(9 * item[0].isdigit())))

    def scaled(self, factors: tuple[float, ...]) -> "Snapshot":
        """Return the frame with x, y and perhaps z multiplied."""
        if len(factors) < 3 and not self.flat:
            raise ValueError("the particles have a z, so --scale needs three numbers")
        by = np.array([*factors, 1][:3])
        return replace(
            self,
            positions=self.positions * by,
            cell=None if self.cell is None else self.cell * by,
            origin=self.origin * by,
            bonds=self.bonds and (self.bonds[0], self.bonds[1] * by),
            text=None,
        )

    @property
    def flat(self) -> bool:
        """Whether all the particles have one z."""
        return bool((self.positions[:, 2] == self.positions[:1, 2]).all())

    @property
    def periodic(self) -> tuple[bool, ...]:
        """One flag for each cell vector."""
        return (self.cell is not None,) * 3 if self.pbc is None else self.pbc

    @property
    def upright(self) -> bool:
        """Whether there is a cell with a along +x, b in the xy plane and c above it."""
        cell = self.cell
        return cell is not None and not np.triu(cell, 1).any() and bool((np.diag(cell) > 0).all())

    @property
    def mdanalysis_box(self) -> Floats | None:
        """An upright cell for MDAnalysis, which has no open axes, so that those are made long."""
        from MDAnalysis.lib.mdamath import triclinic_box

        if self.cell is None or not self.upright:
            return None
        return np.asarray(triclinic_box(*(self.cell * np.where(self.periodic, 1, 10)[:, None])))


def along_axes(cell: Floats, stated: Floats) -> Floats:
    """Return a cell turned to lie as a rounded copy does, unless that is of some other cell."""
    turn = np.linalg.solve(cell, stated)
    left, stretches, right = np.linalg.svd(turn)
    turned = np.allclose(stretches, 1, atol=0.01) and not np.allclose(turn, np.eye(3), atol=0.01)
    return np.asarray(cell @ left @ right) if turned else cell
