"""Making sure that a run, and each of its workers, reads the trajectory that the user meant."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from MDAnalysis.coordinates.base import ReaderBase
from MDAnalysis.coordinates.memory import MemoryReader
from MDAnalysis.core.groups import UpdatingAtomGroup

from extracopularity_core._frontend import Floats

from ._files import reading_from, working_folders

_ATOMS_IN_A_PRINT = 200


def file_names(source: Any) -> list[str | Path]:
    """Return the names of the files that a trajectory, or a Universe's topology, came from."""
    names = [source.filename, *getattr(source, "filenames", ())]
    return [name for name in names if isinstance(name, str | Path)]


def in_use(trajectory: Any, universe: Any) -> Any:
    """Return `trajectory`, or the copy that ``transfer_to_memory`` has put in its place."""
    present = universe.trajectory
    copied = isinstance(present, MemoryReader) and not isinstance(trajectory, MemoryReader)
    same = set(file_names(present)) & set(file_names(trajectory))
    return present if copied and same else trajectory


@contextmanager
def reading(trajectory: Any, home: Path | None, groups: list[Any]) -> Iterator[None]:
    """Let the groups follow `trajectory`, and its relative names lead into the folder `home`."""
    universe = groups[0].universe
    with ExitStack() as stack:
        if home is not None and [home] != working_folders():
            stack.enter_context(reading_from(trajectory, home))
        if universe.trajectory is not trajectory:  # another was loaded since
            stack.callback(_expire, groups)
            stack.callback(setattr, universe, "trajectory", universe.trajectory)
            universe.trajectory = trajectory
        _expire(groups)
        yield


def _expire(groups: list[Any]) -> None:
    """Have updating groups select again: they go by the frame's number, whatever the reader."""
    for group in groups:
        while isinstance(group, UpdatingAtomGroup):
            base = group._base_group
            group.is_uptodate = False
            group = base


def take_prints(trajectory: Any, frames: Iterable[int]) -> dict[int, Floats]:
    """Return a few numbers by which a worker can recognise each frame that comes from a file."""
    if not isinstance(trajectory, ReaderBase):  # in memory, so it is sent whole
        return {}
    current = trajectory.frame
    prints = {frame: _print(trajectory, frame) for frame in sorted(set(frames))}
    trajectory[max(current, 0)]
    return {frame: numbers for frame, numbers in prints.items() if len(numbers)}


def check_prints(trajectory: Any, prints: dict[int, Floats], frames: Iterable[int]) -> None:
    """Refuse to go on if this process finds other contents in the `frames`."""
    for frame in sorted(prints.keys() & set(frames)):
        found, expected = _print(trajectory, frame), prints[frame]
        # Two machines may round a reader's conversions differently.
        if found.shape != expected.shape or not np.allclose(found, expected, 1e-6, 1e-5, True):
            raise ValueError(
                f"frame {frame}: a worker finds another trajectory in {trajectory.filename}; all "
                "workers must see the same file under that path, and it must not be rewritten"
            )


def _print(trajectory: Any, frame: int) -> Floats:
    try:  # _read_frame applies no transformations
        step = trajectory._read_frame(range(len(trajectory))[frame])
    except (ValueError, OSError, EOFError, IndexError, StopIteration):
        return np.zeros(0)  # if it is unreadable everywhere, the run says so
    if not isinstance(getattr(trajectory, "active_reader", trajectory), ReaderBase):
        return np.zeros(0)  # a single frame, which travels with its reader
    positions = np.array(step.positions, np.float64)
    some = positions[:: len(positions) // _ATOMS_IN_A_PRINT + 1]
    # A transformation's box outlasts its frame if the file has none.
    box = () if step.dimensions is None or trajectory.transformations else step.dimensions
    return np.concatenate([some.ravel(), np.abs(positions).mean(axis=0), box])
