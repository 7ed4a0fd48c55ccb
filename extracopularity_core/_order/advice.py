"""What to tell the user of a mixture that one cutoff does not suit, or of bonds in molecules."""

import re
from dataclasses import dataclass

import numpy as np

from .._neighbors import FEW_ON_AVERAGE, PBC, BondSets, owners
from .._runtime import Array, Ints, Notes
from .._system import System

_ABUNDANT = 0.1
_LIGHT = re.compile(r"[HD]([^a-z].*)?|O?M[W\d]*|EP.*|LP.*")
"""Hydrogens, virtual sites and Drude particles, which nobody wants to be left with."""
_WATER = re.compile(r"SOL|WAT|HOH|H2O|TIP\w*|T[345]P\w*|SPCE?|OPC3?|SWM4")
_UNSUITED, _INNER = "unsuited types", "inner bonds"
_LARGEST = 1000
"""A larger "molecule" is likelier a grain or a wall, whose own bonds are meant to count."""


@dataclass(frozen=True)
class Terms:
    """How a user of one front end asks for things. The defaults are those of `compute`."""

    select: str = "only the particles of type {}"
    partials: str = "extracopularity_core.partials"
    leave_out: str = "centers and candidates"
    molecules: str = ""
    denoise: str = "denoise=True"
    pooled: str = "neighbors='pooled'"
    by_name: str = ""
    call: str = ""
    """The whole call with a selection."""
    other_molecules: str = "exclude_same"
    masses: str = ""
    planar: str = ""
    margin: str = "the margin"
    pbc: str = PBC


def advise_on_types(
    system: System, order: tuple[Ints, Ints], mixed: bool, terms: Terms, notes: Notes
) -> None:
    """Note the types that an automatic cutoff does not suit, given the centres and their k.

    `mixed` says that the cutoff was found by passing over some far shorter bonds.
    """
    centers, coordination = order
    few = coordination < 3
    if len(few) < 3 or not (mixed or few.mean() >= _ABUNDANT / 2) or system.kinds is None:
        return
    names, codes = system.kinds.names, system.kinds.codes[centers]
    counts, lacking, bonds = (np.bincount(codes, w, len(names)) for w in (None, few, coordination))
    starved = np.flatnonzero((counts >= _ABUNDANT * len(few)) & (2 * lacking > counts)).tolist()
    if np.count_nonzero(counts) < 2 or not (starved or mixed):
        return
    # The backbone: a majority that has its shell, or else the best bonded of the rest.
    heavy = [n for n in np.flatnonzero(counts) if not _LIGHT.fullmatch(names[n])]
    host = [n for n in heavy if 2 * counts[n] > len(few) and n not in starved]
    choices = host or [n for n in heavy if n in starved] or heavy or [counts.argmax()]
    chosen = names[max(choices, key=lambda n: bonds[n] / counts[n] if starved else counts[n])]
    cause = "some particles are far closer than the first shell, and count as neighbours too"
    if starved:
        cause = (
            f"most particles of type {', '.join(names[n] for n in starved)} have fewer than three "
            "neighbours within the automatic cutoff, and so get 0"
        )
    notes.drop(FEW_ON_AVERAGE)
    notes.add(
        _UNSUITED,
        f"{cause}; for one type among itself use {terms.select.format(chosen)}, or for every pair "
        f"of types {terms.partials}",
    )


def advise_on_solution(names: Array, residues: Array, terms: Terms, notes: Notes) -> None:
    """Put one call in place of the notes on a solute in water, given atoms' and residues' names."""
    kinds = _UNSUITED, FEW_ON_AVERAGE
    if not any(note.kind in kinds for note in notes):
        return
    names, residues = names.astype(str), residues.astype(str)
    waters = [name for name in np.unique(residues).tolist() if _WATER.fullmatch(name)]
    wet = np.isin(residues, waters)
    oxygen = next((name for name in names[wet] if name.startswith("O")), None)
    if oxygen is None or wet.all():
        return
    for kind in (*kinds, _INNER):
        notes.drop(kind)
    selection = f"resname {' '.join(waters)} and " * (oxygen in names[~wet]) + f"name {oxygen}"
    notes.add(
        "solution",
        "the automatic cutoff takes in only covalent bonds, so most atoms get 0; for the order of "
        f"the water, take its oxygens: {terms.call.format(selection)}",
    )


class InnerBonds:
    """Counts how many of the bonds that it is shown lie within a molecule."""

    def __init__(self, numbers: Ints) -> None:
        sizes = np.bincount(numbers[numbers >= 0], minlength=1)
        small = (numbers >= 0) & (sizes[np.maximum(numbers, 0)] <= _LARGEST)
        self._numbers = np.where(small, numbers, -1)
        self._counts: list[tuple[int, int]] = []
        self.possible = np.count_nonzero(sizes) > 1 and bool(
            ((sizes > 1) & (sizes <= _LARGEST)).any()
        )

    def add(self, bonds: BondSets) -> None:
        """Count a chunk, on any thread."""
        own = self._numbers[owners(bonds)]
        inner = (own >= 0) & (own == self._numbers[bonds.neighbors])
        self._counts.append((int(np.count_nonzero(inner)), len(own)))

    def advise(self, terms: Terms, notes: Notes) -> None:
        """Add a note, if such bonds matter."""
        inner, total = np.sum([(0, 0), *self._counts], axis=0)
        if inner <= 0.01 * total:
            return
        notes.add(
            _INNER,
            f"{inner / total:.0%} of the bonds lie within molecules, and count like any other; for "
            f"the order between molecules use {terms.other_molecules} or {terms.molecules}, or "
            f"pick one atom of each with {terms.leave_out}",
        )
