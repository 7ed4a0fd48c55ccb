"""The public functions that go from positions to 𝓔, and to crystals."""

from numpy.typing import ArrayLike

from .._crystals import MOBILE, NO_GROUP, Crystals
from .._neighbors import MISFIT, NeighborsLike
from .._runtime import Notes, finish, warn
from .._system import CellLike, Periodic, Structure, read_system
from .advice import Terms
from .estimators import Estimator
from .parameter import Method, Order, order_steps


def compute(
    positions: Structure,
    cell: CellLike = None,
    *,
    pbc: Periodic = None,
    neighbors: NeighborsLike = "auto",
    symmetric: bool = False,
    types: ArrayLike | None = None,
    estimator: Estimator | str = "kernel",
    centers: ArrayLike | None = None,
    candidates: ArrayLike | None = None,
    threads: int | None = None,
    denoise: bool = False,
    sweeps: int = Method.sweeps,
    identify: bool = False,
    max_misfit: float = Method.max_misfit,
    radii: ArrayLike | None = None,
    exclude_same: ArrayLike | None = None,
    crystals: bool = False,
    min_angle: float = Method.min_angle,
) -> Order:
    """Compute the extracopularity of each particle.

    Parameters
    ----------
    positions : (N, 3) or (N, 2) array, or a structure
        Wrapped or not, in any length unit. An ``ase.Atoms``, a pymatgen Structure, a gsd Frame or
        freud's ``(box, points)`` also brings what it has of `cell`, `pbc` and `types`.
    cell : array or freud.Box, optional
        Cell vectors as rows, edge lengths, or three lengths and three angles in degrees. None is
        open space. A zero third vector with equal z coordinates means 2D.
    pbc : bool or one bool for each axis, optional
        Which cell vectors are periodic. By default all are.
    neighbors : float, str or rule
        A cutoff; ``"auto"`` for the first minimum of g(r); ``"second"`` for those neighbours' own;
        ``"rad"``; ``"sann"``; ``"voronoi"``; a :class:`Nearest`, :class:`Voronoi`,
        :class:`PairCutoffs` or :class:`Contact`; or a freud ``NeighborList``.
    symmetric : bool
        Keep a bond only if the rule finds it from both ends. Cutoffs always do.
    types : (N,) array, optional
        The type of each particle, for :class:`PairCutoffs` and for denoising.
    estimator : str or estimator
        ``"kernel"``, ``"histogram"``, ``"exact"``, or a :class:`Kernel`, :class:`Histogram` or
        :class:`Exact`.
    centers : indices or mask, optional
        The particles to evaluate. The others can still be neighbours.
    candidates : indices or mask, optional
        The particles that can be neighbours. By default all can.
    threads : int, optional
        By default, the usable cores, within ``OMP_NUM_THREADS`` and any limit given to freud. The
        result does not depend on it.
    denoise : bool
        Evaluate the positions that :func:`denoise` gives, in `sweeps` sweeps, for the centres and
        candidates together. ``"auto"`` then gives each grain the cutoff of its own cell.
    identify : bool
        Name each particle's geometry: the nearest of the `GEOMETRIES`, if the misfit is at most
        `max_misfit` degrees. The default suits crystals, cold or denoised; a glass needs more.
    radii : (N,) array, optional
        The radius of each particle, for :class:`Contact`. A gsd Frame brings its own.
    exclude_same : (N,) array, optional
        An id for each particle, such as its molecule's. Particles of one id are not bonded.
        ``"auto"`` finds its cutoff, and :class:`Nearest` its k, among the others.
    min_angle : float
        The least angle, in degrees, between two grains. It counts for `crystals` and `denoise`.
    crystals : bool
        Also find what :func:`crystals` does. It shares its work with `denoise`.

    Returns
    -------
    Order

    Raises
    ------
    ValueError
        For any input that has no right answer; the message names the cause.

    Warns
    -----
    NeighborWarning
        If the neighbour rule is in doubt, or the cell does not fit the positions.

    Examples
    --------
    The primitive cell of fcc:

    >>> import extracopularity_core as xc
    >>> order = xc.compute([[0, 0, 0]], [[0, 1, 1], [1, 0, 1], [1, 1, 0]])
    >>> order.extracopularity.round(3), order.coordination
    (array([4.221]), array([12]))
    """
    method = Method.read(locals())
    system, listed = read_system(positions, cell, pbc, centers, candidates, threads, types)
    system = system.having(radii, exclude_same)
    order, _ = finish(order_steps(system, listed, method, Terms(), notes := Notes()))
    warn(notes)
    return order


def crystals(
    positions: Structure,
    cell: CellLike = None,
    *,
    pbc: Periodic = None,
    types: ArrayLike | None = None,
    min_angle: float = Method.min_angle,
    threads: int | None = None,
) -> Crystals:
    """Find a frame's grains, the clusters that they form, and each one's space group.

    It needs no template, and works on warm frames and on frames at rest. The arguments are those
    of :func:`compute`. Each grain's mean 𝓔 is that of the denoised frame.

    Returns
    -------
    Crystals

    Warns
    -----
    NeighborWarning
        If the largest grain is too small or too noisy for a space group.

    Examples
    --------
    >>> import extracopularity_core as xc
    >>> grain = xc.crystals([[0, 0, 0], [2, 2, 2]], [4, 4, 4], types=["Cs", "Cl"]).grains[0]
    >>> grain.formula, grain.space_group, grain.space_group_number
    ('CsCl', 'Pm-3m', 221)
    """
    method = Method.read(locals(), denoise=True, crystals=True)
    system, listed = read_system(positions, cell, pbc, threads=threads, types=types)
    order, _ = finish(order_steps(system, listed, method, Terms(), notes := Notes()))
    warn(note for note in notes if note.kind in (NO_GROUP, MOBILE, MISFIT))
    assert order.crystals is not None
    return order.crystals
