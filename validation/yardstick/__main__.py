"""Score denoising and the crystal analysis, on built frames or on those of folders.

Each line has a case's figures, with `!` and the target after any that misses it, and `-` for one
that this release cannot give. validation/yardstick/figures.py defines them.
"""

import argparse
import json
import re
import time
import warnings
from pathlib import Path

from .. import simulations
from . import folders, microstructures, perfect, substances
from .cases import Case, met
from .figures import measure

Figures = dict[str, float | None]


def _pattern(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except re.error as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def arguments_from(words: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m validation.yardstick", description=__doc__)
    add = parser.add_argument
    add("folders", nargs="*", type=Path, metavar="FOLDER", help="score these, not the built frames")
    add("--built", action="store_true", help="score the built frames as well")
    add(
        "-k",
        default="",
        type=_pattern,
        metavar="REGEX",
        help="only cases whose FOLDER/NAME or topic has this",
    )
    add("--cache", type=Path, default=simulations.CACHE, help="where simulations are kept")
    add("--save", type=Path, metavar="FILE", help="write the figures as JSON")
    add("--against", type=Path, metavar="FILE", help="print only what differs from saved figures")
    add("--misses", action="store_true", help="print only the figures that miss")
    arguments = parser.parse_args(words)
    for path in [
        *arguments.folders,
        arguments.against or Path(),
        (arguments.save or Path()).parent,
    ]:
        if not path.exists():
            parser.error(f"{path} does not exist")
    return arguments


def chosen(arguments: argparse.Namespace) -> dict[str, Case]:
    sources = [(folder.resolve().name, folders.cases(folder)) for folder in arguments.folders]
    if arguments.built or not sources:
        sources += [("built", module.cases()) for module in (perfect, microstructures, substances)]
    return {
        f"{source}/{name}": case
        for source, cases in sources
        for name, case in cases.items()
        if any(re.search(arguments.k, text) for text in (f"{source}/{name}", case.topic))
    }


def measured(name: str, case: Case) -> Figures:
    frames = case.frames()
    try:
        with warnings.catch_warnings(action="ignore"):
            return measure(case, frames)
    except Exception as error:  # one crash must not hide the other scores
        print(f"{name:32} CRASHED: {error!r}")
        return dict.fromkeys(case.want)


def _text(value: float | None) -> str:
    return "-" if value is None else f"{round(value, 4):.3g}"


def _differs(old: float | None, new: float | None, want: str) -> bool:
    if old is None or new is None:
        return old != new
    return met(old, want) != met(new, want) or abs(new - old) > 0.01


def main(words: list[str] | None = None) -> int:
    """Return 1 if a target is missed or, against saved figures, lost."""
    arguments = arguments_from(words)
    simulations.CACHE = arguments.cache
    before = json.loads(arguments.against.read_text()) if arguments.against else {}
    scores, tally, gained, lost = {}, dict[str, list[bool]](), 0, []
    for name, case in chosen(arguments).items():
        start = time.process_time()
        scores[name], old, shown = measured(name, case), before.get(name, {}), []
        for key, want in case.want.items():
            value = scores[name][key]
            tally.setdefault(name.partition("/")[0], []).append(good := met(value, want))
            now = _text(value) + ("" if good else f" !{want}")
            if key not in old:
                shown += [f"{key} {now}"] * (not (good and arguments.misses))
            elif _differs(old[key], value, want):
                shown.append(f"{key} {_text(old[key])} -> {now}")
                gained += good > met(old[key], want)
                lost += [f"{name} {key}"] * (good < met(old[key], want))
        if shown:
            print(f"{name:32} {time.process_time() - start:4.1f} s ", ", ".join(shown), flush=True)
    if not scores:
        raise SystemExit("there is no such case")
    if arguments.save:
        arguments.save.write_text(json.dumps(scores, indent=1))
    if arguments.against:
        print(f"{gained} targets gained, {len(lost)} lost", *lost, sep="\n  ")
    hits = [good for source in tally.values() for good in source]
    parts = ", ".join(f"{source} {sum(goods)}/{len(goods)}" for source, goods in tally.items())
    print(f"{sum(hits)} of {len(hits)} targets met ({parts}) in {time.process_time():.0f} s of CPU")
    return bool(lost) if arguments.against else not all(hits)


if __name__ == "__main__":
    raise SystemExit(main())
