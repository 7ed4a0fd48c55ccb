import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from systems import COMPOUNDS, cubic, hexagonal, liquid, stacked, warm

import extracopularity_core as xc


def turned(positions, degrees):
    turn = Rotation.from_rotvec(np.radians(degrees) * np.array([1, 2, 2]) / 3)
    return turn.apply(positions - positions.mean(axis=0))


@pytest.mark.filterwarnings("ignore:.*g\\(r\\)", "ignore:no translation repeats")
@pytest.mark.parametrize("system", [cubic("fcc", 3, 0.06), cubic("bcc", 20, 0.1), liquid()])
@pytest.mark.parametrize("degrees", [15, 50])
@pytest.mark.parametrize("options", [{}, {"neighbors": "rad"}, {"denoise": True}])
def test_atoms_turned_without_their_cell(system, degrees, options):
    with pytest.warns(xc.NeighborWarning, match="cell does not fit.*rotated"):
        xc.compute(turned(system[0], degrees), system[1], **options)


@pytest.mark.parametrize("function", [xc.compute, xc.bond_sets, xc.denoise])
def test_a_cell_that_is_too_short_or_wrongly_tilted(function):
    positions, cell = cubic("fcc", 4, 0.03)
    for error in (np.diag([0, 0, -1.2]), 1.7 * np.eye(3, k=-2)):
        with pytest.warns(xc.NeighborWarning, match="cell does not fit"):
            function(positions, cell + error)


def test_two_dimensions():
    positions, cell = hexagonal(20, 0.03)
    with pytest.warns(xc.NeighborWarning, match="cell does not fit"):
        xc.compute(positions, cell * 0.97, neighbors=1.3)


@pytest.mark.parametrize("seed", range(40))
def test_a_gas_fits_any_cell(seed):
    rng = np.random.default_rng(seed)
    count = (10, 50, 400)[seed % 3]
    positions = rng.random((count, 3)) + rng.integers(0, 2, (count, 3)) * (seed % 2)
    assert xc.compute(positions, [1, 1, 1], neighbors=xc.Nearest(5)).coordination.min() == 5


@pytest.mark.parametrize("name", COMPOUNDS)
@pytest.mark.parametrize("copies", [1, 2])
def test_unit_cells_fit(name, copies):
    positions, cell, _ = warm(COMPOUNDS[name], copies, 0.02)
    assert xc.compute(positions, cell, neighbors=3.3).coordination.all()


def test_a_fast_species_may_be_unwrapped():
    metal, cell = cubic("fcc", 5, 0.03)
    hydrogen = metal[::9] + np.array([1.8, 0, 0])
    hydrogen += np.random.default_rng(0).integers(1, 9, hydrogen.shape) @ cell
    assert xc.compute(np.vstack([metal, hydrogen]), cell, neighbors=3).coordination.all()


def test_an_interface_on_a_face_of_the_cell_is_no_misfit_once_denoised():
    slabs = cubic("fcc", (7, 7, 5), 0.08), cubic("bcc", (7, 7, 5), 0.07)
    positions, cell, layer = stacked(*slabs, gap=2.2)
    assert xc.compute(positions, cell, types=layer, denoise=True).rms_displacement > 0.1
