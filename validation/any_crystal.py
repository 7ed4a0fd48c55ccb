"""Denoising where no template fits: compounds and two phases, against rest."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from ase import Atoms

import extracopularity_core as xc
from extracopularity_core._frontend import Floats

from . import compounds
from .denoising import CODES, ptm_codes
from .paper import Row
from .simulations import Snapshot

NEAR, BEFORE, AFTER = "within 0.1 bits (%)", "from rest (Å)", "denoised (Å)"


class Trial(NamedTuple):
    """A warm frame, denoised, and the same atoms at rest."""

    frame: Snapshot
    rest: Floats
    moved: Floats
    found: Any

    def against(self, truth: Any, among: Any = slice(None)) -> Row:
        """Return the distances from rest, and the percentage whose 𝓔 is near the true one."""
        before, after = (
            float(np.sqrt(np.var((positions - self.rest)[among], axis=0).sum()))
            for positions in (self.frame.positions, self.moved)
        )
        near = abs(self.found.extracopularity - truth.extracopularity)[among] < 0.1
        return {BEFORE: before, AFTER: after, NEAR: 100 * near.mean()}

    def grain(self, among: Any = slice(None)) -> Any:
        """Return the grain that most of these atoms are in, or None if most are in none."""
        number = np.bincount(self.found.crystals.grain[among]).argmax()
        return self.found.crystals.grains[number - 1] if number else None

    def group(self, among: Any = slice(None)) -> Row:
        """Return the space group of that grain."""
        grain = self.grain(among)
        if grain is None:
            return {"group found": "no grain"}
        return {"group found": f"`{grain.space_group}`" if grain.space_group else "in doubt"}

    def at_rest(self, neighbors: Any = "auto") -> Any:
        """Return 𝓔 and the names at rest."""
        return xc.compute(self.rest, self.frame.cell, neighbors=neighbors, identify=True)


def _trial(frame: Snapshot, rest: Floats) -> Trial:
    positions, cell, _, types = frame
    found = xc.compute(positions, cell, types=types, denoise=True, identify=True, crystals=True)
    return Trial(frame, rest, xc.denoise(positions, cell, types=types), found)


def _named(*shares: Any) -> Row:
    titles = "named at rest (%)", "denoised (%)", "PTM (%)"
    return {title: 100 * share.mean() for title, share in zip(titles, shares, strict=True)}


def _quietly() -> Any:
    """Silence the advice on atoms with few neighbours, which most of these crystals have."""
    return warnings.catch_warnings(action="ignore", category=xc.NeighborWarning)


def compound_row(name: str, count: int = 1500) -> Row:
    """Compare a compound with its average over time and cells. Any name counts."""
    frame, rest, _ = compounds.compound(name, count)
    with _quietly():
        trial = _trial(frame, rest)
        truth = trial.at_rest()
    return (
        {"": name, "K": compounds.COMPOUNDS[name].temperature}
        | trial.against(truth)
        | _named(truth.geometry > 0, trial.found.geometry > 0, ptm_codes(frame) > 0)
        | trial.group()
    )


def _phase_row(trial: Trial, among: Any, perfect: Atoms, structure: str | None) -> Row:
    truth = trial.at_rest(xc.compute(perfect).cutoff)
    codes = truth.geometry, trial.found.geometry, ptm_codes(trial.frame)
    named = (c[among] == CODES[structure] if structure else c[among] > 0 for c in codes)
    return trial.against(truth, among) | _named(*named) | trial.group(among)


def pair_rows(name: str) -> list[Row]:
    """Compare each slab with its average over time, under the cutoff that it would have alone."""
    frame, rest, _ = compounds.pair(name)
    slabs = compounds.PAIRS[name].slabs
    layer = np.repeat([0, 1], [len(atoms) for atoms, _ in slabs.values()])
    with _quietly():
        trial = _trial(frame, rest)
        return [
            {"": name, "phase": phase} | _phase_row(trial, layer == n, *slab)
            for n, (phase, slab) in enumerate(slabs.items())
        ]


def melt_rows() -> list[Row]:
    """Compare likewise the iron that keeps its place, and count names in the iron that flows."""
    frame, rest, straying = compounds.beside_melt()
    trial, solid, melt = _trial(frame, rest), straying < 0.6, straying > 1.2
    name, perfect = "Fe and its melt", compounds.cubes("Fe", 2.925, 4, 4, 4)
    named = {"denoised (%)": trial.found.geometry, "PTM (%)": ptm_codes(frame)}
    return [
        {"": name, "phase": "Fe"} | _phase_row(trial, solid, perfect, "bcc"),
        {"": name, "phase": "melt"}
        | {key: 100 * np.mean(c[melt] > 0) for key, c in named.items()}
        | trial.group(melt),
    ]
