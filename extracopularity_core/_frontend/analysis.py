"""One frame from a host, analysed. Every front end goes through here, so they all agree."""

from dataclasses import replace

import numpy as np

from .._crystals import looks_warm
from .._field import field, read_sigma
from .._neighbors import MISFIT, PBC, BondSets, gather
from .._order import InnerBonds, advise_on_solution, order_steps, partial_steps, read_partial_types
from .._runtime import Notes, Steps, begin_stage, stretch
from .._system import SMALL_FRAME
from .configuration import Configuration, prepare
from .frame import Frame
from .settings import Settings


def frame_steps(settings: Settings, host: Configuration, keep_bonds: bool = False) -> Steps[Frame]:
    """Do all that the settings ask for."""
    notes = Notes()
    yield 0
    prepared = prepare(settings, host, notes)
    system, listed = prepared.system, prepared.listed
    kept: list[BondSets] = []
    inner = None
    plain = not (settings.molecules or settings.other_molecules) and settings.rule._searches
    if host.molecules is not None and plain:
        inner = InnerBonds(host.molecules.numbers[prepared.places])

    def watch(bonds: BondSets) -> None:
        if keep_bonds:
            kept.append(bonds)
        if inner is not None and inner.possible:
            inner.add(bonds)

    ends = np.cumsum(
        [
            1 + 2 * (settings.denoise or settings.crystals),
            2 * settings.partials,
            0.7 * settings.field,
        ]
    )
    ends /= ends[-1]
    with host.naming_errors(settings.terms, prepared.places):
        terms = settings.terms
        if settings.partials:
            read_partial_types(system)  # refuse before the work
            terms = replace(terms, partials="the partials that come with these results")
        steps = order_steps(system, listed, settings, terms, notes, watch)
        order, evaluated = yield from stretch(steps, 0, float(ends[0]))
        frame = Frame(settings, prepared, order, notes)
        if keep_bonds:
            frame = replace(frame, bonds=gather(kept, listed))
        if settings.denoise:
            moves = evaluated.given[listed] - system.given[listed]
            frame = replace(frame, moves=np.pad(moves, [(0, 0), (0, 3 - moves.shape[1])]))
        if settings.partials:
            pairs = partial_steps(system, evaluated, settings, notes)
            frame = replace(frame, partials=(yield from stretch(pairs, *ends[:2].tolist())))
        if settings.field:
            report = begin_stage("field")
            sigma = read_sigma(settings.sigma, system)
            yield float(ends[1:].mean())
            places = np.searchsorted(system.centers, listed)
            values = np.empty(len(system.centers))
            values[places] = order.extracopularity
            smoothed = field(system, values, sigma, None, settings.normalize)[places]
            frame = replace(frame, field=smoothed, sigma=sigma)
            report(f"sigma {sigma:.4g}")
    if inner is not None:
        inner.advise(settings.terms, notes)
    if notes and system.names is not None and host.residues is not None:
        advise_on_solution(system.names, host.residues[prepared.places], settings.terms, notes)
    for n, note in enumerate(notes):
        if note.kind == MISFIT:
            notes[n] = note._replace(text=note.text.replace(PBC, settings.terms.pbc))
    return frame


def is_warm_crystal(frame: Frame) -> bool:
    """Tell whether a frame was not denoised, and much of it would gain by that."""
    bits = frame.order.extracopularity
    varied = frame.moves is None and len(bits) >= SMALL_FRAME and float(bits.std()) > 0.03
    return varied and looks_warm(frame.system)
