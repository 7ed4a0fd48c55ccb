"""The cases of a folder.

Its `cases.json` gives each `NAME.xyz.gz` the fields of a `Case`. Without one, a frame is `NAME.*`
or `NAME.warm.*`, and `NAME.rest.*` has the same particles at rest, with the column `truth`.
"""

import gzip
import json
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

import ase.io
import numpy as np
from ase import Atoms

from .cases import GROUPS, HOT, MELT, PERFECT, STEADY, Case, targets

_COMPOUND = f"farther <=0.25, near >=0.97, grains ==1, {GROUPS}, {PERFECT}"
_ONE_GROUP = {"alumina_300": 167, "rutile_300": 136, "quartz_300": 154, "catio3_300": 62}
_ONE_GROUP |= {"srtio3_300": 221, "laves_c14": 194, "a15_w_300": 223, "omega_300": 191}
_ONE_GROUP |= {"ice_ih": 194, "ice_ic": 227}
_LAYERS = f"named:{{}} >=0.9, named:{{}} >=0.9, {GROUPS}"
_FLUID = "named:other >=0.95"
KNOWN: dict[str, tuple[str, dict[str, Any]]] = {
    **{name: (_COMPOUND, {"groups": [group]}) for name, group in _ONE_GROUP.items()},
    "hydrate_si": (_COMPOUND + ", farther <=0.3", {"groups": [223]}),
    "ice_nanotube": ("farther <=0.3, near >=0.97", {}),
    "ice_stacked": ("named >=0.99, wrong_groups ==0", {"groups": [194, 227, 164, 166]}),
    "hea_300": (f"named >=0.99, grains ==1, {GROUPS}, {PERFECT}", {"groups": [225]}),
    "cu_compressed_12": (f"named >=0.99, {GROUPS}", {"groups": [139]}),
    "cu_ta_layers": (_LAYERS.format("Cu", "Ta"), {"groups": [225, 229]}),
    "ni_ag_layers": (_LAYERS.format("Ni", "Ag"), {"groups": [225, 225]}),
    "al_si": (_LAYERS.format("Al", "Si"), {"groups": [225, 227]}),
    "diamond_on_cu": (_LAYERS.format("Cu", "C"), {"groups": [225, 227]}),
    "tio2_grains": (f"grains ==6, {GROUPS}", {"groups": [136, 141] * 3}),
    "ni_under_liquid_ag": ("named:Ni >=0.95, unnamed:Ag >=0.99", {}),
    "ta_in_cu_300": ("named:Cu >=0.95, named:bcc >=0.7", {}),
    "zr_bcc_hcp": ("named:hcp >=0.85, named:bcc >=0.85", {}),
    "si_coexist": (
        f"named >=0.95, named:other >=0.95, foreign <=5, band <=0.25, {GROUPS}",
        {"structure": "diamond", "groups": [227]},
    ),
    "cu_seed7": ("named:fcc >=0.8, named:other >=0.97, cluster_off:123 <=1.5", {}),
    "cu_seed10": ("named:fcc >=0.9, named:other >=0.97, cluster_off:390 <=1.5", {}),
    "cu_nano_900": ("named:fcc >=0.9, named:hcp >=0.5, named:other >=0.85", {}),
    "si_vacancies": ("named >=0.99, vacancies_off <=1", {"defects": {"vacancies": 8}}),
    "cu_twin_900": ("named >=0.99", {}),
    "au_ico561_500": ("named >=0.99", {}),
    "square_2d": ("named >=0.99", {"structure": "square"}),
    "hex_2d": ("named >=0.99", {"structure": "hexagonal"}),
    "fluid_2d_a": (_FLUID, {}),
    "water_260": (_FLUID, {}),
    "wca_fluid": (_FLUID + ", cluster <=49", {}),
    "wca_nucleus_1": ("cluster_off:184 <=1.5, isolated ==0", {}),
    "wca_nucleus_3": ("cluster_off:1447 <=1.5, isolated ==0", {}),
    "cu_fcc_1300": (HOT, {"structure": "fcc", "groups": [225]}),
    "cu_hcp_1300": (HOT, {"structure": "hcp", "groups": [194]}),
    "mg_hcp_880": (HOT, {"structure": "hcp", "groups": [194]}),
    "fe_bcc_1700": (HOT, {"structure": "bcc", "groups": [229]}),
    "si_dc_1650": (HOT, {"structure": "diamond", "groups": [227]}),
    "lj_hex_2d": (f"named >=0.99, {GROUPS}", {"structure": "hexagonal", "groups": [17]}),
    **dict.fromkeys(["cu_liq_1300", "fe_liq_1700", "si_liq_1650"], (MELT, {})),
    "cuzr_glass_600": ("grains ==0, isolated ==0", {}),
    "cu_coexist_1320": ("crystalline_off <=0.05, wrong_groups ==0", {"groups": [225]}),
    "cu_ball_0": (f"moved ==0, {GROUPS}, {PERFECT}", {"groups": [225]}),
    "cu_ball_700": (f"near:other >=0.93, {GROUPS}, {PERFECT}", {"groups": [225]}),
    "cu_vac_0": ("moved ==0, vacancies_off ==0", {"defects": {"vacancies": 12}}),
    "cu_vac_900": ("near:other >=0.93, vacancies_off <=1", {"defects": {"vacancies": 12}}),
}
"""The targets and the truth of the project's reference frames, which are not in the repository."""
_RESTS = {"cu_ball_700": "cu_ball_0", "cu_vac_900": "cu_vac_0"}


def _dump(path: Path) -> Atoms:
    """Return the one frame of a LAMMPS dump with right angles. ASE cannot read those of 2D runs."""
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        lines = file.read().splitlines()
    low, high = np.loadtxt(lines[5:8]).T
    names = lines[8].split()[2:]
    table = np.genfromtxt(lines[9:], names=names)
    table.sort(order="id")
    columns = [table[x] if x in names else 0 * table["x"] for x in "xyz"]
    periodic = [flag == "pp" for flag in lines[4].split()[-3:]]
    atoms = Atoms(positions=np.column_stack(columns) - low, cell=high - low, pbc=periodic)
    atoms.arrays["type"] = table["type"].astype(int)
    return atoms


def _read(path: Path, rest: Path | None = None) -> list[Atoms]:
    frames: list[Atoms] = [_dump(path)] if ".dump" in path.suffixes else ase.io.read(path, ":")
    if rest:
        cold = _read(rest)[0]
        if cold.pbc.all():
            cold.set_cell(frames[0].cell, scale_atoms=True)
        at_rest = cold.arrays
        frames[0].arrays["rest"] = at_rest["positions"]
        if "truth" in at_rest:  # OVITO's 5 and 6 are cubic and hexagonal diamond
            frames[0].arrays["truth_type"] = np.where(at_rest["truth"] == 5, 6, at_rest["truth"])
    return frames


def _listed(path: Path, entry: dict[str, Any]) -> Case:
    """Return an entry of `cases.json`, with a target for each truth that it has none for."""
    implied = {f"{defect}_off": "<=1" for defect in entry.get("defects", ())}
    implied |= {"degrees_off": "<=1"} if "misorientation" in entry else {}
    implied |= {"right_mobile": ">=0.7"} if "mobile" in entry else {}
    implied |= targets(STEADY) if entry["topic"] == "grains" and "grains" in entry["want"] else {}
    given = {f.name: entry[f.name] for f in fields(Case) if f.name in entry}
    return Case(partial(_read, path), **given | {"want": implied | entry["want"]})


def cases(folder: Path) -> dict[str, Case]:
    """Return a folder's cases. A frame of which nothing is known must only come to no harm."""
    if (listing := folder / "cases.json").exists():
        entries = json.loads(listing.read_text()).items()
        return {name: _listed(folder / f"{name}.xyz.gz", entry) for name, entry in entries}
    paths = [path for path in sorted(folder.iterdir()) if {".xyz", ".dump"} & set(path.suffixes)]
    warm, rests = (
        {p.name.partition(".")[0]: p for p in paths if (".rest" in p.suffixes) == at_rest}
        for at_rest in (False, True)
    )
    found = {}
    for name, path in warm.items():
        rest = rests.get(name) or warm.get(_RESTS.get(name, ""))
        want, truth = KNOWN.get(name, ("isolated ==0" + ", farther <=1" * bool(rest), {}))
        found[name] = Case(partial(_read, path, rest), targets(want), **truth)
    return found
