"""The formats that are left to ASE's table."""

import gzip
import os
import pickle
import subprocess
import threading
import warnings
from pathlib import Path

import numpy as np
import pytest
from formats import assert_is, write
from hosts import save, universe
from MDAnalysis.lib.mdamath import triclinic_box
from systems import cubic

from extracopularity_cli._read.errors import reading

POSITIONS, CUBE = cubic(counts=3, noise=0.1)
CELL = np.array([[10.8, 0, 0], [3.6, 10.8, 0], [-3.6, 3.6, 10.8]])
PARAMETERS = triclinic_box(*CELL).astype(float)
FRACTIONS = POSITIONS @ np.linalg.inv(CELL)


def lines(rows, start="", end=""):
    numbers = ("".join(f"{x:15.9f}" for x in row) for row in rows)
    return "".join(f"{start.format(n + 1)}{row}{end}\n" for n, row in enumerate(numbers))


def block(name, text):
    return f"%BLOCK {name}\n{text}%ENDBLOCK {name}\n"


GEN = f"108 F\nCu\n{lines(FRACTIONS, '{} 1')}0 0 0\n{lines(CELL)}"
CASTEP = block("LATTICE_CART", lines(CELL)) + block("POSITIONS_ABS", lines(POSITIONS, "Cu"))
RES = f"TITL Cu 0 1 -5 0 0 108 (P1) n - 1\nCELL 1.54{lines([PARAMETERS])}LATT -1\nSFAC Cu\n"
RES += lines(FRACTIONS, "Cu 1", " 1.0") + "END\n"
G96 = (
    f"TITLE\nÅ BOX\nEND\nPOSITION\n# remark\n{lines(POSITIONS / 10, '{0:5d} CU    CU {0:7d}')}END\n"
)
BOX = f"BOX\n{lines([CELL.ravel()[[0, 4, 8, 1, 2, 3, 5, 6, 7]] / 10])}END\n"
GENBOX = f"GENBOX\n    2\n{lines([PARAMETERS[:3] / 10, PARAMETERS[3:], [0] * 3, [0] * 3])}END\n"


@pytest.mark.parametrize(
    ("name", "text", "count"),
    [
        ("a.gen", GEN, 1),
        ("a.cell", CASTEP, 1),
        ("a.res", RES, 1),
        ("a.res", RES * 2, 2),
        ("a.g96", (G96 + BOX) * 2, 2),
        ("a.g96", G96 + GENBOX, 1),
    ],
    ids=["gen", "cell", "res", "joined res", "g96", "GENBOX"],
)
@pytest.mark.parametrize("windows", [False, True])
def test_they_are_read(analyze, monkeypatch, name, text, count, windows):
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **_: pytest.fail(f"started {a}"))
    content = gzip.compress(text.replace("\n", "\r\n").encode("utf-8-sig")) if windows else text
    report = analyze(write(name + ".gz" * windows, content))
    assert (report["composition"], report["warnings"]) == ({"Cu": 108}, [])
    assert len(report["frames"]) == count
    assert_is(report["frames"][-1], POSITIONS, CELL)
    assert len(os.listdir()) == 1


@pytest.mark.filterwarnings("ignore::UserWarning:MDAnalysis")
def test_by_name_and_as_a_topology(analyze):
    assert analyze(write("a.txt", GEN), "--format", "gen")["format"] == "gen"
    files = write("a.g96", G96 + BOX), save(universe([POSITIONS] * 2, CELL), "a.xtc")
    assert analyze(*files, "--select", "name CU")["frames"][1]["particles"] == 108


@pytest.mark.parametrize(
    ("name", "text"), [("a.res", RES), ("a.g96", G96 + BOX)], ids=["res", "g96"]
)
def test_truncation(analyze, refused, name, text):
    assert "truncated" in analyze(write(name, text + text[:999]))["warnings"][0]
    assert "inside its first frame" in refused(write(name, text[:999]))


def test_what_ase_would_misread_is_refused(refused):
    assert "SYMM" in refused(write("a.res", RES.replace("LATT -1", "LATT 1")))
    assert "108 of its 109" in refused(write("a.res", RES.replace("END", "Cu 1 0 1e-9 0 1.0\nEND")))
    assert "octahedron" in refused(write("a.g96", G96 + GENBOX.replace("    2\n", "   -1\n")))
    assert "--columns" not in refused(write("a.gen", GEN[:999]))


@pytest.mark.parametrize("name", ["a.dat", "a.log", "a.out", "a.res", "coord"])
def test_a_table_under_one_of_its_names(analyze, name):
    report = analyze(write(name, "x y z\n" + lines(POSITIONS)))
    assert report["format"] == "table"
    assert_is(report["frames"][0], POSITIONS)


class Trap:
    def __reduce__(self):
        return os.mkdir, ("unpickled",)


@pytest.mark.parametrize(
    "name", ["a.traj", "a.trj", "a.pickle", "a.bundletrajectory", "a.gpw", "a.db"]
)
def test_nothing_is_unpickled(refused, name):
    refused(write(name, b"PickleTrajectory" + pickle.dumps(Trap())))
    for code in ("bundletrajectory", "db", "postgresql", "gpw", "octopus-in"):
        assert "is unknown" in refused(name, "--format", code)
    assert os.listdir() == [name]


def test_muting_a_library_leaves_other_threads_and_their_filters_alone():
    raised, before = [], list(warnings.filters)

    def host():
        warnings.filterwarnings("ignore", "the host's own")
        with pytest.raises(UserWarning) as caught:  # as this suite has asked
            warnings.warn("elsewhere", stacklevel=1)
        raised.append(caught)

    with reading(Path("a"), mute=True):
        warnings.warn("chatter", stacklevel=1)
        (thread := threading.Thread(target=host)).start()
        thread.join()
    assert raised
    assert (warnings.filters[0][1].pattern, warnings.filters[1:]) == ("the host's own", before)
