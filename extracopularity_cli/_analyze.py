"""`extracopularity analyze`: check the outputs, go through the frames, report."""

import json
import os
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

import extracopularity_core as xc
from extracopularity_core._frontend import FIGURES, Notes, Pooling, atomic_output, check_cutoffs

from ._read import Options, Reader, check_clocks
from ._run import (
    Job,
    Loader,
    Outcome,
    Task,
    Totals,
    describe,
    in_frame,
    is_cif,
    outcomes,
    read_cell,
    read_settings,
    telling,
)
from ._write import (
    Table,
    analysis_figure,
    check_figure_name,
    comparison_figure,
    open_renderer,
    open_writer,
    opened_by,
    save_figure,
    summary,
    write_cell,
)

_PROBED_FRAMES = 4


def _job(args: Namespace) -> Job:
    bonds = args.neighbors == "bonds" or args.molecules
    cells = Path(args.cell).absolute() if isinstance(args.cell, str) else None
    loader = Loader(
        files=tuple(Path(name).absolute() for name in args.files),
        options=Options(args.format, args.columns, args.atom_style, bonds, args.scale, cells),
        cell=None if cells else read_cell(args.cell),
        pbc=args.pbc,
        select=args.select,
        candidates=args.candidates,
    )
    return Job(
        loader,
        read_settings(args),
        keep_particles=bool(args.render) or not all(map(is_cif, args.output)),
        move_particles=args.denoised_positions,
        draws=bool(args.render or args.compare),
        compares=bool(args.compare),
        fit_liquid=args.liquid_model,
        split_by_type=args.plot_by == "type",
        verbosity=args.verbose,
    )


def _tasks(reader: Reader, args: Namespace, notes: Notes) -> list[Task]:
    places, wanted = reader.find_frames(notes), args.frames
    if isinstance(wanted, int):
        wanted = slice(wanted, wanted + 1 or None)
    numbers = range(len(places))[wanted or slice(None)]
    if not numbers:
        raise ValueError(f"--frames picks none of the frames, which are 0 to {len(places) - 1}")
    spread = np.linspace(0, len(numbers) - 1, 0 if args.json else _PROBED_FRAMES)
    probed = {numbers[round(place)] for place in spread}
    return [Task(n, places[n], n == numbers[0], n in probed) for n in numbers]


def _settled(job: Job, reader: Reader, tasks: list[Task], notes: Notes) -> Job:
    """Return the job with what has to be the same for all the frames."""
    pooling = Pooling(job.settings, len(tasks))
    while pooling.wanted:
        loaded = job.load(reader, task := tasks[pooling.wanted[0]])
        with in_frame(task):
            pooling.add(loaded.host, loaded.settings)
    return replace(job, settings=pooling.settled(notes))


@contextmanager
def _progress(results: Iterator[Outcome], total: int, verbose: int) -> Iterator[Iterable[Outcome]]:
    """Show a bar, on a terminal only, and not among the lines of the log."""
    if total == 1 or verbose or not sys.stderr.isatty():
        yield results
        return
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # its thread would rule out forking

    with Bar(results, total=total, unit="frame", leave=False) as bar:
        yield bar


def _output_names(args: Namespace) -> list[str]:
    names = [
        name for name in (*args.output, args.plot, args.compare, args.render) if name is not None
    ]
    if len({os.path.realpath(name) for name in names}) < len(names):
        raise ValueError("two outputs have the same name")
    for name in args.output:
        if (pdb := opened_by(name)) and pdb not in map(Path, args.output):
            raise ValueError(f"-o {name} needs -o {pdb}")
    for figure in {args.plot, args.compare} - {None}:
        check_figure_name(figure)
    return names


def run(args: Namespace) -> str:
    """Do what the flags say, and return the text to print."""
    job, names = _job(args), _output_names(args)
    record = {"version": xc.__version__, "settings": describe(args, job.settings)}
    totals, notes = Totals(), Notes()
    # The files move into place last, after every writer has finished without an error.
    with telling(job.verbosity), ExitStack() as stack:
        inputs = [*job.loader.files, *filter(None, [job.loader.options.cells])]
        scratch = {name: stack.enter_context(atomic_output(name, inputs)) for name in names}
        writers = [
            stack.enter_context(open_writer(n, scratch, record, notes))
            for n in args.output
            if not (is_cif(n) or opened_by(n))
        ]
        renderer = None if args.render is None else stack.enter_context(open_renderer(args))
        reader = stack.enter_context(closing(job.loader.reader()))
        tasks = _tasks(reader, args, notes)
        job = _settled(job, reader, tasks, notes)
        results = stack.enter_context(closing(outcomes(job, reader, tasks, args)))
        with _progress(results, len(tasks), args.verbose) as progress:
            for outcome in progress:
                totals.add(outcome)
                if writers and outcome.particles is not None:
                    table = Table(outcome.particles)
                    for write in writers:
                        write(table, outcome.summary)
                if renderer is not None:
                    renderer.add(outcome)
                if outcome.as_given is not None:
                    figure = comparison_figure(outcome, args)
                    save_figure(figure, args.compare, scratch[args.compare], json.dumps(record))
        for name in filter(is_cif, args.output):
            write_cell(name, scratch[name], totals.frames, notes)
        if args.plot is not None:
            save_figure(analysis_figure(totals), args.plot, scratch[args.plot], json.dumps(record))
        if renderer is not None:
            renderer.save(scratch[args.render], json.dumps(record))

    frames = totals.frames
    check_clocks(frames, [task.place for task in tasks], notes)
    notes += totals.log.merged()
    check_cutoffs(job.settings, {key: [f.get(key) for f in frames] for key in FIGURES}, notes)
    for note in notes:
        print(f"extracopularity: warning: {note.text}", file=sys.stderr)
    report = {**record, "files": args.files, **_findings(totals, tasks[0])}
    report |= {"warnings": [note.text for note in notes], "outputs": names}
    return json.dumps(report, indent=2) if args.json else summary(report, totals)


def _findings(totals: Totals, first: Task) -> dict[str, Any]:
    topology, liquid = first.place.topology, totals.liquid
    found = {
        **asdict(totals.contents[0]),
        "composition_varies": len(totals.contents) > 1,
        "topology_format": topology and topology[1],
        "frames": totals.frames,
    }
    if liquid is not None:
        counts = {name: getattr(liquid, name) for name in ("population", "successes", "draws")}
        found["liquid_model"] = {"mean": liquid.mean, "std": liquid.variance**0.5, **counts}
    return found
