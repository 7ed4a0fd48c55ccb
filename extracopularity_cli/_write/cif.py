"""The largest grain's averaged cell, as a CIF."""

import re
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np

from extracopularity_core._frontend import Notes, Operations, Row, final_cell, writing

_CELL = "length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma"
_SITE = (
    "label",
    "type_symbol",
    "symmetry_multiplicity",
    "fract_x",
    "fract_y",
    "fract_z",
    "occupancy",
)


def write_cell(name: str, path: Path, frames: list[Row], notes: Notes) -> None:
    """Write that of the crystal in which the run ends."""
    found = final_cell(frames, _operations)
    if found is None:
        grains = frames[-1]["grains"]
        doubt = grains and grains[0]["doubt"]
        cause = f"the largest grain has no space group: {doubt}" if doubt else "there is no grain"
        flat = frames[-1]["dimensions"] == 2
        raise ValueError(
            f"cannot write {name}: {'a CIF cannot hold a 2D crystal' if flat else cause}"
        )
    grain, used = found
    source = f"frame {used[0]}"
    if len(used) > 1:
        source = f"{len(used)} frames from {used[0]} to {used[-1]}"
    if len(used) < len(frames):
        notes.add(
            "earlier cell",
            f"{name} holds the largest grain of {source}, which is {grain['space_group']}; the "
            f"run has {len(frames)} frames, but not all give that crystal",
            name,
        )
    comments = [f"The average of {grain['particles']} particles of {source}, by extracopularity."]
    if mobile := ", ".join(grain["mobile"]):
        notes.add("host cell", f"{name} holds the host alone, without the mobile {mobile}", name)
        comments.append(f"Mobile, with no fixed sites, and so left out: {mobile}")
    with writing(name):
        path.write_text(_text(grain, comments), "utf-8")


@cache
def _operations(hall: str) -> Operations:
    import gemmi

    matrices = np.array([operation.float_seitz() for operation in gemmi.symops_from_hall(hall)])
    return matrices[:, :3, :3], matrices[:, :3, 3]


def _text(grain: Row, comments: list[str]) -> str:
    import gemmi

    operations = gemmi.symops_from_hall(grain["hall_symbol"])
    group = gemmi.find_spacegroup_by_ops(operations)
    lines = [
        *(f"# {comment}" for comment in comments),
        f"data_{re.sub('[^A-Za-z0-9.]+', '_', grain['formula'])}",
        *(f"_cell_{key} {value:.6g}" for key, value in zip(_CELL, grain["lattice"], strict=True)),
        f"_space_group_IT_number {grain['space_group_number']}",
        f"_space_group_name_H-M_alt {gemmi.cif.quote(group.xhm().replace(':', ' :'))}",
        f"_space_group_name_Hall {gemmi.cif.quote(grain['hall_symbol'])}",
        "loop_",
        "_space_group_symop_operation_xyz",
        *(f"'{operation.triplet()}'" for operation in operations),
        "loop_",
        *(f"_atom_site_{key}" for key in _SITE),
    ]
    counts: Counter[str] = Counter()
    for site in grain["sites"]:
        place = " ".join(f"{x:.6f}" for x in site["position"])
        for kind, share in site["occupancy"].items():
            # A type that is no element is written as the dummy atom, and kept in the label.
            symbol = kind if gemmi.Element(kind).name == kind else "X"
            stem = symbol if symbol == kind else f"X_{re.sub('[^A-Za-z0-9]', '', kind)}_"
            counts[stem] += 1
            lines.append(
                f"{stem}{counts[stem]} {symbol} {site['multiplicity']} {place} {share:.4f}"
            )
    return "\n".join([*lines, ""])
