"""Run every benchmark and print its tables."""

import argparse
import platform
from importlib.metadata import version
from typing import Any

from extracopularity_core._frontend import thread_count
from validation.pages import markdown, publish

from . import command, cores, frames, soft_matter, trajectories, vacuum
from .tables import against_numpy

Tables = list[tuple[list[dict[str, Any]], int | None]]
"""The rows of each table, and how many decimals they get.

None marks targets that only restate another table. They are printed, but not put in the manual.
"""


def _one_frame(quick: bool) -> Tables:
    times, targets = frames.peers(quick)
    rules, rule_targets = frames.rules(quick)
    return [(targets + rule_targets, None), (times, 2), (rules, 1), (frames.scaling(quick), 3)]


def _denoising(quick: bool) -> Tables:
    return [(frames.denoising(quick) + frames.scaling(quick, denoised=True), 3)]


def _cores(quick: bool) -> Tables:
    targets, stages = cores.second_core(quick)
    return [(targets, None), (stages, 2)]


def _long_runs(quick: bool) -> Tables:
    return [(trajectories.long_runs(quick), 3)]


def _command(quick: bool) -> Tables:
    return [(command.against_ovito(quick), 3), (command.start_up(quick), 3)]


def _reading(quick: bool) -> Tables:
    return [(against_numpy(quick), 3)]


def _soft_matter(quick: bool) -> Tables:
    return [(soft_matter.against_a_cutoff(quick), 3)]


def _vacuum(quick: bool) -> Tables:
    return [(vacuum.growth(quick), 1)]


_PARTS = {
    "frames": _one_frame,
    "denoising": _denoising,
    "vacuum": _vacuum,
    "cores": _cores,
    "soft": _soft_matter,
    "command": _command,
    "tables": _reading,
    "runs": _long_runs,
}


def _text(setting: str, tables: Tables, hidden: tuple[str, ...] = ()) -> str:
    shown = (
        markdown([{k: v for k, v in row.items() if k not in hidden} for row in rows], digits or 3)
        for rows, digits in tables
    )
    return "\n\n".join([setting, *shown])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--quick", action="store_true", help="tiny systems, to check that all runs")
    mode.add_argument("--publish", action="store_true", help="also rewrite docs/performance.md")
    parser.add_argument(
        "--only",
        choices=_PARTS,
        help="measure just one of the page's parts",
    )
    args = parser.parse_args()
    freud = version("freud-analysis")
    setting = (
        f"Python {platform.python_version()}, freud {freud}, OVITO {version('ovito')}, "
        f"{thread_count(None)} cores ({platform.machine()})."
    )
    for name, measure in _PARTS.items():
        if args.only in (None, name):
            tables = measure(args.quick)
            print(_text(setting, tables), end="\n\n", flush=True)
            if args.publish:
                block = f"frames, freud {freud.rpartition('.')[0]}" if name == "frames" else name
                once: Tables = [table for table in tables if table[1] is not None]
                publish("performance.md", block, _text(setting, once, ("Target", "", "two (s)")))


if __name__ == "__main__":
    main()
