import csv
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import formats
import numpy as np
import pytest
from hosts import EXAMPLE
from numpy.testing import assert_allclose, assert_array_equal
from ovito.io import import_file
from systems import cubic, rotation

import extracopularity_core as xc

POSITIONS, CELL = cubic(noise=0.1)
TILTED = CELL + np.tri(3, k=-1) * [[1], [3.6], [-3.6]]
TURN = rotation(3)
INPUTS = {
    "scaled.dump": formats.dump(POSITIONS, TILTED, "pp pp ss", "xs ys zs"),
    "tilted.data": formats.data(POSITIONS, TILTED),
    "turned.xyz": formats.xyz(POSITIONS @ TURN, TILTED @ TURN),
    "open.xyz": formats.xyz(POSITIONS),
    "POSCAR": formats.poscar(POSITIONS, TILTED),
    "names.gro": formats.gro(POSITIONS, TILTED),
}


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize("output", ["out.dump", "out.xyz.gz"])
@pytest.mark.parametrize("name", INPUTS)
def test_an_output_is_the_same_system_with_new_columns(analyze, name, output):
    Path(name).write_text(INPUTS[name])
    (before,) = analyze(name, "-o", output, "-o", "out.npz")["frames"]
    (after,) = analyze(output, "-o", f"again-{output}")["frames"]
    assert after["mean"] == pytest.approx(before["mean"], abs=1e-5)
    assert after["mean_coordination"] == before["mean_coordination"]
    with np.load("out.npz") as saved:
        for written in (output, f"again-{output}"):
            particles = import_file(written).compute().particles
            found = {key.lower(): values[...] for key, values in particles.items()}
            assert sum("extracopularity" in key for key in found) == 3
            for key in ("Extracopularity", "ExtracopularityField", "BondAngleEntropy"):
                assert_allclose(found[key.lower()], saved[key], rtol=0, atol=0.002)
            turn = np.eye(3)
            if (name, output) == ("turned.xyz", "out.dump"):  # to the axes that LAMMPS needs
                turn = TURN.T * [1, 1, np.linalg.det(TURN)]
            assert_allclose(found["position"], saved["pos"] @ turn, atol=1e-5)


def test_a_dump_keeps_its_own_text(analyze):
    lines = formats.dump(POSITIONS, CELL, "pp sm ff", "xu yu zu").splitlines()
    lines[8] += " c_pe[1] element mass"
    lines[9:] = [f"{line} -3.50e+00 {('Cu', 'Zr')[n % 2]} 63.5" for n, line in enumerate(lines[9:])]
    lines = ["ITEM: TIME", "0.25", *lines]
    Path("in.dump").write_text("\n".join(lines) + "\n")
    analyze("in.dump", "-o", "out.dump", "-o", "out.xyz")
    written = Path("out.dump").read_text().splitlines()
    assert written[:10] == lines[:10]
    assert [line.rsplit(" ", 4)[0] for line in written[10:]] == lines[10:]
    converted = import_file("out.xyz").compute()
    assert converted.cell.pbc == (True, False, False)
    assert_array_equal(converted.particles.identifiers, np.arange(1001, 1257))
    assert set(converted.particles.masses) == {63.5}


def test_extended_xyz_keeps_columns_and_keys_and_records_the_settings(analyze):
    count, comment, *rows = formats.xyz(POSITIONS, CELL).splitlines()
    comment += ':forces:R:3:fixed:L:1 energy=-12.5 note="two words"'
    Path("in.xyz").write_text(
        "\n".join([count, comment, *(f"{r} 1.0 2.0 3e0 T" for r in rows), ""])
    )
    analyze("in.xyz", "-o", "out.xyz", "--cutoff", 3.1, "--bins", 12)
    attributes = import_file("out.xyz").compute().attributes
    assert (attributes["energy"], attributes["note"]) == (-12.5, "two words")
    assert attributes["extracopularity_version"] == xc.__version__
    assert attributes["extracopularity_cutoff"] == 3.1
    assert "histogram bins:12" in attributes["extracopularity_settings"]
    assert Path("out.xyz").read_text().splitlines()[2].startswith(f"{rows[0]} 1.0 2.0 3e0 T ")


def test_csv_and_npz_hold_every_frame(analyze):
    sizes = [256, 0, 100]
    Path("in.dump").write_text("".join(formats.dump(POSITIONS[:n], CELL) for n in sizes))
    analyze("in.dump", "--cutoff", 3, "-o", "out.csv", "-o", "out.npz", "--sigma", 4)
    orders = [xc.compute(POSITIONS[:n], CELL, neighbors=3) for n in sizes]
    bits = np.concatenate([order.extracopularity for order in orders])
    with open("out.csv") as file:
        rows = list(csv.DictReader(file))
    assert_allclose([float(row["Extracopularity"]) for row in rows], bits, atol=1e-4)
    assert (rows[-1]["frame"], rows[-1]["id"], rows[-1]["type"]) == ("2", "1100", "2")
    with np.load("out.npz") as saved:
        assert saved["offsets"].tolist() == [0, 256, 256, 356]
        assert_allclose(saved["Extracopularity"], bits, atol=1e-4)
        field = xc.coarse_grain(bits[256:], POSITIONS[:100], CELL, 4)
        assert_allclose(saved["ExtracopularityField"][256:], field, atol=1e-4)
        assert_allclose(saved["cell"], [CELL] * 3)
        metadata = json.loads(saved["metadata"].item())
    assert (metadata["format"], metadata["settings"]["neighbors"]["cutoff"]) == (1, 3)


def test_names_stay_text_in_a_csv(analyze):
    header = "Properties=species:S:1:pos:R:3:label:S:1:+x:R:1"
    Path("in.xyz").write_text(f"2\n{header}\n=1+1 0 0 0 a,b -1\n007 1 0 0 @SUM(A1) -2\n")
    analyze("in.xyz", "-o", "out.csv")
    with open("out.csv") as file:
        first, second = csv.DictReader(file, quoting=csv.QUOTE_NONNUMERIC)
    assert (first["element"], first["label"], first["'+x"]) == ("'=1+1", "a,b", -1)
    assert (second["element"], second["label"]) == ("007", "'@SUM(A1)")


def test_columns_that_a_dump_cannot_hold_are_named(analyze):
    Path("in.gro").write_text(formats.gro(POSITIONS, CELL))
    assert "lacks name, resname" in analyze("in.gro", "-o", "out.dump")["warnings"][0]


def test_only_the_selection_is_written(analyze):
    Path("in.dump").write_text(formats.dump(POSITIONS, CELL))
    analyze("in.dump", "--select", "type 2", "--candidates", "all", "-o", "out.dump")
    assert_array_equal(
        import_file("out.dump").compute().particles.identifiers, range(1002, 1257, 2)
    )


def test_outputs_are_checked_before_the_input_is_read(refused):
    Path("in.xyz").write_text("not even a valid input")
    Path("link.xyz").symlink_to("in.xyz")
    os.link("in.xyz", "hard.xyz")
    before = files()
    for options, cause in [
        (["-o", "in.xyz"], "replace the input"),
        (["-o", "link.xyz"], "replace the input"),
        (["-o", "hard.xyz"], "replace the input"),
        (["-o", "nowhere/out.xyz"], "No such file"),
        (["-o", "."], "not a regular file"),
        (["-o", "out.doc"], "must end in"),
        (["-o", "a.csv", "-o", "./a.csv"], "same name"),
        (["--plot", "nowhere/a.png"], "No such file"),
        (["--plot", "a.txt"], "must end in"),
        (["--render", "a.txt"], "must end in"),
    ]:
        assert cause in refused("in.xyz", *options)
    assert files() == before


def test_a_failure_midway_leaves_earlier_outputs_alone(refused):
    Path("in.dump").write_text(
        formats.dump(POSITIONS, CELL) + formats.dump(POSITIONS[[0, 0]], CELL)
    )
    Path("out.dump").write_text("earlier")
    before = files()
    assert "frame 1" in refused("in.dump", "-o", "out.dump", "-o", "out.npz", "--plot", "out.png")
    assert files() == before


@pytest.mark.parametrize(
    ("stop", "options"),
    [
        (signal.SIGINT, []),
        (signal.SIGINT, ["--workers", "2"]),
        (signal.SIGTERM, []),
        (signal.SIGTERM, ["--workers", "2"]),
    ],
)
def test_ctrl_c_leaves_nothing(stop, options):
    command = [sys.executable, "-m", "extracopularity_cli", "analyze", *[str(EXAMPLE)] * 20]
    with subprocess.Popen(
        [*command, "-o", "out.dump", *options],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(stop, signal.SIG_DFL),
    ) as process:
        while not any(path.stat().st_size for path in Path().iterdir()):
            assert process.poll() is None
            time.sleep(0.05)
        os.killpg(process.pid, stop)
        try:
            assert process.communicate(timeout=60)[1] == "extracopularity: interrupted\n"
        finally:
            process.kill()
    assert process.returncode == 130
    assert files() == {}
