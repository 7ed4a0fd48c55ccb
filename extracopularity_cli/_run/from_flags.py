"""From flags to the core's settings."""

from argparse import Namespace
from typing import Any

import numpy as np

import extracopularity_core as xc
from extracopularity_core._frontend import (
    COLORINGS,
    Floats,
    Listed,
    NeighborsLike,
    Settings,
    cell_from_parameters,
    parse_pair_cutoffs,
    threads_per_worker,
)

from .frame_input import TERMS


def _rule(args: Namespace) -> NeighborsLike:
    if args.face_threshold is not None:
        if args.neighbors != "voronoi":
            raise ValueError("--face-threshold needs --neighbors voronoi")
        return xc.Voronoi(args.face_threshold)
    if args.nearest is not None:
        return xc.Nearest(args.nearest)
    if args.contact is not None:
        return xc.Contact(args.contact)
    if args.pair_cutoffs is not None:
        return parse_pair_cutoffs(args.pair_cutoffs)
    if args.cutoff is not None:
        return args.cutoff
    return Listed() if args.neighbors == "bonds" else args.neighbors or "auto"


def _estimator(args: Namespace) -> Any:
    """Return the estimator that is named, or that the other flags imply."""
    flags = {
        xc.Kernel: {"width": args.kernel_width, "snap": False if args.no_snap else None},
        xc.Histogram: {"bins": args.bins},
        xc.Exact: {"tolerance": args.tolerance},
    }
    given = {kind: {k: v for k, v in own.items() if v is not None} for kind, own in flags.items()}
    named = {args.estimator, "histogram" if args.liquid_model else None}
    kinds = [kind for kind in flags if given[kind] or kind.__name__.lower() in named]
    if len(kinds) > 1:
        names = " and ".join(kind.__name__.lower() for kind in kinds)
        raise ValueError(f"the options ask for more than one estimator: {names}")
    return kinds[0](**given[kinds[0]]) if kinds else xc.Kernel()


def is_cif(name: str) -> bool:
    """Tell whether an output is a grain's cell, rather than results for each particle."""
    return name.lower().endswith(".cif")


def read_settings(args: Namespace) -> Settings:
    """Check the flags against each other. One with an option's name is passed on as that."""
    if args.margin is not None and not 0 <= args.margin < np.inf:
        raise ValueError(f"--margin must be a positive distance, not {args.margin:g}")
    given = {name: value for name, value in vars(args).items() if value is not None}
    needed = COLORINGS[args.color or "extracopularity"].needs
    settings = Settings.read(
        given,
        neighbors=_rule(args),
        estimator=_estimator(args),
        denoise=args.denoise or args.denoised_positions or "compare" in given,
        identify=args.identify or needed == "identify",
        crystals=args.crystals or needed == "crystals" or any(map(is_cif, args.output)),
        field=not all(map(is_cif, args.output)) or needed == "field" or "sigma" in given,
        normalize=not args.no_normalize,
        threads=args.threads or (1 if args.scheduler else threads_per_worker(args.workers or 1)),
        terms=TERMS,
    )
    drawn = "render" in given or "compare" in given
    needs = (
        {} if drawn else dict.fromkeys(("color", "color_range", "cut", "view", "size"), "render")
    )
    for flag, other in (needs | {"cut_at": "cut", "plot_by": "plot"} | settings.idle()).items():
        if flag in given and not given.get(other):
            raise ValueError(f"--{flag} needs --{other}".replace("_", "-"))
    if args.denoised_positions and not (args.output or drawn):
        raise ValueError("--denoised-positions needs -o or --render")
    return settings


def read_cell(numbers: list[float] | None) -> Floats | None:
    """Return the cell that --cell gives."""
    if numbers is None:
        return None
    if len(numbers) == 9:
        return np.reshape(numbers, (3, 3))
    if min(numbers) < 0 or not any(numbers[:3]):
        raise ValueError("the lengths and angles of --cell must be positive")
    if len(numbers) == 2:
        return np.diag(numbers)
    return cell_from_parameters([*numbers, 90, 90, 90][:6])


def describe(args: Namespace, settings: Settings) -> dict[str, Any]:
    """Return the settings as they are recorded in outputs."""
    reading = "pbc", "cell", "scale", "select", "candidates", "format", "columns"
    return {
        **settings.describe(),
        **{name: getattr(args, name) for name in (*reading, "denoised_positions")},
    }
