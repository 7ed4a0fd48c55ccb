"""Work follows the number of particles, not the empty volume or the cell's shape."""

import numpy as np
import pytest
from ase import build
from numpy.testing import assert_allclose, assert_array_equal

import extracopularity_core as xc
from extracopularity_core._neighbors.cell_list import CellList
from extracopularity_core._neighbors.rules import adaptive

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BODIES = {
    "thin slab": (build.fcc111("Pt", (1, 1, 3)), 2),
    "sheet": (build.graphene(size=(2, 2, 1), vacuum=1), 2),
    "tube": (build.nanotube(6, 0), (0, 1)),
    "molecule": (build.molecule("H2O"), (0, 1, 2)),
}
RULES = ["auto", "second", "sann", "rad", "voronoi", 3.0, xc.Nearest(2)]


def halves(atoms):
    return np.arange(len(atoms)) % 2


def values(atoms, **options):
    return xc.compute(atoms, **options).extracopularity


OPTIONS = {
    **{str(rule): lambda atoms, rule=rule: values(atoms, neighbors=rule) for rule in RULES},
    "contact": lambda atoms: values(atoms, neighbors=xc.Contact(), radii=1.2 + 0.1 * halves(atoms)),
    "groups": lambda atoms: values(atoms, exclude_same=halves(atoms)),
    "partials": lambda atoms: [
        pair.cutoff or 0 for pair in xc.partials(atoms, types=halves(atoms))
    ],
    "field": lambda atoms: xc.coarse_grain(halves(atoms), atoms),
    "crystals": lambda atoms: values(atoms, denoise=True, crystals=True),
}


@pytest.fixture
def work(monkeypatch):
    """The number of images and of pairs that each search looks at."""
    counts, start = [], CellList.__init__

    def counting(self, *arguments):
        start(self, *arguments)
        counts.append(len(self.images) + self.pair_bound)

    monkeypatch.setattr(CellList, "__init__", counting)
    return counts


@pytest.mark.parametrize("option", OPTIONS)
@pytest.mark.parametrize("body", BODIES)
def test_more_vacuum_is_no_more_work(body, option, work):
    atoms, axes = BODIES[body][0].copy(), BODIES[body][1]
    atoms.rattle(0.02)
    atoms.pbc = True
    for vacuum in (10, 100, 1000, 10_000):
        work.clear()
        atoms.center(vacuum / 2, axes)
        found = OPTIONS[option](atoms)
        assert sum(work) < 100_000 * len(atoms)
    if body != "molecule":  # whose own images are among its 1,000 nearest at any distance
        atoms.pbc[list(np.ravel(axes))] = False
        assert_allclose(found, OPTIONS[option](atoms), atol=1e-5)


@pytest.mark.parametrize("option", OPTIONS)
def test_a_longer_needle_is_no_more_work_for_each_particle(option, work):
    each = []
    for length in (30, 300):
        work.clear()
        atoms = build.bulk("Cu", cubic=True).repeat((1, 1, length))
        atoms.rattle(0.05)
        atoms.cell[2] += length * atoms.cell[0]
        OPTIONS[option](atoms)
        each.append(sum(work) / len(atoms))
    assert each[1] < 1.5 * each[0]


@pytest.mark.parametrize("rule", ["rad", "voronoi"])
@pytest.mark.parametrize("body", ["sheet", "tube"])
def test_sheets_and_tubes_are_closed_by_the_scan_as_by_the_search(body, rule, monkeypatch):
    atoms = BODIES[body][0].repeat(np.where(BODIES[body][0].pbc, 3, 1))
    atoms.rattle(0.05)
    searched, search = [], adaptive.Search
    monkeypatch.setattr(adaptive, "Search", lambda *a: searched.append(len(a[1])) or search(*a))
    scanned = xc.compute(atoms, neighbors=rule)
    assert sum(searched) < 1.5 * len(atoms)
    monkeypatch.setattr(adaptive, "_SCAN_UP_TO", 0)
    plain = xc.compute(atoms, neighbors=rule)
    assert_array_equal(scanned.coordination, plain.coordination)
    assert_allclose(scanned.extracopularity, plain.extracopularity, atol=1e-5)
