"""The rules for colloids, polymers and ice, each beside a plain cutoff."""

from functools import partial
from typing import Any

import numpy as np

import extracopularity_core as xc
from extracopularity_core._frontend import Floats

from .measure import crystal, interleaved, liquid, verdict


def _as_many_bonds(positions: Floats, edges: Floats, options: dict[str, Any]) -> float:
    """Return the cutoff that gives as many bonds as the options do."""
    wanted = xc.compute(positions, edges, **options).coordination.mean()
    some = np.random.default_rng(0).choice(len(positions), 2000)
    lengths = np.linalg.norm(
        xc.bond_sets(positions, edges, neighbors=6, centers=some).vectors, axis=1
    )
    return float(np.sort(lengths)[round(wanted * len(some))])


def against_a_cutoff(quick: bool) -> list[dict[str, Any]]:
    """Return each rule's time as a multiple of a cutoff's."""
    melt, edges = liquid(1 if quick else 4)
    rng, count = np.random.default_rng(0), len(melt)
    large = melt[rng.choice(count, count // 20_000 + 1)]
    free = np.ones(count, bool)
    for center in large:
        free &= np.linalg.norm((melt - center + edges / 2) % edges - edges / 2, axis=1) > 11
    # Runs of up to six neighbours along z stand for chains.
    chains = np.unique(melt // [2.3, 2.3, 14], axis=0, return_inverse=True)[1].ravel()
    touching = {"neighbors": xc.Contact(1.35)}
    cases: dict[str, tuple[Floats, dict[str, Any]]] = {
        "`Contact`, sizes 1 and 1.4": (
            melt,
            {**touching, "radii": rng.choice([1.08, 1.51], count)},
        ),
        "`Contact`, sizes spread by 10 %": (
            melt,
            {**touching, "radii": rng.normal(1.3, 0.13, count)},
        ),
        "`Contact`, a few 8 times as large": (
            np.vstack([large, melt[free]]),
            {**touching, "radii": np.repeat([10.4, 1.3], [len(large), free.sum()])},
        ),
        "other molecules": (melt, {"neighbors": 3.5, "exclude_same": chains}),
    }
    rows = []

    def compare(
        title: str, target: float, run: Any, options: dict[str, Any], cutoff: float
    ) -> None:
        runs = {title: partial(run, **options), "cutoff": partial(run, neighbors=cutoff)}
        ours, plain = interleaved(runs, 1 if quick else 3).values()
        rows.append(verdict(title, ours / plain, target))

    for name, (positions, options) in cases.items():
        run, cutoff = (
            partial(xc.compute, positions, edges),
            _as_many_bonds(positions, edges, options),
        )
        compare(f"{name} / a cutoff with as many bonds", 1.5, run, options, cutoff)
    fcc, edges = crystal(6 if quick else 30)
    run = partial(xc.compute, np.vstack([fcc, fcc + 3.615 / 4]), edges)
    compare(
        '`"second"` / the first shell\'s cutoff, diamond', 3, run, {"neighbors": "second"}, 2.05
    )
    return rows
