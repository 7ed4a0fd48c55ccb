"""What the OVITO modifier and the command must agree on. No host is imported at the top."""

import importlib
from typing import Any

import numpy as np

from ._runtime import Array, Floats

PROPERTIES = {
    "extracopularity": "Extracopularity",
    "field": "ExtracopularityField",
    "coordination": "ExtracopularityCoordination",
    "entropy": "BondAngleEntropy",
    "coefficient": "ExtracopularityCoefficient",
}
"""The particle property, or file column, of each per-particle result."""

_NARROWEST_RANGE = 0.2


def require_ovito(kind: type[Exception]) -> None:
    """Import OVITO, or raise `kind` with what to install."""
    try:
        importlib.import_module("ovito")
    except (ImportError, OSError) as error:
        cause = " ".join(str(error).split())[:200]
        raise kind(
            f"this needs OVITO, which cannot be loaded ({cause}); install the Python package "
            "ovito and, on Debian or Ubuntu, the system packages libegl1, libgl1, libopengl0, "
            "libxkbcommon0, libdbus-1-3, libfontconfig1 and libglib2.0-0"
        ) from error


def ovito_cell(data: Any) -> tuple[Floats | None, Floats, Any, bool]:
    """Return the cell rows, origin, periodic flags and 2D flag of an OVITO DataCollection."""
    if data.cell is None:
        return None, np.zeros(3), None, False
    matrix = np.array(data.cell[...], np.float64)
    return matrix[:, :3].T.copy(), matrix[:, 3].copy(), tuple(data.cell.pbc), bool(data.cell.is2D)


def ovito_types(data: Any) -> Array | None:
    """Return each particle's type name, or its type number where the type has no name."""
    types = data.particles.particle_types
    if types is None:
        return None
    names = {kind.id: kind.name for kind in types.types}
    numbers, which = np.unique(types[...], return_inverse=True)
    return np.array([names.get(n) or str(n) for n in numbers.tolist()], str)[which]


def ovito_bonds(data: Any) -> tuple[Array, Floats] | None:
    """Return the particle pairs and vectors of the bonds in an OVITO DataCollection."""
    bonds = data.particles.bonds
    if bonds is None or bonds.topology is None:
        return None
    pairs, positions = np.array(bonds.topology, np.int64), np.asarray(data.particles.positions)
    vectors = positions[pairs[:, 1]] - positions[pairs[:, 0]]
    if bonds.pbc_vectors is not None and data.cell is not None:
        vectors = vectors + np.asarray(bonds.pbc_vectors) @ np.asarray(data.cell[:, :3]).T
    return pairs, vectors


def color_range(samples: list[Array]) -> tuple[float, float]:
    """Return a colour range that spans the bulk of every sample of values."""
    ends = [np.quantile(values, [0.01, 0.99]) for values in samples if len(values)]
    low, high = (float(np.min(ends)), float(np.max(ends))) if ends else (0.0, 1.0)
    # A perfect crystal must not have its rounding errors painted from end to end.
    least = min(_NARROWEST_RANGE, 0.1 * abs(high)) or _NARROWEST_RANGE
    margin = max(least - (high - low), 0) / 2
    step = 10 ** np.floor(np.log10((high - low + 2 * margin) / 3))
    return float(np.floor((low - margin) / step) * step), float(
        np.ceil((high + margin) / step) * step
    )
