"""CP2K's runs at constant pressure, whose cells are in a second file."""

import struct
from pathlib import Path

import formats
import numpy as np
import pytest
from formats import assert_is, write
from hosts import save, universe
from systems import cubic

POSITIONS, CUBE = cubic(counts=3, noise=0.1)
TITLES = "#   Step   Time [fs]       Ax [Angstrom]       Ay [Angstrom]   and so on\n"


def scale(step):
    return 1 + step / 200


def cell(step):
    return (CUBE + np.tri(3, k=-1) * 3.6) * scale(step)


def row(step, of=None):
    numbers = cell(step if of is None else of).ravel()
    return f"{step:8d}{step / 2:12.3f}" + "".join(f"{x:20.10f}" for x in [*numbers, 1]) + "\n"


@pytest.fixture(autouse=True)
def _run(_in_a_scratch_folder):
    comment = " i = {:8d}, time = {:12.3f}, E = -66.1"
    frames = (
        formats.xyz(POSITIONS * scale(step), comment=comment.format(step, step / 2))
        for step in (0, 10, 20)
    )
    write("run-pos-1.xyz", "".join(frames))
    write("run-1.cell", TITLES + "".join(map(row, range(21))) + row(21)[:50])


def assert_fit(report):
    assert [frame["timestep"] for frame in report["frames"]] == [0, 10, 20]
    for frame in report["frames"]:
        assert_is(frame, POSITIONS * scale(frame["timestep"]), cell(frame["timestep"]))


def test_each_frame_gets_the_cell_of_its_step(analyze):
    report = analyze("run-pos-1.xyz", "--cell", "run-1.cell", "-o", "out.xyz")
    assert_fit(report)
    assert report["warnings"] == []
    assert_fit(analyze("out.xyz"))
    write("top.pdb", formats.pdb(POSITIONS, CUBE))
    assert_fit(analyze("top.pdb", "run-pos-1.xyz", "--cell", "run-1.cell"))


@pytest.mark.filterwarnings("ignore::UserWarning:MDAnalysis")
def test_a_dcd_has_steps_and_femtoseconds(analyze):
    frames = [POSITIONS * scale(step) for step in (0, 10, 20)]
    content = bytearray(Path(save(universe(frames), "a.dcd")).read_bytes())
    content[12:20], content[44:48] = struct.pack("<ii", 0, 10), struct.pack("<f", 0.5)
    content[100:180] = b"REMARK CORD DCD file created by CP2K version 2024.1".ljust(80)
    report = analyze(write("a.dcd", bytes(content)), "--cell", "run-1.cell")
    assert_fit(report)
    assert (report["frames"][2]["time"], report["time_unit"]) == (10, "fs")


def test_the_warning_names_the_file_beside_it(analyze):
    write("another-1.cell", TITLES + row(0))
    write("run-1.cell.castep", "%BLOCK LATTICE_CART\n")
    assert "--cell run-1.cell" in analyze("run-pos-1.xyz")["warnings"][0]


def test_a_restart_repeats_steps(analyze):
    write("run-1.cell", TITLES + row(0) + row(10, 99) + TITLES + row(10) + row(20))
    report = analyze("run-pos-1.xyz", "--cell", "run-1.cell")
    assert_fit(report)
    assert "several cells for step 10" in report["warnings"][0]


def test_refusals(refused):
    write("short.csv", TITLES + row(0) + row(20))
    assert "no cell for step 10" in refused("run-pos-1.xyz", "--cell", "short.csv")
    assert "replace the input" in refused("run-pos-1.xyz", "--cell", "short.csv", "-o", "short.csv")
    assert "states none" in refused(write("a.xyz", formats.xyz(POSITIONS)), "--cell", "run-1.cell")
    assert "rows of 12 numbers" in refused("run-pos-1.xyz", "--cell", "a.xyz")
    assert "CP2K's cell file, not 'b.cell'" in refused("run-pos-1.xyz", "--cell", "b.cell")
