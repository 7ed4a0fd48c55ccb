"""The public analysis class: its options, and what it does with each frame."""

import os
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from MDAnalysis import Universe
from MDAnalysis.analysis.results import Results
from MDAnalysis.core.groups import AtomGroup, UpdatingAtomGroup
from numpy.typing import ArrayLike, NDArray

import extracopularity_core as xc
from extracopularity_core._frontend import (
    COLUMNS,
    Array,
    Estimator,
    MassesLike,
    NeighborsLike,
    Notes,
    Periodic,
    Row,
    Settings,
    atomic_output,
    check_cutoffs,
    commonest_names,
    finish,
    frame_steps,
    frame_summary,
    host_flags,
    particle_results,
    plot_figures,
    plot_xdf,
    read_rule,
    warn,
    within_margin,
    writing,
)

from ._base import CheckedAnalysis
from ._columns import atom_columns, column_indices, present_columns
from ._data_frames import by_atom, by_frame
from ._files import working_folders
from ._frames import Atoms, settle
from ._options import read_group, read_options, universe_radii, upgraded
from ._pdb import model_rows, write_models
from ._report import describe_run, keep_finished, write_report
from ._results import add_frame, aggregator, blank_results, conclude
from ._storage import RowFile, blank_row, check_memory, record_type
from ._trajectory import in_use
from ._viewers import script_name, viewer_script

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


class Extracopularity(CheckedAnalysis):
    """The extracopularity 𝓔 of each atom in each frame.

    Parameters
    ----------
    atomgroup : Universe, AtomGroup or UpdatingAtomGroup
        The atoms to evaluate.
    neighbors : float, str, rule or callable
        As for :func:`extracopularity_core.compute`, with lengths in Å. ``"pooled"`` finds one
        cutoff for all the frames of a run. A callable is given each frame's atoms (`atomgroup`, or
        its sorted union with `candidates`) and returns a freud ``NeighborList`` for them.
    estimator : str or estimator
        As for :func:`extracopularity_core.compute`.
    select : str, optional
        A selection that narrows `atomgroup`. It is made once, unless that is an updating group.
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
        Keep per-atom results in memory, keep none, or stream them to a file. Its frames, times,
        cutoffs and settings are then recorded beside it, under its name with ``.json`` added.
    threads : int, optional
        Threads for each frame. By default the cores are shared among the workers.
    verbose : bool
        Show a progress bar.
    denoise, sweeps, identify, max_misfit, crystals, min_angle
        As for :func:`extracopularity_core.compute`. The Universe's positions are not changed.
    partials : bool
        Also compute what :func:`extracopularity_core.partials` does.
    compound : {"residues", "segments", "fragments", "molecules"}, optional
        Take for particles the centres of mass of the groups' atoms in each of these. Per-atom
        results then have a column for each compound, and its name is its type.
    masses : "equal" or mapping, optional
        For those centres, in place of the Universe's: all alike, or by type.
    other_molecules : bool
        Leave out bonds within a molecule, or a residue if the Universe has no molecules.
    radii : array, optional
        For :class:`extracopularity_core.Contact`, in place of the Universe's: one for each atom of
        `atomgroup`, or of the Universe.
    margin : float, optional
        Evaluate only atoms at least this far from an open edge. The rest are still neighbours.

    Attributes
    ----------
    results.extracopularity, results.entropy, results.coordination : (frames, atoms) arrays
        𝓔, H and k. None with ``store="statistics"``; memory-mapped with a file.
    results.coefficient, results.field : (frames, atoms) arrays or None
        E, unless the estimator is the kernel; the field, if asked for.
    results.geometry, results.misfit : (frames, atoms) arrays or None
        With `identify`, as in :class:`extracopularity_core.Order`.
    results.grain, results.cluster, results.site, results.defect : (frames, atoms) arrays or None
        With `crystals`, as in :class:`extracopularity_core.Crystals`. Numbers hold for one frame.
    results.indices : (atoms,) array
        The Universe's index of each column's atom or compound. An updating group gets a column
        for every one of the Universe.
    results.selected : (frames, atoms) bool array or None
        With an updating group or a margin, who was evaluated. The others have NaN and k = 0.
    results.mean, results.std, results.mean_coordination : (frames,) arrays
        Statistics over the atoms; NaN for an empty group.
    results.cutoff, results.sigma, results.rms_displacement : (frames,) arrays
        The lengths used, and how far denoising moved the atoms; NaN where there is none.
    results.crystalline, results.largest_cluster : (frames,) arrays
        With `crystals`, the share of atoms in grains, and the atoms of the largest cluster.
    results.vacancies, results.interstitials, results.antisites : (frames,) arrays
        With `crystals`, the sums over the grains in which they can be told; NaN if there is none.
    results.grains : list or None
        With `crystals`, each frame's grains as dictionaries, like those of the command's JSON.
    results.geometries : dict or None
        With `identify`, each geometry's share as a (frames,) array, by name. Short names such as
        "fcc" work too, and a geometry that never occurs gives zeros.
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

    def __init__(
        self,
        atomgroup: AtomGroup | Universe,
        neighbors: NeighborsLike | Callable[[AtomGroup], NeighborsLike] = "auto",
        estimator: Estimator | str = "kernel",
        *,
        select: str | None = None,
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
        masses: MassesLike | None = None,
        other_molecules: bool = False,
        radii: ArrayLike | None = None,
        margin: float | None = None,
        crystals: bool = False,
        min_angle: float = Settings.min_angle,
    ) -> None:
        atomgroup = read_group(atomgroup, select, candidates)
        if store not in ("memory", "statistics") and not str(store).endswith(".npy"):
            raise ValueError(
                f"store must be 'memory', 'statistics' or a path ending in .npy, not {store!r}"
            )
        super().__init__(atomgroup.universe.trajectory, verbose=verbose)
        # Keep the groups themselves: any slice or union of an updating group is static.
        self.atomgroup, self._candidates = atomgroup, candidates
        # As given, so that a pickle of the analysis holds public classes only.
        self._options = Settings.given_in(locals()) | {"field": field or sigma is not None}
        self._radii = universe_radii(atomgroup, radii)
        self._shared_threads, self._types, self._compound = 1, str(types), compound
        read_options(self._options, 1, self._types, compound)  # to refuse bad ones at once
        typed = "partials" if partials else isinstance(neighbors, xc.PairCutoffs) and "pair cutoffs"
        if typed and compound is None and not hasattr(atomgroup, self._types):
            raise ValueError(f"{typed} need the atoms' {types}, which this Universe lacks")
        self._pbc = None if pbc is None else host_flags(pbc)
        self._store, self._folders = store, working_folders()
        self._file: RowFile | None = None
        self._updating = isinstance(atomgroup, UpdatingAtomGroup)
        self._columns = column_indices(atomgroup, compound)

    @property
    def _running(self) -> Settings:
        return read_options(self._options, self._shared_threads, self._types, self._compound)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_folders"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(upgraded(state), _folders=working_folders())  # the reader has reopened

    @classmethod
    def get_supported_backends(cls) -> tuple[str, ...]:
        """Return the built-in backends that work. So does a :class:`DistributedBackend`."""
        return "serial", "multiprocessing", "dask"

    def run(self, *args: Any, **kwargs: Any) -> Self:
        """Analyse the frames. The arguments are those of ``AnalysisBase.run``."""
        self.results = Results()  # which lets go of an earlier run's file
        self._trajectory: Any = in_use(self._trajectory, self.atomgroup.universe)
        streamed = self._store not in ("memory", "statistics")
        place = os.path.abspath(self._store)
        with ExitStack() as stack:
            stack.callback(self.__dict__.update, _file=None, _scratch=None, _prints={}, _run=None)
            if streamed:
                beside = stack.enter_context(atomic_output(f"{self._store}.json", ()))
            self._scratch = stack.enter_context(self._reading(self._store if streamed else None))
            super().run(*args, **kwargs)
            stored, failures = self.results.pop("stored"), self.results.pop("failures")
            if self._file is not None:
                report = self._report([summary for _, summary in stored], failures)
                if failures:
                    self.results, rows = Results(), [row for row, _ in stored]
                    keep_finished(self._file, rows, report, place, failures[0])
                    raise failures[0]
                write_report(beside, report, str(self._store))
        records = self.results.pop("records", None)
        if streamed:
            records = np.load(self._store, mmap_mode="r")
        names = () if records is None else records.dtype.names
        self.results.update({key: records[key] if key in names else None for key in _per_atom()})
        warn(self.results.pop("notes"))
        return self

    def _report(self, frames: list[Row], failures: list[Exception]) -> Row:
        """Return the record of a streamed run, laid out as the command's JSON."""
        pbc = None if self._pbc is None else self._pbc.tolist()
        own = {"types": self._types, "compound": self._compound, "pbc": pbc}
        return {
            **describe_run(self._trajectory, self.atomgroup.universe, self._types),
            "settings": self._running.describe() | own,
            "frames": frames,
            "warnings": [note.text for note in self.results.notes] + list(map(str, failures)),
            "indices": self._columns.tolist(),
        }

    def _fail(self, error: Exception) -> None:
        """With a file, let the other parts finish, so that their frames can be kept too."""
        if self._file is None:
            raise error
        self.results.failures.append(error)

    def _setup_computation_groups(self, *args: Any, **kwargs: Any) -> list[NDArray[Any]]:
        parts: list[NDArray[Any]] = super()._setup_computation_groups(*args, **kwargs)
        shape, settings = (sum(map(len, parts)), len(self._columns)), self._running
        self._record = record_type(settings, self._updating or bool(settings.margin))
        if self._store == "memory":  # parts exist beside their join, and in transit
            check_memory(self._record, shape, 1 if self._serial and len(parts) == 1 else 3)
        if self._scratch is not None:
            self._file = RowFile(str(self._store), self._scratch, self._record, shape)
        known = self._types, self._compound, self._pbc, self._radii
        atoms = Atoms(self.atomgroup, self._candidates, *known)
        frames = [int(frame) for part in parts for frame in part[:, 1]]
        self._run = settle(atoms, settings, self._trajectory, frames, self._about)
        return parts

    def _prepare(self) -> None:
        self.results = blank_results(self.n_frames)
        if self._store == "memory":
            self.results.records = np.empty((self.n_frames, len(self._columns)), self._record)

    def _analyze_frame(self) -> None:
        settings, host = self._run.settings, self._run.atoms.configuration(self._trajectory)
        if callable(make_list := self._options["neighbors"]):
            listed = make_list(self.atomgroup.universe.atoms[host.members.indices])
            settings = replace(settings, rule=read_rule(listed))
        notes = Notes()
        host, kept = within_margin(settings, host, notes)
        self.results.notes.add(self._ts.frame, notes)
        frame = finish(frame_steps(settings, host))
        add_frame(self.results, self._frame_index, self._ts.frame, frame)
        if self._store != "statistics":
            self._keep({**particle_results(frame), "selected": True}, kept)
        if self._file is not None:
            pbc = host_flags(host.cell is not None if host.pbc is None else host.pbc)
            clock = {"frame": int(self._ts.frame), "time": float(self.times[self._frame_index])}
            summary = clock | frame_summary(frame, host.cell, pbc)
            self.results.stored.append((int(self._rows[self._frame_index]), summary))

    def _keep(self, values: dict[str, Any], kept: Array) -> None:
        row = blank_row(self._record, len(self._columns))
        compounds = None if self._compound is None else self._run.atoms.molecules.numbers
        present = present_columns(self.atomgroup, kept, self._columns, compounds)
        for name in self._record.names or ():
            row[name][present] = values[name]
        if self._file is None:
            self.results.records[self._frame_index] = row
        else:
            self._file.write(int(self._rows[self._frame_index]), row)

    def _get_aggregator(self) -> Any:
        return aggregator()

    def _conclude(self) -> None:
        results, settings = self.results, self._running
        self.n_frames = len(self.frames)
        results.notes = Notes(self._run.notes + results.notes.merged())
        if not results.failures:
            conclude(results, settings)
            results.indices = self._columns.copy()
            check_cutoffs(settings, results, results.notes)

    def _result(self, name: str) -> Any:
        if "indices" not in self.results:
            raise ValueError("there are no results yet; call run() first")
        if self.results.get(name) is None:
            raise ValueError(f"this run kept no per-atom {name!r}; see store and the options")
        return self.results[name]

    def __repr__(self) -> str:
        results, told = self.results, "not yet run"
        if "indices" in results:
            means = results.mean[~np.isnan(results.mean)]
            told = f"{len(results.mean)} frame{'s' * (len(results.mean) != 1)}"
            if len(means):
                told += (
                    f", {means.mean():.3f} bits, mean k={np.nanmean(results.mean_coordination):.2f}"
                )
            if len(means) and (shares := results.get("geometries")):
                usual = np.array([shares[name].mean() for name in xc.GEOMETRIES])
                told = ", ".join([told, *commonest_names(usual)])
        return f"<Extracopularity of {len(self.atomgroup)} atoms: {told}>"

    def to_dataframe(self, rows: str = "frames") -> "DataFrame":
        """Return the results as a pandas table.

        Parameters
        ----------
        rows : {"frames", "atoms"}
            A row for each frame, with all its series. Or a row for each atom in each frame that
            evaluated it, with its name, type and residue; each atom of a compound has its values.
        """
        if rows not in ("frames", "atoms"):
            raise ValueError(f"rows must be 'frames' or 'atoms', not {rows!r}")
        self._result("mean" if rows == "frames" else "extracopularity")
        clock = {"frame": self.frames.astype(int), "time": self.times}
        if rows == "frames":
            return by_frame(self.results, clock)
        return by_atom(self.results, clock, self.atomgroup, self._compound, self._types)

    def plot_xdf(self, ax: "Axes | None" = None, by: str = "coordination") -> "Axes":
        """Draw the distribution of 𝓔 over all frames, split `by` "coordination" or by "type"."""
        if by not in ("coordination", "type"):
            raise ValueError(f"by must be 'coordination' or 'type', not {by!r}")
        pooled, by_type = self._result("xdf"), self.results.get("xdf_by_type")
        return plot_xdf(pooled, ax, by_type if by == "type" else None)

    def plot_time_series(self, ax: "Axes | None" = None) -> "Axes":
        """Draw mean 𝓔 and its spread against time, and any shares and counts of particles.

        Those get panels below, and the top one is returned. On a given `ax` they get further axes.
        """
        self._result("mean")
        shares = self.results.get("geometries")
        return plot_figures(self.times, "time (ps)", self.results, shares, ax, stacked=ax is None)

    def write_pdb(
        self,
        filename: str | os.PathLike[str],
        frames: Sequence[int] | None = None,
        quantity: str = "extracopularity",
        script: str | None = None,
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
        script : {"vmd", "pymol"}, optional
            Also write a script, with the suffix .vmd or .pml, that opens the file coloured by each
            frame's own values on one scale. Without it, both viewers show one frame's throughout.
        """
        beside = script_name(filename, script)
        if quantity not in _per_atom():
            raise ValueError(f"quantity must be one of {', '.join(_per_atom())}, not {quantity!r}")
        values, wanted = self._result(quantity), model_rows(self.frames, frames)
        if not wanted or not len(self._columns):
            raise ValueError("there is nothing to write: no frames or no atoms")
        pdb = os.path.abspath(filename)  # reading may change the working directory
        with self._reading(filename) as scratch, self._reading(beside) as text, writing(filename):
            assert scratch is not None
            atoms, columns = atom_columns(self.atomgroup, self._columns, self._compound)
            models = ((frame, values[row][columns].astype(float)) for frame, row in wanted)
            limits = write_models(scratch, atoms, models)
            if script and text:
                text.write_text(viewer_script(script, pdb, limits), "ascii")
        if len(wanted) > 1 and script is None:
            warnings.warn(
                "VMD and PyMOL would show one frame's values in every frame; give script='vmd' or "
                "script='pymol' for a script that opens the file rightly",
                stacklevel=2,
            )


def _per_atom() -> list[str]:
    return [*COLUMNS, "selected"]
