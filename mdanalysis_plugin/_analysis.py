"""The AnalysisBase subclass."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from MDAnalysis.analysis.backends import BackendSerial
from MDAnalysis.analysis.base import AnalysisBase
from MDAnalysis.analysis.results import Results
from MDAnalysis.core.groups import AtomGroup, UpdatingAtomGroup
from numpy.typing import NDArray

import extracopularity_core as xc
from extracopularity_core._frontend import (
    COLUMNS,
    Estimator,
    Listed,
    NeighborsLike,
    Periodic,
    Pooling,
    Settings,
    atomic_output,
    cutoff_notes,
    finish,
    frame_steps,
    host_flags,
    particle_results,
    plot_figures,
    plot_xdf,
    read_estimator,
    read_rule,
    reference_values,
    threads_per_worker,
    warn,
)

from ._backend import DistributedBackend
from ._files import home_folder, input_files, working_folders
from ._frames import Atoms, door_terms
from ._molecules import compound_numbers
from ._pdb import write_models
from ._results import add_frame, aggregator, blank_results, conclude
from ._storage import RowFile, blank_row, check_memory, check_replaceable, record_type
from ._trajectory import check_prints, file_names, in_use, reading, take_prints

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _Run(NamedTuple):
    """What is settled before a run's frames are shared out."""

    atoms: Atoms
    settings: Settings
    notes: list[str]


class Extracopularity(AnalysisBase):
    """The extracopularity 𝓔 of each atom in each frame.

    Parameters
    ----------
    atomgroup : AtomGroup or UpdatingAtomGroup
        The atoms to evaluate.
    neighbors : float, str, rule or callable
        As for :func:`extracopularity_core.compute`, with lengths in Å. ``"pooled"`` finds one
        cutoff for all the frames of a run. A callable is given each frame's atoms (`atomgroup`, or
        its sorted union with `candidates`) and returns a freud ``NeighborList`` for them.
    estimator : str or estimator
        As for :func:`extracopularity_core.compute`.
    candidates : AtomGroup or UpdatingAtomGroup, optional
        The atoms that can be neighbours. By default, `atomgroup`.
    symmetric : bool
        Keep only mutual neighbours.
    types : str
        The atom attribute that is meant by a type, such as "types", "names" or "elements".
    pbc : bool or three bools, optional
        MDAnalysis keeps no boundary flags, so by default a box is periodic along all axes.
    dimensions : {2, 3}, optional
        2 ignores z. By default, many atoms with equal z in a thin box are 2D, with a warning.
    field : bool
        Also compute the Gaussian field of 𝓔 at the atoms.
    sigma, normalize
        As for :func:`extracopularity_core.coarse_grain`. Giving `sigma` turns `field` on.
    store : "memory", "statistics" or a path ending in .npy
        Keep per-atom results in memory, keep none, or stream them to a file.
    threads : int, optional
        Threads for each frame. By default the cores are shared among the workers.
    verbose : bool
        Show a progress bar.
    denoise, sweeps, identify, max_misfit
        As for :func:`extracopularity_core.compute`. The Universe's positions are not changed.
    partials : bool
        Also compute what :func:`extracopularity_core.partials` does.
    compound : {"residues", "segments", "fragments", "molecules"}, optional
        Take for particles the centres of mass of the groups' atoms in each of these. Per-atom
        results then have a column for each compound, and its name is its type.

    Attributes
    ----------
    results.extracopularity, results.entropy, results.coordination : (frames, atoms) arrays
        𝓔, H and k. None with ``store="statistics"``; memory-mapped with a file.
    results.coefficient, results.field : (frames, atoms) arrays or None
        E, unless the estimator is the kernel; the field, if asked for.
    results.geometry, results.misfit : (frames, atoms) arrays or None
        With `identify`, as in :class:`extracopularity_core.Order`.
    results.indices : (atoms,) array
        The Universe's index of each column's atom or compound. An updating group gets a column
        for every one of the Universe.
    results.selected : (frames, atoms) bool array or None
        For an updating group, who was in it. The others have NaN and k = 0.
    results.mean, results.std, results.mean_coordination : (frames,) arrays
        Statistics over the atoms; NaN for an empty group.
    results.cutoff, results.sigma, results.rms_displacement : (frames,) arrays
        The lengths used, and how far denoising moved the atoms; NaN where there is none.
    results.geometries : dict or None
        With `identify`, each geometry's share as a (frames,) array, by name.
    results.by_type : dict or None
        With several types, ``by_type[type][key]`` is a (frames,) array for each of the keys
        "particles", "mean", "std" and "mean_coordination".
    results.partials : dict or None
        With `partials`, so is ``partials[center, neighbor][key]`` for "cutoff", "mean" and
        "mean_coordination"; NaN where the pair has no shell.
    results.xdf : extracopularity_core.XDF
        The distribution of 𝓔, pooled over the frames. ``results.xdf_by_type`` has each type's.

    Examples
    --------
    A simple cubic crystal, from one atom in its cell:

    >>> import MDAnalysis as mda
    >>> from mdanalysis_plugin import Extracopularity
    >>> universe = mda.Universe.empty(1, trajectory=True)
    >>> universe.dimensions = [3, 3, 3, 90, 90, 90]
    >>> analysis = Extracopularity(universe.atoms).run()
    >>> analysis.results.extracopularity.round(3), analysis.results.coordination.tolist()
    (array([[3.185]]), [[6]])
    """

    _analysis_algorithm_is_parallelizable = True

    def __init__(
        self,
        atomgroup: AtomGroup,
        neighbors: NeighborsLike | Callable[[AtomGroup], NeighborsLike] = "auto",
        estimator: Estimator | str = "kernel",
        *,
        candidates: AtomGroup | None = None,
        symmetric: bool = False,
        types: str = "types",
        pbc: Periodic = None,
        dimensions: int | None = None,
        field: bool = False,
        sigma: float | None = None,
        normalize: bool = True,
        store: str | os.PathLike[str] = "memory",
        threads: int | None = None,
        verbose: bool = False,
        denoise: bool = False,
        sweeps: int = Settings.sweeps,
        identify: bool = False,
        max_misfit: float = Settings.max_misfit,
        partials: bool = False,
        compound: str | None = None,
    ) -> None:
        for group in (atomgroup, atomgroup if candidates is None else candidates):
            if not isinstance(group, AtomGroup):
                raise ValueError(f"expected an AtomGroup, such as universe.atoms, not {group!r}")
            if group.universe is not atomgroup.universe:
                raise ValueError("atomgroup and candidates must belong to the same Universe")
        if store not in ("memory", "statistics") and not str(store).endswith(".npy"):
            raise ValueError(
                f"store must be 'memory', 'statistics' or a path ending in .npy, not {store!r}"
            )
        super().__init__(atomgroup.universe.trajectory, verbose=verbose)
        # Keep the groups themselves: any slice or union of an updating group is static.
        self.atomgroup, self._candidates = atomgroup, candidates
        # As given, so that a pickle of the analysis holds public classes only.
        self._options: dict[str, Any] = {
            "neighbors": neighbors,
            "estimator": estimator,
            "symmetric": symmetric,
            "dimensions": dimensions,
            "field": field or sigma is not None,
            "sigma": sigma,
            "normalize": normalize,
            "threads": threads,
            "denoise": denoise,
            "sweeps": sweeps,
            "identify": identify,
            "max_misfit": max_misfit,
            "partials": partials,
        }
        self._shared_threads, self._types, self._compound = 1, str(types), compound
        settings = self._running
        typed = "partials" if partials else isinstance(neighbors, xc.PairCutoffs) and "pair cutoffs"
        if typed and compound is None and not hasattr(atomgroup, self._types):
            raise ValueError(f"{typed} need the atoms' {types}, which this Universe lacks")
        self._pbc = None if pbc is None else host_flags(pbc)
        self._store, self._folders = store, working_folders()
        self._file: RowFile | None = None
        self._updating = isinstance(atomgroup, UpdatingAtomGroup)
        self._columns = (atomgroup.universe.atoms if self._updating else atomgroup).ix.copy()
        if compound is not None:
            self._columns = np.unique(compound_numbers(atomgroup.universe, compound)[self._columns])
        self._record = record_type(settings, self._updating)

    @property
    def _running(self) -> Settings:
        options = dict(self._options)
        if options["threads"] is None:
            options["threads"] = self._shared_threads
        neighbors, estimator = options.pop("neighbors"), options.pop("estimator")
        rule = Listed() if callable(neighbors) else read_rule(neighbors)
        options.update(
            molecules=self._compound is not None, terms=door_terms(self._types, self._compound)
        )
        return Settings(rule, read_estimator(estimator), **options)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_folders"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_settings" in state:  # saved by the first release
            options, make_list = vars(state.pop("_settings")), state.pop("_make_list")
            state["_options"] = {**options, "neighbors": make_list or options["neighbors"]}
            state.pop("_running", None)
            state.update(_shared_threads=1, _file=None, _scratch=None, _compound=None)
            state["_types"] = state["_types"] or "types"
        self.__dict__.update(state, _folders=working_folders())  # the reader has just reopened

    @classmethod
    def get_supported_backends(cls) -> tuple[str, ...]:
        """Return the built-in backends that work. So does a :class:`DistributedBackend`."""
        return "serial", "multiprocessing", "dask"

    def run(self, *args: Any, **kwargs: Any) -> Self:
        """Analyse the frames. The arguments are those of ``AnalysisBase.run``."""
        self.results = Results()  # which lets go of an earlier run's file
        self._trajectory: Any = in_use(self._trajectory, self.atomgroup.universe)
        streamed = self._store not in ("memory", "statistics")
        with ExitStack() as stack:
            stack.callback(self.__dict__.update, _file=None, _scratch=None, _prints={}, _run=None)
            self._scratch = stack.enter_context(self._reading(self._store if streamed else None))
            super().run(*args, **kwargs)
        records = self.results.pop("records", None)
        if streamed:
            records = np.load(self._store, mmap_mode="r")
        names = () if records is None else records.dtype.names
        self.results.update({key: records[key] if key in names else None for key in _per_atom()})
        warn(self.results.pop("notes"))
        return self

    @contextmanager
    def _reading(self, output: str | os.PathLike[str] | None) -> Iterator[Path | None]:
        """Make the trajectory ready to read, and yield a scratch file that becomes `output`."""
        home = home_folder(self._trajectory, self._folders)
        with ExitStack() as stack:
            scratch = None
            if output is not None:
                names = file_names(self.atomgroup.universe) + file_names(self._trajectory)
                scratch = stack.enter_context(atomic_output(output, input_files(names, home)))
                check_replaceable(output)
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
        shape = sum(map(len, parts)), len(self._columns)
        if self._store == "memory":  # parts exist beside their join, and in transit
            check_memory(self._record, shape, 1 if self._serial and len(parts) == 1 else 3)
        self._file = None if self._scratch is None else RowFile(self._scratch, self._record, shape)
        ends = (frame for part in parts for frame in _end_frames(part))
        self._prints = {} if self._serial else take_prints(self._trajectory, ends)
        self._run = self._settle([int(frame) for part in parts for frame in part[:, 1]])
        return parts

    def _settle(self, frames: list[int]) -> _Run:
        atoms = Atoms(self.atomgroup, self._candidates, self._types, self._compound, self._pbc)
        pooling, notes = Pooling(self._running, len(frames)), list[str]()
        while pooling.wanted:
            try:
                self._trajectory[frame := frames[pooling.wanted[0]]]
                pooling.add(atoms.configuration(self._trajectory))
            except ValueError as error:
                raise ValueError(f"frame {frame}: {error}") from error
        return _Run(atoms, pooling.settled(notes), notes)

    def _compute(self, indexed_frames: NDArray[Any], *args: Any, **kwargs: Any) -> Any:
        self._rows, self._done = indexed_frames[:, 0], 0
        check_prints(self._trajectory, self._prints, _end_frames(indexed_frames))
        try:
            # As Python's integers: MDAnalysis 2.8 cannot index a GSD file with NumPy's.
            super()._compute(indexed_frames.astype(object), *args, **kwargs)
        except (ValueError, OSError, EOFError) as error:
            frame = indexed_frames[min(self._done, len(indexed_frames) - 1), 1]
            kind = ValueError if isinstance(error, ValueError) else OSError
            raise kind(f"frame {frame}: {error}") from error
        if self._done < len(indexed_frames):
            raise OSError(f"frame {indexed_frames[self._done, 1]}: the trajectory ends early")
        # Only what run() reads, so that a worker does not send the Universe back.
        return SimpleNamespace(frames=self.frames, times=self.times, results=self.results)

    def _prepare(self) -> None:
        self.results = blank_results(self.n_frames)
        if self._store == "memory":
            self.results.records = np.empty((self.n_frames, len(self._columns)), self._record)

    def _single_frame(self) -> None:
        settings, host = self._run.settings, self._run.atoms.configuration(self._trajectory)
        if callable(make_list := self._options["neighbors"]):
            listed = make_list(self.atomgroup.universe.atoms[host.members.indices])
            settings = replace(settings, rule=read_rule(listed))
        frame = finish(frame_steps(settings, host))
        add_frame(self.results, self._frame_index, self._ts.frame, frame)
        if self._store != "statistics":
            self._keep({**particle_results(frame), "selected": True})
        self._done += 1

    def _keep(self, values: dict[str, Any]) -> None:
        row, columns = blank_row(self._record, len(self._columns)), self.atomgroup.ix
        if self._updating and self._compound is not None:
            present = np.unique(self._run.atoms.molecules.numbers[columns])
            columns = np.searchsorted(self._columns, present)
        for name in self._record.names or ():
            row[name][columns if self._updating else slice(None)] = values[name]
        if self._file is None:
            self.results.records[self._frame_index] = row
        else:
            self._file.write(int(self._rows[self._frame_index]), row)

    def _get_aggregator(self) -> Any:
        return aggregator()

    def _conclude(self) -> None:
        results, settings = self.results, self._running
        self.n_frames = len(self.frames)
        conclude(results, settings)
        results.indices = self._columns.copy()
        results.notes = [*self._run.notes, *results.notes.messages()]
        results.notes += cutoff_notes(settings, results.cutoff, results.mean_coordination)

    def _result(self, name: str) -> Any:
        if "indices" not in self.results:
            raise ValueError("there are no results yet; call run() first")
        if self.results.get(name) is None:
            raise ValueError(f"this run kept no per-atom {name!r}; see store and the options")
        return self.results[name]

    def plot_xdf(self, ax: "Axes | None" = None, by: str = "coordination") -> "Axes":
        """Draw the distribution of 𝓔 over all frames, split `by` "coordination" or by "type"."""
        if by not in ("coordination", "type"):
            raise ValueError(f"by must be 'coordination' or 'type', not {by!r}")
        pooled, by_type = self._result("xdf"), self.results.get("xdf_by_type")
        return plot_xdf(pooled, reference_values(pooled), ax, by_type if by == "type" else None)

    def plot_time_series(self, ax: "Axes | None" = None) -> "Axes":
        """Draw mean 𝓔 and its spread against time, and any geometries' shares on a second axis."""
        self._result("mean")
        shares = self.results.get("geometries")
        return plot_figures(self.times, "time (ps)", self.results, shares, ax)

    def write_pdb(
        self,
        filename: str | os.PathLike[str],
        frames: Sequence[int] | None = None,
        quantity: str = "extracopularity",
    ) -> None:
        """Write a PDB file with a result in the B-factor column, for VMD, PyMOL and NGLView.

        Parameters
        ----------
        filename : path
        frames : list of int, optional
            Trajectory frames, each written as one model. By default, all that were analysed.
        quantity : str
            Any per-atom result. Atoms outside an updating group get 0, with occupancy 0. Each atom
            of a compound gets that compound's.
        """
        if quantity not in _per_atom():
            raise ValueError(f"quantity must be one of {', '.join(_per_atom())}, not {quantity!r}")
        values, rows = self._result(quantity), {int(f): n for n, f in enumerate(self.frames)}
        wanted = [int(frame) for frame in (self.frames if frames is None else np.ravel(frames))]
        for frame in wanted:
            if frame not in rows:
                raise ValueError(f"frame {frame} was not analysed")
        if not wanted or not len(self._columns):
            raise ValueError("there is nothing to write: no frames or no atoms")
        with self._reading(filename) as scratch:
            assert scratch is not None
            universe, columns = self.atomgroup.universe, np.arange(len(self._columns))
            atoms = universe.atoms if self._updating else self.atomgroup
            if self._compound is not None:
                numbers = compound_numbers(universe, self._compound)[atoms.ix]
                columns = np.searchsorted(self._columns, numbers)
            models = ((f, values[rows[f]][columns].astype(float)) for f in wanted)
            write_models(scratch, atoms, models)


def _end_frames(part: NDArray[Any]) -> list[int]:
    return [int(part[n, 1]) for n in (0, -1) if len(part)]


def _per_atom() -> list[str]:
    return [*COLUMNS, "selected"]
