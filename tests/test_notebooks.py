"""What a user at a prompt expects: tables, short descriptions, and help with a slip."""

import pickle
import re
import sys

import ase.build
import MDAnalysis as mda
import numpy as np
import pytest
from hosts import EXAMPLE, universe
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation
from systems import cubic, liquid

import extracopularity_core as xc
from extracopularity_cli import main
from mdanalysis_plugin import Extracopularity

POSITIONS, CELL = cubic("fcc", 4, 0.02)


@pytest.fixture
def alloy():
    frames = [cubic("fcc", 4, 0.02, seed)[0] + 0.5 * seed for seed in range(3)]
    return universe(frames, CELL, ["Au", "Cu", "Cu", "Cu"] * 64)


def test_tables_of_one_frame():
    order = xc.compute(POSITIONS, CELL, identify=True, crystals=True)
    table = order.to_dataframe()
    assert_array_equal(table["index"], order.centers)
    assert_array_equal(table.extracopularity, order.extracopularity)
    assert set(table.geometry) == {"cuboctahedral"}
    assert set(table.grain) == {1}
    (grain,) = order.crystals.to_dataframe().itertuples()
    assert (grain.grain, grain.particles, grain.space_group) == (1, 256, "Fm-3m")
    none = xc.Crystals(*np.zeros((3, 5), int), []).to_dataframe()
    assert len(none) == 0
    assert "space_group" in none


def test_tables_of_a_trajectory(alloy):
    layer = alloy.select_atoms("prop x < 6.2", updating=True)
    analysis = Extracopularity(layer, 3.0, candidates=alloy.atoms, identify=True).run(step=2)
    results, frames, atoms = analysis.results, *map(analysis.to_dataframe, ("frames", "atoms"))
    assert frames.frame.tolist() == [0, 2]
    assert (frames.fcc == 1).all()
    assert_array_equal(frames["by_type.Au.mean"], results.by_type["Au"]["mean"])
    assert atoms.groupby("frame").size().tolist() == [128, 96]
    assert_allclose(atoms.groupby("frame").extracopularity.mean(), frames["mean"])
    assert_array_equal(atoms.type, alloy.atoms.types[atoms["index"]])
    assert_array_equal(atoms.resid, atoms["index"] + 1)
    with pytest.raises(ValueError, match="'frames' or 'atoms'"):
        analysis.to_dataframe("grains")
    with pytest.raises(ValueError, match="call run"):
        Extracopularity(alloy).to_dataframe()
    with pytest.raises(ValueError, match="kept no per-atom"):
        Extracopularity(alloy, store="statistics").run().to_dataframe("atoms")


def test_a_table_without_pandas_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"^[^\n]*pip install pandas$"):
        xc.compute(POSITIONS, CELL).to_dataframe()


def test_results_describe_themselves_in_a_line(alloy):
    order = xc.compute(POSITIONS, CELL, identify=True, crystals=True)
    analysis = Extracopularity(alloy, identify=True)
    assert "not yet run" in repr(analysis)
    for result, told in [
        (order, "256 particles: 4.1.*fcc 100.0%"),
        (order.crystals, "100.0% in 1 grain,.*Fm-3m"),
        (xc.xdf(order), "peak at 4.1"),
        (xc.bond_sets(POSITIONS, CELL), "3072 bonds"),
        (xc.coarse_grain_grid(order.extracopularity, POSITIONS, CELL, shape=(4, 5, 6)), "4 x 5"),
        (analysis.run(), "3 frames.*fcc 100.0%"),
    ]:
        assert len(repr(result)) < 300
        assert "\n" not in repr(result)
        assert re.search(told, repr(result))
    assert "0 frames" in repr(analysis.run(stop=0))
    assert "0 particles" in repr(xc.compute(POSITIONS[:0], CELL))


def test_a_universe_and_a_selection(alloy):
    chosen = Extracopularity(alloy, select="name Au").run().results
    same = Extracopularity(alloy.select_atoms("name Au")).run().results
    assert_array_equal(chosen.extracopularity, same.extracopularity)
    assert len(Extracopularity(alloy).atomgroup) == 256
    with pytest.raises(ValueError, match=r"matches no particle.*type Au Cu, element Au Cu"):
        Extracopularity(alloy, select="name OW")
    with pytest.raises(ValueError, match="cannot use the selection 'nme OW'"):
        Extracopularity(alloy, select="nme OW")


def test_geometries_by_their_short_names(alloy):
    results = Extracopularity(alloy, identify=True).run().results
    for shares in (results.geometries, pickle.loads(pickle.dumps(results)).geometries):
        assert list(shares) == ["other", "cuboctahedral"]
        assert shares["fcc"].tolist() == shares.get("fcc").tolist() == [1] * 3
        assert "fcc" in shares
        assert shares["bcc"].tolist() == [0] * 3
        assert "bcc" not in shares
        with pytest.raises(KeyError, match="did you mean fcc"):
            shares["FCC"]


def test_a_slip_gets_a_suggestion(refused):
    assert "did you mean --denoise?" in refused(EXAMPLE, "--denoize")
    assert "did you mean geometry?" in refused(EXAMPLE, "--color", "geometri")
    assert "did you mean voronoi?" in refused(EXAMPLE, "--neighbors", "voronoy")
    assert "did you mean" not in refused(EXAMPLE, "--qqq")
    with pytest.raises(ValueError, match="did you mean 'histogram'"):
        xc.compute(POSITIONS, CELL, estimator="histgram")


def test_the_command_selects_what_its_summary_calls_copper(analyze, capsys):
    found = analyze(EXAMPLE, "--frames", 1, "--select", "type Cu")
    assert found["frames"][0]["particles"] == 4508
    assert main(["analyze", str(EXAMPLE), "--frames", "1", "--select", "type Zr"]) == 0
    assert "there are: type 1, element Cu" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore::UserWarning:MDAnalysis")
@pytest.mark.parametrize(("oxygen", "asked"), [("OW", "name OW"), ("O", "resname WAT and name O")])
def test_a_solute_in_water_gets_the_call_to_make(analyze, oxygen, asked):
    centers, cell = liquid(300)
    shape, turns = ase.build.molecule("H2O").positions, Rotation.random(300, 0).as_matrix()
    atoms = 3.1 * centers[:, None] + (shape - shape[0]) @ turns
    u = mda.Universe.empty(900, 300, atom_resindex=np.arange(900) // 3, trajectory=True)
    u.add_TopologyAttr("names", ["O", "CA", "N"] * 10 + [oxygen, "H1", "H2"] * 290)
    u.add_TopologyAttr("resnames", ["GLY"] * 10 + ["WAT"] * 290)
    u.add_TopologyAttr("resids", np.arange(300) + 1)
    u.atoms.positions, u.dimensions = atoms.reshape(-1, 3), [*3.1 * np.diag(cell), 90, 90, 90]
    u.atoms.write("in.gro")
    with pytest.warns(xc.NeighborWarning) as caught:
        assert Extracopularity(u).run().results.mean[0] < 0.1
    (call,) = (
        str(w.message).rpartition(": ")[2] for w in caught if w.category is xc.NeighborWarning
    )
    assert call == f'Extracopularity(u, select="{asked}")'
    assert Extracopularity(u, select=asked).run().results.mean[0] > 2
    (warning,) = analyze("in.gro")["warnings"]
    assert warning.endswith(f'--select "{asked}"')
    assert analyze("in.gro", "--select", asked)["frames"][0]["particles"] == 290


def test_the_summary_warns_of_a_loose_misfit(capsys):
    for misfit, told in [("9", True), ("5", False)]:
        assert (
            main(["analyze", str(EXAMPLE), "--frames=-1", "--identify", "--max-misfit", misfit])
            == 0
        )
        assert ("a melt gets names too" in capsys.readouterr().out) == told
