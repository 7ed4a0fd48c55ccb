"""The largest grain's averaged cell, as a CIF."""

import re
from collections import Counter
from pathlib import Path

from extracopularity_core._frontend import Notes, Row, writing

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
    """Write that of the last frame whose largest grain has a space group."""
    known = [frame for frame in frames if frame["grains"] and frame["grains"][0]["hall_symbol"]]
    if not known:
        grains = frames[-1]["grains"]
        doubt = grains and grains[0]["doubt"]
        cause = f"the largest grain has no space group: {doubt}" if doubt else "there is no grain"
        flat = frames[-1]["dimensions"] == 2
        raise ValueError(
            f"cannot write {name}: {'a CIF cannot hold a 2D crystal' if flat else cause}"
        )
    if len(frames) > 1:
        notes.add(
            "earlier cell", f"{name} holds the largest grain of frame {known[-1]['frame']}", name
        )
    with writing(name):
        path.write_text(_text(known[-1]["grains"][0], known[-1]["frame"]), "utf-8")


def _text(grain: Row, frame: int) -> str:
    import gemmi

    operations = gemmi.symops_from_hall(grain["hall_symbol"])
    group = gemmi.find_spacegroup_by_ops(operations)
    lines = [
        f"# The average of {grain['particles']} particles of frame {frame}, by extracopularity.",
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
                f"{stem}{counts[stem]} {symbol} {site['multiplicity']} {place} {share:.3f}"
            )
    return "\n".join([*lines, ""])
