import subprocess
import sys

import ase.build
import freud
import gsd.hoomd
import numpy as np
import pytest
from MDAnalysis.coordinates.timestep import Timestep
from MDAnalysis.lib.mdamath import triclinic_box
from numpy.testing import assert_allclose, assert_array_equal
from pymatgen.core import Lattice, Molecule, Structure
from systems import COMPOUNDS, hexagonal, warm

import extracopularity_core as xc

BOX = [15.6, 15.6, 15.6, 0.25, -0.5, 0.75]
CELL = 15.6 * np.array([[1, 0, 0], [0.25, 1, 0], [-0.5, 0.75, 1]])
POSITIONS, _, TYPES = warm(COMPOUNDS["SrTiO3"], 4, 0.03)
RULE = xc.PairCutoffs({(a, b): 3.2 * (a != b) for a in TYPES[:3] for b in TYPES[:3]})


def gsd_frame(positions, box, types=None):
    frame = gsd.hoomd.Frame()
    frame.particles.N, frame.particles.position, frame.configuration.box = (
        len(positions),
        positions,
        box,
    )
    if types is not None:
        names, frame.particles.typeid = np.unique(types, return_inverse=True)
        frame.particles.types = names.tolist()
    return frame


@pytest.mark.parametrize(
    "structure",
    [
        ase.Atoms(TYPES, POSITIONS, cell=CELL, pbc=True),
        Structure(CELL, TYPES.tolist(), POSITIONS, coords_are_cartesian=True),
        gsd_frame(POSITIONS, BOX, TYPES),
    ],
    ids=["ase", "pymatgen", "gsd"],
)
def test_structures_bring_their_cell_and_types(structure):
    expected = xc.compute(POSITIONS, CELL, neighbors=RULE, types=TYPES)
    found = xc.compute(structure, neighbors=RULE)
    assert_allclose(found.extracopularity, expected.extracopularity, atol=1e-3)
    assert_array_equal(xc.bond_sets(structure, neighbors=RULE).coordination, expected.coordination)
    assert_allclose(xc.denoise(structure), xc.denoise(POSITIONS, CELL, types=TYPES), atol=1e-3)


@pytest.mark.parametrize(
    "arguments",
    [
        [(freud.Box(*BOX), POSITIONS)],
        [(BOX, POSITIONS)],
        [(CELL.T, POSITIONS)],
        [(triclinic_box(*CELL), POSITIONS)],
        [freud.AABBQuery(BOX, freud.Box(*BOX).wrap(POSITIONS))],
        [POSITIONS, triclinic_box(*CELL)],
    ],
)
def test_the_boxes_of_freud_and_mdanalysis(arguments):
    expected = xc.compute(POSITIONS, CELL, neighbors=3.2).extracopularity
    assert_allclose(xc.compute(*arguments, neighbors=3.2).extracopularity, expected, atol=1e-3)


def test_open_axes_and_overrides():
    slab = ase.build.fcc111("Cu", (2, 2, 3))  # its third cell vector is zero
    assert set(xc.compute(slab).coordination) == {9, 12}
    assert xc.compute(slab, pbc=False).coordination.max() < 12
    lattice = Lattice(3 * np.eye(3), pbc=(True, True, False))
    assert xc.compute(Structure(lattice, ["Po"], [[0, 0, 0]])).coordination == 4
    assert xc.compute(ase.Atoms("Po"), [3, 3, 3]).coordination == 6
    methane = ase.build.molecule("CH4")
    for molecule in (methane, Molecule(methane.numbers, methane.positions)):
        assert xc.compute(molecule, neighbors=1.2).coordination.tolist() == [4, 1, 1, 1, 1]


def test_two_dimensional_frames():
    positions, cell = hexagonal()
    frame = gsd_frame(np.pad(positions, [(0, 0), (0, 1)]), [6, cell[1, 1], 0, 3**-0.5, 0, 0])
    assert_allclose(xc.compute(frame).extracopularity, 2.385, atol=1e-3)
    assert xc.denoise(frame).shape == (36, 3)


def test_two_particles_in_a_tuple_are_still_positions():
    assert xc.compute(((0, 0, 0), (1, 0, 0))).coordination.tolist() == [1, 1]


def test_tilt_factors_are_not_taken_for_angles():
    with pytest.raises(ValueError, match="three angles"):
        xc.compute(POSITIONS, [15.6, 15.6, 15.6, 0.5, 0.5, 0.5])


def test_partial_occupancy_is_not_passed_over():
    atoms = ase.build.bulk("Po")
    atoms.info["occupancy"] = {"0": {"Po": 0.5}}
    for structure in (atoms, Structure(3 * np.eye(3), [{"Po": 0.5}], [[0, 0, 0]])):
        with pytest.warns(xc.NeighborWarning, match="partly occupied"):
            xc.compute(structure)


def test_none_of_those_packages_is_imported():
    script = (
        "import sys, extracopularity_core as xc; xc.compute([[0, 0]], [1, 1]); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"ase", "pymatgen", "gsd", "MDAnalysis"} & set(loaded)


def test_an_mdanalysis_timestep_brings_its_box():
    ts = Timestep(len(POSITIONS))
    ts.positions = POSITIONS
    for ts.dimensions, cell in [(None, None), (triclinic_box(*CELL), CELL)]:
        found, expected = xc.compute(ts, neighbors=3.2), xc.compute(POSITIONS, cell, neighbors=3.2)
        assert_array_equal(found.coordination, expected.coordination)
