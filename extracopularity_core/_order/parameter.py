"""From bond sets to the extracopularity parameter."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._crystals import Crystals, analysis_steps, crystals_of
from .._data_frames import data_frame
from .._denoise import OwnCutoffs, denoising_steps, rule_by_grain
from .._neighbors import (
    MAX_COORDINATION,
    Auto,
    BondSets,
    Consumer,
    Found,
    Pooled,
    Rule,
    Second,
    read_rule,
    stream_bonds,
)
from .._options import Options
from .._runtime import Array, Floats, Ints, Notes, Steps, begin_stage, stretch
from .._system import System
from .._threads import in_runs
from .advice import Terms, advise_on_types
from .drude_pairs import advise_on_drude_pairs
from .estimators import (
    Estimator,
    Histogram,
    Kernel,
    estimate,
    log_pairs,
    read_estimator,
    rounding_error,
)
from .naming import GEOMETRIES, commonest_names, name_geometries, regular_but_for_strain
from .phases import advise_on_phases

if TYPE_CHECKING:
    from pandas import DataFrame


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
    crystals : Crystals or None
        With `crystals`, the grains and clusters.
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
    crystals: Crystals | None = None
    _planar: bool = field(default=False, repr=False, kw_only=True)
    _other_cutoffs: tuple[tuple[float, int], ...] = field(default=(), repr=False, kw_only=True)

    def to_dataframe(self) -> "DataFrame":
        """Return a pandas table with a row for each particle, and its geometry by name."""
        both = vars(self) | (vars(self.crystals) if self.crystals else {})
        columns = {key: x for key, x in both.items() if isinstance(x, np.ndarray) and x.ndim == 1}
        return data_frame({"index": columns.pop("centers"), **columns}, geometry=GEOMETRIES)

    def __repr__(self) -> str:
        bits, told = self.extracopularity, []
        if len(bits):
            told += [f"{bits.mean():.3f} bits", f"std={bits.std():.3f}"]
            told += [f"mean k={self.coordination.mean():.2f}"]
        told += [f"cutoff={self.cutoff and float(f'{self.cutoff:.4g}')}"]
        if self.geometry is not None:
            told += commonest_names(np.bincount(self.geometry) / max(len(bits), 1))
        if self.crystals is not None:
            told += [f"{self.crystals.crystalline:.1%} crystalline"]
        return f"<Order of {len(bits)} particles: {', '.join(told)}>"


@dataclass(frozen=True, kw_only=True)
class Method(Options):
    """The choices that decide each particle's results."""

    rule: Rule = field(default_factory=Auto)
    estimator: Estimator = field(default_factory=Kernel)

    @classmethod
    def given_in(cls, named: Mapping[str, Any]) -> dict[str, Any]:
        """Return the options among a caller's arguments, flags or traits, as they were given."""
        names = {"neighbors", *(option.name for option in fields(cls))}
        return {name: value for name, value in named.items() if name in names}

    @classmethod
    def read(cls, named: Mapping[str, Any], **more: Any) -> Self:
        """Check the options among those, and `more` that add to them or take their place."""
        given = cls.given_in(named) | more
        rule = read_rule(given.pop("neighbors", "auto"))
        return cls(rule=rule, estimator=read_estimator(given.pop("estimator", "kernel")), **given)


def order_steps(
    system: System,
    listed: Ints,
    method: Method,
    terms: Terms,
    notes: Notes,
    watch: Consumer | None = None,
) -> Steps[tuple[Order, System]]:
    """Evaluate the `listed` particles, and return the system too, as denoising left it.

    `watch` is shown every chunk of bonds, from any thread.
    """
    yield 0
    doubts, report = Notes(), begin_stage("neighbour rule")
    rule = method.rule._settle(system, doubts)
    within = "with no single cutoff" if rule._cutoff is None else f"within {rule._cutoff:.4g}"
    report(f"{method.rule._describe()['rule']}, {within}, in {system.space.dimensions}D")
    second, grouped = isinstance(rule, Second), system.groups is not None
    rule = settled = rule.first if isinstance(rule, Second) else rule
    paired = advise_on_drude_pairs(system, terms) if rule._searches else None
    start, rms, strained, analysis = 0.05, None, None, None
    if method.denoise:
        denoised = yield from stretch(denoising_steps(system, method, notes), start, start := 0.7)
        moves, analysis, bond = denoised
        automatic = type(method.rule) in (Auto, Pooled, Second) and not grouped
        if automatic and system.centers_are_candidates:
            rule = rule_by_grain(system, denoised, rule)
        if analysis and method.identify:
            strained = regular_but_for_strain(analysis, bond > 0, len(moves))
        rms = math.sqrt(np.einsum("ij,ij->i", moves, moves)[listed].sum() / max(len(listed), 1))
        doubts *= rule is settled
        rule = rule._after_moving(system, moves)
        system = system.moved(moves)
        del moves, denoised
    elif method.crystals and len(system.members):
        analysing = analysis_steps(system.ungrouped, replace(method, sweeps=Options.sweeps), notes)
        analysis = yield from stretch(analysing, start, start := 0.7)
    analysis = analysis if method.crystals else None  # it is large
    notes[:0] = [paired] if paired else doubts
    method = replace(method, rule=Second(rule) if second else rule)
    report = begin_stage("order")
    steps = evaluate_steps(system, listed, method, notes, watch, strained)
    order = yield from stretch(steps, start, 1)
    k, bits = (x.sum() / max(len(x), 1) for x in (order.coordination, order.extracopularity))
    report(f"{len(listed)} particles, mean k {k:.3f}, mean {bits:.3f} bits")
    if isinstance(settled, Auto | Found) and not paired:
        mixed = isinstance(rule, Found) and rule.shell.mixed
        advise_on_types(system, (listed, order.coordination), mixed, terms, notes)
    if isinstance(rule, Found) and not (paired or second or grouped):
        advise_on_phases(system, (listed, order.coordination), rule.radius, terms, notes)
    if method.crystals:

        def evaluate(bonds: BondSets) -> Floats:
            return log_pairs(bonds.coordination) - estimate(bonds, method.estimator, 0.0)[0]

        values = order.extracopularity
        found = crystals_of(system, analysis, listed, values, evaluate, method.min_angle, notes)
        order = replace(order, crystals=found)
    others = rule.others if isinstance(rule, OwnCutoffs) else ()
    return replace(order, rms_displacement=rms, _other_cutoffs=others), system


def evaluate_steps(
    system: System,
    listed: Ints,
    method: Method,
    notes: Notes,
    watch: Consumer | None = None,
    strained: Array | None = None,
) -> Steps[Order]:
    """Go from the bonds of a settled rule to the results, chunk by chunk."""
    count, estimator = len(system.points), method.estimator
    # One row a particle: with particles in random order, that is one cache miss instead of five.
    layout = [("entropy", "f8"), ("coordination", "i2"), ("geometry", "i2"), ("classes", "i4")]
    rows = np.zeros(count, layout + [("misfit", "f8")] * method.identify)
    opaque = f"V{rows.itemsize}"
    error = rounding_error(system.given) if isinstance(estimator, Histogram) else 0.0

    def record(bonds: BondSets) -> None:
        part = np.zeros(len(bonds), rows.dtype)
        entropy, classes = estimate(bonds, estimator, error)
        part["entropy"], part["coordination"] = entropy, bonds.coordination
        part["classes"] = 1 if classes is None else np.maximum(classes, 1)
        if method.identify:
            names = name_geometries(bonds, system.space.dimensions, method.max_misfit, strained)
            part["geometry"], part["misfit"] = names
        rows.view(opaque).put(bonds.centers, part.view(opaque))
        if watch is not None:
            watch(bonds)

    yield from stream_bonds(system, method.rule, method.symmetric, record, notes)
    everyone = listed is system.centers and len(listed) == count
    ceilings = log_pairs(np.arange(MAX_COORDINATION + 1))
    wanted: dict[str, type] = {"extracopularity": float, "entropy": float, "coordination": np.int64}
    wanted |= {} if isinstance(estimator, Kernel) else {"coefficient": float}
    wanted |= {"geometry": np.int64, "misfit": float} if method.identify else {}
    found: dict[str, Any] = {key: np.empty(len(listed), kind) for key, kind in wanted.items()}

    def unpack(some: slice) -> None:
        picked = rows[some] if everyone else rows[listed[some]]
        ceiling = ceilings[picked["coordination"]]
        found["extracopularity"][some] = ceiling - picked["entropy"]
        if "coefficient" in found:
            found["coefficient"][some] = ceiling - np.log2(picked["classes"])
        for key in found.keys() & set(picked.dtype.names or ()):
            found[key][some] = picked[key]

    list(in_runs(unpack, len(listed), system.threads))
    found = {"coefficient": None, **found, "_planar": system.space.dimensions == 2}
    return Order(**found, cutoff=method.rule._cutoff, centers=listed)
