import io
import zipfile

import formats
import numpy as np
import pytest
from formats import assert_is, write
from systems import cubic, hexagonal

from extracopularity_cli._read.tables.bulk import bulk_cells
from extracopularity_cli._read.tables.dialects import table_cells, text_lines
from extracopularity_cli._read.tables.numbers import typed
from extracopularity_core._frontend import Notes

POSITIONS = cubic(counts=3, noise=0.1)[0].round(4)
FLAT = hexagonal(noise=0.02)[0].round(4)


def table(header, form, positions=POSITIONS):
    rows = (form.format(*row, n=n + 1) + "\n" for n, row in enumerate(positions))
    return header + "\n" * bool(header) + "".join(rows)


PLAIN = table("x,y,z", "{0:.4f},{1:.4f},{2:.4f}")
DIALECTS = {
    "plain": PLAIN,
    "no titles": PLAIN.partition("\n")[2],
    "upper case, padded": PLAIN.upper().replace(",", " , "),
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", "|"),
    "spaces": "# " + PLAIN.replace(",", "   "),
    "semicolons": "sep=;\n" + PLAIN.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": PLAIN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": table('"x"|"y"|"z"', '"{0}"|"{1}"|"{2}"')
    .replace(".", ",")
    .replace("|", ","),
    "title and empty rows": "Run 3, x and y in µm,,\n20,5\n,,\n\n" + PLAIN.replace("\n", "\n,,\n"),
    "units": table("X (µm) Y (µm) Z (µm)", "{0} {1} {2}"),
    "a row of units": table("Position X,Position Y,Position Z\num,um,um", "{0},{1},{2}"),
    "other order": table("size_x,z,mass,y,x,", "1.5,{2},3,{1},{0},"),
    "an index": table(",x,y,z", "{n},{0},{1},{2}"),
    "row names": table('"x" "y" "z"', '"{n}" {0} {1} {2}'),
    "numbered titles": table("0,1,2", "{0},{1},{2}"),
    "types and no titles": table("", "Cu {0} {1} {2}"),
    "a total": table("id,x,y,z", "{n},{0},{1},{2}") + "Mean,5.1,5.2,5.3\nExported today\n",
    "a lost particle": PLAIN + "nan,nan,nan\n",
    "typeset": PLAIN.replace("-", "−").replace(",", ",\N{NO-BREAK SPACE}"),
    "exponents": table("x y z", "{0:.6e} {1:.6e} {2:.6e}").replace("e", "D"),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_dialects(analyze, dialect):
    report = analyze(write("a.csv", DIALECTS[dialect]))
    assert report["format"] == "table"
    assert_is(report["frames"][0], POSITIONS)


@pytest.mark.parametrize("name", ["a.txt", "a.dat", "a.xyz", "points"])
@pytest.mark.parametrize("dialect", ["spaces", "no titles"])
def test_any_name(analyze, name, dialect):
    assert_is(analyze(write(name, DIALECTS[dialect]))["frames"][0], POSITIONS)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encodings(analyze, encoding):
    text = DIALECTS["units"].replace("\n", "\r\n").encode(encoding)
    assert_is(analyze(write("a.csv", text))["frames"][0], POSITIONS)


def test_thousands(analyze):
    text = table("x;y;z", "{0:,.1f};{1:,.1f};{2:,.1f}", 1000 * POSITIONS)
    for marks in (",.", ".,", " ,"):
        path = write("a.csv", text.translate(str.maketrans(",.", marks)))
        assert_is(analyze(path)["frames"][0], 1000 * POSITIONS)


def test_trackpy(analyze):
    rows = [
        f"{frame},{y * scale},{x * scale},300.5,{frame},{n}\n"
        for n, (x, y) in enumerate(FLAT)
        for frame, scale in [(10, 2), (9, 1)]
    ]
    path = write("a.csv", "frame,y,x,mass,frame,particle\n" + "".join(rows))
    report = analyze(path, "-o", "out.npz")
    assert report["warnings"] == []
    assert [(f["timestep"], f["dimensions"]) for f in report["frames"]] == [(9, 2), (10, 2)]
    assert_is(report["frames"][1], 2 * FLAT)
    with np.load("out.npz") as saved:
        np.testing.assert_allclose(saved["pos"][:36, :2], FLAT)
        assert (saved["id"][35], saved["mass"][0]) == (35, 300.5)


def test_repeated_titles_and_tables_under_different_suffixes(analyze):
    text = table("x,y,z", "{0},{1},{2}", POSITIONS[:50])
    write("a.csv", text + table("x,y,z", "{0},{1},{2}", POSITIONS[50:]))
    report = analyze("a.csv", write("b.txt", PLAIN))
    assert "titles repeat on line 52" in report["warnings"][0]
    assert [frame["particles"] for frame in report["frames"]] == [108, 108]


def test_a_count_and_a_box_above_the_rows(analyze):
    path = write("a.dat", table("108\n10.8 10.8 10.8", "{0} {1} {2}"))
    assert_is(analyze(path)["frames"][0], POSITIONS, [10.8] * 3)


def test_types_and_the_commands_own_table(analyze):
    analyze(write("a.xyz", formats.xyz(POSITIONS) * 2), "-o", "out.csv")
    report = analyze("out.csv", "--select", "type Cu", "-o", "again.csv")
    assert report["composition"] == {"Cu": 54, "Zr": 54}
    assert_is(report["frames"][1], POSITIONS[::2])


@pytest.mark.parametrize(
    ("header", "form", "columns"),
    [
        ("", "{n} {0} {1} {2}", "id,x,y,z"),
        ("", "{0} {1} {2} 0.5", "x,y,z"),
        ("", "0.5 {2} {1} {0}", "4,3,2"),
        ("a,b,c,d", "7,{0},{1},{2}", "b,c,d"),
        ("# time a b", "{0} {1} {2}", "x,y,z"),
        ("a,b,c,d", "7,{0},{1},{2}", "_,x,y,z"),
        ("x,y,slice", "{0},{1},{2}", "x,y,z=slice"),
        ("x,x,y,z", "1,{0},{1},{2}", "x=2,y=3,z=4"),
        ("x [px],y [px],z [um]", "{0},{1},{2}", "x,y,z"),
        ("x,y,z,t", "{0},{1},{2},{n}", "x,y,z,_"),
    ],
)
def test_ambiguous_columns_need_the_flag(analyze, refused, header, form, columns):
    path = write("a.csv", table(header, form))
    assert "--columns" in refused(path)
    (frame,) = analyze(path, "--columns", columns)["frames"]
    assert_is(frame, POSITIONS)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("", "{n},{0},{1}", FLAT), "--columns"),
        (table("", "{0},{1},0", FLAT) + table("", "{0},{1},1", FLAT), "--columns"),
        (PLAIN + "1,3,\n" * 109, "line 110 lacks a coordinate, as most rows do"),
        (PLAIN + "#DIV/0!,1,2\n", "line 110: expected a number"),
        (PLAIN + "1,2\n", "line 110 has 2 columns"),
        (PLAIN[:-3], "truncated inside line 109"),
        (PLAIN.replace(".", ","), "line 2 has 6 columns"),
        ("x\ty\n999\t1,002\n998\t1,005\n", "decimals or thousands"),
        ("x;y\n1,5;2.5\n2,5;3.5\n", "decimal mark"),
        ("x,y,z\n", "no rows"),
    ],
    ids=range(10),
)
def test_damaged_and_ambiguous_tables(refused, text, cause):
    assert cause in refused(write("a.csv", text))


def test_columns_that_are_not_there(refused):
    assert "its titles are x, y, z" in refused(write("a.csv", PLAIN), "--columns", "a,b")
    assert "no column 'w'" in refused("a.csv", "--columns", "x=w,y=y")
    dump = write("a.dump", formats.dump(*cubic()))
    assert "is for tables" in refused(dump, "--columns", "x,y,z")


VOXEL = np.array([0.2, 0.25, 0.5])
BOTH = np.hstack([POSITIONS / VOXEL, POSITIONS])


@pytest.mark.parametrize(
    "titles",
    [
        "x,y,z,xum,yum,zum",
        "x,y,z,x_nm,y_nm,z_nm",
        "X (px),Y (px),Z (slice),X (µm),Y (µm),Z (micron)",
        "x_px,y_px,z_px,x,y,z",
        "CX (pix),CY (pix),CZ (pix),CX (unit),CY (unit),CZ (unit)",
        "x,y,z,Position X [um],Position Y [um],Position Z [um]",
    ],
)
def test_calibrated_columns_come_before_pixels(analyze, titles):
    path = write("a.csv", table(titles, "{0},{1},{2},{3},{4},{5}", BOTH))
    for flags, taken in [([], slice(3, 6)), (["--scale", "0.2,0.25,0.5"], slice(3))]:
        report = analyze(path, *flags)
        assert_is(report["frames"][0], POSITIONS)
        (note,) = report["warnings"]
        assert f"columns {', '.join(titles.split(',')[taken])}, not" in note.replace("μ", "µ")


def test_pixels_get_a_notice_or_a_scale(analyze, refused):
    path = write("a.csv", table("z,y,x,mass", "{2},{1},{0},9", BOTH))
    assert "--scale" in analyze(path)["warnings"][0]
    report = analyze(path, "--scale", "0.2,0.25,0.5", "--cell", "10.8,10.8,10.8", "--cutoff", 3)
    assert report["warnings"] == []
    assert_is(report["frames"][0], POSITIONS, [10.8] * 3, neighbors=3)
    assert "three numbers" in refused(path, "--scale", "1,2")
    assert "positive" in refused(path, "--scale", "1,0,2")
    assert "z in only one" in refused(
        write("a.csv", table("x,y,z,xum,yum", "{0},{1},{2},{3},{4}", BOTH))
    )
    assert "real lengths" in refused(write("a.gro", formats.gro(*cubic())), "--scale", 2)


def test_a_scale_applies_to_a_files_own_cell_and_to_outputs(analyze):
    path = write("a.xyz", formats.xyz(POSITIONS / VOXEL, np.diag(10.8 / VOXEL)))
    analyze(path, "--scale", "0.2,0.25,0.5", "-o", "out.xyz")
    assert_is(analyze("out.xyz")["frames"][0], POSITIONS, [10.8] * 3)


def test_two_lengths_for_particles_with_a_z(analyze, refused):
    flags = write("a.csv", PLAIN), "--cell", "10.8,10.8"
    assert "--pbc xy" in refused(*flags)
    (frame,) = analyze(*flags, "--pbc", "xy")["frames"]
    assert_is(frame, POSITIONS, [10.8] * 3, pbc=(True, True, False))


def test_a_2d_cell(analyze):
    positions, cell = hexagonal(noise=0.02)
    path = write("a.csv", table("x,y", "{0},{1}", positions / 2))
    report = analyze(path, "--scale", "2,2", "--cell", f"{cell[0, 0]},{cell[1, 1]}")
    assert report["warnings"] == []
    assert_is(report["frames"][0], positions, np.diag(cell))


@pytest.mark.parametrize("kind", ["Na", "NA", "None"])
@pytest.mark.parametrize("start", ["type,x,y,z", "element,x,y,z", "", "108\nid type x y z"])
def test_a_type_is_never_a_missing_value(analyze, start, kind):
    form = f"{{n}} {kind} {{0}} {{1}} {{2}}" if "id" in start else kind + ",{0},{1},{2}"
    assert analyze(write("a.txt", table(start, form)))["composition"] == {kind: 108}


@pytest.mark.parametrize("row", ["1,,2", ",1,2", "1,2,NaN", "NA,1,NA"])
def test_a_row_that_lacks_a_coordinate_is_left_out(analyze, row):
    report = analyze(write("a.csv", PLAIN.replace("z\n", f"z\n{row}\n")))
    assert report["warnings"] == [
        "frame 0: rows that lack a coordinate are left out: 1, from line 2"
    ]
    assert_is(report["frames"][0], POSITIONS)


@pytest.mark.parametrize("name", ["a.xlsx", "a.csv", "a"])
def test_a_workbook_gets_advice(refused, name):
    with zipfile.ZipFile(name, "w") as book:
        book.writestr("xl/workbook.xml", "<workbook/>")
    assert refused(name).endswith("save its table as CSV")


MANY = np.random.default_rng(0).uniform(-9, 9, (6000, 3))
LONG = table("id,type,x,y,z,frame", "{n},Na,{0:.4f},{1},{2:.3e},7", MANY)


@pytest.mark.parametrize(
    ("text", "quick"),
    [
        (LONG, True),
        (LONG.rstrip(), True),
        (LONG.replace("\n", "\r\n"), True),
        (LONG.replace(",", "  "), True),
        (LONG.replace(",", "\t"), True),
        (LONG.replace(",", " , "), True),
        (LONG.replace("\n", ",\n"), True),
        (LONG.replace("Na", '"Na, wet"'), True),
        (LONG.replace(",", ";").replace(".", ","), True),
        ("A title\n\n" + LONG + "Total,,1,2,3,4\n\nExported today\n", True),
        (LONG.replace("\n3000,Na", "\n\n# a remark\n,,,\n3000,Cl"), True),
        (LONG.replace("7\n3000,Na,", "\n,,").replace("7\n4000,Na", "NA\n4000.5,NA"), True),
        (LONG.replace("0,Na", "0,Sodium_A").replace("5940,Sodium_A", "5940,Sodium_AB"), True),
        (LONG.replace("1,Na", "1,K").replace("2,Na", "2,").replace("5903,Na", "5903,Ω"), True),
        (LONG.replace("7\n5999,", "7.5\n5999,"), True),
        (LONG.replace("\n3000,", f"\n{2**53 + 1},"), False),
        (LONG.replace("\n3000,", "\nthree,"), False),
        (LONG.replace("\n3000,", "\nid,type,x,y,z,frame\n3000,"), False),
        (table("type x y", "A {0} {1}", MANY).replace(f"A {MANY[999, 0]}", "#A 1"), False),
    ],
    ids=range(19),
)
def test_a_long_table_is_read_as_a_short_one(text, quick):
    notes, own = Notes(), Notes()
    fast, slow = bulk_cells(io.BytesIO(text.encode()), notes), table_cells(text_lines(text), own)
    assert (fast is not None) == quick
    if quick:
        assert (fast.titles, list(fast.lines), notes) == (slow.titles, slow.lines, own)
        for ours, words in zip(fast.columns, slow.columns, strict=True):
            np.testing.assert_array_equal(ours, typed(words), strict=True)


def test_a_long_table_with_mixed_frames_a_gap_or_a_cut(analyze, refused):
    rows = [f"{x * n},{y * n},{z * n},{n}\n" for x, y, z in POSITIONS for n in range(9, 0, -1)]
    rows.insert(600, "1,,2,3\n")
    report = analyze(write("a.csv", "x,y,z,frame\n" + "".join(rows)))
    assert "from line 602" in report["warnings"][0]
    assert [frame["timestep"] for frame in report["frames"]] == list(range(1, 10))
    assert_is(report["frames"][2], 3 * POSITIONS)
    text = table("x,y", "{0:.4f},{1:.4f}", MANY)
    assert "truncated inside line 6001" in refused(write("a.csv", text[:-3]))


def test_names_in_a_legacy_code_page(analyze):
    text = table("type,x,y,z", "Bé,{0},{1},{2}")
    assert analyze(write("a.csv", text))["warnings"] == []
    for saved in (text.encode("cp1252"), b"# \xff\n" + text.encode()):
        report = analyze(write("a.csv", saved))
        assert report["composition"] == {"Bé": 108}
        assert "not UTF-8" in report["warnings"][0]


def test_other_suffixes_are_no_units_and_a_missing_unit_is_named(analyze):
    text = table("x_angle,y_angle,z_angle,x (sd),y (sd),z (sd),x,y,z", "1,2,3,4,5,6,{0},{1},{2}")
    assert_is(analyze(write("a.csv", text))["frames"][0], POSITIONS)
    (note,) = analyze(write("a.csv", PLAIN.replace("x,y", "x_nm,y_nm")))["warnings"]
    assert "taken to be in nm" in note
