"""Amber's restarts, text trajectories and topologies, whose cells MDAnalysis does not read."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import IO, Any

import numpy as np

from extracopularity_core._frontend import cell_from_parameters

from ..frame_spans import Span, Truncated
from ..snapshot import Snapshot
from ..source import SplitSource, WholeSource
from .from_mdanalysis import NEEDS_TOPOLOGY, Structure

_WIDTH = 12


class Restart(WholeSource):
    """Positions, then perhaps velocities, then perhaps a cell; as text or NetCDF."""

    def load(self) -> Iterator[Snapshot]:
        with self.path.open("rb") as file:
            binary = file.read(4) in (b"CDF\x01", b"CDF\x02")
        positions, box, time = self._netcdf() if binary else self._text()
        snapshot = Snapshot(
            positions, cell_from_parameters([*box, 90, 90, 90][:6] if box else None)
        )
        if len(box) == 3:
            snapshot.notes.add(
                "no angles", "the cell has no angles, so they are taken for right ones"
            )
        if time is not None:
            snapshot.clock["time"], snapshot.time_unit = time, "ps"
        yield snapshot

    def _netcdf(self) -> tuple[Any, list[float], float | None]:
        from scipy.io import netcdf_file

        with netcdf_file(self.path, mmap=False) as file:
            arrays = {
                name: v.data * float(v.scale_factor) if hasattr(v, "scale_factor") else v.data
                for name, v in file.variables.items()
            }
        box = [float(x) for name in ("cell_lengths", "cell_angles") for x in arrays.get(name, ())]
        time = float(arrays["time"].item()) if "time" in arrays else None
        return arrays["coordinates"].astype(float), box, time

    def _text(self) -> tuple[Any, list[float], float | None]:
        _, sizes, *lines = self.content().decode().splitlines()
        count, *time = sizes.split()
        lines = [line.rstrip() for line in lines]
        if any(len(line) % _WIDTH for line in lines[:-1]):
            rows = [[float(word) for word in line.split()] for line in lines]
        elif len(lines[-1]) % _WIDTH:
            raise Truncated
        else:  # wide numbers touch
            rows = [[float(r[n : n + _WIDTH]) for n in range(0, len(r), _WIDTH)] for r in lines]
        block = -(-int(count) // 2)
        boxed = len(rows) in (block + 1, 2 * block + 1)
        if block == 1 and len(rows) == 2:  # the second line may as well be velocities
            boxed = len(rows[1]) == 6 and min(rows[1]) > 0 and min(rows[1][3:]) > 20
        numbers = [x for row in rows[:block] for x in row]
        if len(numbers) != 3 * int(count) or not (boxed or len(rows) in (block, 2 * block)):
            raise Truncated
        if boxed and len(rows[-1]) not in (3, 6):
            raise Truncated
        return np.reshape(numbers, (-1, 3)), rows[-1] * boxed, float(time[0]) if time else None


class Coordinates(SplitSource):
    """An mdcrd file: ten numbers to a line, and perhaps a line with the cell after each frame."""

    def spans(self, stream: IO[bytes]) -> Iterator[Span]:
        if (count := self.options.particles) is None:
            raise ValueError(NEEDS_TOPOLOGY)
        full, rest = divmod(3 * count, 10)
        widths, boxed = [80] * full + [8 * rest] * bool(rest), None
        stream.readline()
        while (first := stream.readline()).strip():
            start, lines = stream.tell() - len(first), [first, *islice(stream, len(widths) - 1)]
            end, after = stream.tell(), stream.readline()
            if boxed is None:
                boxed = count > 2 and len(after.rstrip()) in (24, 48) and after.endswith(b"\n")
            found = [len(line.rstrip()) for line in lines]
            if found != widths or (boxed and len(after.rstrip()) not in (24, 48)):
                if stream.read(1):
                    raise ValueError(f"its lines do not fit the topology's {count} atoms")
                raise Truncated
            yield Span(start, stream.tell() if boxed else stream.seek(end))

    def parse(self, text: bytes) -> Snapshot:
        fields = b"".join(line.rstrip() for line in text.splitlines())
        numbers = np.frombuffer(fields, "S8").astype(float)
        positions, box = np.split(numbers, [3 * (self.options.particles or 0)])
        cell = cell_from_parameters([*box, 90, 90, 90][:6]) if len(box) else None
        return Snapshot(positions.reshape(-1, 3), cell)


class Parameters(Structure):
    """A prmtop file."""

    def topology(self) -> Snapshot:
        known = super().topology()
        if box := re.search(rb"%FLAG BOX_DIMENSIONS\s+(?:%.*\n)+(.*)", self.content()):
            beta, *lengths = map(float, box[1].split())
            angles = [beta] * 3 if abs(beta - 109.47) < 0.01 else [90, beta, 90]
            known.cell = cell_from_parameters([*lengths, *([60, 90, 60] if beta == 60 else angles)])
        return known
