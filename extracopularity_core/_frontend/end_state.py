"""The crystal that a run ends in, averaged over its last frames.

Each frame has its cell in the standard setting, which still leaves a choice of axes, of origin, and
of the site that stands for its equivalents. So the sites are matched before they are averaged.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from .._runtime import Array, Floats
from .._system import cell_from_parameters
from .outputs import Row

Operations = tuple[Floats, Floats]
"""A space group's rotations, (n, 3, 3), and translations, (n, 3), centring included."""

_STRAIN = 0.1
"""The most by which two cells of one crystal differ. Heating to the melting point gives 0.03."""
_AXES = np.array(list(product(range(-2, 3), repeat=3)))
"""All that a standard cell's vector can be in another standard cell of the same lattice."""


class _Match(NamedTuple):
    """A frame's cell, in the axes and the order of sites of another's."""

    metric: Floats
    positions: Floats
    occupancies: list[dict[str, float]]
    residual: float


class _Crystal:
    """The largest grain of a frame, with all the sites of its conventional cell."""

    def __init__(self, frame: Row, operations: Callable[[str], Operations]) -> None:
        self.number, self.grain = frame["frame"], frame["grains"][0]
        self.rotations, self._shifts = operations(self.grain["hall_symbol"])
        self.basis = np.asarray(cell_from_parameters(self.grain["lattice"]))
        self.positions = np.array([site["position"] for site in self.grain["sites"]])
        self.occupancies = [site["occupancy"] for site in self.grain["sites"]]

    @cached_property
    def _expanded(self) -> tuple[Floats, Array, Array]:
        """Each site's place and distinct site, and where each operation takes the distinct ones."""
        images = (self.rotations @ self.positions.T).transpose(2, 0, 1) + self._shifts
        apart = images[:, :, None] - images[:, None]
        first = (abs(apart - apart.round()) < 1e-5).all(axis=3).argmax(axis=2)
        new = first == np.arange(len(self.rotations))
        numbers = np.cumsum(new).reshape(new.shape) - 1
        return images[new], np.nonzero(new)[0], np.take_along_axis(numbers, first, axis=1)

    def _offsets(self, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        """Return the vector from each start to each end, in cell coordinates, and its length."""
        apart = ends - starts[:, None]
        apart -= apart.round()
        return apart, np.linalg.norm(apart @ self.basis, axis=2)

    @cached_property
    def _radius(self) -> float:
        """Half the least distance between sites: nothing can be that near to two of them."""
        lengths = self._offsets(self.positions, self._expanded[0])[1]
        return float(lengths[lengths > 1e-4].min(initial=min(self.grain["lattice"][:3]))) / 2

    def _axes_in(self, other: "_Crystal") -> Iterator[Array]:
        """Yield each distinct choice of the other's axes that gives this cell, unmirrored."""
        own, seen = np.linalg.norm(self.basis, axis=1), set[bytes]()
        lengths = np.linalg.norm(_AXES @ other.basis, axis=1)
        trials = np.array(list(product(*(_AXES[abs(lengths / x - 1) < _STRAIN] for x in own))))
        trials = trials.reshape(-1, 3, 3).astype(int)
        maps = np.linalg.inv(self.basis) @ trials @ other.basis
        strains = abs(np.linalg.svd(maps, compute_uv=False) - 1).max(axis=1)
        turns = np.unique(self.rotations.round().astype(int).transpose(0, 2, 1), axis=0)
        for axes in trials[(strains < _STRAIN) & (np.linalg.det(trials).round() == 1)]:
            equivalent = {x.tobytes() for x in turns @ axes}
            if not equivalent & seen and equivalent == {x.tobytes() for x in axes @ turns}:
                seen |= equivalent
                yield axes

    def match(self, other: "_Crystal") -> _Match | None:
        """Lay the other's cell on this one as closely as it goes; None if they are two crystals."""
        if self.grain["hall_symbol"] != other.grain["hall_symbol"]:
            return None
        (places, sites, images), (theirs, their_sites, _) = self._expanded, other._expanded
        if len(places) != len(theirs):
            return None
        alike = np.array([[_alike(a, b) for b in other.occupancies] for a in self.occupancies])
        alike = alike[sites][:, their_sites]
        rows, inverses = np.arange(len(places)), np.linalg.inv(self.rotations)
        anchor, found = alike.sum(axis=1).argmin(), []
        stride = len(places) // 16 + 1  # a few sites rule out most origins cheaply
        for axes in self._axes_in(other):
            turned, basis = theirs @ np.linalg.inv(axes), axes @ other.basis
            origins = turned[alike[anchor]] - places[anchor]
            for place, kin in zip(places[::stride], alike[::stride], strict=True):
                lengths = self._offsets(place + origins, turned[kin])[1]
                origins = origins[(lengths < self._radius).any(axis=1)]
            for origin in origins:
                apart, lengths = self._offsets(places, turned - origin)
                nearest = np.where(alike, lengths, np.inf).argmin(axis=1)
                if not (alike & (lengths < self._radius))[rows, nearest].all():
                    continue
                moves = apart[rows, nearest] - apart[rows, nearest].mean(axis=0)
                residual = float(np.square(moves @ self.basis).sum())
                held = [other.occupancies[n] for n in their_sites[nearest[images[:, 0]]]]
                # Averaged over the group, no move takes a site off its special position.
                moves = np.einsum("gij,sgj->si", inverses, moves[images]) / len(inverses)
                found.append(_Match(basis @ basis.T, self.positions + moves, held, residual))
        return min(found, key=lambda match: match.residual, default=None)


def _alike(a: dict[str, float], b: dict[str, float]) -> bool:
    """Tell whether two sites have most of their particles in common."""
    common = sum(min(share, b.get(name, 0)) for name, share in a.items())
    return common > max(sum(a.values()), sum(b.values())) / 2


def _end_state(known: Sequence[_Crystal]) -> int:
    """Return the last frame that repeats the one before, or else the last of the usual group."""
    for n in range(len(known) - 1, 0, -1):
        if known[n].match(known[n - 1]):
            return n
    counts = Counter(crystal.grain["hall_symbol"] for crystal in known)
    return max(range(len(known)), key=lambda n: (counts[known[n].grain["hall_symbol"]], n))


def final_cell(
    frames: Sequence[Row], operations: Callable[[str], Operations]
) -> tuple[Row, list[int]] | None:
    """Return the largest grain's row, averaged over the final stretch, and that stretch's frames.

    Frames without a space group are passed over, and so is a single one with another crystal. Two
    of those in a row end the stretch. `operations` gives those of a Hall symbol.
    """
    known = [
        _Crystal(f, operations) for f in frames if f["grains"] and f["grains"][0]["hall_symbol"]
    ]
    if not known:
        return None
    end = _end_state(known)
    matches: list[tuple[_Crystal, _Match]] = []
    missed = 0
    for n in reversed(range(len(known))):
        match = known[end].match(known[n])
        matches += [(known[n], match)] if match else []
        missed = 0 if match else missed + 1
        if n < end and missed == 2:
            break
    return _averaged(known[end].grain, matches), [crystal.number for crystal, _ in matches[::-1]]


def _averaged(grain: Row, matches: list[tuple[_Crystal, _Match]]) -> Row:
    """Return a grain's row with the mean of the matches, each weighed by its particles."""
    counts = np.array([crystal.grain["particles"] for crystal, _ in matches])
    metric = np.average([match.metric for _, match in matches], 0, counts)
    positions = np.average([match.positions for _, match in matches], 0, counts).round(9) % 1
    lengths = np.sqrt(np.diag(metric))
    angles = np.degrees(np.arccos((metric / np.outer(lengths, lengths))[[1, 0, 0], [2, 2, 1]]))
    sites = []
    for n, site in enumerate(grain["sites"]):
        held = defaultdict[str, float](float)
        for (_, match), weight in zip(matches, counts / counts.sum(), strict=True):
            for name, share in match.occupancies[n].items():
                held[name] += weight * share
        sites.append({**site, "position": positions[n].tolist(), "occupancy": dict(held)})
    lattice = [*lengths.tolist(), *angles.tolist()]
    return {**grain, "particles": round(counts.mean()), "lattice": lattice, "sites": sites}
