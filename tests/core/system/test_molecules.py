import numpy as np
import pytest
from numpy.testing import assert_allclose

from extracopularity_core._system import read_space
from extracopularity_core._system.mass_centers import centers_of_mass

CELL = np.array([[20.0, 0, 0], [6, 18, 0], [-4, 5, 22]])


def chain(rng, count):
    """Return a bent rod, longer than half the cell, with its atoms in random order."""
    along = np.linspace(-7, 7, count)[:, None]
    directions = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    return rng.permutation(along * directions[0] + 0.05 * along**2 * directions[1])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("count", [12, 4000])
def test_molecules_are_made_whole_whatever_their_order_and_images(seed, count):
    rng = np.random.default_rng(seed)
    shapes = [rng.normal(size=(3, 3)), chain(rng, count), np.zeros((1, 3))]
    whole = np.vstack([shape + rng.random(3) @ CELL for shape in shapes])
    numbers = np.repeat(np.arange(3), list(map(len, shapes)))
    masses, order = rng.random(len(whole)), rng.permutation(len(whole))
    cut = whole + rng.integers(-3, 3, whole.shape) @ CELL
    _, space = read_space(cut, CELL, True)
    centers, spanning = centers_of_mass(space, cut[order], numbers[order], masses[order])
    expected = [np.average(whole[numbers == n], 0, masses[numbers == n]) for n in range(3)]
    cells = (centers - expected) @ np.linalg.inv(CELL)
    assert spanning == -1
    assert_allclose(cells, np.rint(cells), atol=1e-9)


@pytest.mark.parametrize("count", [10, 60])
def test_a_sheet_through_the_cell_has_no_center(count):
    rng = np.random.default_rng(0)
    sheet = np.indices((count, count, 1)).reshape(3, -1).T / count @ CELL
    positions = np.vstack([[[5, 5, 9]], sheet + rng.normal(0, 0.02, sheet.shape)])
    numbers = np.minimum(np.arange(len(positions)), 1)
    for pbc, spanning in ((True, 1), ((0, 0, 1), -1)):
        _, space = read_space(positions, CELL, pbc)
        assert centers_of_mass(space, positions, numbers, np.ones(len(numbers)))[1] == spanning
