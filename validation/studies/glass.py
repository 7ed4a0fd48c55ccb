"""How well the structure of a Kob-Andersen mixture foretells which particles will move."""

from collections import defaultdict
from collections.abc import Sequence

import ase
import numpy as np
from scipy.stats import pearsonr

import extracopularity_core as xc
from extracopularity_core._frontend import Array, Floats

from ..simulations import Snapshot
from . import runs
from .common import EXAMPLES, Row, averaged_q6, table, with_error

_SAMPLES, _RESTARTS = 8, 12
_SHELLS = np.arange(0.75, 4.5, 0.5)


def residual(values: Floats, *known: Array) -> Floats:
    """Return what a least-squares fit to the `known` quantities leaves of the values."""
    design = np.column_stack([np.ones(len(values)), *known])
    return np.asarray(values - design @ np.linalg.lstsq(design, values)[0])


def smooth(values: Array, frame: Snapshot) -> Floats:
    """Return the field of any values."""
    return xc.coarse_grain(values, frame.positions, frame.cell)


def predictions(frame: Snapshot, propensity: Floats, cutoff: float) -> dict[str, list[float]]:
    """Return each score's correlation with the large particles' propensity, also at fixed k."""
    order = xc.compute(frame.positions, frame.cell, neighbors=cutoff)
    bits, k, large = order.extracopularity, order.coordination, frame.types == 1
    q6 = averaged_q6(frame)
    scores = {
        "𝓔": bits,
        "the field of 𝓔": smooth(bits, frame),
        "averaged q6": q6,
        "the field of averaged q6": smooth(q6, frame),
        "k": k,
        "the field of k": smooth(k, frame),
        "the field of potential energy": smooth(frame.energies, frame),
        "the field of shuffled 𝓔": smooth(np.random.default_rng(k).permutation(bits), frame),
    }
    known = np.equal.outer(k[large], np.unique(k)), scores["the field of k"][large]

    def correlation(score: Array, *given: Array) -> float:
        left = residual(score[large], *given), residual(propensity[large], *given)
        return float(pearsonr(*left).statistic)

    return {
        name: [correlation(score), np.nan if name.endswith("k") else correlation(score, *known)]
        for name, score in scores.items()
    }


def spatial_correlation(frame: Snapshot, values: Floats) -> Floats:
    """Return the correlation of the values at two particles, by their distance."""
    bonds = xc.bond_sets(frame.positions, frame.cell, neighbors=_SHELLS[-1])
    scaled = (values - values.mean()) / values.std()
    products = np.repeat(scaled, bonds.coordination) * scaled[bonds.neighbors]
    lengths = np.linalg.norm(bonds.vectors, axis=1)
    sums, counts = (np.histogram(lengths, _SHELLS, weights=w)[0] for w in (products, None))
    return np.asarray(sums / counts)


def control(frames: Sequence[Snapshot], cutoff: float) -> list[Row]:
    """Return the spatial correlation of 𝓔 and its field, beside that of shuffled values."""
    curves: dict[str, list[Floats]] = defaultdict(list)
    random = np.random.default_rng(0)
    for frame in frames:
        bits = xc.compute(frame.positions, frame.cell, neighbors=cutoff).extracopularity
        shuffled = [smooth(random.permutation(bits), frame) for _ in range(10)]
        fields = {"𝓔": [bits], "the field of 𝓔": [smooth(bits, frame)]}
        for name, samples in (fields | {"the field of shuffled 𝓔": shuffled}).items():
            curves[name] += [spatial_correlation(frame, values) for values in samples]
    titles = [f"{r + 0.25:g}" for r in _SHELLS[:-1]]
    return [
        {"r (σ)": name}
        | {r: f"{x:z.2f}" for r, x in zip(titles, np.mean(each, axis=0), strict=True)}
        for name, each in curves.items()
    ]


def study() -> None:
    """Measure the samples, and write the recipe's example."""
    frames = [runs.glass_former(n + 1) for n in range(_SAMPLES)]
    moved = np.array([[runs.distances_moved(f, n + 1) for n in range(_RESTARTS)] for f in frames])
    cutoff = float(np.mean([xc.compute(f.positions, f.cell).cutoff or np.nan for f in frames]))
    found = [predictions(f, m.mean(axis=0), cutoff) for f, m in zip(frames, moved, strict=True)]
    rows = []
    for name in found[0]:
        plain, fixed = np.transpose([each[name] for each in found])
        partial = "" if np.isnan(fixed).any() else with_error(fixed)
        rows.append({"": name, "correlation": with_error(plain), "at fixed coordination": partial})
    halves = [
        (m[::2].mean(axis=0), m[1::2].mean(axis=0), f.types == 1)
        for f, m in zip(frames, moved, strict=True)
    ]
    agreement = np.array([np.corrcoef(a[large], b[large])[0, 1] for a, b, large in halves])
    best = np.sqrt(2 * agreement / (1 + agreement))
    rows.append(
        {"": "the most that the propensity's noise allows", "correlation": with_error(best)}
    )
    table("propensity", rows)
    table("spatial correlation", control(frames, cutoff))
    first = frames[0]
    atoms = ase.Atoms(
        np.where(first.types == 1, "Ni", "P"), first.positions, cell=first.cell, pbc=True
    )
    atoms.arrays["propensity"] = moved[0].mean(axis=0)
    atoms.write(EXAMPLES / "glass.xyz.gz", format="extxyz")
