"""An analysis's results as pandas tables."""

from typing import TYPE_CHECKING, Any

import numpy as np

import extracopularity_core as xc
from extracopularity_core._frontend import COLUMNS, FIGURES, TABLES, Array, data_frame, short_name

from ._columns import atom_columns

if TYPE_CHECKING:
    from pandas import DataFrame


def by_frame(results: Any, clock: dict[str, Array]) -> "DataFrame":
    """Return a row for each frame, with every series that has a value."""
    columns = dict(clock)
    for key in FIGURES:
        if key in results and (key in ("mean", "std") or not np.isnan(results[key]).all()):
            columns[key] = results[key]
    columns |= {short_name(name): x for name, x in (results.get("geometries") or {}).items()}
    for table in (key for key in TABLES if TABLES[key].labels):
        for label, series in (results.get(table) or {}).items():
            name = label if isinstance(label, str) else "-".join(label)
            columns |= {f"{table}.{name}.{key}": values for key, values in series.items()}
    return data_frame(columns)


def by_atom(
    results: Any, clock: dict[str, Array], group: Any, compound: str | None, types: str
) -> "DataFrame":
    """Return a row for each atom in each frame that evaluated it, or its compound."""
    atoms, places = atom_columns(group, results.indices, compound)
    kept = np.ones((len(clock["frame"]), len(atoms)), bool)
    rows, which = np.nonzero(kept if results.selected is None else results.selected[:, places])
    known = {"index": "ix", "name": "names", "type": types, "resid": "resids"}
    known |= {"resname": "resnames", "segid": "segids"}
    columns = {key: values[rows] for key, values in clock.items()}
    columns |= {key: getattr(atoms, x)[which] for key, x in known.items() if hasattr(atoms, x)}
    for key in COLUMNS:
        if results.get(key) is not None:
            columns[key] = results[key][rows, places[which]]
    return data_frame(columns, geometry=xc.GEOMETRIES)
