"""Moving each particle to where its partners say it belongs.

A *link* is a partner and the vector that should lead to it. Vibration makes each link a little
wrong, in its own way, and averages out. The motif, however irregular, is in no link's error, and
uniform strain is in the vectors.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._runtime import Array, Floats, Ints, Steps, kernel, part, stretch
from .grains.members import WAYS, Members
from .lattice.seeds import Seeds
from .lattice.translations import volume_of
from .particles import SortedParticles
from .sweep import sweep

_BENT = 0.6
"""The smooth part of vibration is under 0.3 of the rest."""
_CHUNK = 32_768


class _State(NamedTuple):
    """What the kernels here work on."""

    points: Floats
    periods: Floats
    normals: Floats
    u: Array
    seed: Array
    partners: Array
    errors: Array
    """The sum of the errors of each particle's links, and their number."""


class Averaging:
    """The displacements `u` of a frame's particles, as they develop."""

    def __init__(
        self, frame: SortedParticles, seeds: Seeds, members: Members, grains: Ints
    ) -> None:
        self._grains = np.append(grains, -1)
        self._frame, self._seeds, self._members = frame, seeds, members
        self.u, self._errors = (np.zeros((len(frame.order), 4), np.float32) for _ in range(2))
        self._ways = members.translations.any(axis=2).sum(axis=1).astype(np.float32)[members.seed]

    @property
    def support(self) -> Array:
        """The share of its translations that each particle has a link for."""
        return np.asarray(self._errors[:, 3] / np.maximum(self._ways, 1))

    def along_translations(self, sweeps: int) -> Steps[None]:
        """Average over the sure links, and then over all that have proved right."""
        members, radii = self._members, self._seeds.radii
        errors, volumes = radii * np.sqrt(members.residuals), volume_of(members.bases)

        def linker(slack: Floats, doubtful: bool) -> Callable[[slice], None]:
            settled = self._errors[:, 3].astype(np.uint8)
            kinds = self._frame.kinds * self._frame.bound.any()  # types matter within molecules
            tests = kinds, members.translations.reshape(-1, 3), volumes, slack, doubtful, settled
            return lambda some: _link_translates(some.start, some.stop, self._state, *tests)

        if sweeps:
            sure = linker(1.5 * errors + 0.15 * radii, False)
            yield from stretch(self._frame.sweep(sure), 0, 0.1)
            self.u = yield from stretch(self._sweeps(self.u, self._ways, sweeps // 3), 0.1, 0.2)
            # A few sweeps leave too much noise to judge a link by.
            slack = (0.7 if sweeps >= 18 else 3) * errors + 0.08 * radii
            yield from stretch(self._frame.sweep(linker(slack, True)), 0.2, 0.3)
            steps = self._sweeps(self.u, self._ways, sweeps - sweeps // 3)
            self.u = yield from stretch(steps, 0.3, 0.9)
            yield from stretch(self._keep_shape(), 0.9, 1)

    def toward_sites(self, sites: Floats, grains: Ints, slack: Floats, sweeps: int) -> Steps[None]:
        """Average over each shell, whose vectors follow from the particles' `sites` in a cell.

        That ties the sublattices together, and brings in the cell's symmetry. Any link that is
        off by a seed's `slack` is a true distortion, and is left alone.
        """
        cells = self._frame.shells, sites, self._members.bases, self._members.inverses, grains

        def link(some: slice) -> None:
            _link_shells(some.start, some.stop, self._state, *cells, slack)

        yield from stretch(self._frame.sweep(link), 0, 0.2)
        ways = self._errors[:, 3].copy()
        self.u = yield from stretch(self._sweeps(self.u, ways, sweeps), 0.2, 0.8)
        yield from stretch(self._keep_shape(), 0.8, 1)

    @property
    def _state(self) -> _State:
        frame, members = self._frame, self._members
        return _State(
            frame.points, *frame.box, self.u, members.seed, members.partners, self._errors
        )

    def mend(self) -> Array:
        """Undo the moves that tear a molecule or put two particles on one site.

        Return the particles without links that their nearest neighbour must carry along.
        """
        frame, spoilt = self._frame, np.zeros(len(self.u), bool)
        bound = frame.bound

        def judge(some: slice) -> None:
            shells = frame.shells, frame.spacing, frame.tight, bound
            _spoilt(some.start, some.stop, self._state, *shells, spoilt)

        list(frame.each(judge, len(spoilt)))
        # Where that happens to many of a type, it has no one site, and the rest only got lucky.
        if bound.any():
            weak = bound & (spoilt | (self.support < 0.6))
            turning = np.bincount(frame.kinds, weak) > 0.25 * np.bincount(frame.kinds)
            spoilt |= bound & turning[frame.kinds] & (weak | (len(turning) > 1))
        self.u[spoilt], self._errors[spoilt] = 0, 0
        loose = np.flatnonzero(bound & (self._errors[:, 3] == 0))
        carried = np.zeros(len(spoilt), bool)
        carried[loose] = self._errors[frame.shells[loose, 0], 3] > 0
        return carried

    def _sweeps(self, u: Array, ways: Array, sweeps: int, pull: float = 1) -> Steps[Array]:
        """Return what `u` becomes. Without the `pull` of the links' errors, it is only smoothed.

        That takes no momentum, which would overshoot.
        """
        other, links = u.copy(), (self._members.partners, self._errors)

        def step(some: slice) -> None:
            sweep(some.start, some.stop, *links, np.float32(pull), ways, u, other)

        for done in range(sweeps):
            list(self._frame.each(step, len(u), _CHUNK))
            u, other = other, u
            yield (done + 1) / sweeps
        return u

    def _keep_shape(self) -> Steps[None]:
        """Undo the smooth part of the moves in any grain where it is too large to be heat.

        There it would straighten a bent beam, or iron out a ripple. In 2D, heat alone is so smooth.
        """
        if self._frame.space.dimensions == 2:
            return
        links, grains = self._errors[:, 3].copy(), self._grains[self._members.seed] + 1
        some, bent = slice(None, None, len(links) // 50_000 + 1), None
        for _ in range(4):
            smooth = yield from self._sweeps(self.u * np.sign(links)[:, None], links, 8, 0)
            if bent is None:
                parts = smooth[some], self.u[some] - smooth[some]
                gentle, rough = (
                    np.bincount(grains[some], np.einsum("ij,ij->i", u, u), len(self._grains) + 1)
                    for u in parts
                )
                bent = gentle > _BENT**2 * rough
            if not bent[1:].any():
                return
            self.u -= smooth * bent[grains, None]


@part
def _apart(
    state: _State,
    i: int,
    j: int,
    x: float,
    y: float,
    z: float,
    near: float,
) -> tuple[float, float, float]:
    """Return the shortest vector from a place (x, y, z) off one point to another point.

    One that is shorter than `near` is taken to be that already.
    """
    points, periods, normals = state.points, state.periods, state.normals
    x = points[j, 0] - points[i, 0] - x
    y = points[j, 1] - points[i, 1] - y
    z = points[j, 2] - points[i, 2] - z
    for a in range(len(periods) if x * x + y * y + z * z > near * near else 0):
        n = np.rint(x * normals[a, 0] + y * normals[a, 1] + z * normals[a, 2])
        x, y, z = x - n * periods[a, 0], y - n * periods[a, 1], z - n * periods[a, 2]
    return x, y, z


@kernel
def _link_translates(
    start: int,
    end: int,
    state: _State,
    kinds: Array,
    translations: Floats,
    volumes: Floats,
    slack: Floats,
    doubtful: bool,
    settled: Array,
) -> None:
    """Sum the errors of each particle's links as given, and count them.

    Doubtful links wait until the others have moved the particles. That shows which of them lead to
    the wrong site, before they can drag a whole layer along. A particle that few links have
    `settled` is still noisy. Links join twins, but not cells of different `volumes`.
    """
    u, seed, partners, errors = state.u, state.seed, state.partners, state.errors
    given, now = np.zeros((2, 3)), np.zeros((2, 3))
    for i in range(start, end):
        s, sx, sy, sz, count = seed[i], 0.0, 0.0, 0.0, 0
        for pair in range(0, WAYS if s >= 0 else 0, 2):
            for side in range(2):
                j, now[side, 0] = partners[i, pair + side], np.inf
                if j == -1 or (j < 0 and not doubtful):
                    continue
                j, partners[i, pair + side] = max(j, -2 - j), -1
                if j == i or seed[j] < 0 or kinds[i] != kinds[j]:
                    continue
                if abs(volumes[seed[j]] / volumes[s] - 1) > 0.2:
                    continue
                partners[i, pair + side], t = j, s * WAYS + pair + side
                x, y, z = translations[t, 0], translations[t, 1], translations[t, 2]
                for c, error in enumerate(_apart(state, i, j, x, y, z, slack[s])):
                    given[side, c], now[side, c] = error, error + u[j, c] - u[i, c]
            # Where a grain bends, the vector is off, but the two ways are off by opposite amounts.
            both = (now[0, 0] + now[1, 0]) ** 2 + (now[0, 1] + now[1, 1]) ** 2
            balanced = both + (now[0, 2] + now[1, 2]) ** 2 < 0.5 * slack[s] ** 2
            for side in range(2):
                if now[side, 0] == np.inf:
                    continue
                wide = 1 if min(settled[i], settled[partners[i, pair + side]]) >= 5 else 4
                square = now[side, 0] ** 2 + now[side, 1] ** 2 + now[side, 2] ** 2
                if balanced or square < wide * slack[s] ** 2:
                    sx, sy, sz = sx + given[side, 0], sy + given[side, 1], sz + given[side, 2]
                    count += 1
                else:
                    partners[i, pair + side] = -1
        errors[i, 0], errors[i, 1], errors[i, 2], errors[i, 3] = sx, sy, sz, count


@kernel
def _link_shells(
    start: int,
    end: int,
    state: _State,
    shells: Array,
    sites: Floats,
    bases: Floats,
    inverses: Floats,
    grains: Array,
    slack: Floats,
) -> None:
    """Do the same for links to the shell. A particle without a site has NaN for one."""
    u, seed, partners, errors = state.u, state.seed, state.partners, state.errors
    for i in range(start, end):
        s, sx, sy, sz, count = seed[i], 0.0, 0.0, 0.0, 0
        for k in range(WAYS):
            j, partners[i, k] = shells[i, k] if k < shells.shape[1] else i, -1
            if np.isnan(sites[i, 0] + sites[j, 0]) or j == i or grains[seed[j]] != grains[s]:
                continue
            ux, uy, uz = u[j, 0] - u[i, 0], u[j, 1] - u[i, 1], u[j, 2] - u[i, 2]
            x, y, z = _apart(state, i, j, -ux, -uy, -uz, 0.0)
            ex, ey, ez = x, y, z
            for a in range(3):
                shift = sites[j, a] - sites[i, a]
                level = x * inverses[s, 0, a] + y * inverses[s, 1, a] + z * inverses[s, 2, a]
                n = np.rint(level - shift) + shift
                ex, ey, ez = (
                    ex - n * bases[s, a, 0],
                    ey - n * bases[s, a, 1],
                    ez - n * bases[s, a, 2],
                )
            if ex * ex + ey * ey + ez * ez < slack[s] ** 2:
                partners[i, k], count = j, count + 1
                sx, sy, sz = sx + ex - ux, sy + ey - uy, sz + ez - uz
        errors[i, 0], errors[i, 1], errors[i, 2], errors[i, 3] = sx, sy, sz, count


@kernel
def _spoilt(
    start: int,
    end: int,
    state: _State,
    shells: Array,
    spacing: Floats,
    tight: Array,
    bound: Array,
    spoilt: Array,
) -> None:
    """Mark those that end far too close to a neighbour, or much change a tight bond's length.

    Of two such, it is the one with fewer links, or else the one that moved more.
    """
    u, errors = state.u, state.errors
    for i in range(start, end):
        own = u[i, 0] ** 2 + u[i, 1] ** 2 + u[i, 2] ** 2
        for k in range(shells.shape[1] if own > (0.25 * spacing[i]) ** 2 else int(tight[i])):
            j = shells[i, k]
            other = u[j, 0] ** 2 + u[j, 1] ** 2 + u[j, 2] ** 2
            theirs = (errors[i, 3], other) > (errors[j, 3], own) and (bound[j] or errors[j, 3] > 0)
            x, y, z = _apart(state, i, j, 0.0, 0.0, 0.0, 0.0)
            before, after = x * x + y * y + z * z, (x + u[j, 0] - u[i, 0]) ** 2
            after += (y + u[j, 1] - u[i, 1]) ** 2 + (z + u[j, 2] - u[i, 2]) ** 2
            if k == 0 and bound[i] and not theirs and not 0.5 * before <= after <= 1.75 * before:
                spoilt[i] = True
            if after < 0.3 * before:
                spoilt[j if theirs else i] = True
