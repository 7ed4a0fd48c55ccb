"""`extracopularity reference`: the paper's tables and two of its figures."""

import json
from argparse import Namespace

import extracopularity_core as xc
from extracopularity_core import theory
from extracopularity_core._frontend import atomic_output

from ._write import aligned, check_figure_name, panels, save_figure

_TITLES = {
    "I": "geometries with well-separated angles (exact classes)",
    "II": "geometries with ill-separated angles (kernel, not snapped)",
    "III": "crystals (classes 4 degrees apart)",
}
_COLUMNS = {
    "name": ("", "s"),
    "packing_fraction": ("packing", ".2f"),
    "point_group_order": ("|G|", "d"),
    "site_symmetry_order": ("site |G|", "d"),
    "q6": ("q6", ".3f"),
    "coordination": ("k", "d"),
    "entropy": ("H", ".3f"),
    "extracopularity": ("extracopularity", ".3f"),
    "coefficient": ("E", ".3f"),
    "departure": ("departure %", ".1f"),
}


def run(args: Namespace) -> str:
    """Compute the tables, draw the figures if asked, and return the text to print."""
    if args.plot is not None:
        check_figure_name(args.plot)
        with atomic_output(args.plot, ()) as scratch:
            axes = panels(2)
            theory.plot_rectangles(axes[0])
            theory.liquid_argon().plot(axes[1]).set_title("liquid argon at 85 K", fontsize="medium")
            save_figure(axes, args.plot, scratch, f"extracopularity {xc.__version__} reference")
    tables = theory.tables()
    if args.json:
        return json.dumps(tables, indent=2)
    return "\n\n".join(
        "\n".join([f"Table {name}: {_TITLES[name]}", *aligned(rows, _COLUMNS)])
        for name, rows in tables.items()
    )
