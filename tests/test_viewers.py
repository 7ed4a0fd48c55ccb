"""PDB files and their scripts, read back by the real VMD and PyMOL where those are installed."""

import json
import shutil
import subprocess
from pathlib import Path

import MDAnalysis as mda
import numpy as np
import pytest
from hosts import EXAMPLE, universe
from matplotlib import colormaps
from numpy.testing import assert_allclose
from systems import cubic, rotation
from test_interfaces import write

from mdanalysis_plugin import Extracopularity

NAMES = ["out", "a [exit] {b $HOME \"c\" 'd' é;#\\"]
VMD = """
set out [open found.json w]
set rows {}
for {set n 0} {$n < [molinfo top get numframes]} {incr n} {
    animate goto $n
    set all [atomselect top all]
    set shown [atomselect top [lindex [molinfo top get {{selection 0}}] 0]]
    set field [string tolower [lindex [molinfo top get {{color 0}}] 0]]
    lappend rows "\\[\\[[join [$all get $field] ,]\\], [$shown num], [molinfo top get a]\\]"
}
puts $out "\\[\\[[join $rows ,]\\], \\[[join [mol scaleminmax top 0] ,]\\]\\]"
close $out
quit
"""
PYMOL = """
import json
from pymol import cmd
(name,) = cmd.get_object_list()
rows, colors = [], []
for state in range(1, cmd.count_states(name) + 1):
    atoms = []
    cmd.iterate_state(state, name, "atoms.append((rank, b, q, color))", space={"atoms": atoms})
    _, values, shown, color = zip(*sorted(atoms))
    rows.append([values, sum(shown), cmd.get_symmetry(name, state)[0]])
    colors.append([cmd.get_color_tuple(n) for n in color])
json.dump([rows, colors], open("found.json", "w"))
"""


def seen_by(viewer, script):
    """Return each frame's values, number of coloured atoms and cell edge, and then the colours."""
    if shutil.which(viewer) is None:
        pytest.skip(f"needs {viewer}, which conda-forge has")
    Path("read.py").write_text(PYMOL)
    flags = ["-dispdev", "text", "-e", script] if viewer == "vmd" else ["-cq", script, "read.py"]
    done = subprocess.run([viewer, *flags], input=VMD, capture_output=True, text=True, timeout=300)
    assert Path("found.json").exists(), done.stdout + done.stderr
    return json.loads(Path("found.json").read_text())


@pytest.fixture
def analysis():
    """A crystal that swells and warms, of which a changing part is evaluated."""
    frames = [cubic("fcc", 3, 0.05 * n, n, edge=3.6 + 0.1 * n) for n in range(3)]
    u = universe(*zip(*frames, strict=True))
    layer = u.select_atoms("prop x < 7.3", updating=True)
    return Extracopularity(layer, 3.1, candidates=u.atoms).run()


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("viewer", "suffix"), [("vmd", ".vmd"), ("pymol", ".pml")])
def test_each_frame_has_its_own_values_on_one_scale(analysis, viewer, suffix, name):
    Path("first").mkdir()
    analysis.write_pdb(f"first/{name}.pdb", script=viewer)
    Path("first").rename("moved")
    Path(f"moved/{name}{suffix}").rename(script := f"moved/script{suffix}")
    (rows, colors), bits = seen_by(viewer, script), analysis.results.extracopularity
    values, shown, edges = zip(*rows, strict=True)
    assert_allclose(values, np.nan_to_num(bits), atol=0.0051)
    assert_allclose(shown, analysis.results.selected.sum(axis=1))
    assert_allclose(edges, [10.8, 11.1, 11.4], atol=1e-3)
    low, high = np.floor(10 * np.nanquantile(bits[2], 0.01)) / 10, 4.3
    if viewer == "vmd":
        assert_allclose(colors, (low, high), atol=1e-5)
    else:
        expected = colormaps["viridis"]((bits - low) / (high - low))[..., :3]
        assert_allclose(colors, np.where(np.isnan(bits)[..., None], 0.5, expected), atol=0.06)


def test_bad_input_leaves_no_file(analysis):
    Path("taken.pml").mkdir()
    for name, script, cause in [
        ("a.pdb", "chimera", "'vmd', 'pymol' or None"),
        ("a.pdb", ["vmd"], "'vmd', 'pymol' or None"),
        ("a.vmd", "vmd", "cannot end in .vmd"),
        ("a.pdb.gz", "vmd", "cannot end in .gz"),
        ("taken.pdb", "pymol", "taken.pml: it is not a regular file"),
    ]:
        with pytest.raises(ValueError, match=cause):
            analysis.write_pdb(name, script=script)
    analysis.results.coordination[2, 0] = 1000
    with pytest.raises(ValueError, match="B-factors end at 999"):
        analysis.write_pdb("a.pdb", quantity="coordination", script="vmd")
    assert list(Path().iterdir()) == [Path("taken.pml")]


@pytest.mark.parametrize("viewer", ["vmd", "pymol"])
def test_the_command_writes_the_scripts(analyze, viewer):
    outputs = (word for name in ("a.vmd", "a.pdb", "a.pml", "a.npz") for word in ("-o", name))
    assert analyze(EXAMPLE, "--frames", "::12", *outputs)["warnings"] == []
    rows, _ = seen_by(viewer, "a.vmd" if viewer == "vmd" else "a.pml")
    with np.load("a.npz") as saved:
        order = saved["id"].reshape(2, -1).argsort()
        bits = np.take_along_axis(saved["Extracopularity"].reshape(2, -1), order, 1)
    assert_allclose([row[0] for row in rows], bits, atol=0.0051)


@pytest.mark.filterwarnings("ignore::UserWarning:MDAnalysis")
@pytest.mark.parametrize("handedness", [1, -1])
def test_the_commands_pdb_file_holds_the_same_crystal_in_any_cell(analyze, handedness):
    turn = rotation(3) * handedness
    frames = [cubic("fcc", 3, 0.05, seed)[0] @ turn for seed in range(2)]
    cell = np.array([[1, 0, 0], [1 / 3, 1, 0], [0, 1 / 3, 1]]) @ cubic("fcc", 3)[1] @ turn
    report = analyze(write("in.xyz", frames, cell), "-o", "out.pdb")
    assert "add -o out.vmd or -o out.pml" in report["warnings"][0]
    again = Extracopularity(u := mda.Universe("out.pdb")).run().results.extracopularity
    with u.trajectory:
        assert_allclose([ts.data["tempfactor"] for ts in u.trajectory], again, atol=0.02)
    assert_allclose(again.mean(axis=1), [frame["mean"] for frame in report["frames"]], atol=2e-3)


def test_the_command_refuses_what_a_pdb_file_cannot_hold(refused):
    assert "-o a.vmd needs -o a.pdb" in refused(EXAMPLE, "-o", "a.vmd", "-o", "b.pdb")
    changing = "--frames", "::6", "--select", "prop x < 9.2", "-o", "a.pdb", "-o", "a.pml"
    assert "another number of particles" in refused(EXAMPLE, *changing)
    assert not list(Path().iterdir())
    np.savetxt("far.csv", cubic()[0] + 1e4, delimiter=",", header="x,y,z", comments="")
    assert "9999" in refused("far.csv", "-o", "a.pdb")
