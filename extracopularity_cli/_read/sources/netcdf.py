"""NetCDF files by Amber's convention, whose scale factors OVITO does not apply."""

from functools import cached_property
from pathlib import Path

import numpy as np

from ..snapshot import Snapshot
from .from_ovito import Pipeline

_TYPES = ["-", "i1", "S1", ">i2", ">i4", ">f4", ">f8", "u1", ">u2", ">u4", ">i8", ">u8"]


def scale_factors(path: Path) -> dict[str, float]:
    """Return the factor of each variable that has one. SciPy cannot open LAMMPS's files."""
    with path.open("rb") as file:
        version = file.read(4)[3]
        size, factors = 8 if version == 5 else 4, {}

        def number(width: int = size) -> int:
            return int.from_bytes(file.read(width))

        def data(width: int = 1) -> bytes:
            length = width * number()
            return file.read(length + -length % 4)[:length]

        def entries() -> range:
            return range((number(4), number())[1])

        def attributes(owner: str) -> None:
            for _ in entries():
                name, kind = data(), np.dtype(_TYPES[number(4)])
                values = np.frombuffer(data(kind.itemsize), kind)
                if name == b"scale_factor":
                    factors[owner] = float(values[0])

        number()
        for _ in entries():  # the dimensions
            data(), number()
        attributes("")
        for _ in entries():
            attributes((data().decode(), data(size))[0])
            file.read(4 + size + (4 if version == 1 else 8))
    return factors


class Frames(Pipeline):
    """A trajectory."""

    @cached_property
    def _factors(self) -> dict[str, float] | None:
        with self.path.open("rb") as file:
            head = file.read(1 << 16)
        return (
            {}
            if b"scale_factor" not in head
            else scale_factors(self.path)
            if head[:3] == b"CDF"
            else None
        )

    def read(self, key: int) -> Snapshot:
        frame, factors = super().read(key), self._factors or {}
        if self._factors is None:
            frame.notes.add("scale factors", "the scale factors of a NetCDF-4 file are not applied")
        if factors.get("cell_angles", 1) != 1:
            raise ValueError("its cell's angles have a scale_factor; give a topology before it")
        frame.positions *= factors.get("coordinates", factors.get("unwrapped_coordinates", 1))
        frame.origin = frame.origin * factors.get("cell_origin", 1)
        frame.cell = None if frame.cell is None else frame.cell * factors.get("cell_lengths", 1)
        for name, variable in (("Velocity", "velocities"), ("Force", "forces")):
            if name in frame.extras:
                frame.extras[name] *= factors.get(variable, 1)
        if "time" in frame.clock:
            frame.clock["time"] *= factors.get("time", 1)
        return frame
