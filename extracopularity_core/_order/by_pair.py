"""𝓔 of each type of particle among each other type."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .._denoise import denoising_steps
from .._neighbors import Cutoff, check_cell_fit, pair_shells
from .._runtime import Notes, Steps, begin_stage, finish, stretch, warn
from .._system import CellLike, Kinds, Periodic, Structure, System, read_system
from .estimators import Estimator
from .parameter import Method, Order, evaluate_steps

_MOST_TYPES = 10


@dataclass(frozen=True, eq=False)
class Partial:
    """The particles of one type, with only those of another type, or the same, as neighbours.

    Attributes
    ----------
    center, neighbor : str
        The two types.
    cutoff : float or None
        The first minimum of this pair's g(r). None if it has no shell; so is all that follows.
    mean, mean_coordination : float or None
        Mean 𝓔 and mean k.
    order : Order or None
        The results for each centre.
    """

    center: str
    neighbor: str
    cutoff: float | None = None
    mean: float | None = None
    mean_coordination: float | None = None
    order: Order | None = None

    def __repr__(self) -> str:
        return f"<Partial of {self.center} among {self.neighbor}: {self.order or 'no shell'}>"


def read_partial_types(system: System) -> Kinds:
    """Return the system's types, if partials can be made of them."""
    if system.kinds is None:
        raise ValueError("partials need the type of each particle, but there are no types")
    count = np.count_nonzero(np.bincount(system.kinds.codes[system.members]))
    if count > _MOST_TYPES:
        raise ValueError(
            f"partials are limited to {_MOST_TYPES} types, but there are {count}; select the "
            "particles that matter, or use elements for types"
        )
    return system.kinds


def partial_steps(
    system: System, evaluated: System, method: Method, notes: Notes
) -> Steps[list[Partial]]:
    """Find each pair's cutoff in `system`, and apply it where denoising has left the particles."""
    report = begin_stage("partials")
    (names, codes), members = read_partial_types(system), system.members
    present = np.flatnonzero(np.bincount(codes[members]))
    groups = [members[codes[members] == code] for code in present]
    shells = yield from stretch(pair_shells(system, groups), 0, 0.3)
    found, pairs = [], list(np.ndindex(len(present), len(present)))
    for done, (a, b) in enumerate(pairs):
        centers = system.centers[codes[system.centers] == present[a]]
        pool = system.candidates[codes[system.candidates] == present[b]]
        if len(centers) == 0 or len(pool) == 0:
            continue
        titles, shell = (names[present[a]], names[present[b]]), shells.get((a, b))
        if shell is None:
            found.append(Partial(*titles))
            continue
        if shell.shallow and a <= b:
            pair_name = "-".join(titles)
            notes.add(
                "shallow partial",
                f"the first minimum of the {pair_name} g(r) is shallow, so the cutoff of "
                "that partial is uncertain",
                pair_name,
            )
        pair = replace(evaluated, centers=centers, candidates=pool)
        steps = evaluate_steps(pair, centers, replace(method, rule=Cutoff(shell.cutoff)), Notes())
        order = yield from stretch(steps, *(0.3 + 0.7 * n / len(pairs) for n in (done, done + 1)))
        means = float(order.extracopularity.mean()), float(order.coordination.mean())
        found.append(Partial(*titles, shell.cutoff, *means, order))
    report(f"{sum(pair.order is not None for pair in found)} of {len(found)} pairs have a shell")
    return found


def partials(
    positions: Structure,
    cell: CellLike = None,
    *,
    pbc: Periodic = None,
    types: ArrayLike | None = None,
    estimator: Estimator | str = "kernel",
    threads: int | None = None,
    denoise: bool = False,
    sweeps: int = Method.sweeps,
    identify: bool = False,
    max_misfit: float = Method.max_misfit,
) -> list[Partial]:
    """Compute 𝓔 for each ordered pair of up to ten types, within that pair's own first shell.

    The arguments are those of :func:`compute`. `types` is needed, unless a structure brings them.
    With `denoise`, all particles are denoised together, and the cutoffs are those of the frame as
    given.

    Returns
    -------
    list of Partial

    Examples
    --------
    >>> import extracopularity_core as xc
    >>> for pair in xc.partials([[0, 0, 0], [2, 2, 2]], [4, 4, 4], types=["Cs", "Cl"])[:2]:
    ...     print(pair.center, pair.neighbor, pair.mean_coordination, round(pair.mean, 2))
    Cl Cl 6.0 3.18
    Cl Cs 8.0 3.36
    """
    method = Method.read(locals())
    system, _ = read_system(positions, cell, pbc, threads=threads, types=types)
    read_partial_types(system)
    evaluated, notes = system, Notes()
    if denoise:
        evaluated = system.moved(finish(denoising_steps(system, method, notes))[0])
    else:
        check_cell_fit(system, notes)
    found = finish(partial_steps(system, evaluated, method, notes))
    warn(notes)
    return found
