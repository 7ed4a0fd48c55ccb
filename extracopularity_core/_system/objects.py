"""Other packages' structures as arrays. They are told by their attributes, and never imported."""

from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._checks import real_array
from .._runtime import Floats
from .cell import CellLike, Periodic, are_angles, cell_from_parameters, is_freud


class _Atoms(Protocol):
    def get_chemical_symbols(self) -> Any: ...


class _Sites(Protocol):
    @property
    def cart_coords(self) -> Any: ...


class _Frame(Protocol):
    configuration: Any
    particles: Any


Structure: TypeAlias = ArrayLike | _Atoms | _Sites | _Frame | tuple[Any, ArrayLike]
"""Positions, an ase.Atoms, a pymatgen Structure or Molecule, a gsd Frame, an MDAnalysis Timestep,
or (box, points)."""


class Unpacked(NamedTuple):
    """What a structure holds."""

    positions: ArrayLike
    cell: CellLike = None
    pbc: Periodic = None
    types: ArrayLike | None = None
    disordered: bool = False
    """Whether some of its sites are only partly occupied."""
    radii: ArrayLike | None = None


def tilted_cell(box: ArrayLike, flat: bool = False) -> Floats:
    """Return the cell of HOOMD's and freud's three lengths and three tilt factors."""
    x, y, z, xy, xz, yz = real_array("the box", box)
    cell = np.array([[x, 0, 0], [xy * y, y, 0], [xz * z, yz * z, z]])
    return cell[:2, :2] if flat or z == 0 else cell


def _from_ase(atoms: Any) -> Unpacked:
    cell = np.array(atoms.cell)
    sites = atoms.info.get("occupancy")
    shares = [max(site.values()) for site in sites.values()] if isinstance(sites, dict) else []
    partly = min([*shares, *atoms.arrays.get("occupancy", ())], default=1) < 0.999
    types = atoms.get_chemical_symbols()
    return Unpacked(atoms.positions, cell if cell.any() else None, atoms.pbc, types, bool(partly))


def _from_pymatgen(sites: Any) -> Unpacked:
    lattice = getattr(sites, "lattice", None)
    cell, pbc = (None, None) if lattice is None else (lattice.matrix, lattice.pbc)
    types = ["/".join(species.symbol for species in site.species) for site in sites]
    return Unpacked(sites.cart_coords, cell, pbc, types, not sites.is_ordered)


def _from_gsd(frame: Any) -> Unpacked:
    setting, particles = frame.configuration, frame.particles
    if particles.position is None or setting.box is None:
        raise ValueError("the gsd Frame has no positions or no box")
    types = particles.typeid
    if types is not None and particles.types is not None:
        types = np.array(particles.types)[types]
    cell = tilted_cell(setting.box, setting.dimensions == 2)
    radii = None if particles.diameter is None else np.divide(particles.diameter, 2)
    return Unpacked(particles.position, cell, None, types, radii=radii)


def _from_freud(box: Any, points: ArrayLike) -> Unpacked:
    if is_freud(box, "Box"):
        return Unpacked(points, box)
    numbers = real_array("the box", box)
    if numbers.shape == (6,) and not are_angles(numbers[3:]):
        return Unpacked(points, tilted_cell(numbers))
    return Unpacked(points, numbers.T)  # freud's matrices have the cell vectors in columns


def unpack(structure: Structure) -> Unpacked:
    """Return the arrays in a structure. Anything else is taken for positions."""
    thing: Any = structure
    if hasattr(thing, "get_chemical_symbols"):
        return _from_ase(thing)
    if hasattr(thing, "cart_coords"):
        return _from_pymatgen(thing)
    if hasattr(thing, "configuration") and hasattr(thing, "particles"):
        return _from_gsd(thing)
    if hasattr(thing, "triclinic_dimensions"):  # NumPy would take a Timestep for its positions
        return Unpacked(thing.positions, cell_from_parameters(thing.dimensions))
    if hasattr(thing, "points") and is_freud(getattr(thing, "box", None), "Box"):
        return Unpacked(thing.points, thing.box)
    if isinstance(thing, tuple) and len(thing) == 2 and np.ndim(thing[1]) == 2:
        return _from_freud(*thing)
    return Unpacked(thing)
