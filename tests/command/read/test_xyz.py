import formats
import numpy as np
import pytest
from formats import assert_is, write
from systems import cubic, hexagonal

POSITIONS, CELL = cubic(noise=0.1)
TILTED = CELL + np.tri(3, k=-1) * 3.6
VECTORS = " ".join(map(str, TILTED.ravel()))
BOHRS = " ".join([f"{14.4 / 0.529177210903:.6f}"] * 3)


@pytest.mark.parametrize(
    ("comment", "cell"),
    [
        ("14.4 14.4 14.4", CELL),
        ("14.4, 14.4, 14.4, 90, 90, 90", CELL),
        (VECTORS, TILTED),
        ("step 3 box: 14.4 14.4 14.4", CELL),
        ("Lx=14.4 Ly=14.4 Lz=14.4", CELL),
        ("L = 14.4", CELL),
        (
            " i = 1, time = 0.500, E = -1.5, a =  14.400000, b =  14.400000, c =  14.400000, "
            "alpha =   90.000, beta  =   90.000, gamma =   90.000",
            CELL,
        ),
        ("Conf 1. Box X: 14.4 0.0 0.0 Y: 3.6 14.4 0.0 Z: 3.6 3.6 14.4", TILTED),
        ("# CELL(abcABC): 14.4 14.4 14.4 90.0 90.0 90.0 Step: 4 Bead: 0", CELL),
        (f"# CELL(abcABC): {BOHRS} 90 90 90 positions{{angstrom}} cell{{atomic_unit}}", CELL),
        (f"# CELL(GENH): {VECTORS} positions{{angstrom}} cell{{angstrom}}", TILTED),
    ],
)
def test_the_cell_on_a_comment_line(analyze, comment, cell):
    report = analyze(write("a.xyz", formats.xyz(POSITIONS, comment=comment)), "-o", "out.xyz")
    assert_is(report["frames"][0], POSITIONS, cell)
    assert "from the comment line" in report["warnings"][0]
    assert_is(analyze("out.xyz")["frames"][0], POSITIONS, cell)


@pytest.mark.parametrize(
    "comment",
    [
        "100 0.5 -3.2",
        "1000 0.5 300",
        "42",
        "cell 3",
        "x y z of Cu",
        "fields: E, B",
        "properties = good",
    ],
)
def test_other_comments_are_no_cell(analyze, comment):
    assert_is(
        analyze(write("a.xyz", formats.xyz(POSITIONS, comment=comment)))["frames"][0], POSITIONS
    )


@pytest.mark.parametrize(
    "comment",
    [
        "a=3.6 b=3.6 c=3.6 alpha=90 beta=90 gamma=90",
        "cell 4 x 4 x 4",
        "lattice 4x4x4",
        "box 4 4 4",
        "L=4",
        "unit cell: 3.6 3.6 3.6",
        "4 4 4",
    ],
)
def test_a_supercells_counts_or_unit_are_no_cell(analyze, comment):
    report = analyze(write("a.xyz", formats.xyz(POSITIONS, comment=comment)))
    assert_is(report["frames"][0], POSITIONS)
    assert "no cell for these positions" in report["warnings"][0]


def test_counts_that_are_nearly_the_cell(analyze):
    for scale, cell in [(1.1 / 3.6, None), (1 / 3.6, [4, 4, 4])]:
        path = write("a.xyz", formats.xyz(POSITIONS * scale, comment="cell 4 x 4 x 4"))
        assert_is(analyze(path)["frames"][0], POSITIONS * scale, cell)


@pytest.mark.parametrize("comment", ["cell 14.4 x 14.4 x 14.4", "14.4 14.4 14.4"])
def test_unwrapped_particles_keep_their_cell(analyze, comment):
    shifts = np.random.default_rng(0).integers(-9, 9, POSITIONS.shape) @ CELL
    path = write("a.xyz", formats.xyz(POSITIONS + shifts, comment=comment))
    assert_is(analyze(path)["frames"][0], POSITIONS, CELL)


@pytest.mark.parametrize("other", ["relaxed", "a='b c'", "Tom's", 'old="Lattice=[1, 2, 3]"'])
def test_other_keys_do_not_hide_the_cell_or_the_columns(analyze, other):
    comment = f"{other} Lattice={{{VECTORS}}} Properties=species:S:1:q:R:1:pos:R:3"
    assert_is(analyze(laid_out(comment, "Cu {r} {0} {1} {2}"))["frames"][0], POSITIONS, TILTED)


def test_the_rows_of_a_lattice_matrix_are_its_vectors(analyze):
    path = write("a.xyz", formats.xyz(POSITIONS, comment=f"Lattice={TILTED.tolist()}"))
    np.testing.assert_allclose(analyze(path)["frames"][0]["cell"], TILTED)


def test_a_simulation_without_its_cell_gets_a_notice(analyze):
    path = write("a-pos-1.xyz", formats.xyz(POSITIONS, comment=" i = 20, time = 10.000, E = -1.0"))
    report = analyze(path)
    assert "open space" in report["warnings"][0]
    assert "--cell" in report["warnings"][0]
    (frame,) = report["frames"]
    assert (frame["timestep"], frame["time"], report["time_unit"]) == (20, 10, "fs")
    assert analyze(path, "--pbc", "none")["warnings"] == []


def test_keys_and_flags_in_lower_case(analyze):
    comment = f'lattice="{VECTORS}" properties=species:S:1:pos:R:3 pbc="t t f"'
    (frame,) = analyze(write("a.xyz", formats.xyz(POSITIONS, comment=comment)))["frames"]
    assert_is(frame, POSITIONS, TILTED, pbc=(True, True, False))


def laid_out(comment, form, positions=POSITIONS):
    rows = (form.format(*row, n=n + 1, r=1 + n / 999) + "\n" for n, row in enumerate(positions))
    return write("a.xyz", f"{len(positions)}\n{comment}\n{''.join(rows)}")


@pytest.mark.parametrize(
    ("comment", "form"),
    [
        ("x y z radius", "{0} {1} {2} {r}"),
        ("# id type x y z", "{n} 1 {0} {1} {2}"),
        ("columns: Radius, Z, Y, X", "{r} {2} {1} {0}"),
        ("atom id x y z", "Cu {n} {0} {1} {2}"),
        ("step:1 columns:species,diameter,position dt:0.1", "A {r} {0} {1} {2}"),
        ("columns:id,species,pos", "{n} A {0} {1} {2}"),
        ("columns=name,vel,pos", "A 0.1 0.2 0.3 {0} {1} {2}"),
        ("columns:radius,x,y,z step:1", "{r} {0} {1} {2}"),
        ("type radius position", "A {r} {0} {1} {2}"),
        ("x y z", "Cu {0} {1} {2}"),
        ("", "{0} {1} {2}"),
        ("", "1 {0} {1} {2} {r}"),
    ],
)
def test_columns(analyze, comment, form):
    assert_is(analyze(laid_out(comment, form), "-o", "out.xyz")["frames"][0], POSITIONS)
    assert_is(analyze("out.xyz")["frames"][0], POSITIONS)


@pytest.mark.parametrize(
    ("form", "columns"),
    [
        ("{0} {1} {2} {r}", "x,y,z"),
        ("{n} 1 {0} {1} {2}", "3,4,5"),
        ("Cu 7 {0} {1} {2}", "type,_,x,y,z"),
    ],
)
def test_ambiguous_columns(analyze, refused, form, columns):
    path = laid_out("a comment", form)
    assert "--columns" in refused(path)
    assert_is(analyze(path, "--columns", columns)["frames"][0], POSITIONS)


def test_named_columns_must_fit_and_an_id_may_be_a_species(analyze, refused):
    assert "--columns" in refused(laid_out("columns:species,radius,mass,pos", "A {0} {1} {2}"))
    assert analyze(laid_out("columns:id,pos", "2 {0} {1} {2}"))["composition"] == {"2": 256}


def test_two_coordinates(analyze):
    positions = hexagonal(noise=0.02)[0]
    (frame,) = analyze(laid_out("a monolayer", "A {0} {1}", positions))["frames"]
    assert frame["dimensions"] == 2
    assert_is(frame, positions)


def test_whole_numbers_for_x_in_the_first_rows_are_no_ids(analyze):
    positions = np.vstack([POSITIONS[:128] * [0, 1, 1] + [20, 0, 0], POSITIONS[128:]])
    path = laid_out("", "Cu {0:.12g} {1} {2} {r}", positions)
    assert_is(analyze(path, "--cutoff", 3)["frames"][0], positions, neighbors=3)
