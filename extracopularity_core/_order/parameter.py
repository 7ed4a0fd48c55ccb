"""From bond sets to the extracopularity parameter."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from .._checks import warn, within
from .._crystals import OwnCutoffs, rule_by_grain
from .._denoise import SWEEPS, bond_cutoff, displacement_steps, read_sweeps
from .._neighbors import (
    MAX_COORDINATION,
    Auto,
    BondSets,
    Consumer,
    Found,
    NeighborsLike,
    Pooled,
    Rule,
    Second,
    read_rule,
    stream_bonds,
)
from .._runtime import Array, Floats, Ints, Steps, finish, stretch
from .._system import CellLike, Periodic, Structure, System, read_system
from .advice import Terms, advise_on_types
from .estimators import (
    Estimator,
    Histogram,
    Kernel,
    estimate,
    log_pairs,
    read_estimator,
    rounding_error,
)
from .naming import MAX_MISFIT, name_geometries, regular_but_for_strain
from .phases import advise_on_phases
from .twins import advise_on_twins


@dataclass(frozen=True, eq=False)
class Order:
    """The local order of each evaluated particle, in input order (or that of `centers`).

    Attributes
    ----------
    extracopularity : float array
        𝓔 in bits; 0 for a particle with fewer than three bonds.
    entropy : float array
        The bond angle entropy H in bits.
    coordination : int array
        The number of bonds k.
    coefficient : float array or None
        The extracopularity coefficient E, or None for the kernel estimator.
    cutoff : float or None
        The cutoff used, given or found. None if the rule has no single cutoff, or if ``"auto"``
        found no first shell. If denoising gave grains their own, it is the largest grain's.
    centers : int array
        The index of the particle that each entry belongs to.
    geometry : int array or None
        With `identify`, each particle's code: its name is ``GEOMETRIES[code]``, and 0 is "other".
    misfit : float array or None
        With `identify`, the root mean square difference, in degrees, between the sorted bond
        angles and those of the nearest ideal geometry; NaN if none has as many bonds.
    rms_displacement : float or None
        With `denoise`, the root mean square of how far it moved these particles.
    """

    extracopularity: Floats
    entropy: Floats
    coordination: Ints
    coefficient: Floats | None
    cutoff: float | None
    centers: Ints
    geometry: Array | None = None
    misfit: Floats | None = None
    rms_displacement: float | None = None
    _planar: bool = field(default=False, repr=False, kw_only=True)
    _other_cutoffs: tuple[tuple[float, int], ...] = field(default=(), repr=False, kw_only=True)


@dataclass(frozen=True)
class Method:
    """The choices that decide each particle's results."""

    rule: Rule
    estimator: Estimator
    symmetric: bool = False
    denoise: bool = False
    sweeps: int = SWEEPS
    identify: bool = False
    max_misfit: float = MAX_MISFIT

    def __post_init__(self) -> None:
        for name in ("denoise", "identify"):
            if getattr(self, name) not in (True, False):
                raise ValueError(f"{name} must be True or False, not {getattr(self, name)!r}")
        read_sweeps(self.sweeps)
        within("the largest misfit in degrees", self.max_misfit, 0, 180)


def order_steps(
    system: System,
    listed: Ints,
    method: Method,
    terms: Terms,
    notes: list[str],
    watch: Consumer | None = None,
) -> Steps[tuple[Order, System]]:
    """Evaluate the `listed` particles, and return the system too, as denoising left it.

    `watch` is shown every chunk of bonds, from any thread.
    """
    yield 0
    doubts: list[str] = []
    rule = method.rule._settle(system, doubts)
    second, grouped = isinstance(rule, Second), system.groups is not None
    rule = settled = rule.first if isinstance(rule, Second) else rule
    twins = advise_on_twins(system, terms) if rule._searches else None
    start, rms, strained = 0.05, None, None
    if method.denoise:
        # Bonds within molecules hold a crystal together, though they are not to be evaluated.
        cutoff = bond_cutoff(system.ungrouped, None if grouped else rule)
        relaxing = displacement_steps(system.ungrouped, cutoff, method.sweeps, notes)
        moves, survey = yield from stretch(relaxing, start, start := 0.7)
        automatic = type(method.rule) in (Auto, Pooled, Second) and not grouped
        if survey and automatic and system.centers_are_candidates:
            rule = rule_by_grain(system, survey, rule)
        if survey and method.identify:
            strained = regular_but_for_strain(survey, len(moves))
        rms = math.sqrt(np.einsum("ij,ij->i", moves, moves)[listed].sum() / max(len(listed), 1))
        doubts, rule = doubts * (rule is settled), rule._after_moving(system, moves)
        system = system.moved(moves) if moves.any() else system
        del moves, survey
    notes[:0] = [twins] if twins else doubts
    method = replace(method, rule=Second(rule) if second else rule)
    steps = evaluate_steps(system, listed, method, notes, watch, strained)
    order = yield from stretch(steps, start, 1)
    if isinstance(settled, Auto | Found) and not twins:
        mixed = isinstance(rule, Found) and rule.shell.mixed
        advise_on_types(system, (listed, order.coordination), mixed, terms, notes)
    if isinstance(rule, Found) and not (twins or second or grouped):
        notes += advise_on_phases(system, (listed, order.coordination), rule.radius, terms)
    others = rule.others if isinstance(rule, OwnCutoffs) else ()
    return replace(order, rms_displacement=rms, _other_cutoffs=others), system


def evaluate_steps(
    system: System,
    listed: Ints,
    method: Method,
    notes: list[str],
    watch: Consumer | None = None,
    strained: Array | None = None,
) -> Steps[Order]:
    """Go from the bonds of a settled rule to the results, chunk by chunk."""
    count, estimator = len(system.points), method.estimator
    # One row a particle: with particles in random order, that is one cache miss instead of five.
    fields = [("entropy", "f8"), ("k", "i2"), ("geometry", "i2"), ("classes", "i4")]
    rows = np.zeros(count, fields + [("misfit", "f8")] * method.identify)
    opaque = f"V{rows.itemsize}"
    error = rounding_error(system.given) if isinstance(estimator, Histogram) else 0.0

    def record(bonds: BondSets) -> None:
        part = np.zeros(len(bonds), rows.dtype)
        entropy, classes = estimate(bonds, estimator, error)
        part["entropy"], part["k"] = entropy, bonds.coordination
        part["classes"] = 1 if classes is None else np.maximum(classes, 1)
        if method.identify:
            found = name_geometries(bonds, system.space.dimensions, method.max_misfit, strained)
            part["geometry"], part["misfit"] = found
        rows.view(opaque).put(bonds.centers, part.view(opaque))
        if watch is not None:
            watch(bonds)

    yield from stream_bonds(system, method.rule, method.symmetric, record, notes)
    picked = rows if listed is system.centers and len(listed) == count else rows[listed]
    entropy, coordination = picked["entropy"].copy(), picked["k"].astype(np.int64)
    ceiling = log_pairs(np.arange(MAX_COORDINATION + 1))[coordination]
    coefficient = None if isinstance(estimator, Kernel) else ceiling - np.log2(picked["classes"])
    order = Order(
        ceiling - entropy, entropy, coordination, coefficient, method.rule._cutoff, listed
    )
    order = replace(order, _planar=system.space.dimensions == 2)
    if not method.identify:
        return order
    geometry, misfit = picked["geometry"].astype(np.int64), picked["misfit"].copy()
    return replace(order, geometry=geometry, misfit=misfit)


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
    sweeps: int = SWEEPS,
    identify: bool = False,
    max_misfit: float = MAX_MISFIT,
    radii: ArrayLike | None = None,
    exclude_same: ArrayLike | None = None,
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
    options = symmetric, denoise, sweeps, identify, max_misfit
    method = Method(read_rule(neighbors), read_estimator(estimator), *options)
    system, listed = read_system(positions, cell, pbc, centers, candidates, threads, types)
    system = system.having(radii, exclude_same)
    notes: list[str] = []
    order, _ = finish(order_steps(system, listed, method, Terms(), notes))
    warn(dict.fromkeys(notes))
    return order
