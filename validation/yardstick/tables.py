"""The manual's tables that come from the yardstick's cases."""

import warnings

import numpy as np

from ..paper import Row
from . import microstructures, perfect
from .cases import Case
from .figures import Trial

_SYSTEMS = {
    "triclinic": range(1, 3),
    "monoclinic": range(3, 16),
    "orthorhombic": range(16, 75),
    "tetragonal": range(75, 143),
    "trigonal": range(143, 168),
    "hexagonal": range(168, 195),
    "cubic": range(195, 231),
}


def _outcome(case: Case) -> dict[str, bool]:
    trial = Trial(case.frames()[0], case)
    group = getattr(trial.largest, "space_group_number", None)
    return {
        "back at rest (%)": trial.near() >= 0.95,
        "farther from rest (%)": trial.farther() > 1,
        "a false name (%)": trial.false_names() > 0,
        "right group (%)": group in case.groups,
        "wrong group (%)": group not in (*case.groups, None),
    }


def random_rows() -> list[Row]:
    """Return the share of each outcome, by crystal system and over all 230 groups."""
    with warnings.catch_warnings(action="ignore"):
        outcomes = {group: _outcome(perfect.random_case(group)) for group in range(1, 231)}
    return [
        {"": name, "crystals": len(groups)}
        | {key: 100 * np.mean([outcomes[group][key] for group in groups]) for key in outcomes[1]}
        for name, groups in (_SYSTEMS | {"all": range(1, 231)}).items()
    ]


def microstructure_rows() -> list[Row]:
    """Return how well the last frame of each microstructure is named, and divided into grains."""
    rows = []
    for name, case in microstructures.cases().items():
        if "named" not in case.want:
            continue
        trial = Trial(case.frames()[-1], case)
        with warnings.catch_warnings(action="ignore"):
            shares = trial.named(), trial.named_by_ptm(), trial.misnamed()
        row: Row = {"": f"`{name}`"}
        for title, share in zip(("named", "by PTM", "misnamed"), shares, strict=True):
            row[f"{title} (%)"] = 100 * share
        row["grains, true"] = case.want.get("grains", "").removeprefix("==")
        row["found"] = trial.grains()
        row["adjusted Rand index"] = f"{trial.ari():.2f}" if "ari" in case.want else ""
        rows.append(row)
    return rows
