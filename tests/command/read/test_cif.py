import tracemalloc
from pathlib import Path

import formats
import gemmi
import numpy as np
import pytest
import spglib
from formats import assert_is, write
from scipy.spatial.transform import Rotation
from systems import cubic

from extracopularity_cli._read import Options, Reader
from extracopularity_core._frontend import Notes

FCC, BCC, HCP, SC, DIAMOND = 4.221, 4.053, 3.835, 3.185, 2.585
CUBE = (4, 4, 4, 90, 90, 90)
KEYS = "length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma"


def read(text):
    reader = Reader([Path(write("a.cif", text))], Options())
    return reader.read(reader.find_frames(Notes())[0])[0]


def cif(symmetry, sites, cell=CUBE, more=""):
    if not symmetry.startswith(("_", "loop_")):
        symmetry = f"_symmetry_space_group_name_H-M '{symmetry}'"
    lengths = "".join(f"_cell_{key} {value}\n" for key, value in zip(KEYS, cell, strict=True))
    tags = "".join(
        f"_atom_site_{tag}\n" for tag in f"label fract_x fract_y fract_z occupancy {more}".split()
    )
    return f"data_one\n{lengths}{symmetry}\nloop_\n{tags}{sites}\n"


@pytest.mark.parametrize(
    ("symmetry", "sites", "cell", "count", "mean"),
    [
        ("F m -3 m", "Cu1 0 0 0 1", CUBE, 4, FCC),
        ("Fm3m", "CU 0 0 0 ?", ("3.615(2)",) * 3 + (90,) * 3, 4, FCC),
        ("F 4/m -3 2/m", "Cu1 0 0 0 1\nCu2 .5 .5 0 1.0(0)", CUBE, 4, FCC),
        ("_space_group_IT_number 229", "Fe 0 0 0 1", CUBE, 2, BCC),
        ("_space_group.name_H-M_alt Im-3m", "Fe 0 0 0 1", CUBE, 2, BCC),
        ("_symmetry_space_group_name_Hall '-F 4 2 3'", "Cu 0 0 0 1", CUBE, 4, FCC),
        ("P 63/m 2/m 2/c", "Mg 1/3 2/3 0.25 1", (3.21, 3.21, 5.242, 90, 90, 120), 2, HCP),
        ("P2(1)/n", "Fe 0 0 0 1", CUBE, 2, BCC),
        (
            "loop_ _symmetry_equiv_pos_as_xyz " + " ".join(f"x+{n}/5,y,z" for n in range(5)),
            "Po 0 0 0 1",
            (15, 3, 3, 90, 90, 90),
            5,
            SC,
        ),
        ("P6_3/mmc", "Mg 0.333 0.667 0.25 1", (3.21, 3.21, 5.242, 90, 90, 120), 2, HCP),
        ("F d -3 m :1", "Si 0 0 0 1", CUBE, 8, DIAMOND),
        ("F d -3 m Z", "Si .125 .125 .125 1", CUBE, 8, DIAMOND),
        ("R -3 m", "Cu 0 0 0 1", (2.5, 2.5, 2.5, 60, 60, 60), 1, FCC),
        ("R -3 m :H", "Cu 0 0 0 1", (2.5, 2.5, 6.1237, 90, 90, 120), 3, FCC),
        ("P 1 21/n 1", "Fe 0 0 0 1", CUBE, 2, BCC),
        ("I 1 1 2/m", "Fe 0 0 0 1", CUBE, 2, BCC),
        ("Pbnm", "Po 0 0 0 1", (2**0.5 * 3, 2**0.5 * 3, 6, 90, 90, 90), 4, SC),
        (
            "loop_ _symmetry_equiv_pos_as_xyz 'X, Y, Z' '1/2+x, y+0.5, -z+1/2' '- x, - y, - z'",
            "Fe 0 0 0 1",
            CUBE,
            2,
            BCC,
        ),
        (
            "loop_\n_symmetry_equiv_pos_as_xyz\nx, y, z\nx+1/2, y+1/2, z+1/2",
            "Fe 0 0 0 1",
            CUBE,
            2,
            BCC,
        ),
        ("P 1", "Fe1 0 0 0 1 Fe2 .5 .5\n# a remark\n \n.5 1 Fe3 1 1 1 1", CUBE, 2, BCC),
    ],
)
def test_symmetry_is_applied(analyze, symmetry, sites, cell, count, mean):
    report = analyze(write("a.cif", cif(symmetry, sites, cell)))
    assert report["warnings"] == []
    (frame,) = report["frames"]
    assert (frame["particles"], frame["mean"]) == (count, pytest.approx(mean, abs=0.001))
    assert list(report["composition"]) == [sites[:2].capitalize()]


@pytest.mark.parametrize(("site", "choice"), [("0 0 0", 1), (".125 .125 .125", 2)])
def test_an_unstated_origin_is_chosen_with_a_notice(analyze, site, choice):
    report = analyze(write("a.cif", cif("F d -3 m", f"Si {site} 1", (5.4,) * 3 + (90,) * 3)))
    assert report["frames"][0]["mean"] == pytest.approx(DIAMOND, abs=0.001)
    assert f"choice {choice}" in report["warnings"][0]


@pytest.mark.parametrize(
    ("sites", "composition"),
    [
        ("Pd 0 0 0 1\nH .5 .5 .5 0.02", {"Pd": 4}),
        ("Ni 0 0 0 0.3\nCu 0 0 0 0.4\nCo 0 0 0 0.3", {"Cu": 4}),
        ("Cu 0 0 0 0.9", {"Cu": 4}),
        ("Cu 0 0 0 0.7\nAg 0.15 0 0 0.05", {"Cu": 4}),
    ],
)
def test_partial_occupancies(analyze, sites, composition):
    report = analyze(write("a.cif", cif("F m -3 m", sites)))
    assert report["composition"] == composition
    assert report["frames"][0]["mean"] == pytest.approx(FCC, abs=0.001)
    assert "partial occupancy" in report["warnings"][0]


def test_an_empty_loop_of_operations(analyze):
    text = cif("F m -3 m", "Cu 0 0 0 1").replace("\n", "\nloop_\n_symmetry_equiv_pos_as_xyz\n", 1)
    assert analyze(write("a.cif", text))["composition"] == {"Cu": 4}


def test_blocks_with_atoms_are_frames(analyze):
    about = "data_global\n_publ_section_title\n;\ndata_no _block 'here\n;\n_author 'O'Neil'\n"
    text = about + cif("F m -3 m", "Cu 0 0 0 1") + cif("I m -3 m", "Fe 0 0 0 1")
    means = [frame["mean"] for frame in analyze(write("a.cif", text))["frames"]]
    assert means == pytest.approx([FCC, BCC], abs=0.001)


def test_a_macromolecules_models_and_locations(analyze):
    tags = "type_symbol label_atom_id label_alt_id label_comp_id label_seq_id"
    tags += " Cartn_x Cartn_y Cartn_z occupancy pdbx_PDB_model_num"
    text = "data_m\nloop_\n" + "".join(f"_atom_site.{tag}\n" for tag in tags.split())
    for model in (1, 2):
        text += f"O O A HOH 1 0 0 0 .4 {model}\nO O B HOH 1 .5 0 0 .6 {model}\n"
        text += f"CA CA . CA 2 3.3 0 0 1 {model}\n"
    report = analyze(write("a.cif", text), "--cutoff", 3)
    assert report["composition"] == {"Ca": 1, "O": 1}
    assert [frame["mean_coordination"] for frame in report["frames"]] == [1, 1]
    assert "alternate locations" in report["warnings"][0]


@pytest.mark.parametrize(
    ("symmetry", "sites", "cause"),
    [
        ("Q 9", "Cu 0 0 0 1", "space group Q 9 is unknown"),
        ("_space_group_name_Hall 'Q 9'", "Cu 0 0 0 1", "space group Q 9 is unknown"),
        ("_space_group_name_Hall '-F 4 2 3'\n_space_group_IT_number 229", "Cu 0 0 0 1", "Hall"),
        ("loop_ _symmetry_equiv_pos_as_xyz a,b,c", "Cu 0 0 0 1", "no symmetry operation"),
        ("P 1", "Cu 0 0 0 1\nCu .5 .5", "not whole"),
        ("P 1", "Cu 0 0 0 1\nH1 ? ? ? 1", "H1 has no position"),
    ],
)
def test_refusals(refused, symmetry, sites, cause):
    assert cause in refused(write("a.cif", cif(symmetry, sites)))


def assert_has_orbit(symmetry, number, rotations, shifts):
    """Check the images of a general position, in a cell that the operations leave as it is."""
    skew = np.array([[31, 0, 0], [4, 37, 0], [-7, 9, 43]])
    metric = np.mean([r.T @ skew @ skew.T @ r for r in rotations], axis=0)
    cell = formats.triclinic_box(*np.linalg.cholesky(metric))
    frame = read(cif(symmetry, "Cu .0731 .1913 .3377 1", cell))
    steps = (frame.positions @ np.linalg.inv(frame.cell))[:, None] - shifts
    steps -= rotations @ [0.0731, 0.1913, 0.3377]
    matches = np.abs(steps - np.rint(steps)).max(axis=2) < 1e-6
    assert matches.shape == (len(shifts),) * 2, (number, symmetry)
    assert matches.any(axis=0).all(), (number, symmetry)


@pytest.mark.parametrize("tags", ["name", "hall", "number and hall", "name and hall"])
def test_every_setting(tags):
    table = list(gemmi.spacegroup_table())
    assert len(table) >= 564
    for group in table:
        if tags == "name" and gemmi.find_spacegroup_by_name(group.xhm()).hall != group.hall:
            continue  # two settings share this name
        lines = {
            "name": f"_space_group_name_H-M_alt '{group.xhm()}'",
            "hall": f"_space_group_name_Hall '{group.hall}'",
            "number": f"_space_group_IT_number {group.number}",
        }
        seitz = np.array([op.float_seitz() for op in group.operations()])
        symmetry = "\n".join(lines[tag] for tag in tags.split(" and "))
        assert_has_orbit(symmetry, group.number, seitz[:, :3, :3], seitz[:, :3, 3])


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("by", ["full symbol", "number"])
def test_spglibs_settings_with_their_codes(by):
    for setting in range(1, 531):
        group, found = (
            spglib.get_spacegroup_type(setting),
            spglib.get_symmetry_from_database(setting),
        )
        if by == "number":
            symmetry = f"_space_group_IT_number {group.number}"
        else:
            symmetry = f"_space_group_name_H-M_full '{group.international_full}'"
        symmetry += f"\n_space_group_IT_coordinate_system_code {group.choice or '?'}"
        assert_has_orbit(symmetry, group.number, found["rotations"], found["translations"])


@pytest.mark.parametrize(
    ("symmetry", "note"),
    [
        ("_space_group_IT_number 62", "several settings, and the file names none; P n m a"),
        ("_space_group_IT_number 225\nloop_ _symmetry_equiv_pos_as_xyz x,y,z", "has more"),
        ("_space_group_name_H-M_alt Pnma\n_space_group_name_Hall '-P 2c 2ab'", "P b n m and not"),
    ],
)
def test_symmetry_that_is_left_in_doubt_gets_a_notice(symmetry, note):
    assert note in read(cif(symmetry, "Cu 0 0 0 1")).notes[0].text


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("'F m -3 m'", "F m -3 m # no quotes"),
        ("'F m -3 m'", "\n;\nF m -3 m\n;\n_title two words"),
        ("data_one", "data_two words\n_author Müller\n_title 'never closed\n_empty"),
        ("data_one", "data_one\nloop_\n_author_name\n_author_address\nA B C\nloop_"),
        ("data_one", "Exported today\ndata_one\n_twice 1\n_twice 2\n_list [1 2]"),
        ("data_one", "data_one\n_a b c\n_text\n;\n_cell_length_a 9\ndata_x\n;"),
        ("0 0 0 1", "0 0 0 1\n\x1a"),
    ],
)
def test_slips_of_syntax_that_leave_no_doubt(old, new):
    frame = read(cif("F m -3 m", "Cu 0 0 0 1").replace(old, new))
    assert (frame.composition, frame.notes, frame.cell[0, 0]) == ({"Cu": 4}, [], 4)


@pytest.mark.parametrize(
    ("sites", "kept"),
    [
        ("Cl .5 .5 .5 .7 A 1\nO .3 .3 .3 .3 A 2\nH .24 .24 .24 .3 A 2", "Cl"),
        ("Cl .5 .5 .5 .7 . .\nO .3 .3 .3 .3 . .\nH .24 .24 .24 .3 . .", "Cl"),
        ("Cl .5 .5 .5 .7 . .\nC .3 .3 .3 .3 . .\nN .3 .3 .415 .3 . .", "Cl"),
        ("Cl .5 .5 .5 .5 A 1\nBr .3 .3 .3 .5 A 2", "Cl"),
        ("F .5 .5 .5 .3 A 1\nCl .3 .3 .3 .4 A 2\nBr .7 .7 .7 .3 A 3", "Cl"),
        ("F .5 .5 .5 .3 . 1\nCl .3 .3 .3 .4 . 2\nBr .7 .7 .7 .3 . 3", "Cl"),
        ("O .5 .5 .5 .5 A 1\nH .5 .5 .6 .5 A 1\nF .3 .3 .3 .5 A 2", "O H"),
        ("F .5 .5 .5 .6 A 1\nCl .3 .3 .3 .4 A 2\nBr .7 0 0 .2 B 1\nI .3 0 0 .8 B 2", "F I"),
        ("F .5 .5 .5 .6 . 1\nCl .3 .3 .3 .4 . 2\nBr .7 0 0 .2 . 1\nI .3 0 0 .8 . 2", "F I"),
        ("F .5 .5 .5 .5 . 1\nCl .3 .3 .3 .5 . 2\nBr .7 0 0 .5 . 3\nI .3 0 0 .5 . 4", "F Br"),
        ("F .5 .5 .5 .3 A 1\nCl .3 .3 .3 .5 A 2\nBr .7 .7 .7 .2 A 3", "Cl"),
        ("F .5 .5 .5 .5 A 2\nCl .3 .3 .3 .5 A 3", "F"),
        ("F .5 .5 .5 ? A 1\nCl .3 .3 .3 ? A 2", "F"),
        ("F .5 .5 .5 .2 A 1\nCl .3 .3 .3 .1 A 2", ""),
    ],
)
def test_disorder(sites, kept):
    columns = "disorder_assembly disorder_group"
    frame = read(cif("P 1", f"Na 0 0 0 1 . .\n{sites}", (10,) * 3 + (90,) * 3, columns))
    assert frame.types.tolist() == ["Na", *kept.split()]
    assert "partial occupancy" in frame.notes[0].text


def test_a_molecule_that_is_disordered_about_a_centre_stays_whole():
    sites = "C .55 .5 .5 .5 -1\nN .42 .53 .5 .5 -1\nCl .7 .6 .5 .5 -1"
    frame = read(cif("P -1", sites, (10,) * 3 + (90,) * 3, "disorder_group"))
    np.testing.assert_allclose(frame.positions[:, 0], [5.5, 4.2, 7])


@pytest.mark.parametrize(
    ("formula", "labels", "types"),
    [
        ("?", "Wat1 WAT2 W3 Ow1 O-H2 Oeq CuA Fea CU1", "O O W O O O Cu Fe Cu"),
        ("?", "Vac1 Ring", "Vac1 Ring"),
        ("'C2 H6 N O'", "HO1 CA NE2 W1 OS1", "H C N O O"),
        ("'Ca Ho O W'", "HO1 CA W1", "Ho Ca W"),
    ],
)
def test_elements_from_labels(formula, labels, types):
    sites = "\n".join(f"{label} {n / 10} 0 0 1" for n, label in enumerate(labels.split()))
    frame = read(cif(f"_chemical_formula_sum {formula}", sites))
    assert frame.types.tolist() == types.split()


def test_shared_sites_of_a_thin_cell_take_little_memory():
    rows = (f"{kind} {n % 70 / 70} {n // 70 / 70} 0 .5" for n in range(4900) for kind in "KV")
    text = cif("P 1", "\n".join(rows), (210, 210, 3, 90, 90, 90))
    tracemalloc.start()
    try:
        assert read(text).composition == {"K": 4900}
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


def test_cartesian_coordinates_along_stated_axes(analyze):
    positions, cell = cubic(counts=2, noise=0.1)
    turn = Rotation.from_rotvec([0.3, 0.5, -0.2]).as_matrix()
    matrix, turned = np.linalg.inv(cell @ turn).T, (positions @ turn).round(3)
    tags = "".join(
        f"_atom_sites_fract_tran_matrix_{i + 1}{j + 1} {x:.6f}\n"
        for (i, j), x in np.ndenumerate(matrix)
    )
    sites = "\n".join(f"Cu {x} {y} {z} 1" for x, y, z in turned)
    text = cif(tags, sites, (7.2,) * 3 + (90,) * 3).replace("site_fract", "site_Cartn")
    assert_is(analyze(write("a.cif", text))["frames"][0], turned, cell @ turn)
    scale = "".join(
        "SCALE{}    {:10.6f}{:10.6f}{:10.6f}\n".format(n + 1, *matrix[n]) for n in range(3)
    )
    text = formats.pdb(turned, cell).replace("MODEL", scale + "MODEL")
    assert_is(analyze(write("a.pdb", text))["frames"][0], turned, cell @ turn)
