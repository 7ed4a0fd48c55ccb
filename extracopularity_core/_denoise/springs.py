"""For what has no lattice: springs mend which particles are bonded, and centring the angles."""

from collections.abc import Callable, Iterator

import numpy as np

from .._crystals import Analysis, member_types, were_warm
from .._runtime import Array, Notes, Steps, stretch
from .._system import System
from .._threads import threaded
from . import sweeps as kernels
from .cutoffs import bond_cutoffs
from .network import Network, Patch, bond_lengths, build_network

_PHASES = np.cumsum([0, 4, 3, 7, 3, 8, 5]) / 30
"""Where the sweeps change from springs to centring and back."""
_MOMENTUM = 0.3
_CAP = 8
"""No particle moves farther than this many thermal amplitudes."""
_THERMAL = 3.7
_ONE_SIDED = 1.9
"""Bond directions with a longer sum lie to one side, as at a surface."""
_OFF_CENTER = 0.6
"""With a shorter sum they surround the particle evenly; a missing bond makes it 1."""
_THREADED_PAIRS = 200_000


class _Relaxation:
    """The displacements of a network's particles, as they develop."""

    def __init__(self, network: Network, dimensions: int, threads: int) -> None:
        self._network, self._dimensions = network, dimensions
        large = sum(len(patch.neighbors) for patch in network.patches) > _THREADED_PAIRS
        self._threads = threads if large else 1
        self.u, self._next = np.zeros((2, len(network.codes) + 1, 3), np.float32)

    def _each(self, function: Callable[[Patch], None]) -> None:
        list(threaded(function, self._network.patches, self._threads))

    def _sweep(self, step: Callable[[Patch, Array], None], count: int) -> Iterator[None]:
        velocity = np.zeros_like(self.u)
        for _ in range(count):
            self._each(lambda patch: step(patch, velocity))
            self.u, self._next = self._next, self.u
            yield

    def pull(self, count: int) -> Iterator[None]:
        """Let springs act for some sweeps."""
        rest, cutoff = self._network.classes.rest, self._network.classes.cutoff
        end = np.maximum(cutoff, np.float32(1.02) * rest)
        table = np.column_stack([rest, end, 1 / np.maximum(end - rest, np.float32(1e-6))])

        def step(patch: Patch, velocity: Array) -> None:
            kernels.springs(*patch, table, self._dimensions, self.u, velocity, self._next)

        return self._sweep(step, count)

    def center(self, count: int) -> Iterator[None]:
        """Fix the bonds, and move particles to the middle of their shells for some sweeps."""
        classes, u = self._network.classes, self.u
        k, imbalance = np.full(len(u), -1, np.int32), np.zeros(len(u), np.float32)
        lesser, crowded = np.zeros((2, len(u)), bool)
        middles, normals = np.empty_like(u), np.empty_like(u)
        cutoffs, doubts = classes.cutoff * classes.centering, np.full(len(u), np.inf, np.float32)

        def survey() -> None:
            shell = k, imbalance, middles, normals
            self._each(lambda patch: kernels.shells(*patch, cutoffs, doubts, u, *shell))
            self._each(lambda patch: kernels.compare(*patch[:3], k, lesser, crowded))

        survey()
        # An open network is too floppy for springs to break a false bond. It shows as one too many
        # at both its ends, and parts once they are centred without it.
        crowded &= k <= 2 * self._dimensions + 1
        if crowded.any():
            self._each(lambda patch: kernels.doubt(*patch[:4], k, crowded, u, doubts))
            if np.isfinite(doubts).any():
                survey()
        k[:-1] *= self._is_central(k[:-1], imbalance[:-1], lesser[:-1])
        if self._dimensions == 2:
            normals[...] = 0

        def step(patch: Patch, velocity: Array) -> None:
            shell = k, middles, normals
            kernels.centering(*patch[:3], *shell, _MOMENTUM, self.u, velocity, self._next)

        return self._sweep(step, count)

    def part_collisions(self) -> None:
        """Put back the particles that have run into another."""
        collided = np.zeros(len(self.u), bool)
        self._each(lambda patch: kernels.collisions(*patch[:4], self.u, collided))
        self.u[collided] = 0

    def _is_central(self, k: Array, imbalance: Array, lesser: Array) -> Array:
        """Mark the particles whose place at rest is the middle of their shell.

        Those at a surface or a vacancy lack bonds that a neighbour has, and must stay put.
        """
        codes, central = self._network.codes, np.zeros(len(k), bool)
        types = int(codes.max()) + 1
        for code in range(types):
            own = (codes == code) & (k >= 3)
            # Three bonds in 3D move a particle only within their plane, so may be one-sided.
            even = own & ((imbalance < _OFF_CENTER) | (k == self._dimensions))
            if not own.any() or even.sum() < 0.05 * own.sum():  # such as the oxygen of quartz
                continue
            central |= own & ~lesser & (imbalance < _ONE_SIDED)
            if types > 1:  # another type may simply have more bonds
                central |= even & (k == np.bincount(k[own]).argmax())
        return central


def spring_steps(
    system: System, analysis: Analysis, free: Array, cutoff: float | None, sweeps: int, notes: Notes
) -> Steps[Array]:
    """Return the analysis's moves, with those of the `free` particles relaxed among the others."""
    frame, moves = analysis.frame, analysis.moves.copy()
    if not free.any():
        return moves
    codes, _ = member_types(system)
    cutoffs = yield from stretch(bond_cutoffs(system.among_members, codes, cutoff or 0.0), 0, 0.1)
    if not cutoffs.any():
        if not analysis.placed.any():
            notes.add(
                "no bonds to denoise",
                "g(r) shows no first shell, so nothing was denoised; give a cutoff",
            )
        return moves
    network = yield from stretch(build_network(frame, free, moves, cutoffs), 0.1, 0.4)
    if network is None:
        return analysis.moves
    relaxation, done = _Relaxation(network, system.space.dimensions, system.threads), 0
    counts = np.diff(np.ceil(_PHASES * sweeps - 1e-9)).astype(int).tolist()
    for phase, count in zip([relaxation.pull, relaxation.center] * 3, counts, strict=True):
        for _ in phase(count) if count else ():
            done += 1
            yield 0.4 + 0.6 * done / sweeps
    relaxation.part_collisions()
    u, cap = relaxation.u, np.float32(_CAP * network.classes.amplitude)
    if not analysis.placed.any() and (frame.may_be_one_cell or _may_be_at_rest(network, u)):
        notes.add(
            "too few bonds to denoise",
            "there are too few bonds to tell vibration from low symmetry, and no translation "
            "repeats, so nothing was denoised; a crystal needs more cells",
        )
        return analysis.moves
    lengths = np.sqrt(np.einsum("ij,ij->i", u, u))
    u[lengths > cap] *= (cap / lengths[lengths > cap])[:, None]
    u = moves[free] + u[:-1] * np.float32(network.unit)
    amplitudes = np.array(
        [np.inf if cell is None else cell.amplitude for cell in analysis.cells] + [np.inf]
    )
    # Near a grain the vibration is known, and a far larger move would take out something else.
    thermal = np.linalg.norm(u, axis=1) < _THERMAL * amplitudes[analysis.nearby[free]]
    moves[free] = np.where(thermal[:, None], u, moves[free])
    return moves


def _may_be_at_rest(network: Network, u: Array) -> bool:
    """Tell whether lengths are too few to show heat, and were not drawn together either."""
    before = np.zeros_like(u)
    return network.doubtful and not were_warm(*(bond_lengths(network, x) for x in (before, u)))
