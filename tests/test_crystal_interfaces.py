"""Grains, clusters and space groups are the same at the core, the command, the class and OVITO."""

import csv
from functools import cache
from pathlib import Path

import numpy as np
import ovito
import pytest
from hosts import collection, pipeline, save, universe
from numpy.testing import assert_allclose, assert_array_equal
from ovito.io import import_file
from PIL import Image
from scipy.stats.qmc import PoissonDisk
from systems import MINERALS, about, cubic, hexagonal, liquid, methane, stacked, warm
from test_interfaces import methane_data, methane_universe, printed, write

import extracopularity_core as xc
from extracopularity_core._distribution.palette import grain_color
from mdanalysis_plugin import Extracopularity
from ovito_modifier import ExtracopularityModifier

pytestmark = pytest.mark.filterwarnings("ignore:Reader has no dt")
COLUMNS = {key: f"Extracopularity{key.title()}" for key in ("grain", "cluster", "site")}
PHASES = [("Cu", "Fm-3m"), ("Ta", "Im-3m")]


@cache
def two_phases(seed=0):
    """Return warm layers of copper and of a wider bcc metal: positions, cell and types."""
    slabs = cubic("fcc", (7, 7, 5), 0.08, seed), cubic("bcc", (7, 7, 5), 0.07, seed, edge=3.6)
    positions, cell, layer = stacked(*slabs, gap=2.2)
    # These numbers are exact in float32 and as text, so each interface gets the same frame.
    positions, cell = np.rint(64 * positions) / 64, np.rint(64 * cell) / 64
    return (positions + 4) % np.diag(cell), cell, np.array(["Cu", "Ta"])[layer]


@cache
def expected(seed=0):
    positions, cell, types = two_phases(seed)
    return xc.crystals(positions, cell, types=types)


def two_phase_file(frames=1):
    return write("in.xyz", [two_phases(n)[0] for n in range(frames)], *two_phases()[1:])


def two_phase_data(*modifiers):
    positions, cell, types = two_phases()
    return pipeline(collection(positions, cell, types=types), *modifiers)


def groups(rows):
    return [(row["formula"], row["space_group"]) for row in rows]


@pytest.mark.filterwarnings("ignore:.*automatic cutoff")
@pytest.mark.parametrize("denoise", [False, True])
def test_the_four_interfaces_agree(analyze, denoise):
    (positions, cell, types), found = two_phases(), expected()
    assert [(grain.formula, grain.space_group) for grain in found.grains] == PHASES
    flags = ["--crystals", "-o", "out.npz", *["--denoise"] * denoise]
    (frame,) = analyze(two_phase_file(), *flags)["frames"]
    atoms = universe([positions], cell, types).atoms
    results = Extracopularity(atoms, crystals=True, denoise=denoise).run().results
    data = two_phase_data(ExtracopularityModifier(crystals=True, denoise=denoise)).compute()
    with np.load("out.npz") as saved:
        for key, name in COLUMNS.items():
            for column in (saved[name], results[key][0], data.particles[name]):
                assert_array_equal(column, getattr(found, key))
    for key in ("crystalline", "largest_cluster"):
        reported = frame[key], results[key][0], data.attributes[f"Extracopularity.{key}"]
        assert_allclose(reported, getattr(found, key))
    table = data.tables["extracopularity-grains"]
    for rows in (frame["grains"], results.grains[0]):
        assert groups(rows) == PHASES
        assert [row["particles"] for row in rows] == [grain.particles for grain in found.grains]
        assert_allclose([row["lattice"] for row in rows], [g.lattice for g in found.grains], 1e-4)
        assert_array_equal(table["Particles"], [row["particles"] for row in rows])
        assert_allclose(table["Mean"], [row["mean"] for row in rows], atol=1e-3)
    assert_array_equal(table["SpaceGroupNumber"], [225, 229])
    assert_allclose(table["Lattice"], [grain.lattice for grain in found.grains], 1e-4)
    assert "largest grain Cu Fm-3m" in data.attributes["Extracopularity.status"]


@pytest.mark.parametrize("how", [{}, {"backend": "multiprocessing", "n_workers": 2}])
def test_the_class_stores_the_columns_in_a_file(how):
    frames, cells, types = zip(two_phases(0), two_phases(1), strict=True)
    u = universe(frames, cells, types[0])
    analysis = Extracopularity(u.atoms, crystals=True, denoise=True, store="out.npy").run(**how)
    for key in COLUMNS:
        assert_array_equal(np.load("out.npy")[key], [getattr(expected(n), key) for n in range(2)])
    assert [groups(rows) for rows in analysis.results.grains] == [PHASES] * 2
    assert_array_equal(
        analysis.results.largest_cluster, [expected(n).largest_cluster for n in range(2)]
    )


def test_colours_by_grain_survive_a_saved_session():
    modifier = ExtracopularityModifier(color_by="grain", denoise=True)
    line = two_phase_data(modifier)
    colors = [grain_color(number) for number in expected().grain]
    particles = line.compute().particles
    assert_allclose(particles.colors, colors, atol=1e-6)
    names = [kind.name for kind in particles[COLUMNS["grain"]].types]
    assert names == ["no grain", "1: Cu Fm-3m", "2: Ta Im-3m"]
    modifier.crystals = True
    line.add_to_scene()
    try:
        ovito.scene.save("saved.ovito")
        ovito.scene.load("saved.ovito")
        (loaded,) = ovito.scene.pipelines
        assert_allclose(loaded.compute().particles.colors, colors, atol=1e-6)
        assert loaded.modifiers[0].delegate.crystals
    finally:
        del ovito.scene.pipelines[:]


@pytest.mark.parametrize("name", ["out.dump", "out.xyz.gz", "out.csv"])
def test_text_outputs_carry_the_columns(analyze, name):
    analyze(two_phase_file(), "--crystals", "-o", name)
    if name.endswith("csv"):
        rows = list(csv.DictReader(Path(name).read_text("utf-8").splitlines()))
        columns = {key.lower(): [int(row[key]) for row in rows] for key in COLUMNS.values()}
    else:
        columns = {key.lower(): v for key, v in import_file(name).compute().particles.items()}
    for key, title in COLUMNS.items():
        assert_array_equal(columns[title.lower()], getattr(expected(), key))


def shares_of_colours(picture):
    """Return how much of a picture has the hue of grains 1, 2 and 3."""
    hue, saturation, _ = np.array(picture.convert("RGB").convert("HSV")).T.astype(int)
    swatches = (tuple(int(255 * part) for part in grain_color(n)) for n in (1, 2, 3))
    hues = [Image.new("RGB", (1, 1), rgb).convert("HSV").getpixel((0, 0))[0] for rgb in swatches]
    return [np.mean((abs(hue - own) < 8) & (saturation > 80)) for own in hues]


@pytest.mark.parametrize(
    ("flag", "name"), [("--render", "a.png"), ("--render", "a.gif"), ("--compare", "a.png")]
)
def test_pictures_show_each_grain_in_its_colour(analyze, request, flag, name):
    if flag == "--render":
        request.getfixturevalue("vulkan")
    flags = "--color", "grain", "--view", "1,0,0", "--size", "320x240"
    analyze(two_phase_file(2), flag, name, *flags)
    with Image.open(name) as picture:
        assert picture.n_frames == 1 + name.endswith("gif")
        picture.seek(picture.n_frames - 1)
        first, second, third = shares_of_colours(picture)
    assert min(first, second) > 0.05
    assert third < 0.002


def test_a_selection_is_all_that_there_is(analyze):
    (frame,) = analyze(two_phase_file(), "--crystals", "--select", "type Ta")["frames"]
    assert groups(frame["grains"]) == PHASES[1:]
    assert (frame["crystalline"], frame["largest_cluster"]) == (1, 490)


def test_only_what_is_inside_the_margin_is_counted(analyze):
    positions = cubic("fcc", 7, 0.08)[0]
    np.savetxt("in.csv", positions, delimiter=",", header="x,y,z", comments="")
    (frame,) = analyze("in.csv", "--crystals", "--margin", 4.5)["frames"]
    modifier = ExtracopularityModifier(crystals=True, margin=4.5)
    grain = pipeline(collection(positions), modifier).compute().particles[COLUMNS["grain"]]
    results = Extracopularity(universe([positions]).atoms, crystals=True, margin=4.5).run().results
    assert 200 < frame["particles"] < 600
    assert frame["particles"] == frame["largest_cluster"] == frame["grains"][0]["particles"]
    assert frame["particles"] == np.count_nonzero(grain) == results.largest_cluster[0]
    assert_array_equal(results.grain[0] == 1, grain[...] == 1)


def test_molecules_have_the_group_of_their_centres(analyze):
    positions, cell = methane(4, 0.15)
    u = methane_universe([positions], cell)
    (frame,) = analyze(save(u, "in.gro"), "--molecules", "--crystals", "-o", "out.npz")["frames"]
    results = Extracopularity(u.atoms, compound="residues", crystals=True).run().results
    for (grain,) in (frame["grains"], results.grains[0]):
        assert (grain["space_group"], grain["particles"]) == ("Fm-3m", 256)
    modifier = ExtracopularityModifier(molecules=True, masses="equal", crystals=True)
    particles = pipeline(methane_data(positions, cell), modifier).compute().particles
    with np.load("out.npz") as saved:
        for columns in (saved, particles):
            assert_array_equal(columns[COLUMNS["grain"]], np.ones(5 * 256))


def test_the_summary_lists_the_grains_and_the_other_cutoffs(analyze, capsys):
    (frame,) = analyze(two_phase_file(), "--denoise")["frames"]
    other = frame["other_cutoffs"][0]
    assert 2.6 < frame["cutoff"] < 3.6 < other["cutoff"] < 5
    lines = [
        line.split() for line in printed(capsys, "in.xyz", "--denoise", "--crystals").split("\n")
    ]
    row = lines.index(["regions", "with", "their", "own", "cutoff", "cutoff", "particles"]) + 1
    assert lines[row] == ["1", f"{other['cutoff']:.4g}", str(other["particles"])]
    for n, (grain, phase) in enumerate(zip(expected().grains, PHASES, strict=True), 1):
        assert [str(n), str(grain.particles), *phase] in [line[:4] for line in lines]


def mineral(name, noise):
    return warm(MINERALS[name], about(MINERALS[name], 1000), noise)


def fluid_of_discs():
    points = 40 * PoissonDisk(2, radius=0.025, seed=0).fill_space()
    return np.pad(points, [(0, 0), (0, 1)]), np.diag([41, 41, 1]), None


def flat_crystal():
    positions, cell = hexagonal(24, 0.06)
    return np.pad(positions, [(0, 0), (0, 1)]), np.pad(cell, (0, 1)) + np.diag([0, 0, 1]), None


@pytest.mark.filterwarnings("ignore::extracopularity_core.NeighborWarning")
@pytest.mark.parametrize(
    ("build", "speaks"),
    [
        *(
            pytest.param(lambda n=name, x=noise: mineral(n, x), noise > 0, id=f"{name}-{noise}")
            for name in ("rutile", "alumina", "quartz", "CaTiO3")
            for noise in (0.04, 0)
        ),
        (flat_crystal, True),
        (fluid_of_discs, False),
        pytest.param(lambda: (*liquid(), ["Si", "O"] * 500), False, id="melt"),
    ],
)
def test_the_hint_is_for_warm_crystals_of_any_kind(capsys, build, speaks):
    positions, cell, types = build()
    text = printed(capsys, write("in.xyz", [positions], cell, types))
    data = pipeline(collection(positions, cell, types=types), ExtracopularityModifier()).compute()
    assert ("looks like a warm crystal" in text) == speaks
    assert ("looks like a warm crystal" in data.attributes["Extracopularity.status"]) == speaks
