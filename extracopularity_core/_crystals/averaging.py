"""Moving each particle to where its partners say it belongs.

A *link* is a partner and the vector that should lead to it. Vibration makes each link a little
wrong, in its own way, and averages out. The motif, however irregular, is in no link's error, and
uniform strain is in the vectors.
"""

from typing import NamedTuple

import numpy as np

from .._runtime import Array, Floats, Steps, kernel, part, stretch
from . import tolerances as tol
from .grains.members import Members
from .grid import Box, shortest_image
from .lattice.seeds import Seeds
from .particles import SortedParticles
from .searches import WAYS
from .sweep import sweep

_CHUNK = 32_768


class Places(NamedTuple):
    """Where the translations put each particle."""

    moves: Array
    """From where it was given; float32."""
    links: Array
    """The partners that proved right, or -1."""
    support: Array
    """The share of its grain's translations that have one."""
    bent: Array
    """Whether its grain is."""

    def describe(self) -> str:
        """Say what was found."""
        return f"{np.mean(self.support >= tol.SUPPORTED):.1%} of the particles are well supported"


class ShellSites(NamedTuple):
    """The site of each particle, from which the vectors to its shell follow."""

    grain: Array
    rows: Array
    coordinates: Floats
    slack: Floats
    """How far a link of each grain may be off; 0 where there is nothing to tie together."""


class _State(NamedTuple):
    """What the kernels here work on."""

    points: Floats
    box: Box
    seed: Array
    u: Array
    links: Array
    errors: Array
    """The sum of the errors of each particle's links, and their number."""


def _start(frame: SortedParticles, members: Members) -> _State:
    u, errors = np.zeros((2, len(frame.order), 4), np.float32)
    links = np.empty_like(members.partners)
    return _State(frame.points, frame.box, members.seed, u, links, errors)


def along_translations(
    frame: SortedParticles, seeds: Seeds, members: Members, sweeps: int
) -> Steps[Places]:
    """Average over the sure links, and then over all that have proved right."""
    state, radii = _start(frame, members), seeds.radii
    ways = members.translations.any(axis=2).sum(axis=1).astype(np.float32)[members.seed]
    noise, vectors = radii * np.sqrt(members.residuals), members.translations.reshape(-1, 3)

    def link(slack: Floats, doubtful: bool) -> Steps[None]:
        tests = members.partners, vectors, slack, doubtful, state.errors[:, 3].astype(np.uint8)
        return frame.sweep(lambda some: _link_translates(some.start, some.stop, state, *tests))

    if sweeps:
        yield from stretch(link(tol.SURE * radii, False), 0, 1 / 8)
        yield from stretch(_sweeps(frame, state, ways, sweeps // 3), 1 / 8, 1 / 4)
    # A few sweeps leave too much noise to judge a link by.
    slack = (tol.PROVED[0] if sweeps >= 18 else 3) * noise + tol.PROVED[1] * radii
    yield from stretch(link(slack, True), 1 / 4, 3 / 8)
    if sweeps:
        yield from stretch(_sweeps(frame, state, ways, sweeps - sweeps // 3), 3 / 8, 7 / 8)
    bent = np.zeros(len(ways), bool)
    if sweeps and frame.space.dimensions == 3:  # in 2D, heat alone is so smooth
        bent = yield from stretch(_bent(frame, state, members), 7 / 8, 1)
        yield from stretch(_keep_shape(frame, state, bent), 1, 1)
    support = state.errors[:, 3] / np.maximum(ways, 1)
    return Places(state.u[:, :3].copy(), state.links, support, bent)


def toward_sites(
    frame: SortedParticles, members: Members, places: Places, sites: ShellSites, sweeps: int
) -> Steps[Array]:
    """Return the moves once each shell is averaged too, with vectors that follow from its sites.

    That ties the sublattices together, and brings in the cell's symmetry. Any link that is off by
    as much as the vibration is a true distortion, and is left alone.
    """
    if not sites.slack.any():
        return places.moves
    state = _start(frame, members)
    state.u[:, :3] = places.moves
    cells = frame.shells, sites, members.bases, members.inverses
    linking = frame.sweep(lambda some: _link_shells(some.start, some.stop, state, *cells))
    yield from stretch(linking, 0, 1 / 4)
    ways = state.errors[:, 3].copy()
    yield from stretch(_sweeps(frame, state, ways, (sweeps + 1) // 2), 1 / 4, 3 / 4)
    yield from stretch(_keep_shape(frame, state, places.bent), 3 / 4, 1)
    return state.u[:, :3].copy()


def _sweeps(
    frame: SortedParticles, state: _State, ways: Array, sweeps: int, pull: float = 1
) -> Steps[None]:
    """Develop the state's `u`. Without the `pull` of the links' errors, it is only smoothed."""
    u, other = state.u, state.u.copy()

    def step(some: slice) -> None:
        sweep(some.start, some.stop, (state.links, state.errors, ways), np.float32(pull), u, other)

    for done in range(sweeps):
        list(frame.each(step, len(u), _CHUNK))
        u, other = other, u
        yield (done + 1) / sweeps
    state.u[...] = u


def _smooth_part(frame: SortedParticles, state: _State) -> Steps[Array]:
    links = state.errors[:, 3].copy()
    smooth = state.u * np.sign(links)[:, None]
    yield from _sweeps(frame, state._replace(u=smooth), links, 8, 0)
    return smooth


def _bent(frame: SortedParticles, state: _State, members: Members) -> Steps[Array]:
    """Mark the particles of any grain whose moves have a smooth part too large to be heat."""
    smooth, some = (
        (yield from _smooth_part(frame, state)),
        slice(None, None, len(state.u) // 50_000 + 1),
    )
    grains = np.append(members.grains.grain, -1)[members.seed] + 1
    gentle, rough = (
        np.bincount(grains[some], np.einsum("ij,ij->i", u, u), len(members.bases) + 1)
        for u in (smooth[some], state.u[some] - smooth[some])
    )
    return np.asarray((gentle > tol.BENT**2 * rough)[grains])


def _keep_shape(frame: SortedParticles, state: _State, bent: Array) -> Steps[None]:
    """Undo the smooth part of the moves where it would straighten a beam, or iron out a ripple."""
    for _ in range(4 * bool(bent.any())):
        state.u[...] -= (yield from _smooth_part(frame, state)) * bent[:, None]


@part
def _apart(
    state: _State, i: int, j: int, x: float, y: float, z: float, near: float
) -> tuple[float, float, float]:
    """Return the shortest vector from a place (x, y, z) off one point to another point.

    One that is shorter than `near` is taken to be that already.
    """
    points = state.points
    x = points[j, 0] - points[i, 0] - x
    y = points[j, 1] - points[i, 1] - y
    z = points[j, 2] - points[i, 2] - z
    return (x, y, z) if x * x + y * y + z * z < near * near else shortest_image(state.box, x, y, z)


@kernel
def _link_translates(
    start: int,
    end: int,
    state: _State,
    partners: Array,
    translations: Floats,
    slack: Floats,
    doubtful: bool,
    settled: Array,
) -> None:
    """Sum the errors of each particle's links as given, and count them.

    Doubtful links wait until the others have moved the particles. That shows which of them lead to
    the wrong site, before they can drag a whole layer along. A particle that few links have
    `settled` is still noisy.
    """
    u, seed, links, errors = state.u, state.seed, state.links, state.errors
    given, now = np.zeros((2, 3)), np.zeros((2, 3))
    for i in range(start, end):
        s, sx, sy, sz, count = seed[i], 0.0, 0.0, 0.0, 0
        for k in range(WAYS):
            links[i, k] = -1
        for pair in range(0, WAYS if s >= 0 else 0, 2):
            for side in range(2):
                j, now[side, 0] = partners[i, pair + side], np.inf
                if j == -1 or (j < 0 and not doubtful):
                    continue
                j = max(j, -2 - j)
                if seed[j] < 0:
                    continue
                links[i, pair + side], t = j, s * WAYS + pair + side
                x, y, z = translations[t, 0], translations[t, 1], translations[t, 2]
                for c, error in enumerate(_apart(state, i, j, x, y, z, slack[s])):
                    given[side, c], now[side, c] = error, error + u[j, c] - u[i, c]
            # Where a grain bends, the vector is off, but the two ways are off by opposite amounts.
            both = (now[0, 0] + now[1, 0]) ** 2 + (now[0, 1] + now[1, 1]) ** 2
            balanced = both + (now[0, 2] + now[1, 2]) ** 2 < 0.5 * slack[s] ** 2
            for side in range(2):
                if now[side, 0] == np.inf:
                    continue
                wide = 1 if min(settled[i], settled[links[i, pair + side]]) >= 5 else 4
                square = now[side, 0] ** 2 + now[side, 1] ** 2 + now[side, 2] ** 2
                if balanced or square < wide * slack[s] ** 2:
                    sx, sy, sz = sx + given[side, 0], sy + given[side, 1], sz + given[side, 2]
                    count += 1
                else:
                    links[i, pair + side] = -1
        errors[i, 0], errors[i, 1], errors[i, 2], errors[i, 3] = sx, sy, sz, count


@kernel
def _link_shells(
    start: int,
    end: int,
    state: _State,
    shells: Array,
    folded: ShellSites,
    bases: Floats,
    inverses: Floats,
) -> None:
    """Do the same for links to the shell."""
    u, seed, links, errors = state.u, state.seed, state.links, state.errors
    grain, rows, sites, slack = folded
    for i in range(start, end):
        s, sx, sy, sz, count = seed[i], 0.0, 0.0, 0.0, 0
        for k in range(WAYS):
            j, links[i, k] = shells[i, k] if k < shells.shape[1] else i, -1
            if min(rows[i], rows[j]) < 0 or j == i or grain[j] != grain[i]:
                continue
            ux, uy, uz = u[j, 0] - u[i, 0], u[j, 1] - u[i, 1], u[j, 2] - u[i, 2]
            x, y, z = _apart(state, i, j, -ux, -uy, -uz, 0.0)
            ex, ey, ez = x, y, z
            for a in range(3):
                shift = sites[rows[j], a] - sites[rows[i], a]
                level = x * inverses[s, 0, a] + y * inverses[s, 1, a] + z * inverses[s, 2, a]
                n = np.rint(level - shift) + shift
                ex, ey, ez = (
                    ex - n * bases[s, a, 0],
                    ey - n * bases[s, a, 1],
                    ez - n * bases[s, a, 2],
                )
            if ex * ex + ey * ey + ez * ez < slack[grain[i]] ** 2:
                links[i, k], count = j, count + 1
                sx, sy, sz = sx + ex - ux, sy + ey - uy, sz + ez - uz
        errors[i, 0], errors[i, 1], errors[i, 2], errors[i, 3] = sx, sy, sz, count
