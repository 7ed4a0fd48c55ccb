"""Springs where no lattice holds: at faults and boundaries, in nuclei and in small particles.

Twelve equal bonds leave a particle no freedom, so springs find its place whatever the stacking.
They would make any other structure regular too, or let it fold up. So in an open crystal whose
sites are each amid their shell, as in diamond, particles are only drawn to that middle.
"""

import numpy as np

from .._crystals import Analysis, Cell
from .._crystals import tolerances as tol
from .._neighbors import lengths
from .._runtime import Array, Ints, Steps, fast_kernel, kernel
from .neighborhoods import SHELL, WIDTH, Neighborhoods, neighborhoods, unlikeness

_F = np.float32
_MOMENTUM = _F(0.5)


def spring_steps(analysis: Analysis, cutoff: float, sweeps: int) -> Steps[tuple[Array, Array]]:
    """Return the analysis's moves with the springs' added, and each particle's bond length.

    That is 0 unless it is close-packed. No spring is longer than the `cutoff`.
    """
    frame, moves = analysis.frame, analysis.moves
    bond, weak = np.zeros(len(moves), _F), np.flatnonzero(analysis.support < tol.SUPPORTED)
    if not len(weak) or analysis.mobile.any() or (frame.is_small and not analysis.cells):
        return moves, bond
    unknown = 0 if frame.space.dimensions == 3 else np.nan  # springs would freeze a 2D fluid
    shell = np.array([*(_shell_of(c) if c else unknown for c in analysis.cells), unknown])
    shell = np.where(frame.spacing < np.inf, shell[analysis.nearby], np.nan)
    free = np.zeros(len(moves), bool)
    free[weak] = (shell[weak] > 0) | (shell[weak] == 0) & _are_surrounded(analysis, weak)
    if not free.any():
        return moves, bond
    for _ in range(2):  # what a lattice made of a fault's neighbours would hold the fault fast
        free[frame.shells.compress(free, axis=0)] = True
    around = neighborhoods(frame, particles := np.flatnonzero(free & (shell >= 0)), moves)
    shell, (rest, packed) = shell[particles], _close_packed(analysis, around)
    packed &= (shell == 0) & (rest < cutoff)
    centered = packed | (shell > 0) & (analysis.grain[particles] >= 0)
    bond[particles] = rest * packed
    # Columns: the rest length, or that at which the reach ends with the shell; springs; centring.
    rest = np.where(shell > 0, shell / (1 + tol.REACH * 7 / 8), rest)
    table = np.column_stack([rest, packed, centered]).astype(_F)
    outer = np.flatnonzero(~centered)
    centered[outer] = np.append(packed, False)[around.rows[outer, :SHELL]].any(axis=1)
    active = np.flatnonzero(centered)
    u, after, velocity = np.zeros((3, len(particles) + 1, 3), _F)

    def sweep(some: slice) -> None:
        limits = _F(tol.REACH), _F(tol.OFF_CENTER), _F(done / sweeps)
        _pull(active[some], (around.rows, around.vectors, table), limits, u, velocity, after)

    for done in range(sweeps):
        list(frame.each(sweep, len(active)))
        u, after = after, u
        yield (done + 1) / sweeps
    moves = moves.copy()
    moves[particles] += u[:-1]
    return moves, bond


def _shell_of(cell: Cell) -> float:
    """Return 0 for a close packing, the cutoff if each site is amid its bonds, and else NaN."""
    bonds = cell.perfect.bonds
    if not cell.occupied.all():
        return np.nan
    if (bonds.coordination == SHELL).all() and np.ptp(np.log(lengths(bonds))) < tol.EVEN:
        return 0
    if not 3 < bonds.coordination.min() <= bonds.coordination.max() < SHELL:
        return np.nan
    middles = np.add.reduceat(bonds.vectors, bonds.offsets[:-1]) / bonds.coordination[:, None]
    centered = np.linalg.norm(middles, axis=1).max() * cell.scale < cell.vibration / 3
    return cell.cutoff if centered and cell.cutoff else np.nan


def _are_surrounded(analysis: Analysis, some: Ints) -> Array:
    """A particle at a surface or in a hole lacks partners too, but has no fault to mend."""
    frame, ends = analysis.frame, analysis.frame.shells[some][:, [2, -2]]
    vectors = frame.points[ends] + analysis.moves[ends]
    vectors -= (frame.points[some] + analysis.moves[some])[:, None]
    third, eleventh = np.linalg.norm(frame.space.shortest(vectors), axis=2).T
    bond = frame.spacing[frame.shells[some]].min(axis=1) / tol.SPACING
    return np.asarray((eleventh < (1 + tol.REACH) * bond) & (bond < (1 + tol.REACH) * third))


def _close_packed(analysis: Analysis, around: Neighborhoods) -> tuple[Array, Array]:
    """Return the local length of a bond, and mark the ordered particles that have nine or more."""
    count, (first, sixth, ninth) = len(around.particles), around.distances

    def smoothed(values: Array) -> Array:
        means = np.empty(count, _F)
        list(analysis.frame.each(lambda s: _mean(s.start, around.rows, values, means[s]), count))
        return means

    loose = np.flatnonzero(analysis.grain[around.particles] < 0)
    levels = np.full(count, 3 / 4 * tol.ORDERED, _F)
    levels[loose] = unlikeness(analysis.frame, around, loose)
    rest = smoothed(smoothed(sixth))
    spread = np.maximum(ninth / rest, rest / smoothed(first))
    return rest, (spread < 1 + tol.REACH) & (smoothed(levels) < tol.ORDERED)


@kernel
def _mean(start: int, rows: Array, values: Array, means: Array) -> None:
    """Average over each particle and those of its shell that have a value."""
    for n in range(len(means)):
        total, count = values[start + n], 1
        for j in rows[start + n, :SHELL]:
            if j < len(values):
                total, count = total + values[j], count + 1
        means[n] = total / count


@fast_kernel
def _pull(
    active: Array,
    bonds: tuple[Array, Array, Array],
    limits: tuple[np.float32, np.float32, np.float32],
    u: Array,
    velocity: Array,
    moved: Array,
) -> None:
    """Pull bonds toward their rest length, ever more weakly as they near the end of their reach.

    A particle that its shell surrounds evenly is drawn to the middle too.
    """
    (rows, vectors, table), (reach, off_center, progress) = bonds, limits
    one, other = _F(1), np.empty((5, WIDTH), _F)
    for i in active:
        for k in range(WIDTH):
            j = np.uint32(rows[i, k])
            other[0, k], other[1, k], other[2, k] = u[j, 0], u[j, 1], u[j, 2]
            j = np.uint32(i) if j == len(rows) else j
            other[3, k], other[4, k] = table[j, 1], table[j, 0]
        rest = table[i, 0]
        fx = fy = fz = stiffness = cx = cy = cz = size = _F(0)
        for k in range(WIDTH):
            x = vectors[i, 0, k] + other[0, k] - u[i, 0]
            y = vectors[i, 1, k] + other[1, k] - u[i, 1]
            z = vectors[i, 2, k] + other[2, k] - u[i, 2]
            ratio = _F(2) * np.sqrt(x * x + y * y + z * z) / (rest + other[4, k])
            t = min(max((ratio - one) / reach, _F(0)), one)
            weight = (table[i, 1] + other[3, k]) * (one - t * t * (_F(3) - t - t))
            force, inside = weight * (one - one / ratio), min(_F(4) * (one - t), one)
            fx, fy, fz, stiffness = (
                fx + force * x,
                fy + force * y,
                fz + force * z,
                stiffness + weight,
            )
            cx, cy, cz, size = cx + inside * x, cy + inside * y, cz + inside * z, size + inside
        off = (cx * cx + cy * cy + cz * cz) / (off_center * rest) ** 2
        pull = progress * table[i, 2] * max(one - off, _F(0))
        for c, force in enumerate((fx + pull * cx, fy + pull * cy, fz + pull * cz)):
            step = force / max(stiffness / _F(2) + _F(2) * pull * size, _F(2))
            velocity[i, c] = _MOMENTUM * velocity[i, c] + step
            moved[i, c] = u[i, c] + velocity[i, c]
