import bz2
import codecs
import gzip
import io
from pathlib import Path

import formats
import gsd.hoomd
import numpy as np
import pytest
from formats import assert_is, write
from hosts import save, universe
from systems import cubic, hexagonal

import extracopularity_core as xc
from extracopularity_cli._read.streams import open_text

CELL = np.array([[14.4, 0, 0], [3.6, 14.4, 0], [-3.6, 3.6, 14.4]])
POSITIONS = cubic(noise=0.1)[0].round(2)  # so that every format holds them exactly
TEXT = {
    "a.dump": formats.dump,
    "a.data": formats.data,
    "a.extxyz": formats.xyz,
    "POSCAR": formats.poscar,
    "XDATCAR": formats.xdatcar,
    "a.cif": formats.cif,
    "a.pdb": formats.pdb,
    "a.gro": formats.gro,
}
TRAJECTORIES = ["a.dump", "a.extxyz", "XDATCAR", "a.pdb", "a.gro"]


@pytest.mark.parametrize("name", TEXT)
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text,
        lambda text: text.replace(b"\n", b"\r\n"),
        lambda text: text.replace(b"\n", b"\r"),
        lambda text: codecs.BOM_UTF8 + text,
        lambda text: text.decode().encode("utf-16"),
        lambda text: text + b"\n  \n\r\n\n",
        bytes.rstrip,
        gzip.compress,
        lambda text: bz2.compress(codecs.BOM_UTF8 + text),
    ],
    ids=["plain", "crlf", "cr", "bom", "utf16", "blank", "unended", "gzip", "bzip2"],
)
def test_text_formats_however_they_were_saved(analyze, name, saved):
    count = 2 if name in TRAJECTORIES else 1
    report = analyze(write(name, saved(TEXT[name](POSITIONS, CELL).encode() * count)))
    assert report["warnings"] == []
    assert len(report["frames"]) == count
    assert_is(report["frames"][-1], POSITIONS, CELL)


@pytest.mark.parametrize("name", TEXT)
def test_odd_paths(analyze, name):
    Path("dossier é*").mkdir()
    write(f"dossier é*/ma 1 {name}", "what the star would match")
    path = write(f"dossier é*/ma * {name}.gz", gzip.compress(TEXT[name](POSITIONS, CELL).encode()))
    assert_is(analyze(path)["frames"][0], POSITIONS, CELL)


@pytest.mark.parametrize("columns", ["xs ys zs", "xu yu zu", "xsu ysu zsu"])
def test_scaled_and_unwrapped_dumps(analyze, columns):
    shifts = np.random.default_rng(0).integers(-9, 9, POSITIONS.shape) @ CELL * ("u" in columns)
    path = write("a.lammpstrj", formats.dump(POSITIONS + shifts, CELL, columns=columns))
    assert_is(analyze(path)["frames"][0], POSITIONS, CELL)


@pytest.mark.parametrize("columns", ["xs ys z", "x y zs", "xu ysu z", "xs y zsu"])
def test_partly_scaled_dumps(analyze, columns):
    scaled = ["s" in title for title in columns.split()]
    values = np.where(scaled, POSITIONS @ np.linalg.inv(CELL), POSITIONS + 5)
    lines = formats.dump(values, CELL).replace("x y z", columns).splitlines()
    lines[5:8] = [
        " ".join(map(str, np.array(n.split(), float) + np.array([5, 5, 0]))) for n in lines[5:8]
    ]
    assert_is(analyze(write("a.dump", "\n".join(lines) + "\n"))["frames"][0], POSITIONS, CELL)


def test_open_boundaries_and_overrides(analyze):
    path = write("a.dump", formats.dump(POSITIONS, CELL, "pp ss fm"))
    assert_is(analyze(path)["frames"][0], POSITIONS, CELL, pbc=(True, False, False))
    assert_is(analyze(path, "--pbc", "xz")["frames"][0], POSITIONS, CELL, pbc=(True, False, True))
    path = write("a.xyz", formats.xyz(POSITIONS))
    assert_is(analyze(path)["frames"][0], POSITIONS)
    assert_is(analyze(path, "--cell", "14.4,14.4,14.4")["frames"][0], POSITIONS, [14.4] * 3)


@pytest.mark.parametrize("columns", ["x y", "x y z"])
def test_2d_dumps(analyze, columns):
    positions, cell = hexagonal()
    flat = np.pad(positions, [(0, 0), (0, 1)]), np.pad(cell, (0, 1)) + np.diag([0, 0, 1])
    path = write("a.dump", formats.dump(*flat, columns=columns))
    report = analyze(path)
    assert_is(report["frames"][0], positions, cell)
    assert "treated as 2D" in report["warnings"][0]
    assert analyze(path, "--dimensions", 2)["warnings"] == []
    assert analyze(path, "--dimensions", 3)["frames"][0]["mean_coordination"] == 8


def test_a_unit_cell_of_edge_one_is_real_except_in_pdb(analyze):
    path = write("POSCAR", formats.poscar(np.zeros((1, 3)), np.eye(3)))
    assert analyze(path)["frames"][0]["mean"] == pytest.approx(3.185, abs=0.001)
    assert_is(analyze(write("a.pdb", formats.pdb(POSITIONS, np.eye(3))))["frames"][0], POSITIONS)


@pytest.mark.parametrize("name", ["a.dump", "a.extxyz"])
def test_small_coordinates_are_not_taken_for_fractions(analyze, name):
    path = write(name, TEXT[name](POSITIONS / 20 + 0.1, CELL))
    assert_is(analyze(path)["frames"][0], POSITIONS / 20, CELL)


def test_a_changing_atom_count_in_several_files(analyze):
    counts = [256, 0, 200, 1]
    texts = [formats.dump(POSITIONS[:n], CELL, step=10 * n) for n in counts]
    frames = analyze(write("a.dump", "".join(texts[:3])), write("b.dump", texts[3]))["frames"]
    assert [(f["particles"], f["timestep"]) for f in frames] == [(n, 10 * n) for n in counts]
    assert frames[1]["mean"] is None
    assert_is(frames[2], POSITIONS[:200], CELL)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_gsd(analyze, dimensions):
    positions, cell = cubic(noise=0.1) if dimensions == 3 else hexagonal(noise=0.03)
    with gsd.hoomd.open("a*.gsd", "w") as file:
        frame = gsd.hoomd.Frame()
        frame.configuration.box = [*[*np.diag(cell), 0][:3], cell[1, 0] / cell[1, 1], 0, 0]
        frame.particles.N = len(positions)
        frame.particles.position = np.pad(positions, [(0, 0), (0, 3 - dimensions)])
        file.extend([frame, frame])
    frames = analyze("a*.gsd")["frames"]
    assert [frame["dimensions"] for frame in frames] == [dimensions] * 2
    assert_is(frames[1], positions, cell)


def water(suffix):
    """Write oxygens on a lattice, each with a hydrogen, as a topology and a trajectory."""
    atoms = np.stack([POSITIONS, POSITIONS + 0.55], axis=1).reshape(-1, 3)
    write("top é.gro", codecs.BOM_UTF8 + formats.gro(atoms + 1, CELL).encode())
    return "top é.gro", save(universe([atoms] * 3, CELL), f"run *.{suffix}")


@pytest.mark.filterwarnings("ignore::UserWarning:MDAnalysis")
@pytest.mark.parametrize("suffix", ["xtc", "trr", "dcd"])
def test_topology_and_trajectory(analyze, suffix):
    topology, trajectory = water(suffix)
    report = analyze(topology, trajectory, trajectory, "--select", "name OW")
    assert report["warnings"] == []
    assert len(report["frames"]) == 6
    assert_is(report["frames"][5], POSITIONS, CELL)


@pytest.mark.filterwarnings("ignore::UserWarning:MDAnalysis")
@pytest.mark.parametrize("share", [0.01, 0.5, 0.99])
@pytest.mark.parametrize("suffix", ["xtc", "trr", "dcd"])
def test_truncated_binary_trajectories(analyze, suffix, share):
    topology, trajectory = water(suffix)
    whole = Path(trajectory).read_bytes()
    cut = write(f"cut.{suffix}", whole[: -int(share * (len(whole) - 400) / 3)])
    report = analyze(topology, cut, "--select", "name OW")
    assert len(report["frames"]) == 2
    assert "truncated" in report["warnings"][0]


@pytest.mark.parametrize("name", TRAJECTORIES)
@pytest.mark.parametrize("kept", [2, 11, 45, 300, 3001, -40])
def test_a_truncated_last_frame_is_reported_and_the_others_kept(analyze, name, kept):
    text = TEXT[name](POSITIONS, CELL)
    report = analyze(write(name, text * 2 + text[:kept]))
    assert len(report["frames"]) == 2
    assert "truncated" in report["warnings"][0]
    assert_is(report["frames"][1], POSITIONS, CELL)


@pytest.mark.parametrize("name", ["a.dump", "a.extxyz", "XDATCAR", "a.gro"])
def test_a_cut_off_last_number_counts_as_truncation(analyze, name):
    report = analyze(write(name, (TEXT[name](POSITIONS, CELL) * 2)[:-4]))
    assert len(report["frames"]) == 1
    assert "truncated" in report["warnings"][0]


def test_a_truncated_archive(analyze):
    text = "".join(formats.dump(*cubic(noise=0.1, seed=seed)) for seed in range(3))
    report = analyze(write("a.dump.gz", gzip.compress(text.encode())[:-500]))
    assert len(report["frames"]) == 2
    assert "truncated" in report["warnings"][0]


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress])
def test_an_archive_read_backwards_is_unpacked_only_a_few_times(pack, monkeypatch):
    data, read = np.random.default_rng(0).bytes(40 << 15).replace(b"\0", b"0"), []

    class Counted(io.FileIO):
        def readinto(self, buffer):
            read.append(super().readinto(buffer))
            return read[-1]

    monkeypatch.setattr(io, "FileIO", Counted)
    with open_text(Path(write("a", pack(b"text\n" + data)))) as stream:
        for start in range(len(data), 0, -(1 << 15)):
            stream.seek(start)
            assert stream.read(5) == data[start - 5 : start]
    assert len(data) < sum(read) < 8 * len(data)


def test_selections_on_a_dump_keep_its_boundaries(analyze):
    path = write("a.dump", formats.dump(POSITIONS, CELL, "pp pp ff"))
    odd, options = np.arange(256) % 2 == 0, {"pbc": (True, True, False), "neighbors": 3.1}
    (alone,) = analyze(path, "--cutoff", 3.1, "--select", "type 1")["frames"]
    assert_is(alone, POSITIONS[odd], CELL, **options)
    (among,) = analyze(path, "--cutoff", 3.1, "--select", "type 1", "--candidates", "all")["frames"]
    assert_is(among, POSITIONS, CELL, centers=odd, **options)
    assert "matches no particle" in analyze(path, "--select", "type 7")["warnings"][0]
    path = write("b.dump", formats.dump(POSITIONS, CELL))
    assert (
        analyze(path, "--cutoff", 3, "--select", "around 3.1 id 1001")["frames"][0]["particles"]
        == 12
    )


def test_the_files_own_bonds(analyze):
    cluster = np.vstack([[0, 0, 0], xc.geometries.bond_set("tetrahedral")]) % 9
    text = formats.data(cluster, 9 * np.eye(3))
    text = text.replace("1 atom types", "4 bonds\n1 atom types\n1 bond types")
    text += "\nBonds\n\n" + "".join(f"{n} 1 1 {n + 1}\n" for n in range(1, 5))
    (frame,) = analyze(write("a.data", text), "--neighbors", "bonds")["frames"]
    assert frame["mean"] == pytest.approx(np.log2(6) / 5)
    text = formats.pdb(cluster, 9 * np.eye(3)) + "CONECT    1    2    3    4    5\nEND\n"
    assert analyze(write("a.pdb", text), "--neighbors", "bonds")["frames"] == [frame]


CFG = "Number of particles = 1\nA = 1\neta(1,1) = 0.1\n"
CFG += "".join(f"H0({i + 1},{j + 1}) = {x} A\n" for (i, j), x in np.ndenumerate(CELL))
CFG += ".NO_VELOCITY.\nentry_count = 3\n63.5\nCu\n0 0 0\n"
DUMP = formats.dump(POSITIONS, CELL)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.dump", "", "it is empty"),
        ("a.txt", "some words\n", "format"),
        ("a.bin", bytes(range(256)), "format"),
        ("a.xyz", "many\n\n", "number of particles"),
        ("a.pdb", "REMARK nothing\nEND\n", "no particles"),
        ("a.data", formats.data(POSITIONS, CELL).replace("256 atoms", "250 atoms"), "lists 256"),
        ("a.data", formats.data(POSITIONS, CELL)[:-9] + "\0" * 8, "line 268 is damaged"),
        ("a.cfg", CFG, "strain eta"),
        ("a.gro", "title\n1\nnonsense\n1 1 1\n", "a.gro"),
        ("a.xtc", "nonsense" * 99, "a.xtc"),
        ("a.dump", DUMP[:999], "inside its first frame"),
        ("a.dump", DUMP[:999] + "\n" + DUMP * 2, "frame 1"),
        ("a.dump", DUMP + DUMP.replace("1005 1 ", "1005 1 x"), "frame 1: cannot read a.dump"),
        ("a.dump", DUMP.replace("x y z", "a b c"), "no x column"),
        ("a.dump", DUMP.replace("x y z", "x b z"), "no y column"),
        ("a.dump", DUMP.replace("BOX BOUNDS", "BOX"), "no ITEM: BOX BOUNDS"),
        ("a.pdb", formats.pdb(POSITIONS, CELL).replace("HET", "\x1b[32mHET", 1), "first column"),
        ("a.dump.gz", gzip.compress(DUMP.encode())[:50] + bytes(999), "a.dump.gz"),
        ("a.dump", formats.dump(POSITIONS[[0, 1, 0]], CELL), "(id 1001) and (id 1003) coincide"),
        ("a.xyz", formats.xyz(np.array([[0, 0, 0], [1, np.nan, 0]])), "(index 1) has a NaN"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "bytes",
)
def test_unreadable_files_get_one_line(refused, name, content, cause):
    assert cause in refused(write(name, content))


def test_other_refusals(refused):
    write("a.dump", DUMP)
    assert "No such file" in refused("missing.dump")
    assert "directory" in refused(".")
    assert "needs no topology" in refused(write("a.data", formats.data(POSITIONS, CELL)), "a.dump")
    assert "selection 'nmae OW'" in refused("a.dump", "--select", "nmae OW")
    assert "lists bonds" in refused("a.dump", "--neighbors", "bonds")
    trajectory = save(universe([POSITIONS[:9]] * 2, CELL), "a.xtc")
    assert "same number of atoms" in refused(
        write("a.gro", formats.gro(POSITIONS, CELL)), trajectory
    )


def as_lammps_writes(last):
    """Return a dump in %g, with this for its last number and no line end."""
    lines = formats.dump(cubic(noise=0.1)[0], CELL).splitlines()
    rows = [" ".join(f"{float(word):g}" for word in line.split()) for line in lines[9:]]
    return "\n".join([*lines[:9], *rows]).rpartition(" ")[0] + " " + last


@pytest.mark.parametrize(
    "last", ["1", "10", "10.", "10.8", "10.82", "10.824", "1.08248e-0", "1\0\0"]
)
def test_a_dump_that_ends_inside_a_number_of_any_length(analyze, last):
    report = analyze(write("a.dump", as_lammps_writes("10.8248\n") + as_lammps_writes(last)))
    assert len(report["frames"]) == 1
    assert "truncated" in report["warnings"][0]


def test_an_only_frame_with_no_last_line_end(analyze, refused):
    assert "inside its first frame" in refused(write("a.dump", as_lammps_writes("1")))
    assert "number, 10.824" in analyze(write("a.dump", as_lammps_writes("10.824")))["warnings"][0]
    assert analyze(write("a.dump", as_lammps_writes("10.8248")))["warnings"] == []


@pytest.mark.parametrize(("name", "first"), [("a.dump", 9), ("a.extxyz", 2)])
@pytest.mark.parametrize("byte", [b"\0", b"\x01", b"\x0c", b"\x1b"])
@pytest.mark.parametrize(("frame", "length"), [(0, 1), (1, 3), (1, 500), (2, 4096)])
def test_control_bytes_in_a_row(refused, name, first, byte, frame, length):
    lines = (TEXT[name](POSITIONS, CELL).encode() * 3).splitlines(keepends=True)
    number = frame * (first + 256) + first + 20
    text, at = b"".join(lines), len(b"".join(lines[:number])) - 4
    line = refused(write(name, text[:at] + byte * length + text[at + length :]))
    assert f"line {number} is damaged" in line


def test_control_bytes_in_a_comment_or_after_the_last_frame(analyze):
    text = formats.xyz(POSITIONS, comment="\x1b[1mbold") * 2 + "\0" * 4096
    report = analyze(write("a.xyz", text))
    assert len(report["frames"]) == 2
    assert "truncated" in report["warnings"][0]


@pytest.mark.parametrize("name", ["a.xyz", "a.dump", "a.data"])
def test_names_in_any_alphabet(analyze, name):
    names = ["α-Fe", "γ-Fe", "à铁"]
    rows = [f"{names[n % 3]} {x} {y} {z}\n" for n, (x, y, z) in enumerate(POSITIONS)]
    numbered = "".join(f"{n + 1} {row}" for n, row in enumerate(rows))
    labels = "".join(f"{n + 1} {label}\n" for n, label in enumerate(names))
    header = formats.data(POSITIONS, CELL).partition("Atoms")[0].replace("1 atom", "3 atom")
    text = {
        "a.xyz": f"256\n\n{''.join(rows)}",
        "a.dump": DUMP.partition("id type")[0] + f"id element x y z\n{numbered}",
        "a.data": f"{header}Atom Type Labels\n\n{labels}\nAtoms # atomic\n\n{numbered}",
    }[name]
    report = analyze(write(name, text), "--select", "name α-Fe", "-o", "out.xyz")
    assert report["composition"] == {"α-Fe": 86, "γ-Fe": 85, "à铁": 85}
    assert analyze("out.xyz")["composition"] == {"α-Fe": 86}


@pytest.mark.parametrize(
    ("units", "scale"),
    [
        ("positions{angstrom}  cell{atomic_unit}", 1 / 0.529177210903),
        ("x_centroid{angstrom}  cell{nanometer}", 0.1),
        ("positions{atomic_unit}  cell{atomic_unit}", 1),
        ("positions{angstrom}", 1),
    ],
)
def test_the_units_of_an_ipi_pdb(analyze, units, scale):
    frame = f"TITLE   Step: 7  Bead: 0 {units}\n" + formats.pdb(POSITIONS, np.eye(3) * 14.4 * scale)
    path = write("a.pdb", frame.replace("MODEL        1\n", "").replace("ENDMDL", "END") * 2)
    found = analyze(path, "--cutoff", 3.1)["frames"][1]
    np.testing.assert_allclose(found["cell"], np.eye(3) * 14.4, atol=1e-3)
    assert (found["timestep"], found["mean_coordination"]) == (7, 12)
    assert analyze(path, "--select", "around 3.1 index 0")["frames"][1]["particles"] == 12


@pytest.mark.parametrize("paired", [False, True])
def test_a_mol2_file_and_its_cell(analyze, paired):
    rows = (f"{n + 1} CU {x} {y} {z} Cu 1 MET 0.0\n" for n, (x, y, z) in enumerate(POSITIONS))
    text = f"@<TRIPOS>MOLECULE\nmetal\n256 1\nSMALL\nUSER_CHARGES\n\n@<TRIPOS>ATOM\n{''.join(rows)}"
    text += "@<TRIPOS>BOND\n1 1 2 1\n@<TRIPOS>CRYSIN\n14.4 14.4 14.4 90 90 90 1 1\n"
    report = analyze(write("a.mol2", text), *[write("a.xyz", formats.xyz(POSITIONS))] * paired)
    assert report["composition"] == {"Cu": 256}
    assert_is(report["frames"][0], POSITIONS, [14.4] * 3)
