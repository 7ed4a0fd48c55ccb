"""The largest grain's cell, read back by others and by the command itself."""

from pathlib import Path

import ase.build
import ase.io
import ase.spacegroup
import formats
import gemmi
import numpy as np
import pytest
import spglib
from numpy.testing import assert_allclose
from systems import (
    COMPOUNDS,
    MINERALS,
    about,
    conductor,
    cubic,
    hexagonal,
    liquid,
    random_crystal,
    rotation,
    warm,
)

pytestmark = pytest.mark.filterwarnings("ignore:Set OLD_ERROR_HANDLING")
CRYSTALS = {
    "centred": (COMPOUNDS["CaF2"], 225),
    "rhombohedral": (MINERALS["alumina"], 167),
    "rhombohedral, from its primitive cell": (MINERALS["bismuth"], 166),
    "two origins, tetragonal": (MINERALS["anatase"], 141),
    "two origins, cubic": (COMPOUNDS["C15"], 227),
    "left-handed": (MINERALS["quartz"], 154),
    "right-handed": (MINERALS["tellurium"], 152),
    "orthorhombic": (MINERALS["CaTiO3"], 62),
}


def given(*frames):
    atoms = [ase.Atoms(list(types), x, cell=cell, pbc=True) for x, cell, types in frames]
    ase.io.write("in.xyz", atoms)
    return "in.xyz"


def by_gemmi(name):
    small = gemmi.read_small_structure(name)
    sites = small.get_all_unit_cell_sites()
    places = [site.fract.tolist() for site in sites]
    symbols = [site.element.name for site in sites]
    return ase.Atoms(symbols, scaled_positions=places, cell=small.cell.parameters, pbc=True)


def group_of(atoms):
    cell = atoms.cell, atoms.get_scaled_positions(), atoms.numbers
    return spglib.get_symmetry_dataset(cell, 1e-3).number


def shells(atoms):
    """Return each element's distances to its 12 nearest, averaged over its atoms."""
    block = atoms.repeat(about(atoms, 200) + 1)
    rows = [block.get_distances(n, range(len(block)), mic=True) for n in range(len(atoms))]
    nearest = np.sort(rows)[:, 1:13]
    return [nearest[atoms.numbers == kind].mean(axis=0) for kind in np.unique(atoms.numbers)]


@pytest.mark.parametrize("name", CRYSTALS)
def test_every_reader_gets_the_structure_and_the_group(analyze, name):
    atoms, number = CRYSTALS[name]
    report = analyze(given(warm(atoms, about(atoms, 1200), 0.03)), "-o", "cell.cif")
    true = shells(atoms)
    for read in (ase.io.read("cell.cif"), by_gemmi("cell.cif")):
        assert group_of(read) == number
        assert read.symbols.formula.reduce()[0] == atoms.symbols.formula.reduce()[0]
        assert read.get_volume() / len(read) == pytest.approx(atoms.get_volume() / len(atoms), 0.01)
        assert_allclose(shells(read), true, atol=0.03)
    small = gemmi.read_small_structure("cell.cif")
    assert small.spacegroup.number == number
    named = gemmi.find_spacegroup_by_name(small.spacegroup_hm)
    assert named.operations() == gemmi.GroupOps(list(map(gemmi.Op, small.symops)))
    assert (":" in small.spacegroup_hm) == (number in (141, 166, 167, 227))  # origin or axes
    (before,), (after,) = (
        found["frames"][0]["grains"] for found in (report, analyze("cell.cif", "--crystals"))
    )
    assert (after["space_group_number"], after["formula"]) == (number, before["formula"])
    assert after["particles"] == len(read)
    assert_allclose(after["lattice"], before["lattice"], 1e-4)


def test_a_random_alloy_shares_its_site(analyze):
    types = np.random.default_rng(0).permutation(["Al", "Ni", "Ni", "Ni"] * 216)
    analyze(given((*cubic("fcc", 6, 0.08), types)), "-o", "cell.cif")
    shares = {site.element.name: site.occ for site in gemmi.read_small_structure("cell.cif").sites}
    assert shares == pytest.approx({"Al": 0.25, "Ni": 0.75}, abs=0.01)
    atoms = ase.io.read("cell.cif")
    assert (len(atoms), group_of(atoms)) == (4, 225)
    assert atoms.info["occupancy"]["0"] == pytest.approx(shares)
    (frame,) = analyze("cell.cif", "--crystals")["frames"]
    assert (frame["particles"], frame["grains"][0]["space_group"]) == (4, "Fm-3m")


def test_types_that_are_numbers_stay_apart(analyze):
    positions, cell = cubic("bcc", 7, 0.06, edge=2.9)
    header = formats.dump(positions, cell).partition("ITEM: ATOMS")[0]
    rows = "".join(f"{n + 1} {n % 2 + 1} {x} {y} {z}\n" for n, (x, y, z) in enumerate(positions))
    Path("in.dump").write_text(f"{header}ITEM: ATOMS id type x y z\n{rows}")
    analyze("in.dump", "-o", "cell.cif")
    small = gemmi.read_small_structure("cell.cif")
    assert [site.label for site in small.sites] == ["X_1_1", "X_2_1"]
    assert small.spacegroup.number == 221
    assert len(ase.io.read("cell.cif")) == 2
    report = analyze("cell.cif", "--crystals")
    assert report["composition"] == {"1": 1, "2": 1}
    assert report["frames"][0]["grains"][0]["space_group"] == "Pm-3m"


def test_a_run_that_ends_molten_gives_its_last_crystal(analyze):
    frames = [(*system, ["Cu"] * len(system[0])) for system in (cubic("fcc", 5, 0.08), liquid())]
    report = analyze(given(*frames), "-o", "cell.cif")
    assert report["warnings"][0].startswith("cell.cif holds the largest grain of frame 0,")
    assert group_of(ase.io.read("cell.cif")) == 225


@pytest.mark.parametrize(
    ("positions", "cause"),
    [(liquid()[0], "there is no grain"), (hexagonal(20, 0.04)[0], "cannot hold a 2D crystal")],
)
def test_a_refusal_leaves_no_file(refused, positions, cause):
    header = ",".join("xyz"[: positions.shape[1]])
    np.savetxt("in.csv", positions, delimiter=",", header=header, comments="")
    assert cause in refused("in.csv", "-o", "cell.cif", "-o", "out.npz")
    assert [path.name for path in Path().iterdir()] == ["in.csv"]


def first_line(name="cell.cif"):
    return Path(name).read_text().partition("\n")[0]


def seen_anew(atoms, seed):
    """Return an exact block of a crystal, turned, shifted and in another order."""
    rng = np.random.default_rng(seed)
    block = atoms.repeat(about(atoms, 300))
    block = block[rng.permutation(len(block))]
    turn = rotation(3, seed)
    turn *= np.linalg.det(turn)  # the mirror image of a chiral crystal is another crystal
    return (block.positions + rng.uniform(0, 9, 3)) @ turn, block.cell @ turn, block.symbols


@pytest.mark.parametrize("group", [1, 2, 9, 15, 19, 62, 88, 146, 154, 198])
def test_frames_are_averaged_whatever_their_origin_and_axes(analyze, group):
    atoms = random_crystal(group)
    sizes = 1.02, 0.99, 0.99, 1.03, 0.97
    frames = [seen_anew(atoms, seed) for seed in range(len(sizes))]
    scaled = [(x * size, c * size, t) for (x, c, t), size in zip(frames, sizes, strict=True)]
    analyze(given(*scaled), "--cutoff", 3, "-o", "cell.cif")
    assert "of 5 frames from 0 to 4" in first_line()
    for read in (ase.io.read("cell.cif"), by_gemmi("cell.cif")):
        assert group_of(read) == group_of(atoms)
        assert_allclose(shells(read), shells(atoms), atol=0.003)


def test_free_coordinates_and_occupancies_are_the_frames_means(analyze):
    frames = []
    for seed, (u, empty) in enumerate([(0.295, 0), (0.300, 6), (0.320, 3)]):
        basis, cell = [(0, 0, 0), (u, u, 0)], [4.6, 4.6, 2.96, 90, 90, 90]
        rutile = ase.spacegroup.crystal("TiO", basis, spacegroup=136, cellpar=cell)
        x, cell, types = warm(rutile, (6, 6, 9), 0.02, seed)
        kept = np.delete(np.arange(len(x)), np.flatnonzero(np.equal(types, "O"))[::205][:empty])
        turn = rotation(3, seed)
        frames.append(((x[kept] + seed) @ turn, cell @ turn, np.array(types)[kept]))
    analyze(given(*frames), "-o", "cell.cif")
    read = by_gemmi("cell.cif")
    bonds = read.get_all_distances(mic=True)[read.numbers == 22][:, read.numbers == 8]
    assert np.isclose(bonds, 0.305 * 4.6 * 2**0.5, atol=0.004).any(axis=1).all()
    shares = {site.element.name: site.occ for site in gemmi.read_small_structure("cell.cif").sites}
    assert shares == pytest.approx({"Ti": 1, "O": 1 - 3 / 1296}, abs=2e-4)


@pytest.mark.parametrize(
    ("run", "group", "source"),
    [
        ("fffb", 225, "3 frames from 0 to 2"),
        ("ffbfmf", 225, "4 frames from 0 to 5"),
        ("ffffbb", 229, "2 frames from 4 to 5"),
        ("bbffbbm", 229, "2 frames from 4 to 5"),
        ("fbfbf", 225, "3 frames from 0 to 4"),
        ("fb", 229, "frame 1"),
        ("ffnn", 225, "2 frames from 2 to 3"),
        ("ffww", 225, "2 frames from 2 to 3"),
    ],
)
def test_the_final_stretch_decides(analyze, run, group, source):
    """The letters are fcc, bcc and molten copper, fcc nickel, and a much wider fcc."""
    systems = {"b": cubic("bcc", 4, edge=2.9), "m": liquid(), "w": cubic(edge=4.4)}
    frames = [systems.get(letter, cubic()) for letter in run]
    names = ["Ni" if letter == "n" else "Cu" for letter in run]
    typed = [(x, cell, [name] * len(x)) for (x, cell), name in zip(frames, names, strict=True)]
    report = analyze(given(*typed), "-o", "cell.cif")
    assert f"of {source}," in first_line()
    assert any(f"largest grain of {source}," in warning for warning in report["warnings"])
    assert group_of(ase.io.read("cell.cif")) == group


def test_mobile_types_are_named_and_warned_of(analyze):
    report = analyze(given(conductor(0), conductor(1)), "-o", "cell.cif")
    assert "cell.cif holds the host alone, without the mobile Ag" in report["warnings"]
    assert "# Mobile, with no fixed sites, and so left out: Ag\n" in Path("cell.cif").read_text()
    for read in (ase.io.read("cell.cif"), by_gemmi("cell.cif")):
        assert (read.get_chemical_formula(), group_of(read)) == ("I2", 229)
