"""An AnalysisBase whose workers share the cores, read the right frames and name a bad one."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from MDAnalysis.analysis.backends import BackendSerial
from MDAnalysis.analysis.base import AnalysisBase
from numpy.typing import NDArray

from extracopularity_core._frontend import atomic_output, threads_per_worker

from ._backend import DistributedBackend
from ._files import home_folder, input_files
from ._trajectory import check_prints, file_names, reading, take_prints


class CheckedAnalysis(AnalysisBase):
    """A subclass sets `atomgroup`, `_candidates` and `_folders`, and runs within `_reading`."""

    _analysis_algorithm_is_parallelizable = True

    @contextmanager
    def _reading(self, output: str | os.PathLike[str] | None) -> Iterator[Path | None]:
        """Make the trajectory ready to read, and yield a scratch file that becomes `output`."""
        home = home_folder(self._trajectory, self._folders)
        with ExitStack() as stack:
            scratch = None
            if output is not None:
                names = file_names(self.atomgroup.universe) + file_names(self._trajectory)
                scratch = stack.enter_context(atomic_output(output, input_files(names, home)))
            with reading(self._trajectory, home, [self.atomgroup, self._candidates]):
                yield scratch

    def _configure_backend(
        self, backend: Any, n_workers: int, unsupported_backend: bool = False
    ) -> Any:
        remote = isinstance(backend, DistributedBackend)
        executor = super()._configure_backend(backend, n_workers, unsupported_backend or remote)
        self._serial = isinstance(executor, BackendSerial)
        shared = 1 if remote else threads_per_worker(1 if self._serial else n_workers)
        self._shared_threads = shared
        return executor

    def _setup_computation_groups(self, *args: Any, **kwargs: Any) -> list[NDArray[Any]]:
        parts: list[NDArray[Any]] = super()._setup_computation_groups(*args, **kwargs)
        self._first = next((int(part[0, 1]) for part in parts if len(part)), None)
        self._listed = kwargs.get("frames") is not None
        ends = (frame for part in parts for frame in _end_frames(part))
        self._prints = {} if self._serial else take_prints(self._trajectory, ends)
        return parts

    def _compute(self, indexed_frames: NDArray[Any], *args: Any, **kwargs: Any) -> Any:
        self._rows, self._done = indexed_frames[:, 0], 0
        check_prints(self._trajectory, self._prints, _end_frames(indexed_frames))
        try:
            # As Python's integers: MDAnalysis 2.8 cannot index a GSD file with NumPy's.
            super()._compute(indexed_frames.astype(object), *args, **kwargs)
            if self._done < len(indexed_frames):
                raise OSError("the trajectory ends early")
        except Exception as error:
            frame = int(indexed_frames[min(self._done, len(indexed_frames) - 1), 1])
            self._fail(self._about(frame, error))
        # Only what run() reads, so that a worker does not send the Universe back.
        return SimpleNamespace(frames=self.frames, times=self.times, results=self.results)

    def _about(self, frame: int, error: Exception) -> Exception:
        """Return an error that names its frame, and how to avoid that if it is not the first."""
        cure = "leave it out of frames" if self._listed else f"stop={frame} avoids that frame"
        advice = f"; {cure}" * (frame != self._first)
        # A reader of text meets a line that was cut short with an IndexError.
        if not isinstance(error, ValueError | OSError | EOFError | IndexError):
            error.add_note(f"This was in frame {frame}{advice}.")
            return error
        named = (ValueError if isinstance(error, ValueError) else OSError)(
            f"frame {frame}: {error}{advice}"
        )
        named.__cause__ = error
        return named

    def _fail(self, error: Exception) -> None:
        raise error

    def _single_frame(self) -> None:
        self._analyze_frame()
        self._done += 1

    def _analyze_frame(self) -> None:
        raise NotImplementedError


def _end_frames(part: NDArray[Any]) -> list[int]:
    return [int(part[n, 1]) for n in (0, -1) if len(part)]
