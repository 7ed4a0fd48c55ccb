"""The largest grain's cell, read back by others and by the command itself."""

from pathlib import Path

import ase.build
import ase.io
import formats
import gemmi
import numpy as np
import pytest
import spglib
from numpy.testing import assert_allclose
from systems import COMPOUNDS, MINERALS, about, cubic, hexagonal, liquid, warm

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
    assert "cell.cif holds the largest grain of frame 0" in report["warnings"]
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
