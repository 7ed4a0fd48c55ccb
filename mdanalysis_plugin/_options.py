"""The analysis class's arguments: checked, turned into settings, and read from old pickles."""

from typing import Any

import numpy as np
from MDAnalysis import Universe
from MDAnalysis.core.groups import AtomGroup, UpdatingAtomGroup

from extracopularity_core._frontend import Floats, Listed, Settings

from ._frames import class_terms
from ._results import _Shares

_MOST_LABELS = 12


def read_group(atoms: Any, select: Any, candidates: Any) -> Any:
    """Return the atoms to evaluate. Refuse candidates that are no AtomGroup of their Universe."""
    atoms = atoms.atoms if isinstance(atoms, Universe) else atoms
    for group in (atoms, atoms if candidates is None else candidates):
        if not isinstance(group, AtomGroup):
            raise ValueError(f"expected an AtomGroup, such as universe.atoms, not {group!r}")
        if group.universe is not atoms.universe:
            raise ValueError("atomgroup and candidates must belong to the same Universe")
    if select is None:
        return atoms
    updating = isinstance(atoms, UpdatingAtomGroup)
    try:
        chosen = atoms.select_atoms(select, updating=updating) if select else atoms[:0]
    except Exception as error:  # its parser raises many kinds
        raise ValueError(f"cannot use the selection {select!r}: {error}") from None
    if len(chosen) == 0 and not (updating and select):
        raise ValueError(matches_nothing(select, atoms))
    return chosen


def matches_nothing(selection: str, atoms: Any) -> str:
    """Return that a selection is empty, and what it could have asked for."""
    told = []
    for word in ("type", "element", "name", "resname"):
        found = sorted({str(label) for label in getattr(atoms, f"{word}s", ())} - {""})
        if found:
            told.append(
                f"{word} {' '.join(found[:_MOST_LABELS])}{' ...' * (len(found) > _MOST_LABELS)}"
            )
    return (
        f"the selection {selection!r} matches no particle"
        + f"; there are: {', '.join(told)}" * bool(told)
    )


def universe_radii(atomgroup: Any, radii: Any) -> Floats | None:
    """Return a `radii` argument with an entry for each atom of the Universe."""
    if radii is None:
        return None
    given, everyone = np.asarray(radii, float), np.full(len(atomgroup.universe.atoms), np.nan)
    if given.shape == (len(atomgroup),):
        everyone[atomgroup.ix] = given
    elif given.shape in ((), everyone.shape):
        everyone[:] = given
    else:
        raise ValueError(
            f"radii must have an entry for each of the group's {len(atomgroup)} atoms, or each of "
            f"the Universe's {len(everyone)}, not the shape {given.shape}"
        )
    return everyone


def read_options(given: dict[str, Any], threads: int, types: str, compound: str | None) -> Settings:
    """Return the core's settings, with these `threads` unless the user has chosen."""
    return Settings.read(
        given,
        neighbors=Listed() if callable(given["neighbors"]) else given["neighbors"],
        threads=threads if given["threads"] is None else given["threads"],
        molecules=compound is not None,
        terms=class_terms(types, compound),
    )


def upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """Return a pickled analysis's attributes as they are today. A missing option is its default."""
    if "_settings" in state:  # saved by the first release
        options, make_list = vars(state.pop("_settings")), state.pop("_make_list")
        state["_options"] = {**options, "neighbors": make_list or options["neighbors"]}
        state.pop("_running", None)
        state.update(_shared_threads=1, _file=None, _scratch=None, _compound=None)
        state["_types"] = state["_types"] or "types"
    if state["results"].get("geometries") is not None:
        state["results"].geometries = _Shares(state["results"].geometries)
    return {"_radii": None, **state}
