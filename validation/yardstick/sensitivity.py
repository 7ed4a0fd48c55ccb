"""Try each tolerance a quarter lower and a quarter higher, and print the targets that change.

    python -m validation.yardstick.sensitivity [FOLDER ...] [--built] [-k REGEX] [--cache FOLDER]

To keep it short, a run counts by its first three frames, and the invariances are left out.
"""

from dataclasses import replace
from typing import Any

from extracopularity_core._crystals import tolerances

from .. import simulations
from .__main__ import arguments_from, chosen, measured
from .cases import met


def _scaled(value: Any, factor: float) -> Any:
    if isinstance(value, dict):
        return {key: _scaled(part, factor) for key, part in value.items()}
    if isinstance(value, tuple):
        return tuple(_scaled(part, factor) for part in value)
    return type(value)(value * factor)


def main(words: list[str] | None = None) -> None:
    """Print a line for each tolerance and factor."""
    arguments = arguments_from(words)
    simulations.CACHE, cases = arguments.cache, {}
    for name, case in chosen(arguments).items():
        frames = case.frames()[:3]
        want = {k: v for k, v in case.want.items() if not k.startswith(("same", "recounted"))}
        cases[name] = replace(case, frames=lambda frames=frames: frames, want=want)  # type: ignore[misc]

    def hits() -> set[str]:
        scores = {name: measured(name, case) for name, case in cases.items()}
        return {
            f"{name}:{key}"
            for name, case in cases.items()
            for key, want in case.want.items()
            if met(scores[name][key], want)
        }

    usual = hits()
    print(f"{len(usual)} targets are met")
    for name, value in [(n, v) for n, v in vars(tolerances).items() if n.isupper()]:
        for factor in (0.75, 1.25):
            setattr(tolerances, name, _scaled(value, factor))
            now = hits()
            print(
                f"{name} × {factor}: +{len(now - usual)} -{len(usual - now)}",
                *sorted(usual - now)[:4],
                flush=True,
            )
        setattr(tolerances, name, value)


if __name__ == "__main__":
    main()
