"""The figures of a case. Each is a method of `Trial`, or a function of all the case's trials."""

from collections import Counter
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from functools import cached_property
from io import StringIO
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from ase import Atoms
from ase.geometry import find_mic
from ase.neighborlist import neighbor_list
from scipy.spatial.transform import Rotation
from scipy.special import comb

import extracopularity_cli
import extracopularity_core as xc

from .building import ptm_of, tree_of
from .cases import STRUCTURES, Case, shortfall

LARGE = 100
"""The particles in a grain that counts."""


def rand_index(one: Any, other: Any) -> float:
    """Return the adjusted Rand index of two labellings: 1 if they agree, about 0 by chance."""
    both, first, second = (
        comb(np.unique(labels, axis=0, return_counts=True)[1], 2).sum()
        for labels in (np.column_stack([one, other]), one, other)
    )
    chance, most = first * second / comb(len(one), 2), (first + second) / 2
    return 1.0 if np.isclose(most, chance) else float((both - chance) / (most - chance))


def _large(crystals: Any) -> list[Any]:
    least = min(LARGE, len(crystals.grain) / 2)
    return [grain for grain in crystals.grains if grain.particles >= least]


class Trial:
    """What the product makes of one frame. A figure is None if the product cannot give it."""

    def __init__(self, atoms: Atoms, case: Case) -> None:
        self.atoms, self.case = atoms, case
        self._axes = 3 if np.ptp(atoms.positions[:, 2]) else 2

    def _call(self, function: Any, positions: Any, **options: Any) -> Any:
        atoms, n = self.atoms, self._axes
        cell = atoms.cell[:n, :n] if atoms.cell.any() else None
        types = atoms.arrays.get("type", np.array(atoms.symbols))
        return function(positions[:, :n], cell, pbc=atoms.pbc[:n], types=types, **options)

    @cached_property
    def order(self) -> Any:
        """The frame's results."""
        return self._call(
            xc.compute, self.atoms.positions, denoise=True, identify=True, crystals=True
        )

    @cached_property
    def largest(self) -> Any:
        """The largest grain, if any."""
        return next(iter(self.order.crystals.grains), None)

    @cached_property
    def _large(self) -> list[Any]:
        return _large(self.order.crystals)

    @cached_property
    def _changed(self) -> dict[str, tuple[Any, int]]:
        """Each particle's grain, and the count of large ones, after a change that is none."""
        rng = np.random.default_rng(0)
        order = rng.permutation(len(self.atoms))
        turned, shifted, rounded = (self.atoms.copy() for _ in range(3))
        turn = Rotation.from_rotvec([0.4, -1.1, 0.7]).as_matrix()
        turned.positions, turned.cell = turned.positions @ turn, turned.cell @ turn
        shifted.positions += rng.uniform(5, 20, 3)
        shifted.wrap()
        rounded.positions = rounded.positions.round(2)
        frames = {"turned": turned, "shifted": shifted, "rounded": rounded}
        found = {}
        for how, atoms in (frames | {"shuffled": self.atoms[order]}).items():
            crystals = Trial(atoms, self.case)._call(xc.crystals, atoms.positions)
            back = np.argsort(order) if how == "shuffled" else slice(None)
            found[how] = crystals.grain[back], len(_large(crystals))
        return found

    @cached_property
    def _groups(self) -> Counter[int]:
        return Counter(g.space_group_number for g in self._large if g.space_group_number)

    @cached_property
    def _at_rest(self) -> Any:
        return self._call(xc.compute, self.atoms.arrays["rest"], identify=True)

    @cached_property
    def _moves(self) -> Any:
        denoised = self.atoms.positions.copy()
        denoised[:, : self._axes] = self._call(xc.denoise, self.atoms.positions)
        return self._from(self.atoms.positions, denoised)

    def _from(self, start: Any, end: Any) -> Any:
        return find_mic(end - start, self.atoms.cell, self.atoms.pbc)[0]

    def _truth(self) -> Any:
        everyone = np.full(len(self.atoms), STRUCTURES.get(self.case.structure or "", 0))
        return self.atoms.arrays.get("truth_type", everyone)

    def named(self, who: str = "") -> float:
        """Return the share named right: of all with a structure, of one, or of an element."""
        truth = self._truth()
        if who == "other" or who in STRUCTURES:
            among = truth == STRUCTURES.get(who, 0)
        else:
            among = (truth > 0) & (self.atoms.symbols == who if who else True)
        return float(np.mean(self.order.geometry[among] == truth[among]))

    def unnamed(self, element: str) -> float:
        """Return the share of an element's atoms that get no name."""
        return float(np.mean(self.order.geometry[self.atoms.symbols == element] == 0))

    def misnamed(self) -> float:
        """Return the share of those with a structure that are wrongly called fcc, hcp or bcc."""
        truth, names = self._truth(), self.order.geometry
        return float(np.mean(((names != truth) & (names > 0) & (names <= 3))[truth > 0]))

    def false_names(self) -> int:
        """Return how many have a name that they do not have at rest."""
        names = self.order.geometry
        return int(np.sum((names > 0) & (names != self._at_rest.geometry)))

    def foreign(self) -> int:
        """Return how many have a name other than the case's one structure."""
        names = self.order.geometry
        return int(np.sum((names > 0) & (names != STRUCTURES[self.case.structure or ""])))

    def band(self) -> float:
        """Return how far a melt's 𝓔 one to two cutoffs from a crystal is from its 𝓔 past three.

        In silicon, one cutoff for the whole frame gives 0.08 to 0.22 bits.
        """
        positions, bits = self.atoms.positions, self.order.extracopularity
        away = tree_of(self.atoms, positions[self._truth() > 0]).query(positions)[0]
        shell = away // self.order.cutoff
        return float(abs(bits[shell == 1].mean() - bits[shell >= 3].mean()))

    def called_warm(self) -> int:
        """Return 1 if the command's summary calls the frame a warm crystal."""
        with TemporaryDirectory() as folder, redirect_stdout(said := StringIO()):
            atoms, path = self.atoms, f"{folder}/frame.xyz"
            Atoms(atoms.symbols, atoms.positions, cell=atoms.cell, pbc=atoms.pbc).write(path)
            with redirect_stderr(said):
                if extracopularity_cli.main(["analyze", path]):
                    raise ValueError(said.getvalue())
        return int("warm crystal" in said.getvalue())

    def named_by_ptm(self) -> float:
        """Return the share of those with a structure that OVITO's PTM names right."""
        truth = self._truth()
        return float(np.mean((ptm_of(self.atoms) == truth)[truth > 0]))

    def crystalline_off(self) -> float:
        """Return how far the named share is from PTM's."""
        return float(abs(np.mean(self.order.geometry > 0) - np.mean(ptm_of(self.atoms) > 0)))

    def bits_off(self) -> float:
        """Return the error of the mean 𝓔 of a perfect crystal."""
        geometry = xc.GEOMETRIES[STRUCTURES[self.case.structure or ""]]
        ideal = xc.extracopularity(xc.geometries.bond_set(geometry))
        return float(abs(self.order.extracopularity.mean() - ideal))

    def near(self, who: str = "") -> float:
        """Return the share within 0.1 bits of rest: of all, or of the "other" ones at rest."""
        close = abs(self.order.extracopularity - self._at_rest.extracopularity) < 0.1
        return float(close[self._at_rest.geometry == 0].mean() if who else close.mean())

    def near_sorted(self) -> float:
        """Return that share of the "other" ones, matched by rank, for defects that have moved."""
        rest = np.sort(self._at_rest.extracopularity)[: np.sum(self._at_rest.geometry == 0)]
        return float(np.mean(abs(np.sort(self.order.extracopularity)[: len(rest)] - rest) < 0.1))

    def farther(self) -> float:
        """Return the distance from rest after denoising, over that before."""
        away = self._from(self.atoms.arrays["rest"], self.atoms.positions)
        return float(np.sqrt((away + self._moves).var(axis=0).sum() / away.var(axis=0).sum()))

    def moved(self) -> float:
        """Return the longest move of denoising."""
        return float(np.linalg.norm(self._moves, axis=1).max())

    def torn(self) -> int:
        """Return how many covalent bonds end over 0.1 Å outside the range that their kind had."""
        count = 0
        for one, other, longest in self.case.bonds:
            i, j, bonds = neighbor_list("ijD", self.atoms, {(one, other): longest})
            given = np.linalg.norm(bonds, axis=1)
            ends = np.linalg.norm(bonds + self._moves[j] - self._moves[i], axis=1)
            count += int(np.sum(abs(ends - ends.clip(given.min(), given.max())) > 0.1))
        return count // 2

    def isolated(self) -> int:
        """Return how many are left with no bond."""
        return int(np.sum(self.order.coordination == 0))

    def ari(self) -> float:
        """Return the agreement with the true grains, on the particles that are in one."""
        truth = self.atoms.arrays["truth_grain"]
        return rand_index(truth[truth > 0], self.order.crystals.grain[truth > 0])

    def grains(self) -> int:
        """Return how many are large."""
        return len(self._large)

    def same(self, how: str) -> float:
        """Return the agreement with the grains of a shuffled, shifted, turned or rounded copy."""
        return rand_index(self.order.crystals.grain, self._changed[how][0])

    def recounted(self) -> int:
        """Return how many of those copies have another number of large grains."""
        return sum(count != self.grains() for _, count in self._changed.values())

    def cluster(self) -> int:
        """Return the size of the largest cluster."""
        return int(self.order.crystals.largest_cluster)

    def cluster_off(self, size: str) -> float:
        """Return the factor between the largest cluster and this size."""
        return max(self.cluster() / int(size), int(size) / max(self.cluster(), 1))

    def wrong_groups(self) -> int:
        """Return how many large grains have a group that the material has not."""
        return sum(n for group, n in self._groups.items() if group not in self.case.groups)

    def missing_groups(self) -> int:
        """Return how many of the needed groups no large grain has."""
        needed = self.case.groups if self.case.needed is None else self.case.needed
        return (Counter(needed) - self._groups).total()

    def degrees_off(self) -> float | None:
        """Return the error of the misorientation of the two largest grains."""
        between = getattr(self.order.crystals, "misorientation", None)
        if between is None or len(self._large) < 2:
            return None
        return float(abs(between(1, 2) - self.case.misorientation))

    def _count_off(self, defect: str) -> int | None:
        counts = [n for grain in self._large if (n := getattr(grain, defect, None)) is not None]
        return abs(sum(counts) - self.case.defects.get(defect, 0)) if counts else None

    def vacancies_off(self) -> int | None:
        """Return the error of the count."""
        return self._count_off("vacancies")

    def interstitials_off(self) -> int | None:
        """Return the error of the count."""
        return self._count_off("interstitials")

    def antisites_off(self) -> int | None:
        """Return the error of the count."""
        return self._count_off("antisites")

    def mobile_off(self) -> int | None:
        """Return how many types the largest grain wrongly calls mobile, or wrongly does not."""
        mobile = getattr(self.largest, "mobile", None)
        return None if mobile is None else len(set(mobile) ^ set(self.case.mobile))

    def empty(self, kind: str) -> float:
        """Return the empty share of the sites that a type holds in the largest grain."""
        sites = [
            (site.multiplicity, sum(site.occupancy.values()))
            for site in getattr(self.largest, "sites", ())
            if site.occupancy.get(kind) == max(site.occupancy.values(), default=1)
        ]
        return 1 - sum(n * full for n, full in sites) / sum(n for n, _ in sites) if sites else 0.0


def _verdicts(trials: list[Trial]) -> list[bool | None]:
    groups = [getattr(trial.largest, "space_group_number", None) for trial in trials]
    return [group in trials[0].case.groups if group else None for group in groups]


def _in_both(*trials: Trial) -> Any:
    grains = np.array([trial.order.crystals.grain for trial in trials])
    return grains[:, grains.all(axis=0)]


OF_A_RUN: dict[str, Callable[[list[Trial]], float]] = {
    "right": lambda run: _verdicts(run).count(True) / len(run),
    "wrong": lambda run: _verdicts(run).count(False),
    "torn": lambda run: sum(trial.torn() for trial in run),
    "drift": lambda run: 1 - min(rand_index(*_in_both(run[0], trial)) for trial in run),
    "swing": lambda run: np.ptp([trial.order.extracopularity.mean() for trial in run]),
    "right_mobile": lambda run: [trial.mobile_off() for trial in run].count(0) / len(run),
    "vacant_off": lambda run: max(
        abs(np.median([trial.empty(kind) for trial in run]) - share)
        for kind, share in run[0].case.vacant.items()
    ),
}
"""The share of frames whose largest grain has the right group, the number with a wrong one, the
torn bonds, the disagreement with the first frame's grains, the range of the mean 𝓔, the share with
the right mobile types, and an occupancy's error."""


def measure(case: Case, frames: list[Atoms]) -> dict[str, float | None]:
    """Return each figure that has a target. Those of one frame are taken at their worst."""
    trials = [Trial(atoms, case) for atoms in frames]

    def figure(key: str) -> float | None:
        if key in OF_A_RUN:
            return float(OF_A_RUN[key](trials))
        name, *arguments = key.split(":")
        values = [getattr(trial, name)(*arguments) for trial in trials]
        if any(value is None or np.isnan(value) for value in values):
            return None
        return float(max(values, key=lambda value: shortfall(value, case.want[key])))

    return {key: figure(key) for key in case.want}
