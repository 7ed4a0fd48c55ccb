"""Run every benchmark and print its tables."""

import argparse
import platform
from importlib.metadata import version

from extracopularity_core._runtime import thread_count
from validation.pages import markdown, publish

from . import frames, trajectories


def _one_frame(quick: bool) -> list[str]:
    times, targets = frames.peers(quick)
    targets += frames.scaling(quick)
    return [markdown(targets), markdown(times, 2), markdown(frames.rules(quick), 1)]


def _long_runs(quick: bool) -> list[str]:
    return [markdown(trajectories.long_runs(quick) + trajectories.command(quick))]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--quick", action="store_true", help="tiny systems, to check that all runs")
    mode.add_argument("--publish", action="store_true", help="also rewrite docs/performance.md")
    parser.add_argument("--only", choices=("frames", "runs"), help="one large frame, or long runs")
    args = parser.parse_args()
    freud = version("freud-analysis")
    setting = (
        f"Python {platform.python_version()}, freud {freud}, OVITO {version('ovito')}, "
        f"{thread_count(None)} cores ({platform.machine()})."
    )
    for name, measure in (("frames", _one_frame), ("runs", _long_runs)):
        if args.only in (None, name):
            text = "\n\n".join([setting, *measure(args.quick)])
            print(text, end="\n\n", flush=True)
            if args.publish:
                block = f"frames, freud {freud.rpartition('.')[0]}" if name == "frames" else name
                publish("performance.md", block, text)


if __name__ == "__main__":
    main()
