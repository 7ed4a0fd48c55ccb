"""What the command writes, the usual readers read."""

import re
from pathlib import Path

import ase.io
import formats
import MDAnalysis as mda
import numpy as np
import pytest
from formats import write
from hosts import lammps
from numpy.testing import assert_allclose, assert_array_equal
from ovito.io import import_file
from systems import cubic, hexagonal, rotation

import extracopularity_core as xc

pytestmark = pytest.mark.filterwarnings("ignore:::MDAnalysis")

POSITIONS, CELL = cubic(counts=3, noise=0.1)
TILTED = CELL + np.tri(3, k=-1) * 3.6
TURN, MIRROR = rotation(3) * np.linalg.det(rotation(3)), np.diag([1, 1, -1])
FLAT, SHEET = hexagonal(noise=0.02)
SPIN = np.array([[0.6, 0.8, 0], [-0.8, 0.6, 0]])


def general_dump():
    lines = formats.dump(POSITIONS @ TURN + 5, CELL).splitlines(keepends=True)
    lines[4] = "ITEM: BOX BOUNDS abc origin pp pp pp\n"
    lines[5:8] = ["{} {} {} 5\n".format(*row) for row in TILTED @ TURN]
    return "".join(lines)


def with_a_vector():
    lines = formats.dump(POSITIONS, CELL).splitlines()
    return "\n".join(
        [*lines[:8], lines[8] + " c_s[1] c_s[2]", *(f"{n} 1 2" for n in lines[9:]), ""]
    )


def partly_scaled():
    return formats.dump(POSITIONS / [10.8, 10.8, 1], CELL).replace("x y z", "xs ys z")


INPUTS = {
    "rotated.xyz": formats.xyz(POSITIONS @ TURN, TILTED @ TURN),
    "left-handed.xyz": formats.xyz(POSITIONS @ MIRROR, TILTED @ MIRROR),
    "swapped.xyz": formats.xyz(POSITIONS, TILTED[[1, 0, 2]]),
    "sheet.xyz": formats.xyz(FLAT @ SPIN, np.pad(SHEET @ SPIN, [(0, 1), (0, 0)])).replace(
        " Prop", ' pbc="T T F" Prop'
    ),
    "open.xyz": formats.xyz(POSITIONS, comment="it's [a] \"test, E = -1.5, T=3"),
    "numbers.xyz": formats.xyz(POSITIONS, TILTED).replace("Cu", "1").replace("Zr", "2"),
    "numbers.dump": formats.dump(POSITIONS, TILTED),
    "general.dump": general_dump(),
    "vector.dump": with_a_vector(),
    "partly.dump": partly_scaled(),
    "numbers.data": formats.data(POSITIONS, TILTED),
    "names.gro": formats.gro(POSITIONS, TILTED),
    "rotated.vasp": formats.poscar(POSITIONS @ TURN, TILTED @ TURN),
    "zero.csv": "particle,type,x,y,size\n"
    + "".join(f"{n},{n % 2},{x},{y},{'1.5' * (n > 0)}\n" for n, (x, y) in enumerate(FLAT)),
}


@pytest.mark.parametrize("name", INPUTS)
def test_each_reader_finds_the_same_system(analyze, name):
    (frame,) = analyze(write(name, INPUTS[name]), "-o", "o.dump", "-o", "o.xyz", "-o", "o.npz")[
        "frames"
    ]
    with np.load("o.npz") as saved:
        given, bits = saved["pos"], saved["Extracopularity"]

    def check(positions, cell):
        if frame["dimensions"] == 2:
            positions, cell = positions[:, :2], cell[:2, :2]
        order = xc.compute(
            positions, cell if any(frame["pbc"]) else None, neighbors=frame["cutoff"]
        )
        assert_allclose(order.extracopularity, bits, atol=2e-3)

    for path in ("o.dump", "o.xyz"):
        atoms = ase.io.read(path, format="extxyz" if path == "o.xyz" else "lammps-dump-text")
        check(atoms.positions, atoms.cell.array)
        data = import_file(path).compute()
        check(data.particles.positions[...], np.eye(3) if data.cell is None else data.cell[:, :3].T)
        assert len(set(data.particles.particle_types)) == 2 - (name.endswith(("data", "vasp")))
    assert_allclose(atoms.arrays["Extracopularity"], bits, atol=1e-6)
    assert_allclose(mda.Universe("o.xyz").atoms.positions, given, atol=1e-5)
    ts = mda.Universe("o.dump", format="LAMMPSDUMP").trajectory.ts
    check(ts.positions, ts.triclinic_dimensions)
    shape = "prism 0 1 0 1 0 1 0 0 0" if "xy" in Path("o.dump").read_text() else "block 0 1 0 1 0 1"
    lammps(
        f"boundary {' '.join('fp'[flag] for flag in frame['pbc'])}\nregion box {shape}\n"
        "create_box 2 box\nread_dump o.dump 0 x y z add keep\nmass * 1\n"
        "write_dump all custom back.dump id type x y z modify sort id format float %.12g\n"
    )
    data = import_file("back.dump").compute()
    check(data.particles.positions[...], data.cell[:, :3].T)


def test_vectors_and_image_flags_follow_a_dumps_cell(analyze):
    cell, flags = TILTED @ TURN @ MIRROR, [1, -2, 3]
    count, comment, *rows = formats.xyz(POSITIONS @ TURN @ MIRROR, cell).splitlines()
    more = " ".join(map(str, [*cell[0], *flags]))
    lines = [
        count,
        comment + ":forces:R:3:ix:I:1:iy:I:1:iz:I:1",
        *(f"{r} {more}" for r in rows),
        "",
    ]
    assert "rotated" in analyze(write("a.xyz", "\n".join(lines)), "-o", "o.dump")["warnings"][0]
    written = np.loadtxt("o.dump", skiprows=9, usecols=range(3, 12))
    assert_allclose(written[:, 3:6], [[10.8, 0, 0]] * 108, atol=1e-6)
    new = import_file("o.dump").compute().cell[:, :3].T
    assert_allclose(written[:, :3], POSITIONS @ MIRROR, atol=1e-6)
    assert_allclose(written[0, 6:] @ new, flags @ TILTED @ MIRROR, atol=1e-6)


@pytest.mark.parametrize(
    ("text", "types", "symbols"),
    [
        (INPUTS["numbers.dump"], [1, 2], "XX"),
        (INPUTS["numbers.xyz"], [1, 2], "XX"),
        (formats.xyz(POSITIONS).replace("Cu", "A").replace("Zr", "B"), ["A", "B"], "XX"),
        (INPUTS["names.gro"].replace("HW1", " MW"), ["O", "MW"], "OX"),
    ],
    ids=range(4),
)
def test_no_element_is_invented(analyze, text, types, symbols):
    before = analyze(write("a.gro" if "SOL" in text else "a", text), "-o", "o.xyz")
    atoms = ase.io.read("o.xyz")
    assert atoms.get_chemical_symbols() == list(symbols) * 54
    assert_array_equal(atoms.arrays["type"], types * 54)
    assert analyze("o.xyz", "-o", "again.xyz")["composition"] == before["composition"]
    assert_array_equal(ase.io.read("again.xyz").arrays["type"], types * 54)


@pytest.mark.parametrize(
    ("comment", "kept"),
    [
        (f"Lattice={CELL.tolist()} energy=-1.5 pbc=[T, T, T]", "energy=-1.5"),
        ("Lattice={10.8 0 0 0 10.8 0 0 0 10.8} a='b c' relaxed", "a='b c' relaxed"),
        ('note="time=3 \\" Lattice=" x_time=2', 'note="time=3 \\" Lattice=" x_time=2'),
        ("virial=[[1, 0, 0], [0, 1, 0], [0, 0, 1]]", 'virial="1 0 0 0 1 0 0 0 1"'),
        (" i = 20, time = 10.0, E = -1.0", "i=20 E=-1.0"),
        ("Tom's melt", 'comment="Tom\'s melt"'),
    ],
)
def test_what_is_carried_over_from_a_comment_line(analyze, comment, kept):
    analyze(write("a.xyz", formats.xyz(POSITIONS, comment=comment)), "-o", "o.xyz")
    line = Path("o.xyz").read_text().splitlines()[1]
    assert line.partition("extracopularity_sigma=")[2].partition(" ")[2] == kept
    assert len(ase.io.read("o.xyz")) == 108


def test_every_type_is_in_the_legend(analyze):
    text = formats.xyz(POSITIONS, CELL).replace("Cu", "_core").replace("Zr", "$hell$")
    analyze(write("a.xyz", text), "--plot", "p.svg", "--plot-by", "type")
    assert all(f"<!-- {name} -->" in Path("p.svg").read_text() for name in ("_core", "$hell$"))


def test_a_rotated_cube_is_written_as_an_orthogonal_box(analyze):
    analyze(write("a.xyz", formats.xyz(POSITIONS @ TURN, CELL @ TURN)), "-o", "o.dump")
    assert "BOX BOUNDS pp pp pp" in Path("o.dump").read_text()


def test_a_grains_types_are_no_mathematics(analyze):
    text = formats.xyz(*cubic(counts=5, noise=0.05)).replace("Cu", "$x^").replace("Zr", "y_$")
    analyze(write("a.xyz", text), "--compare", "c.svg", "--color", "grain")
    assert re.search(r"<!-- .*\$x\^.*y_\$.* -->", Path("c.svg").read_text("utf-8"))


@pytest.mark.parametrize("thickness", [1, 20])
def test_a_2d_frame_reads_back_as_2d(analyze, thickness):
    flat = np.pad(FLAT, [(0, 0), (0, 1)]), np.pad(SHEET, (0, 1)) + np.diag([0, 0, thickness])
    outputs = "-o", "o.xyz", "-o", "o.npz"
    (frame,) = analyze(write("a.dump", formats.dump(*flat)), "--dimensions", 2, *outputs)["frames"]
    assert analyze("o.xyz")["frames"][0]["mean"] == pytest.approx(frame["mean"])
    atoms = ase.io.read("o.xyz")
    with np.load("o.npz") as saved:
        assert saved["pbc"].tolist() == [atoms.pbc.tolist()] == [[True, True, False]]
        order = xc.compute(saved["pos"], saved["cell"][0], pbc=saved["pbc"][0])
    assert order.extracopularity.mean() == pytest.approx(frame["mean"])


def test_the_columns_of_an_xyz_are_identifiers(analyze):
    text = with_a_vector().replace("c_s[2]", "c_s_1 f_a[1][2] 2θ").replace(" 1 2\n", " 1 2 3 4\n")
    analyze(write("a.dump", text), "-o", "o.xyz")
    layout = re.search(r"Properties=(\S+)", Path("o.xyz").read_text("utf-8"))[1]
    assert all(re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) for name in layout.split(":")[::3])
    arrays = ase.io.read("o.xyz").arrays
    assert [arrays[name][0] for name in ("c_s_1_", "c_s_1", "f_a_1_2", "_2_")] == [1, 2, 3, 4]
