"""The analysis class's arguments: checked, turned into settings, and read from old pickles."""

from typing import Any

import numpy as np
from MDAnalysis.core.groups import AtomGroup

from extracopularity_core._frontend import Floats, Listed, Settings

from ._frames import class_terms


def check_groups(atomgroup: Any, candidates: Any) -> None:
    """Refuse anything but AtomGroups of one Universe."""
    for group in (atomgroup, atomgroup if candidates is None else candidates):
        if not isinstance(group, AtomGroup):
            raise ValueError(f"expected an AtomGroup, such as universe.atoms, not {group!r}")
        if group.universe is not atomgroup.universe:
            raise ValueError("atomgroup and candidates must belong to the same Universe")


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
    return {"_radii": None, **state}
