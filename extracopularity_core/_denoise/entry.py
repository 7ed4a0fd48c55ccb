"""The public function that denoises, and goes no further."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks import positive
from .._options import Options
from .._runtime import Floats, Notes, finish, warn
from .._system import CellLike, Periodic, Structure, System, read_system
from .moves import denoising_steps

_LONGEST = 8
"""A cutoff of more spacings than this is plainly in another unit."""


def denoise(
    positions: Structure,
    cell: CellLike = None,
    *,
    pbc: Periodic = None,
    types: ArrayLike | None = None,
    cutoff: float | None = None,
    sweeps: int = Options.sweeps,
    threads: int | None = None,
) -> Floats:
    """Return the positions with thermal vibration taken out, and defects left in.

    Each particle of a crystal is averaged over the translations that the frame itself shows, so no
    template or potential is needed. Springs mend the faults of close packings. A melt, a
    glass and a frame at rest are returned as they are.

    Parameters
    ----------
    positions, cell, pbc, threads
        As for :func:`compute`.
    types : (N,) array, optional
        The type of each particle, which tells ordered compounds and their phases apart.
    cutoff : float, optional
        The springs' longest bond. By default each particle's own shell sets it.
    sweeps : int
        The length of the relaxation. More take out vibrations of longer wavelength.

    Returns
    -------
    array
        In the shape and order of `positions`, and not wrapped into the cell.

    Examples
    --------
    >>> import numpy as np
    >>> import extracopularity_core as xc
    >>> lattice = np.indices((6, 6, 6)).reshape(3, -1).T
    >>> warm = lattice + np.random.default_rng(0).normal(0, 0.05, lattice.shape)
    >>> for positions in (warm, xc.denoise(warm, [6, 6, 6])):
    ...     print(xc.compute(positions, [6, 6, 6]).extracopularity.mean().round(1))
    2.1
    3.2
    """
    options = Options(denoise=True, sweeps=sweeps)
    system, _ = read_system(positions, cell, pbc, threads=threads, types=types)
    cutoff = np.inf if cutoff is None else _checked(system, cutoff)
    moves = finish(denoising_steps(system, options, notes := Notes(), cutoff)).moves
    warn(notes)
    return system.given + moves[:, : system.given.shape[1]]


def _checked(system: System, cutoff: float) -> float:
    cutoff = positive("the cutoff", cutoff)
    if len(system.members) > 1 and cutoff > _LONGEST * system.spacing[1]:
        raise ValueError(
            f"a cutoff of {cutoff:g} is over {_LONGEST} times the distance between particles; is "
            "it in the unit of the positions?"
        )
    return cutoff
