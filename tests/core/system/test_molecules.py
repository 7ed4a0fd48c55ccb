import numpy as np
import pytest
from numpy.testing import assert_allclose

from extracopularity_core._system import Molecules, merge_molecules, read_space

CELL = np.array([[20.0, 0, 0], [6, 18, 0], [-4, 5, 22]])


def centers_of_mass(positions, numbers, masses, pbc=True):
    space, everyone = read_space(positions, CELL, pbc)[1], np.arange(len(numbers))
    return merge_molecules(space, positions, everyone, Molecules(numbers, masses), None).positions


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
    centers = centers_of_mass(cut[order], numbers[order], masses[order])
    expected = [np.average(whole[numbers == n], 0, masses[numbers == n]) for n in range(3)]
    cells = (centers - expected) @ np.linalg.inv(CELL)
    assert_allclose(cells, np.rint(cells), atol=1e-9)


@pytest.mark.parametrize("count", [10, 60])
def test_a_sheet_through_the_cell_has_no_center(count):
    rng = np.random.default_rng(0)
    sheet = np.indices((count, count, 1)).reshape(3, -1).T / count @ CELL
    positions = np.vstack([[[5, 5, 9]], sheet + rng.normal(0, 0.02, sheet.shape)])
    numbers = np.minimum(np.arange(len(positions)), 1)
    with pytest.raises(ValueError, match=r"particle 1, .* spans the periodic box"):
        centers_of_mass(positions, numbers, np.ones(len(numbers)))
    centers = centers_of_mass(positions, numbers, np.ones(len(numbers)), (0, 0, 1))
    assert_allclose(centers[1], positions[1:].mean(axis=0))


def melt(rng, length=150, count=5):
    """Return random walks that are longer than the cell, their numbers and their bonds."""
    steps = rng.normal(size=(count, length, 3)) + rng.normal(0, 0.5, (count, 1, 3))
    walks = np.cumsum(1.5 * steps / np.linalg.norm(steps, axis=2, keepdims=True), axis=1)
    starts = np.arange(count * length).reshape(count, length)[:, :-1].ravel()
    whole = (walks + rng.random((count, 1, 3)) @ CELL).reshape(-1, 3)
    return whole, np.repeat(np.arange(count), length), np.column_stack([starts, starts + 1])


@pytest.mark.parametrize(
    "known",
    ["bonds", "bonds and false flags", "bonds but to sites", "flags", "flags, no order", ""],
)
@pytest.mark.parametrize("seed", range(5))
def test_long_chains_are_made_whole_by_bonds_flags_or_unwrapped_coordinates(seed, known):
    rng = np.random.default_rng(seed)
    whole, numbers, bonds = melt(rng)
    whole[149::150] = whole[70::150] + 0.1  # each chain's last is a virtual site in its middle
    bonds[148::149, 0] -= 78
    flags = np.floor(whole @ np.linalg.inv(CELL))
    given = whole - flags @ CELL if known else whole
    order, masses = rng.permutation(len(whole)), rng.random(len(whole))
    if "sites" in known:
        bonds = bonds[bonds[:, 1] % 150 < 149]
    molecules = Molecules(
        numbers[order],
        masses[order],
        bonds=rng.permutation(np.argsort(order)[bonds]) if "bonds" in known else None,
        images=flags[order] * ("false" not in known) if "flags" in known else None,
    )
    places = np.flatnonzero(rng.random(len(whole)) < [1, 0.02, 0.5][seed % 3])
    space, ids = read_space(given, CELL, True)[1], None if "no order" in known else order
    if "no order" in known:
        places = np.arange(len(whole))
    centers = merge_molecules(space, given[order], places, molecules, ids).positions
    atoms = order[places]
    groups = [atoms[numbers[atoms] == n] for n in np.unique(numbers[atoms])]
    cells = (centers - [np.average(whole[g], 0, masses[g]) for g in groups]) @ np.linalg.inv(CELL)
    assert_allclose(cells, np.rint(cells), atol=1e-9)


def test_only_a_chain_that_is_bonded_to_its_image_is_refused():
    rod = (np.arange(20)[:, None] + 0.5) / 20 * CELL[0]
    ring, space = (
        np.column_stack([np.arange(20), np.arange(1, 21) % 20]),
        read_space(rod, CELL, 1)[1],
    )

    def center(**known):
        molecules = Molecules(np.zeros(20, int), np.ones(20), **known)
        return merge_molecules(space, rod, np.arange(20), molecules, None).positions[0]

    assert_allclose(center(bonds=ring[:-1]), CELL[0] / 2)
    assert_allclose(center(images=np.zeros((20, 3))), CELL[0] / 2)
    assert_allclose(center(bonds=ring[1:]), CELL[0] * (0.05 - 0.5))
    with pytest.raises(ValueError, match="bonded to its own image"):
        center(bonds=ring, images=np.zeros((20, 3)))
    with pytest.raises(ValueError, match="its bonds or image flags"):
        center()
