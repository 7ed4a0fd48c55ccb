"""The one way to the denoiser, and the public function that goes no further."""

from numpy.typing import ArrayLike

from .._checks import positive
from .._crystals import Analysis
from .._neighbors import Rule
from .._options import Options
from .._runtime import Floats, Notes, Steps, finish, warn
from .._system import CellLike, Periodic, Structure, System, read_system
from .cutoffs import bond_cutoff
from .moves import displacement_steps


def denoising_steps(
    system: System,
    options: Options,
    notes: Notes,
    *,
    rule: Rule | None = None,
    cutoff: float | None = None,
) -> Steps[tuple[Floats, Analysis | None]]:
    """Return (N, 3) displacements that denoise a system's members, and the crystals among them.

    The springs' `cutoff` is found unless it is given. The settled `rule` to follow may help.
    """
    whole = system.ungrouped  # bonds within molecules hold a crystal together, evaluated or not
    cutoff = cutoff or bond_cutoff(whole, rule if system.groups is None else None)
    return displacement_steps(whole, cutoff, options, notes)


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
    template or potential is needed. Springs serve the rest. A frame at rest is returned as it is.

    Parameters
    ----------
    positions, cell, pbc, threads
        As for :func:`compute`.
    types : (N,) array, optional
        The type of each particle, which tells ordered compounds and their phases apart.
    cutoff : float, optional
        The springs' longest bond. By default, the first minimum of g(r).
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
    cutoff = None if cutoff is None else positive("the cutoff", cutoff)
    moves, _ = finish(denoising_steps(system, options, notes := Notes(), cutoff=cutoff))
    warn(notes)
    return system.given + moves[:, : system.given.shape[1]]
