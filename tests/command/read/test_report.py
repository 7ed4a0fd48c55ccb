"""The command says what it read, and what went wrong, in its own terms."""

import subprocess
import sys
from importlib.util import find_spec

import formats
import MDAnalysis
import numpy as np
import pytest
from formats import assert_is, write
from systems import cubic, hexagonal

from extracopularity_cli import main

POSITIONS, CELL = cubic(noise=0.1)
TILTED = CELL + np.tri(3, k=-1) * 3.6


def printed(capsys, *arguments):
    assert main(["analyze", *arguments]) == 0
    return capsys.readouterr().out


def test_format_composition_and_cell(analyze, capsys):
    path = write("a.dump", "ITEM: TIME\n0.25\n" + formats.dump(POSITIONS, TILTED, "pp pp ff"))
    report = analyze(path)
    assert (report["format"], report["composition"]) == ("dump", {"1": 128, "2": 128})
    (frame,) = report["frames"]
    np.testing.assert_allclose(frame["cell"], TILTED)
    assert (frame["pbc"], frame["time"], report["time_unit"]) == ([True, True, False], 0.25, None)
    text = printed(capsys, path)
    assert "Format: LAMMPS dump. Composition: 128 of type 1, 128 of type 2." in text
    assert (
        "Cell: 14.4 x 14.8432 x 15.2735, angles 73.391, 76.367, 75.964; periodic along x, y."
        in text
    )
    assert "(ps)" not in text


def test_open_space_and_a_cell_from_the_flag(analyze, capsys):
    path = write("a.xyz", formats.xyz(POSITIONS))
    (frame,) = analyze(path)["frames"]
    assert (frame["cell"], frame["pbc"]) == (None, [False] * 3)
    assert "128 Cu, 128 Zr.\nCell: none, so open space (--cell" in printed(capsys, path)
    (frame,) = analyze(path, "--cell", "15,16,17", "--pbc", "xz")["frames"]
    assert (frame["cell"], frame["pbc"]) == (np.diag([15, 16, 17]).tolist(), [True, False, True])


def test_what_varies_is_said_to(capsys):
    write("a.xyz", formats.xyz(POSITIONS, CELL) + formats.xyz(POSITIONS[:99], TILTED))
    assert printed(capsys, "a.xyz").count("in frame 0 (it varies)") == 2


def test_many_types_are_all_counted(analyze):
    rows = "".join(f"T{n % 16} {x} {y} {z}\n" for n, (x, y, z) in enumerate(POSITIONS))
    assert analyze(write("a.xyz", f"256\n\n{rows}"))["composition"] == {
        f"T{n}": 16 for n in range(16)
    }


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.gro", formats.gro(POSITIONS, CELL).replace("a title", "water t= 12.5 step= 9")),
        ("a.pdb", "TITLE     water t=  12.50000 step= 9\n" + formats.pdb(POSITIONS, CELL)),
    ],
    ids=["gro", "pdb"],
)
def test_the_time_in_a_title(analyze, name, text):
    report = analyze(write(name, text))
    assert (report["frames"][0]["time"], report["time_unit"]) == (12.5, "ps")


def test_a_format_can_be_named(analyze, refused):
    path = write("conf.txt", formats.gro(POSITIONS.round(2), CELL))
    for name in ("gro", "GRO", ".gro"):
        assert_is(analyze(path, "--format", name)["frames"][0], POSITIONS.round(2), CELL)
    assert "dump, data, gro" in refused(path, "--format", "nonsense")
    assert "cannot read conf.txt" in refused(path, "--format", "poscar")
    assert "dump, data, gro" in refused(write("a.unknown", "some words\n"))


@pytest.mark.parametrize(
    "suffix",
    [
        "tpr",
        "psf",
        "prmtop",
        "dcd",
        "trr",
        "xtc",
        "gsd",
        "nc",
        "pqr",
        "crd",
        "mol2",
        "rst7",
        "cif",
        "pwi",
        "pwo",
        "outcar",
        "config",
        "vasp",
        "dms",
    ],
)
def test_messages_are_in_the_commands_terms(refused, suffix):
    gro = write("a.gro", formats.gro(POSITIONS, CELL))
    damaged = write(f"b.{suffix}", "1 word\nand 2 more\n" * 20)
    for line in (refused(damaged), refused(gro, damaged), refused(damaged, gro)):
        assert f"b.{suffix}" in line
        for jargon in ("{", "Universe", "attribute", "extracopularity-", "Error", "<class"):
            assert jargon not in line


def test_a_missing_package_is_named_and_no_traceback_follows():
    write("a.gro", formats.gro(POSITIONS, CELL))
    write("a.h5md", b"\x89HDF\r\n\x1a\n" + bytes(999))
    write("a.nc", b"CDF\x02" + bytes(range(99)))
    script = "from extracopularity_cli import main\n"
    script += "for n in 'h5md', 'nc': print(main(['analyze', 'a.gro', 'a.' + n]))"
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (result.returncode, result.stdout.split()) == (0, ["1", "1"])
    first, second = result.stderr.splitlines()
    assert ("package h5py" in first) == (find_spec("h5py") is None)
    assert "cannot read a.nc" in second


def test_a_selection_names_what_the_file_lacks(refused):
    path = write("a.dump", formats.dump(POSITIONS, CELL))
    assert refused(path, "--select", "resname SOL").endswith("the file gives no resnames")


def test_a_dump_loads_no_other_reader():
    write("a.dump", formats.dump(POSITIONS, CELL))
    script = (
        "import sys; from extracopularity_cli import main; status = main(['analyze', 'a.dump']); "
        "sys.exit(status or ' '.join({'ase', 'MDAnalysis'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_margin_leaves_the_edge_out_but_keeps_it_as_neighbours(analyze, refused):
    positions = cubic()[0]
    path = write("a.xyz", formats.xyz(positions))
    (frame,) = analyze(path, "--margin", 2.5, "-o", "out.npz")["frames"]
    assert (frame["mean"], frame["std"]) == pytest.approx((4.221, 0), abs=1e-3)
    with np.load("out.npz") as saved:
        assert frame["particles"] == len(saved["pos"]) == 32
        assert saved["pos"].min() > 2.5
    (frame,) = analyze(path, "--margin", 2.5, "--select", "name Cu", "--candidates", "all")[
        "frames"
    ]
    assert (frame["particles"], frame["mean_coordination"]) == (16, 12)
    flat = write("b.xyz", formats.xyz(np.pad(hexagonal(8)[0], [(0, 0), (0, 1)])))
    (frame,) = analyze(flat, "--margin", 0.5)["frames"]
    assert (frame["particles"], frame["mean_coordination"]) == (36, 6)
    assert "leaves no particle" in analyze(path, "--margin", 99)["warnings"][0]
    assert "positive" in refused(path, "--margin=-1")
    assert "periodic" in refused(path, "--margin", 1, "--cell", "14.4,14.4,14.4")


@pytest.mark.parametrize("code", ["TRZ", "MMTF"])
def test_formats_that_mdanalysis_3_drops(refused, monkeypatch, code):
    for table in (MDAnalysis._READERS, MDAnalysis._PARSERS):
        monkeypatch.delitem(table, code, raising=False)
    gro = write("a.gro", formats.gro(POSITIONS, CELL))
    line = refused(gro, write(f"b.{code.lower()}", bytes(range(99))))
    assert f"{code} files need an MDAnalysis before 3.0" in line
