"""The summary that people read."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

import extracopularity_core as xc
from extracopularity_core._frontend import (
    FIGURES,
    geometry_label,
    in_words,
    reference_values,
    short_name,
)

from .._read import FORMATS
from .._run import Totals
from .breakdown import listed_tables, mean_shares, partial_table, type_table

_MOST_ROWS = 25
_MOST_TYPES = 8
_FIRST = ("cutoff", "mean_coordination")
"""The figures about neighbours come before those about order."""
_RULES = {
    "auto": "the first minimum of g(r)",
    "pooled": "the first minimum of the pooled g(r)",
    "second": "the second shell, reached through the first minimum of g(r)",
}
_LOOSE_MISFIT = 7
"""In degrees. Melts have 1 % of their atoms named at this misfit, and 20 to 30 % at 9."""


def aligned(rows: Sequence[dict[str, Any]], columns: dict[str, tuple[str, str]]) -> list[str]:
    """Lay out the columns that have any value, given each one's title and number format."""
    laid_out = []
    for key, (title, form) in columns.items():
        if any(row.get(key) is not None for row in rows):
            cells = [
                title,
                *("-" if row.get(key) is None else f"{row[key]:{form}}" for row in rows),
            ]
            width = max(map(len, cells))
            laid_out.append(
                [cell.ljust(width) if form == "s" else cell.rjust(width) for cell in cells]
            )
    return ["  ".join(line).rstrip() for line in zip(*laid_out, strict=True)]


def _composition(counts: dict[str, int]) -> str:
    shown = sorted(counts, key=lambda name: -counts[name])[:_MOST_TYPES]
    parts = [
        f"{n} {'of type ' * name.isdecimal()}{name}" for name, n in counts.items() if name in shown
    ]
    if len(counts) > _MOST_TYPES:
        parts.append(f"and {len(counts) - _MOST_TYPES} more types")
    return ", ".join(parts) or "particles without types"


def _cell(frame: dict[str, Any]) -> str:
    if frame["cell"] is None:
        return "none, so open space (--cell gives one)"
    vectors = np.array(frame["cell"])[: frame["dimensions"]]
    lengths = np.linalg.norm(vectors, axis=1)
    text = " x ".join(f"{length:.6g}" for length in lengths)
    pairs = [(i, j) for i, j in ((1, 2), (0, 2), (0, 1)) if j < len(vectors)]
    cosines = [vectors[i] @ vectors[j] / (lengths[i] * lengths[j] or 1) for i, j in pairs]
    if not np.allclose(cosines, 0, atol=1e-6):
        angles = np.degrees(np.arccos(np.clip(cosines, -1, 1)))
        text += f", angle{'s' * (len(pairs) > 1)} " + ", ".join(f"{a:.5g}" for a in angles)
    axes = ", ".join(axis for axis, flag in zip("xyz", frame["pbc"], strict=True) if flag)
    return f"{text}; periodic along {axes}" if axes else f"{text}; not periodic, so open space"


def _what_was_read(report: dict[str, Any]) -> list[str]:
    first = report["frames"][0]
    title, topology = (
        FORMATS[name].title if name in FORMATS else name
        for name in (report["format"], report["topology_format"])
    )
    varying = f" in frame {first['frame']} (it varies)"
    moving = any(frame["cell"] != first["cell"] for frame in report["frames"])
    return [
        f"Format: {title}{f', with {topology} as topology' * bool(topology)}. "
        f"Composition{varying * report['composition_varies']}: "
        f"{_composition(report['composition'])}.",
        f"Cell{varying * moving}: {_cell(first)}.",
    ]


def _frame_table(report: dict[str, Any], geometries: list[str]) -> list[str]:
    frames, unit = report["frames"], report["time_unit"]
    stride = -(-len(frames) // _MOST_ROWS)
    headings = {key: FIGURES[key].heading for key in (*_FIRST, *FIGURES)}
    columns = {
        "frame": ("frame", "d"),
        "timestep": ("timestep", "d"),
        "time": (f"time ({unit})" if unit else "time", "g"),
        "particles": ("particles", "d"),
        **{key: h[:2] for key, h in headings.items() if h.is_shown(f.get(key) for f in frames)},
    }
    columns |= {name: (short_name(name), ".1%") for name in geometries[:4] if len(frames) > 1}
    rows = [
        {**frame, **{name: frame["geometries"].get(name, 0) for name in geometries}}
        for frame in (*frames[:-1:stride], frames[-1])
    ]
    skipped = [f"(one frame in {stride} is shown; --json lists them all)"] * (stride > 1)
    return [*aligned(rows, columns), *skipped]


def _overall(frames: list[dict[str, Any]], pooled: xc.XDF) -> list[str]:
    counts, lines = pooled.counts.sum(axis=1), []
    if not counts.any():
        return []
    if len(frames) > 1:
        weights = [frame["particles"] for frame in frames]
        mean = np.average([frame["mean"] or 0 for frame in frames], weights=weights)
        lines.append(f"Mean over all frames: {mean:.3f} bits")
    common = np.sort(np.argsort(-counts, kind="stable")[:6])
    shares = [(k, counts[k] / counts.sum()) for k in common]
    listed = ", ".join(f"k={k} {share:.1%}" for k, share in shares if share >= 0.0005)
    return [*lines, f"Coordination: {listed}"]


def _about_grains(grains: list[dict[str, Any]]) -> list[str]:
    """Return the largest grain's sites, and why any grain has no space group."""
    sites, lines = grains[0]["sites"] if grains else [], []
    if sites:
        told = (
            f"{site['type']} {site['multiplicity']}{site['wyckoff']}"
            + ("" if site["extracopularity"] is None else f" {site['extracopularity']:.3f} bits")
            for site in sites[:_MOST_TYPES]
        )
        lines.append(f"Sites of grain 1: {', '.join(told)}{', ...' * (len(sites) > _MOST_TYPES)}")
    if unknown := sum(grain["space_group"] is None for grain in grains):
        lines.append(f"Too small or too noisy for a space group: {unknown} of {len(grains)} grains")
    return lines


def _groups_over(frames: list[dict[str, Any]]) -> list[str]:
    """Return how many of several frames gave each space group."""
    if len(frames) < 2 or "grains" not in frames[0]:
        return []
    counts = Counter(f["grains"][0]["space_group"] if f["grains"] else None for f in frames)
    told = (
        f"{group or 'none'} in {count} frame{'s' * (count > 1)}"
        for group, count in sorted(counts.most_common(), key=lambda item: item[0] is None)
    )
    return [f"Space group of the largest grain: {', '.join(told)}"]


def summary(report: dict[str, Any], totals: Totals) -> str:
    """Return the text for a finished analysis."""
    frames, settings = report["frames"], report["settings"]
    files = ", ".join(report["files"][:3]) + ", ..." * (len(report["files"]) > 3)
    rule = in_words(settings["neighbors"])
    rule = _RULES.get(rule, rule) + ", between molecules" * settings["molecules"]
    rule += ", in other molecules only" * (
        settings["other_molecules"] and not settings["molecules"]
    )
    shares = mean_shares(frames)
    lines = [
        f"Extracopularity of {files}: "
        f"{len(frames)} frame{'s' * (len(frames) > 1)}, {frames[0]['dimensions']}D"
        + ", denoised"
        * settings["denoise"],
        *_what_was_read(report),
        f"Neighbours: {rule}{', mutual' * settings['symmetric']}. "
        f"Estimator: {in_words(settings['estimator'])}.",
        "",
        *_frame_table(report, list(shares)),
        "",
    ]
    for rows, columns in (type_table(frames), partial_table(frames), *listed_tables(frames)):
        lines += [*aligned(rows, columns), ""] * bool(rows)
    lines += _about_grains(frames[-1].get("grains", []))
    lines += _groups_over(frames)
    lines += _overall(frames, totals.xdf)
    if shares:
        named = (f"{geometry_label(name)} {share:.1%}" for name, share in shares.items())
        lines.append(f"Geometries: {', '.join(named)}")
        if settings["max_misfit"] > _LOOSE_MISFIT:
            lines.append("With so large a misfit a melt gets names too; compare with one.")
    marks = ", ".join(f"{name} {bits:.3f}" for name, bits in reference_values(totals.xdf).items())
    lines.append(
        f"For comparison, at rest: {marks}{'; heat lowers them' * (not settings['denoise'])}"
    )
    if liquid := report.get("liquid_model"):
        lines.append(
            f"Simple-liquid model: {liquid['mean']:.3f} bits, std {liquid['std']:.3f} (population "
            f"{liquid['population']}, successes {liquid['successes']}, draws {liquid['draws']})"
        )
    if totals.warm_frames:
        subject = "This" if len(frames) == 1 else f"Frame {totals.warm_frames[0]}"
        lines.append(f"{subject} looks like a warm crystal: --denoise takes the vibration out.")
    return "\n".join([*lines, *(f"Wrote {name}" for name in report["outputs"])])
