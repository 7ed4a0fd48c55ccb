"""One entry in the core's description is all that an output needs to reach every interface."""

import csv
from dataclasses import fields
from inspect import signature
from pathlib import Path

import formats
import numpy as np
import pytest
from hosts import collection, pipeline, universe
from matplotlib.figure import Figure as Canvas
from numpy.testing import assert_allclose, assert_array_equal
from systems import cubic

import extracopularity_core as xc
from extracopularity_cli import main
from extracopularity_cli._arguments import build_parser
from extracopularity_core._frontend import COLORINGS, outputs
from extracopularity_core._frontend.outputs import Column, Figure, Heading, Table
from extracopularity_core._options import Options
from mdanalysis_plugin import Extracopularity
from ovito_modifier import ExtracopularityModifier

POSITIONS, CELL = cubic("fcc", 3)
LAYER = np.rint(POSITIONS[:, 2] / 1.8).astype(int)
ROWS = [
    {"particles": 18, "parity": ("even", "odd", None)[n % 3], "middle": [4.5, 4.5, 1.8 * n]}
    for n in range(10)
]


@pytest.fixture(autouse=True)
def _trial_outputs(monkeypatch):
    """Add some outputs, which `symmetric` turns on."""

    def layer(frame):
        return np.rint(frame.system.given[frame.order.centers, 2] / 1.8).astype(int)

    on = {"wanted": lambda settings: settings.symmetric}
    share, count = Heading("bottom", ".1%"), Heading("top layer", "d")
    fields = {"particles": Heading("particles", "d"), "parity": Heading("parity", "s")}
    fields["middle"] = Heading("middle", ".1f", ("X", "Y", "Z"))
    added = [
        (outputs.COLUMNS, "layer", Column("Layer", "<i4", read=layer, **on)),
        (outputs.FIGURES, "bottom", Figure(share, axis="share", read=lambda f: 1 / 6, **on)),
        (outputs.FIGURES, "top", Figure(count, axis="particles", read=lambda f: 18, **on)),
        (outputs.TABLES, "layers", Table(fields, read=lambda f: ROWS, **on)),
        (outputs.TABLES, "voids", Table(fields, read=lambda f: [], **on)),
    ]
    for entry in added:
        monkeypatch.setitem(*entry)


def test_the_command(analyze, capsys):
    Path("in.dump").write_text("".join(formats.dump(POSITIONS, CELL, step=n) for n in (0, 1)))
    assert not {"bottom", "top", "layers"} & set(analyze("in.dump")["frames"][0])
    files = [word for kind in ("npz", "csv", "dump", "xyz") for word in ("-o", f"out.{kind}")]
    frame = analyze("in.dump", "--symmetric", *files)["frames"][1]
    assert [frame[key] for key in ("bottom", "top", "layers", "voids")] == [1 / 6, 18, ROWS, []]
    assert type(frame["top"]) is int
    with np.load("out.npz") as stored, open("out.csv") as text:
        assert_array_equal(stored["Layer"], np.tile(LAYER, 2))
        assert [int(row["Layer"]) for row in csv.DictReader(text)] == [*LAYER, *LAYER]
    assert "Layer:I:1" in Path("out.xyz").read_text()
    analyze("out.dump", "-o", "again.dump")
    assert [" Layer" in Path(f"{n}.dump").read_text() for n in ("out", "again")] == [True, False]

    assert main(["analyze", "in.dump", "--symmetric", "--plot", "series.svg"]) == 0
    summary = " ".join(capsys.readouterr().out.split())
    assert "std bottom top layer 0 0 108" in summary
    assert "16.7% 18" in summary
    assert "layers in frame 1 particles parity middle 1 18 even 4.5 4.5 0.0 2 18 odd" in summary
    assert "(2 more in --json)" in summary
    assert all(label in Path("series.svg").read_text() for label in ("bottom", "top layer"))


@pytest.mark.parametrize("store", ["memory", "order.npy"])
def test_the_class(store):
    atoms = universe([POSITIONS] * 3, CELL).atoms
    without = Extracopularity(atoms).run().results
    assert (without.layer, without.layers, np.isnan(without.top).all()) == (None, None, True)
    analysis = Extracopularity(atoms, symmetric=True, store=store).run(n_parts=2)
    results = analysis.results
    assert_array_equal(results.layer, np.array([LAYER] * 3, np.int32), strict=True)
    assert_array_equal(results.top, np.array([18] * 3), strict=True)
    assert (results.layers, results.voids) == ([ROWS] * 3, [[]] * 3)
    drawn = analysis.plot_time_series(Canvas().add_subplot()).figure.axes
    lines = {line.get_label(): line.get_ydata()[0] for ax in drawn[1:] for line in ax.lines}
    assert lines == pytest.approx({"bottom": 100 / 6, "top layer": 18})


def test_the_modifier():
    modifier = ExtracopularityModifier(suffix="B")
    line = pipeline(collection(POSITIONS, CELL), modifier)
    assert "LayerB" not in line.compute().particles
    modifier.symmetric = True
    data = line.compute()
    assert_array_equal(data.particles["LayerB"], LAYER)
    assert [data.attributes[f"ExtracopularityB.{key}"] for key in ("bottom", "top")] == [1 / 6, 18]
    table = data.tables["extracopularity-layersB"]
    assert_array_equal(table["Particles"], [18] * 10)
    assert_allclose(table["Middle"], [row["middle"] for row in ROWS])
    names = {kind.id: kind.name for kind in table["Parity"].types}
    assert [names.get(code) for code in table["Parity"][...]] == [row["parity"] for row in ROWS]
    assert data.tables["extracopularity-voidsB"].count == 0


def test_every_colouring_is_offered_by_the_command_and_the_modifier():
    for name in COLORINGS:
        assert build_parser().parse_args(["analyze", "file", "--color", name]).color == name
        modifier = ExtracopularityModifier(color_by=name)
        assert "Color" in pipeline(collection(POSITIONS, CELL), modifier).compute().particles


def test_every_option_of_the_science_has_its_name_in_every_front_end():
    flags = vars(build_parser().parse_args(["analyze", "file"]))
    modifier = ExtracopularityModifier()
    for option in fields(Options):
        for function in (xc.compute, Extracopularity):
            assert signature(function).parameters[option.name].default == option.default
        assert modifier.trait_get(analysis=True)[option.name] == option.default
        assert not flags[option.name]  # absent, so the core's default holds
