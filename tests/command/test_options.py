import json
import os
import pty
import subprocess
import sys
import termios
from pathlib import Path

import formats
import numpy as np
import pytest
from hosts import EXAMPLE, universe
from numpy.testing import assert_allclose
from ovito.io import import_file
from systems import liquid

import extracopularity_core as xc
from extracopularity_cli import main
from mdanalysis_plugin import Extracopularity
from ovito_modifier import ExtracopularityModifier

COMMAND = [sys.executable, "-m", "extracopularity_cli"]


@pytest.fixture
def melt():
    Path("melt.xyz").write_text("".join(formats.xyz(*liquid(300, seed)) for seed in range(6)))
    return "melt.xyz"


def test_all_four_interfaces_give_the_same_numbers(analyze):
    line = import_file(EXAMPLE, multiple_frames=True)
    line.modifiers.append(ExtracopularityModifier())
    data = line.compute(4)
    positions, cell = np.array(data.particles.positions), np.array(data.cell[:, :3]).T
    bits = xc.compute(positions, cell).extracopularity
    field = xc.coarse_grain(bits, positions, cell)
    results = Extracopularity(universe([positions], cell).atoms, field=True).run().results
    analyze(EXAMPLE, "--frames", 4, "-o", "out.npz")
    with np.load("out.npz") as saved:
        for columns in (data.particles, saved):
            assert_allclose(columns["Extracopularity"], bits, rtol=0, atol=1e-6)
            assert_allclose(columns["ExtracopularityField"], field, rtol=0, atol=1e-6)
    # MDAnalysis holds float32 coordinates.
    assert_allclose(results.extracopularity[0], bits, rtol=0, atol=0.001)
    assert_allclose(results.field[0], field, rtol=0, atol=0.001)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--cutoff 1.3", {"neighbors": 1.3}),
        ("--nearest 9 --symmetric", {"neighbors": xc.Nearest(9), "symmetric": True}),
        ("--neighbors rad", {"neighbors": "rad"}),
        ("--neighbors sann --threads 1", {"neighbors": "sann"}),
        ("--neighbors voronoi --face-threshold 0.03", {"neighbors": xc.Voronoi(0.03)}),
        (
            "--pair-cutoffs Cu-Cu=1.2,Zr-Cu=1.4,Zr:Zr=1.6",
            {
                "neighbors": xc.PairCutoffs(
                    {("Cu", "Cu"): 1.2, ("Cu", "Zr"): 1.4, ("Zr", "Zr"): 1.6}
                )
            },
        ),
        ("--kernel-width 4 --no-snap", {"estimator": xc.Kernel(4, False)}),
        ("--estimator histogram", {"estimator": "histogram"}),
        ("--tolerance 2", {"estimator": xc.Exact(2)}),
    ],
)
def test_flags_reach_the_core(analyze, melt, flags, options):
    field_flags = ["--sigma", 2, "--no-normalize"]
    (frame,) = analyze(melt, "--frames", 0, "-o", "out.npz", *field_flags, *flags.split())["frames"]
    bits = xc.compute(*liquid(300), types=["Cu", "Zr"] * 150, **options).extracopularity
    assert frame["mean"] == pytest.approx(bits.mean(), abs=1e-5)
    with np.load("out.npz") as saved:
        field = xc.coarse_grain(bits, *liquid(300), 2, normalize=False)
        assert_allclose(saved["ExtracopularityField"], field, rtol=1e-5)


@pytest.mark.parametrize(
    ("wanted", "frames"),
    [("2", [2]), ("-1", [5]), ("1:6:2", [1, 3, 5]), ("-2:", [4, 5]), ("::-3", [5, 2])],
)
def test_frame_ranges(analyze, melt, wanted, frames):
    everything = analyze(melt)["frames"]
    assert analyze(melt, f"--frames={wanted}")["frames"] == [everything[n] for n in frames]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--frames 6", "0 to 5"),
        ("--frames a", "START:STOP:STEP"),
        ("--frames ::0", "START:STOP:STEP"),
        ("--cutoff -1", "positive"),
        ("--cutoff nan", "positive"),
        ("--cutoff 300", "above the limit"),
        ("--cutoff 1 --nearest 3", "not allowed"),
        ("--bins 9 --estimator exact", "more than one estimator"),
        ("--face-threshold 0.1", "needs --neighbors voronoi"),
        ("--pair-cutoffs Cu=1", "cannot read the pair cutoff"),
        ("--pair-cutoffs Cu-Cu=1", "pair Cu-Zr"),
        ("--sigma 0", "sigma"),
        ("--cut x", "needs --render"),
        ("--pbc yes", "axes"),
        ("--cell 1,2", "3 lengths"),
        ("--workers 0", "whole number"),
        ("--liquid-model --pbc xy", "periodic along all axes"),
    ],
)
def test_bad_flags_get_one_line(refused, melt, flags, cause):
    assert cause in refused(melt, *flags.split())


def test_workers_and_a_cluster_give_the_serial_result(analyze, melt, client):
    serial = analyze(melt, "-o", "serial.xyz")["frames"]
    for flags in (["--workers", 2], ["--scheduler", client.scheduler.address]):
        assert analyze(melt, "-o", "shared.xyz", *flags)["frames"] == serial
        assert Path("shared.xyz").read_bytes() == Path("serial.xyz").read_bytes()


def test_a_workers_error_names_the_frame(refused, melt):
    with open(melt, "a") as file:
        file.write(formats.xyz(np.zeros((2, 3))))
    assert "frame 6: particles" in refused(melt, "--workers", 2)


def test_the_summary_is_readable_and_a_pipe_gets_no_progress_bar(melt, capsys):
    assert main(["analyze", melt, "--frames", ":4"]) == 0  # too few for advice on the cutoff
    output, order = capsys.readouterr(), xc.compute(*liquid(300))
    row = "0 300 " + " ".join(
        f"{x.mean():.3f}"
        for x in (np.array(order.cutoff), order.coordination, order.extracopularity)
    )
    assert row in " ".join(output.out.split())
    assert output.err == ""


def test_a_terminal_gets_a_progress_bar(melt):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    subprocess.run(
        [*COMMAND, "analyze", melt], stdout=subprocess.DEVNULL, stderr=terminal, check=True
    )
    os.close(terminal)
    shown = os.read(screen, 4096)
    os.close(screen)
    assert b"0/6" in shown


def test_help_has_examples_and_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "analyze", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "extracopularity analyze run.dump.gz" in result.stdout
    assert "argparse" in result.stderr
    assert "numpy" not in result.stderr


def test_without_ovito_the_rest_works_and_the_packages_are_named(melt):
    Path("a.gro").write_text(formats.gro(*liquid(300)))
    script = "import sys; sys.modules['ovito'] = None; from extracopularity_cli import main; "

    def run(code):
        done = subprocess.run([sys.executable, "-c", script + code], capture_output=True, text=True)
        return done.returncode, "libegl1" in done.stderr, "Traceback" in done.stderr

    assert run("sys.exit(main(['analyze', 'a.gro', '--plot', 'a.png']))") == (0, False, False)
    assert run(f"sys.exit(main(['analyze', '{melt}']))") == (1, True, False)
    assert run("import ovito_modifier") == (1, True, True)


def test_the_liquid_model(analyze, melt):
    report = analyze(melt, "--liquid-model", "--plot", "a.svg")
    model = xc.theory.fit_liquid(*xc.theory.radial_distribution(*liquid(300)))
    assert report["liquid_model"]["mean"] == pytest.approx(model.mean)
    assert report["settings"]["estimator"] == {"name": "histogram", "bins": 19}
    assert "<!-- model -->" in Path("a.svg").read_text()


def test_the_liquid_model_leaves_out_the_pairs_within_molecules(analyze):
    positions, cell = liquid(1000)
    edge, molecules = (
        cell[0, 0],
        np.unique(positions // 1.3, axis=0, return_inverse=True)[1].ravel(),
    )
    head = formats.dump(positions, cell).split("ITEM: ATOMS")[0] + "ITEM: ATOMS mol x y z"
    np.savetxt(
        "a.dump", np.column_stack([molecules + 1, positions]), "%.8g", header=head, comments=""
    )
    apart = (positions[:, None] - positions + edge / 2) % edge - edge / 2
    distances = np.linalg.norm(apart, axis=2)[molecules[:, None] != molecules]
    counts, edges = np.histogram(distances, 300, (0, 3.3))
    g = counts / (1000 * 1.05 * 4 / 3 * np.pi * np.diff(edges**3))
    expected = xc.theory.fit_liquid(edges[1:] - edges[1] / 2, g, 1.05)
    plain, between = (
        analyze("a.dump", "--liquid-model", *flags)["liquid_model"]["mean"]
        for flags in ([], ["--other-molecules"])
    )
    assert between == pytest.approx(expected.mean, abs=0.03)
    assert between < plain - 0.2


def test_reference(capsys):
    assert main(["reference", "--plot", "a.svg"]) == 0
    assert "cuboctahedral 12 1.823 4.221 4.044 4.2" in " ".join(capsys.readouterr().out.split())
    assert "liquid argon" in Path("a.svg").read_text()
    assert main(["reference", "--json"]) == 0
    assert [len(rows) for rows in json.loads(capsys.readouterr().out).values()] == [10, 10, 6]
