"""Run every benchmark and print its tables."""

import argparse
import platform
from importlib.metadata import version

from extracopularity_core._runtime import thread_count
from validation.pages import markdown, publish

from . import frames, trajectories


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--quick", action="store_true", help="tiny systems, to check that all runs")
    mode.add_argument("--publish", action="store_true", help="also rewrite docs/performance.md")
    args = parser.parse_args()
    times, targets = frames.peers(args.quick)
    for measure in (frames.scaling, trajectories.long_runs, trajectories.command):
        targets += measure(args.quick)
    freud = version("freud-analysis")
    setting = (
        f"Python {platform.python_version()}, freud {freud}, OVITO {version('ovito')}, "
        f"{thread_count(None)} cores ({platform.machine()})."
    )
    tables = markdown(targets), markdown(times, 2), markdown(frames.rules(args.quick), 1)
    text = "\n\n".join([setting, *tables])
    print(text)
    if args.publish:
        publish("performance.md", f"freud {freud.rpartition('.')[0]}", text)


if __name__ == "__main__":
    main()
