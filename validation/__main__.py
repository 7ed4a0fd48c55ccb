"""Run the simulations, and rewrite the tables and figures that the manual measures."""

import argparse
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import extracopularity_core as xc
from extracopularity_core import theory
from extracopularity_core._frontend import SYMBOL

from . import (
    any_crystal,
    compounds,
    denoising,
    descriptors,
    materials,
    paper,
    plane,
    recipes,
    simulations,
)
from .descriptors import RULES, auc, scores
from .pages import DOCS, markdown, publish
from .studies import glass, interface, nuclei
from .yardstick import tables

TEMPERATURES = 300, 600, 900, 1200


def table(name: str, rows: Sequence[dict[str, Any]], digits: int = 3) -> None:
    print(name, flush=True)
    publish("validation.md", name, markdown(rows, digits))


def panels(count: int) -> Any:
    return Figure(figsize=(4.4 * count + 1, 3.5), layout="constrained").subplots(1, count)


def save(ax: Any, name: str) -> None:
    ax.figure.savefig(DOCS / "figures" / f"{name}.png", dpi=110)


def argon(frames: list[simulations.Snapshot]) -> None:
    measured = xc.xdf(*paper.pooled(paper.orders(frames, estimator="histogram")))
    fitted = paper.fitted_liquid(frames)
    models = {"the paper's model": theory.liquid_argon(), "fitted to the simulated g(r)": fitted}
    rows = [{"": name, **paper.model_against(model, measured)} for name, model in models.items()]
    table("argon", [*rows, {"": "simulation", **paper.moments(frames, estimator="histogram")}])
    results = paper.orders(frames)
    cutoffs = simulations.ARGON_SIGMA * np.array([order.cutoff for order in results])
    means = np.array([order.extracopularity.mean() for order in results])
    series = {"cutoff (Å)": cutoffs, "mean 𝓔 (bits)": means}
    table(
        "scatter",
        [{"": n, "mean": v.mean(), "std over frames": v.std(ddof=1)} for n, v in series.items()],
    )
    axes = panels(2)
    for ax, (name, model) in zip(axes, models.items(), strict=True):
        model.plot(measured.plot(ax)).set_title(name, loc="left", fontsize="medium")
    save(axes[0], "argon")


def axioms() -> None:
    liquid, crystal = [], []
    for density in (0.70, 0.75, 0.80, 0.85, 0.90, 0.95):
        frames = simulations.lennard_jones(density, 1.2, melt=True, cells=8, frames=8)
        liquid.append({"density": density, **paper.moments(frames)})
    for temperature in (0.0, 0.01, 0.03, 0.1, 0.3, 0.6, 1.0):
        frames = simulations.lennard_jones(1.05, temperature, melt=False, cells=8, frames=4)
        crystal.append({"temperature": temperature, **paper.moments(frames)})
    table("density", liquid)
    table("temperature", crystal)
    axes = panels(2)
    for ax, rows, key in zip(axes, (liquid, crystal), ("density", "temperature"), strict=True):
        x, mean, std = ([row[name] for row in rows] for name in (key, "mean 𝓔", "std of 𝓔"))
        ax.errorbar(x, mean, std, marker="o", capsize=3)
        phase = "liquid" if rows is liquid else "crystal"
        ax.set(xlabel=f"reduced {key}", ylabel=f"{SYMBOL} (bits), mean ± std", title=phase)
    save(axes[0], "axioms")


def hot_spot() -> None:
    frames = simulations.hot_spot(70, 20)
    radii, profile = paper.radial_profile(frames, 8)
    row = {"distance from the centre, in edges": "field (bits)"}
    table("hot spot", [row | {f"{r:.2f}": value for r, value in zip(radii, profile, strict=True)}])
    last, (left, right) = frames[-1], panels(2)
    grid = xc.coarse_grain_grid(paper.orders([last])[0].extracopularity, last.positions, last.cell)
    image = left.contourf(*grid.points.transpose(2, 0, 1), grid.values, 14)
    left.figure.colorbar(image, label=f"field of {SYMBOL} (bits)")
    left.set(aspect="equal", xlabel="x (Lennard-Jones units)", ylabel="y")
    right.plot(*paper.radial_profile(frames, 20), marker="o", ms=3)
    right.axhline(xc.extracopularity(xc.geometries.polygon(6)), color="0.4", ls=":")
    right.set(xlabel="distance from the centre, in edges", ylabel="mean field (bits)")
    save(left, "hot-spot")


def energy(systems: dict[str, list[simulations.Snapshot]]) -> None:
    rows = []
    for name, frames in systems.items():
        (alone, kernel), (_, binned) = (
            paper.explained_energy(frames, e) for e in ("kernel", "histogram")
        )
        rows.append(
            {"": name, "k": alone, "k and 𝓔 (kernel)": kernel, "k and 𝓔 (histogram)": binned}
        )
    table("energy", rows)


def separation(liquid: list[simulations.Snapshot]) -> None:
    fcc, hcp = ({t: simulations.copper(phase, t) for t in TEMPERATURES} for phase in ("fcc", "hcp"))
    contests = {"solid": dict.fromkeys(TEMPERATURES, liquid), "stacking": hcp}
    entrants = {f"𝓔, {name}": descriptors.extracopularity(rule) for name, rule in RULES.items()}
    entrants |= {f"q6, {name}": descriptors.q6(rule) for name, rule in RULES.items()}
    entrants |= {"centrosymmetry": descriptors.centrosymmetry, "PTM": descriptors.ptm}

    def play(describe: descriptors.Descriptor, contest: str, t: int, widths: float = 0) -> float:
        return auc(scores(describe, fcc[t], widths), scores(describe, contests[contest][t], widths))

    axes = panels(2)
    for ax, contest in zip(axes, contests, strict=True):
        rows = []
        for name, describe in entrants.items():
            raw, smooth = ([play(describe, contest, t, w) for t in TEMPERATURES] for w in (0, 1))
            cells = (f"{a:.2f} / {b:.2f}" for a, b in zip(raw, smooth, strict=True))
            rows.append(
                {"": name} | dict(zip((f"{t} K" for t in TEMPERATURES), cells, strict=True))
            )
            if name in ("𝓔, auto", "𝓔, RAD", "q6, auto", "centrosymmetry", "PTM"):
                (line,) = ax.plot(TEMPERATURES, raw, marker="o", label=name.replace("𝓔", SYMBOL))
                ax.plot(TEMPERATURES, smooth, ":", color=line.get_color())
        table(contest, rows)
        against = "liquid" if contest == "solid" else "hcp"
        ax.set(xlabel="temperature (K)", ylabel="AUC", title=f"fcc against {against}")
    axes[0].legend(frameon=False, title="solid: raw; dotted: coarse-grained")
    save(axes[0], "separation")

    cases = {
        "solid, 1200 K, auto": ("solid", 1200, "auto"),
        "solid, 1200 K, RAD": ("solid", 1200, "rad"),
        "stacking, 300 K, auto": ("stacking", 300, "auto"),
        "stacking, 900 K, auto": ("stacking", 900, "auto"),
    }
    rows = []
    for name, (contest, t, rule) in cases.items():
        row: dict[str, Any] = {"": name}
        for width in (1, 2.5, 5, 10):
            row[f"width {width}°"] = play(descriptors.extracopularity(rule, width), contest, t)
        for widths in (0.5, 1, 2):
            row[f"σ × {widths}"] = play(descriptors.extracopularity(rule), contest, t, widths)
        rows.append(row)
    table("settings", rows, 2)


def warm_frames() -> None:
    axes = panels(2)
    for ax, (name, temperatures) in zip(axes, denoising.HEATING.items(), strict=True):
        rows = [denoising.crystal_row(name, temperature) for temperature in temperatures]
        for method in ("denoised", "PTM", "CNA", "as given"):
            ax.plot(temperatures, [row[method] for row in rows], marker="o", label=method)
        title = f"{rows[0]['structure']} {name}"
        ax.set(xlabel="temperature (K)", ylabel="named right (%)", title=title)
        table(
            f"heating {name}",
            [{key: row[key] for key in list(row)[1:] if key != "structure"} for row in rows],
            1,
        )
    axes[0].legend(frameon=False)
    save(axes[0], "naming")
    table("materials", [denoising.crystal_row(*case) for case in denoising.HOT.items()], 1)
    table("melts", [denoising.melt_row(*case) for case in denoising.MOLTEN.items()], 1)
    table("defects", list(map(denoising.defect_row, materials.DEFECTS)), 1)
    table("compounds", list(map(any_crystal.compound_row, compounds.COMPOUNDS)), 1)
    pairs = [row for name in compounds.PAIRS for row in any_crystal.pair_rows(name)]
    table("two phases", pairs + any_crystal.melt_rows(), 1)


def from_the_yardstick() -> None:
    table("random crystals", tables.random_rows(), 1)
    table("microstructures", tables.microstructure_rows(), 1)


def the_paper() -> None:
    for name in ("I", "II", "III"):
        table(f"table {name}", paper.table_against_paper(name))
    density, temperature = simulations.ARGON_85K.values()
    frames = simulations.lennard_jones(density, temperature, melt=True, cells=10, frames=40)
    argon(frames)
    axioms()
    hot_spot()
    liquid = simulations.copper("liquid", 1400, 10)
    crystal = simulations.copper("fcc", 900, 10)
    energy({"argon, 85 K": frames, "liquid copper, 1400 K": liquid, "fcc copper, 900 K": crystal})
    separation(liquid[:2])


def main() -> None:
    parts = {"denoising": warm_frames, "crystals": from_the_yardstick, "paper": the_paper}
    parts |= {"nuclei": nuclei.study, "interface": interface.study, "glass": glass.study}
    parts |= {"plane": plane.study, "recipes": recipes.study}
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument("--only", choices=parts, help="run only this part")
    only = parser.parse_args().only
    for name, part in parts.items():
        if only in (None, name):
            part()


if __name__ == "__main__":
    main()
