"""MDAnalysis's selection language, for frames from anywhere."""

import re
from typing import Any

import MDAnalysis
import numpy as np

from extracopularity_core._frontend import Ints

from ..snapshot import Snapshot

_BY_DISTANCE = re.compile(r"\b(around|point|sph(zone|layer)|cy(zone|layer)|isolayer)\b")
_TYPES = re.compile(r"(?<!same )\btype((?:\s+(?!(?:and|or)\b)[^\s()]+)+)")


def stand_in(snapshot: Snapshot) -> Any:
    """Return a Universe with what a selection can ask about a frame that has none."""
    count = len(snapshot.positions)
    molecules = snapshot.extras.get("Molecule Identifier", np.ones(count, int))
    resids, residues = np.unique(molecules, return_inverse=True)
    universe = MDAnalysis.Universe.empty(
        count, len(resids), atom_resindex=residues, trajectory=True
    )
    universe.atoms.positions = snapshot.positions
    attributes = {
        "resids": resids,
        "ids": snapshot.ids,
        "types": snapshot.own_types,
        "names": snapshot.extras.get("name", snapshot.symbols),
        "elements": snapshot.symbols,
        "masses": snapshot.extras.get("Mass"),
        "charges": snapshot.extras.get("Charge"),
    }
    for name, values in attributes.items():
        if values is not None:
            universe.add_TopologyAttr(name, values)
    if snapshot.bonds is not None:
        pairs = snapshot.bonds[0]
        universe.add_TopologyAttr("bonds", list(map(tuple, pairs[pairs[:, 0] != pairs[:, 1]])))
    return universe


def select(text: str, snapshot: Snapshot, universe: Any) -> Ints:
    """Return the ascending indices that a selection picks."""
    if len(snapshot.positions) == 0:
        return np.empty(0, np.int64)
    if universe is None:
        universe = stand_in(snapshot)
    if universe.dimensions is None and any(snapshot.periodic) and _BY_DISTANCE.search(text):
        if not snapshot.upright:
            raise ValueError("selections by distance need a cell with a along x and b in xy")
        universe.dimensions = snapshot.mdanalysis_box

    def with_elements(types: re.Match[str]) -> str:
        """Let `type Cu` find what the summary calls Cu, if the file calls no type so."""
        named = set(types[1].split()) & set(snapshot.composition)
        named = {name for name in named if name not in getattr(universe.atoms, "types", ())}
        return f"( {types[0]} or element {' '.join(named)} )" if named else types[0]

    try:
        return np.unique(universe.select_atoms(_TYPES.sub(with_elements, text)).ix).astype(np.int64)
    except Exception as error:  # its parser raises many kinds
        lacking = re.search(r"no attribute '?(\w+)|not contain (\w+)", str(error))
        cause = f"the file gives no {lacking[1] or lacking[2]}" if lacking else error
        raise ValueError(f"cannot use the selection {text!r}: {cause}") from None
