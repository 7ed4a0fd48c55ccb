from pathlib import Path

import formats
import MDAnalysis as mda
import numpy as np
import pytest
from formats import assert_is, write
from hosts import lammps, save, universe
from systems import cubic

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:MDAnalysis")

CELL = cubic()[1]
FRAMES = [cubic(noise=0.1, seed=seed)[0].round(2) for seed in range(5)]


def assert_are(report, frames, cell=CELL):
    assert len(report["frames"]) == len(frames)
    for found, positions in zip(report["frames"], frames, strict=True):
        assert_is(found, positions, cell)


@pytest.mark.parametrize("form", ["pdb", "gro", "poscar", "xdatcar", "cif", "data", "xyz"])
def test_text_files_of_one_format_are_one_trajectory(analyze, form):
    names = [
        write(f"{n}.{form}", getattr(formats, form)(p, CELL))
        for n, p in zip("ba", FRAMES, strict=False)
    ]
    report = analyze(*names)
    assert report["warnings"] == []
    assert_are(report, FRAMES[:2])


@pytest.mark.parametrize("suffix", ["xtc", "trr", "dcd"])
def test_so_are_binary_ones(analyze, suffix):
    parts = (
        save(universe(FRAMES[:3], CELL), f"1.{suffix}"),
        save(universe(FRAMES[3:], CELL), f"2.{suffix}"),
    )
    report = analyze(*parts)
    assert_are(report, FRAMES)
    assert f"time runs backwards at frame 3, in 2.{suffix}" in report["warnings"][0]


def test_one_frame_before_many_is_a_topology(analyze):
    write("top.pdb", formats.pdb(FRAMES[0], CELL).replace(" CU    CU ", " XX    CU "))
    write("run.pdb", "".join(formats.pdb(p, CELL) for p in FRAMES[1:3]))
    report = analyze("top.pdb", "run.pdb", "--select", "name XX")
    assert_are(report, FRAMES[1:3])
    assert "top.pdb is taken as the topology" in report["warnings"][0]


def test_files_that_do_not_go_together(refused):
    gro, xtc = write("a.gro", formats.gro(FRAMES[0], CELL)), save(universe(FRAMES, CELL), "a.xtc")
    assert "swap a.xtc and a.gro" in refused(xtc, gro)
    assert "differ in format" in refused(write("POSCAR", formats.poscar(FRAMES[0], CELL)), gro)


@pytest.mark.parametrize(
    "numbers", [["0", "20", "100"], ["0.125", "0.25", "0.5"], ["0.5", "2.25", "10.0"]]
)
def test_numbered_files_go_in_numeric_order(analyze, numbers):
    names = [
        write(f"run3_{n}.dump", formats.dump(FRAMES[k], CELL, step=k))
        for k, n in enumerate(numbers)
    ]
    report = analyze(names[0], names[2], names[1])
    assert_are(report, FRAMES[:3])
    (note,) = report["warnings"]
    assert "numeric order" in note
    assert analyze(*names)["warnings"] == []


def test_other_files_keep_their_order(analyze):
    late, early = (write(n, formats.dump(FRAMES[0], CELL, step=s)) for n, s in [("b", 9), ("a", 2)])
    report = analyze(late, early)
    assert [frame["timestep"] for frame in report["frames"]] == [9, 2]
    assert "goes from 9 to 2" in report["warnings"][0]
    assert analyze(early, late, "--frames=::-1")["warnings"] == []


def rank(step, part, ids=True):
    """Return one rank's share of a dump's frame. The third has no atoms."""
    lines = formats.dump(FRAMES[step], CELL, step=10 * step).splitlines(keepends=True)
    rows = [row for row, p in zip(lines[9:], FRAMES[step], strict=True) if (p[0] > 6) == part]
    text = "".join([*lines[:3], f"{len(rows)}\n", *lines[4:9], *rows])
    return text if ids else text.replace("ATOMS id", "ATOMS c_1")


@pytest.mark.parametrize("ids", [True, False])
def test_ranks_are_merged(analyze, ids):
    names = [write(f"p.{n}.dump", rank(0, n, ids) + rank(1, n, ids)) for n in range(3)]
    report = analyze(*names, "-o", "whole.dump")
    assert_are(report, FRAMES[:2])
    assert "MPI ranks" in report["warnings"][0]
    assert_are(analyze("whole.dump"), FRAMES[:2])
    copies = [write(f"c.{n}.dump", rank(0, 0, ids)) for n in range(2)]
    assert len(analyze(*copies)["frames"]) == 2


def test_ranks_with_a_file_for_each_step_and_one_missing(analyze):
    names = [write(f"p_{n}_{s}.dump", rank(s, n)) for n in (0, 1) for s in (1, 0, 2)]
    report = analyze(*names[:-1], "--workers", 2)
    assert_are(report, FRAMES[:2])
    assert "timestep 20: left out" in report["warnings"][1]


@pytest.mark.parametrize(
    ("region", "style", "more"),
    [
        ("block 0 3 0 3 0 3", "atom", "units yes time yes"),
        ("prism 0 3 0 3 0 3 1 -1 1", "custom", "time yes"),
        (None, "custom", "triclinic/general yes"),
    ],
)
def test_binary_dumps_of_ranks(analyze, region, style, more):
    box = f"lattice fcc 1\nregion box {region}\ncreate_box 1 box"
    if region is None:
        vectors = "a1 0 1 1 a2 1 0 1 a3 1 1 0 basis 0 0 0 triclinic/general"
        box = f"lattice custom 1 {vectors}\ncreate_box 1 NULL 0 4 0 4 0 4"
    columns = "id type xs ys z" if region else "id type x y z"
    dumps = (
        f"dump {group} {group} {style} 10 {name} {columns * (style == 'custom')}\n"
        f"dump_modify {group} {more}\n"
        for name, group in [("whole.dump", "all"), ("p.0.bin", "low"), ("p.1.bin", "high")]
    )
    lammps(
        f"boundary p p p\n{box}\ncreate_atoms 1 box\nmass 1 1\nvelocity all create 1 1\n"
        f"fix 1 all nve\ngroup low id < 30\ngroup high id >= 30\n{''.join(dumps)}run 20\n"
    )
    report, whole = analyze("p.0.bin", "p.1.bin"), analyze("whole.dump")["frames"]
    assert "MPI ranks" in report["warnings"][0]
    assert len(report["frames"]) == 3
    for found, expected in zip(report["frames"], whole, strict=True):
        np.testing.assert_allclose(found.pop("cell"), expected.pop("cell"), atol=1e-9)
        assert found.pop("pbc") == expected.pop("pbc")
        assert found == pytest.approx(expected, abs=1e-4)
    report = analyze(write("cut.bin", Path("p.1.bin").read_bytes()[:-9]))
    assert (len(report["frames"]), "truncated" in report["warnings"][0]) == (2, True)


def test_a_pqr_files_cell(analyze):
    u = universe(FRAMES[:1], CELL)
    u.add_TopologyAttr("charges")
    u.atoms.write("a.pqr")
    box = formats.pdb(FRAMES[0], CELL).splitlines(keepends=True)[0]
    assert_are(analyze(write("b.pqr", box + Path("a.pqr").read_text())), FRAMES[:1])


def test_frames_without_positions_are_skipped(analyze):
    u = universe(FRAMES, CELL)
    with mda.Writer("a.trr", len(u.atoms)) as writer:
        for number, positions in enumerate(FRAMES):
            one = mda.Universe.empty(256, trajectory=True, velocities=number % 2 == 1)
            one.atoms.positions, one.dimensions = positions, u.dimensions
            one.trajectory.ts.has_positions, one.trajectory.ts.time = number % 2 == 0, number
            writer.write(one.atoms)
    report = analyze(write("a.gro", formats.gro(FRAMES[0], CELL)), "a.trr")
    assert_are(report, FRAMES[::2])
    assert "skipped, 2 of 5" in report["warnings"][0]


@pytest.mark.parametrize(("hint", "flags"), [(" # charge", []), ("", ["--atom-style", "charge"])])
def test_a_data_file_as_topology_has_its_atom_style_and_order(analyze, hint, flags):
    header = formats.data(FRAMES[0], CELL).partition("Atoms")[0].replace("1 atom", "2 atom")
    kinds = 1 + (np.arange(256) % 4 > 0)
    rows = [
        f"{n + 1} {kinds[n]} {3 - kinds[n]} {x} {y} {z}\n" for n, (x, y, z) in enumerate(FRAMES[0])
    ]
    write("a.data", f"{header}Atoms{hint}\n\n{''.join(rows[::-1])}")
    save(universe(FRAMES[1:3], CELL), "a.dcd")
    report = analyze("a.data", "a.dcd", "--select", "type 2", *flags)
    assert_are(report, [positions[kinds == 2] for positions in FRAMES[1:3]])


def test_a_molecular_data_file_needs_no_style_and_keeps_its_bonds(analyze):
    header = formats.data(FRAMES[0], CELL).partition("Atoms")[0]
    header = header.replace("1 atom types", "1 bonds\n1 atom types\n1 bond types")
    rows = [f"{n + 1} {n // 2} 1 0.0 {x} {y} {z}\n" for n, (x, y, z) in enumerate(FRAMES[0])]
    write("a.data", f"{header}Atoms\n\n{''.join(rows[::-1])}\nBonds\n\n1 1 1 2\n")
    files = "a.data", save(universe(FRAMES[:1], CELL), "a.dcd")
    (frame,) = analyze(*files, "--select", "resid 0", "--neighbors", "bonds")["frames"]
    assert (frame["particles"], frame["mean_coordination"]) == (2, 1)


def test_the_topology_gives_the_cell_that_a_trajectory_lacks(analyze):
    write("a.pdb", formats.pdb(FRAMES[0], CELL))
    save(universe(FRAMES[1:3]), "a.dcd")
    write("a.xyz", "".join(map(formats.xyz, FRAMES[1:3])))
    for trajectory in ("a.dcd", "a.xyz"):
        report = analyze("a.pdb", trajectory)
        assert_are(report, FRAMES[1:3])
        assert "that of a.pdb is used" in report["warnings"][-1]
        assert (report["topology_format"], report["composition"]) == ("pdb", {"Cu": 256})


def test_all_models_share_the_cell_whatever_the_suffix(analyze):
    first, second = (formats.pdb(positions, CELL) for positions in FRAMES[:2])
    assert_are(analyze(write("a.pdb1", first + second.partition("\n")[2])), FRAMES[:2])


@pytest.mark.parametrize("suffix", ["pqr", "crd", "pdbqt"])
def test_what_mdanalysis_opens_alone(analyze, suffix):
    u = universe(FRAMES[:1], CELL)
    u.add_TopologyAttr("charges")
    u.atoms.write(f"a.{suffix}")
    assert_are(analyze(f"a.{suffix}", "--pbc", "none"), FRAMES[:1], None)


@pytest.mark.parametrize("suffix", ["dcd", "xtc"])
def test_a_topologys_open_axes_stay_open(analyze, suffix):
    files = (
        write("a.dump", formats.dump(FRAMES[0], CELL, "pp pp ff")),
        save(universe(FRAMES[1:3], CELL), f"a.{suffix}"),
    )
    assert_is(analyze(*files)["frames"][1], FRAMES[2], CELL, pbc=(True, True, False))
    assert_is(analyze(*files, "--pbc", "xyz")["frames"][1], FRAMES[2], CELL)
    assert analyze(*files, "--select", "around 3.1 index 0")["frames"][1]["particles"] == 8


def test_a_lammps_dcd_has_the_runs_own_time(analyze):
    lammps(
        "units metal\nlattice fcc 3.6\nregion box block 0 3 0 3 0 3\ncreate_box 1 box\n"
        "create_atoms 1 box\nmass 1 63\ntimestep 0.002\nreset_timestep 100\n"
        "dump 1 all dcd 50 a.dcd\nrun 100\n"
    )
    report = analyze("a.dcd")
    assert [frame["timestep"] for frame in report["frames"]] == [100, 150, 200]
    assert [frame["time"] for frame in report["frames"]] == pytest.approx([0.2, 0.3, 0.4], 1e-12)
    assert report["time_unit"] is None
