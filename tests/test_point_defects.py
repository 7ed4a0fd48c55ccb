"""Point defects, mobile types and the least angle between grains, at every interface."""

import json
import pickle
from functools import cache
from pathlib import Path

import ase.io
import numpy as np
import pytest
from hosts import collection, pipeline, universe
from numpy.testing import assert_allclose, assert_array_equal
from ovito.io import import_file
from scipy.spatial.transform import Rotation
from systems import conductor, cubic, liquid, replicate
from test_interfaces import printed, write
from traits.api import TraitError

from mdanalysis_plugin import Extracopularity
from ovito_modifier import ExtracopularityModifier

pytestmark = pytest.mark.filterwarnings(
    "ignore:Reader has no dt", "ignore::extracopularity_core.NeighborWarning"
)
COUNTS = {"vacancies": 3, "interstitials": 1, "antisites": 2}
PARALLEL = {"backend": "multiprocessing", "n_workers": 2}
EDGE, CELLS = 3.0, 9
EMPTY = EDGE * np.array([[1, 1, 1], [4, 1, 7], [7.5, 4.5, 1.5]])


@cache
def damaged():
    """Return warm NiAl with the `COUNTS` of defects: positions, cell, types and their marks."""
    sites, cell = cubic("bcc", CELLS, edge=EDGE)
    kept = np.linalg.norm(sites[:, None] - EMPTY, axis=2).min(axis=1) > 0.1
    sites = np.vstack([sites[kept], EDGE * np.array([4.5, 4.5, 4])])
    types = np.where(np.isclose(sites[:, 0] % EDGE, 0), "Ni", "Al")
    marks = np.zeros(len(sites), int)
    marks[-1] = 1
    for place in ([1, 7, 4], [7, 7, 7]):
        row = np.linalg.norm(sites - EDGE * np.array(place), axis=1).argmin()
        types[row], marks[row] = "Al", 2
    return np.random.default_rng(0).normal(sites, 0.05), cell, types, marks


def melting():
    """Return that frame and then one with no order: frames, cell and types."""
    positions, cell, types, _ = damaged()
    melt, box = liquid(len(positions))
    return [positions, melt * cell[0, 0] / box[0, 0]], cell, types


@pytest.mark.parametrize(("how", "store"), [({}, "memory"), (PARALLEL, "out.npy")])
def test_the_class_counts_defects_and_has_nan_for_a_melt(how, store):
    atoms = universe(*melting()).atoms
    analysis = Extracopularity(atoms, crystals=True, store=store).run(**how)
    for results in (analysis.results, pickle.loads(pickle.dumps(analysis.results))):
        assert_array_equal(results.defect, [damaged()[3], np.zeros(len(atoms))])
        for key, count in COUNTS.items():
            assert_array_equal(results[key], [count, np.nan])
            assert_array_equal(analysis.to_dataframe()[key], [count, np.nan])
            assert results.grains[0][0][key] == count
    assert_array_equal(analysis.to_dataframe("atoms")["defect"], results.defect.ravel())
    if how:
        assert_array_equal(np.load(store)["defect"], results.defect)
        frames = json.loads(Path("out.npy.json").read_text())["frames"]
        assert [frame["vacancies"] for frame in frames] == [3, None]


def test_the_modifier_counts_and_places_defects():
    line = import_file(write("in.xyz", *melting()))
    line.modifiers.append(ExtracopularityModifier(crystals=True, suffix="A"))
    data, melt = line.compute(0), line.compute(1)
    assert_array_equal(data.particles["ExtracopularityDefectA"], damaged()[3])
    for key, count in COUNTS.items():
        assert data.attributes[f"ExtracopularityA.{key}"] == count
        assert np.isnan(melt.attributes[f"ExtracopularityA.{key}"])
        assert_array_equal(data.tables["extracopularity-grainsA"][key.title()], [count])
    places = np.array(data.tables["extracopularity-vacanciesA"]["Position"])
    assert_allclose(places[np.argsort(places[:, 0])], EMPTY, atol=0.15)
    assert melt.tables["extracopularity-vacanciesA"].count == 0
    assert "vacancies 3, interstitials 1" in data.attributes["ExtracopularityA.status"]
    assert "vacancies" not in melt.attributes["ExtracopularityA.status"]


def test_what_cannot_be_told_of_a_grain_is_nan_in_the_modifiers_table():
    sheet = np.pad(np.indices((20, 20)).reshape(2, -1).T * 2.5, [(0, 0), (0, 1)])
    positions = np.random.default_rng(0).normal(sheet + 10, 0.04)
    modifier = ExtracopularityModifier(color_by="grain")
    data = pipeline(collection(positions, np.diag([50, 50, 30])), modifier).compute()
    table = data.tables["extracopularity-grains"]
    assert table.count == 1
    for name in ("SpaceGroupNumber", "Orientation", *map(str.title, COUNTS)):
        assert np.isnan(table[name][...]).all()
    assert np.isnan(data.attributes["Extracopularity.vacancies"])


def test_the_command_counts_defects(analyze, capsys):
    first, melt = analyze(write("in.xyz", *melting()), "--crystals", "-o", "out.xyz")["frames"]
    (grain,) = first["grains"]
    for key, count in COUNTS.items():
        assert (first[key], grain[key], melt[key]) == (count, count, None)
    assert grain["mobile"] == []
    assert_allclose(grain["orientation"], [0, 0, 0, 1], atol=0.002)
    assert_array_equal(ase.io.read("out.xyz", 0).arrays["ExtracopularityDefect"], damaged()[3])
    text = printed(capsys, "in.xyz", "--crystals")
    lines = [line.split()[-3:] for line in text.splitlines()]
    row = lines.index(list(COUNTS))
    assert lines[row + 1 : row + 3] == [["3", "1", "2"], ["-"] * 3]
    assert "Space group of the largest grain: Pm-3m in 1 frame, none in 1 frame\n" in text
    assert "mobile" not in text


def test_the_summary_of_a_sound_crystal_has_no_word_of_defects(capsys):
    positions, cell = cubic("fcc", 5, 0.06)
    text = printed(capsys, write("in.xyz", [positions], cell), "--crystals")
    assert "Fm-3m" in text
    assert not [word for word in (*COUNTS, "mobile", "orientation") if word in text]


def test_mobile_types_are_named_everywhere(capsys):
    positions, cell, types = conductor()
    text = printed(capsys, write("in.xyz", [positions], cell, types), "--crystals")
    lines = [line.split() for line in text.splitlines()]
    row = next(n for n, words in enumerate(lines) if words[-1:] == ["mobile"])
    assert (lines[row + 1][3], lines[row + 1][-1]) == ("Im-3m", "Ag")
    results = Extracopularity(universe([positions], cell, types), crystals=True).run().results
    assert results.grains[0][0]["mobile"] == ["Ag"]
    modifier = ExtracopularityModifier(crystals=True)
    data = pipeline(collection(positions, cell, types=types), modifier).compute()
    column = data.tables["extracopularity-grains"]["Mobile"]
    assert column.type_by_id(column[0]).name == "Ag"


@cache
def tilted():
    """Return a free block of warm copper whose halves are 12° apart."""
    block = replicate(*cubic("fcc", 1), (16, 16, 16))[0] - 28.7
    halves = [Rotation.from_euler("z", 6 * side, degrees=True).apply(block) for side in (-1, 1)]
    points = np.vstack([halves[0][halves[0][:, 0] < -0.9], halves[1][halves[1][:, 0] > 0.9]])
    return np.random.default_rng(0).normal(points[(abs(points) < [20, 12, 9]).all(axis=1)], 0.05)


@pytest.mark.parametrize(("angle", "grains"), [(5, 2), (20, 1)])
def test_the_least_angle_reaches_the_analysis_and_the_record(analyze, angle, grains):
    np.savetxt("in.csv", tilted(), delimiter=",", header="x,y,z", comments="")
    report = analyze("in.csv", "--crystals", "--min-angle", angle)
    Extracopularity(universe([tilted()]), crystals=True, min_angle=angle, store="out.npy").run()
    for record in (report, json.loads(Path("out.npy.json").read_text())):
        assert record["settings"]["min_angle"] == angle
        assert len(record["frames"][0]["grains"]) == grains
    modifier = ExtracopularityModifier(crystals=True, min_angle=90)
    line = pipeline(collection(tilted()), modifier)
    line.compute()
    modifier.min_angle = angle
    assert line.compute().tables["extracopularity-grains"].count == grains


@pytest.mark.parametrize("angle", [-1, 181, np.nan, np.inf])
def test_a_bad_angle_is_refused(refused, angle):
    positions, cell = cubic()
    words = "the least angle between grains in degrees must be"
    assert words in refused(write("in.xyz", [positions], cell), "--crystals", "--min-angle", angle)
    with pytest.raises(ValueError, match=words):
        Extracopularity(universe([positions], cell), crystals=True, min_angle=angle)
    with pytest.raises((TraitError, ValueError), match=r"angle.* must be .*180"):
        pipeline(collection(positions, cell), ExtracopularityModifier(min_angle=angle)).compute()


def test_an_angle_that_would_not_count_is_refused(refused):
    assert "--min-angle needs --crystals" in refused("in.xyz", "--min-angle", 8)
