import numpy as np
import pytest
from numpy.testing import assert_allclose

from extracopularity_core._system import read_system


@pytest.mark.parametrize("pbc", [(1, 1, 1), (1, 0, 1), (0, 0, 0)])
@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize("count", [40, 129, 3000])
def test_the_probes_find_their_nearest_particles(pbc, ordered, count):
    cell, pbc = np.array([[20.0, 0, 0], [3, 22, 0], [-2, 1, 25]]), np.array(pbc, bool)
    shares = np.random.default_rng(count).random((count, 3))
    shares = shares[np.argsort(shares[:, 0])] if ordered else shares
    system, _ = read_system(shares @ cell, cell, pbc)
    apart = shares - shares[np.linspace(0, count - 1, 16).astype(int), None]
    distances = np.sort(np.linalg.norm((apart - np.rint(apart) * pbc) @ cell, axis=2))
    assert_allclose(system.probed_distances, distances[:, 1:13])
