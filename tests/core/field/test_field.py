import freud
import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from systems import cubic, hexagonal, liquid, random_system

import extracopularity_core as xc


def bits(count, seed=0):
    """The roughest field there can be: each particle is at one end of the range."""
    return np.random.default_rng(seed).choice([0, 4.7], count)


@pytest.mark.parametrize("sigma", [0.02, 0.15, 0.6, 1.7])
@pytest.mark.parametrize("seed", range(24))
def test_field_matches_a_direct_sum(seed, sigma):
    positions, cell, pbc = random_system(seed)
    values, rng = bits(len(positions), seed), np.random.default_rng(seed)
    probes = rng.choice(positions, 40) + rng.normal(0, 2.5 * sigma, (40, positions.shape[1]))
    for at in (None, probes):
        weighted, weight = reference.field(values, positions, cell, pbc, sigma, at)
        options = {"sigma": sigma, "pbc": pbc, "at": at}
        found = xc.coarse_grain(values, positions, cell, **options)
        near = ~np.isnan(found)
        assert_allclose(found[near], weighted[near] / weight[near], rtol=0, atol=0.005)
        closeness = weight * (2 * np.pi * sigma**2) ** (positions.shape[1] / 2)
        assert near[closeness > np.exp(-0.5 * 3.5**2)].all()
        assert not near[closeness < np.exp(-0.5 * 4.1**2)].any()
        literal = xc.coarse_grain(values, positions, cell, normalize=False, **options)
        assert_allclose(literal, weighted, rtol=0, atol=2e-4 * 4.7 * weight.max())


@pytest.mark.parametrize("sigma", [1.0, 3.0])
def test_the_tail_above_a_surface(sigma):
    positions, cell = liquid()
    values, pbc = bits(1000), [True, True, False]
    at = np.random.default_rng(0).random((150, 3)) * [10, 10, 7 * sigma] + [0, 0, cell[2, 2]]
    found = xc.coarse_grain(values, positions, cell, sigma, pbc=pbc, at=at)
    weighted, weight = reference.field(values, positions, cell, pbc, sigma, at)
    height = (at[:, 2] - cell[2, 2]) / sigma
    assert np.isfinite(found[height < 3.5]).all()
    assert np.isnan(found[height > 4.5]).all()
    near = ~np.isnan(found)
    assert_allclose(found[near], (weighted / weight)[near], rtol=0, atol=0.005)


def test_voids_are_closed_up_without_a_trace():
    blob = liquid(300)[0]
    cell = np.array([[300.0, 0, 0], [90, 200, 0], [-40, 50, 250]])
    positions = np.vstack([blob - 3, blob + 80, blob + np.array([150, 4, -9])])
    values = bits(900)
    at = np.vstack([positions[::9] + 1.5, np.linspace([0, 0, 0], [80, 80, 80], 60)])
    weighted, _ = reference.field(values, positions, cell, True, 2.0, at)
    found = xc.coarse_grain(values, positions, cell, 2.0, at=at, normalize=False)
    assert_allclose(found, weighted, rtol=0, atol=2e-4)


@pytest.mark.parametrize("sigma", [1.0, 2.5])
def test_a_droplet_in_its_vapour(sigma):
    gas = np.random.default_rng(0).random((500, 3)) * 300
    positions, cell = np.vstack([liquid()[0] - 4, [[9, 0, 0]], gas]), 300 * np.eye(3)
    values, some = bits(len(positions)), slice(None, None, 5)
    weighted, weight = reference.field(values, positions, cell, True, sigma, positions[some])
    found = xc.coarse_grain(values, positions, cell, sigma)
    assert_allclose(found[some], weighted / weight, rtol=0, atol=0.005)
    literal = xc.coarse_grain(values, positions, cell, sigma, at=positions[some], normalize=False)
    assert_allclose(literal, weighted, rtol=1e-3, atol=1e-5)


def test_a_huge_sigma_gives_the_mean():
    values = bits(256)
    for cell in (cubic()[1], None):
        assert_allclose(xc.coarse_grain(values, cubic()[0], cell, 1e9), values.mean(), atol=1e-4)


def test_the_cold_hexagonal_crystal_shows_its_own_value():
    system = hexagonal()
    grid = xc.coarse_grain_grid(xc.compute(*system).extracopularity, *system)
    assert grid.sigma == pytest.approx(1)
    assert_allclose(grid.values, 2.385, rtol=0, atol=1e-4)


def test_the_literal_field_integrates_to_the_sum_of_values():
    positions, cell = liquid(300)
    grid = xc.coarse_grain_grid(bits(300), positions, cell, normalize=False)
    assert grid.values.mean() * np.linalg.det(cell) == pytest.approx(bits(300).sum(), rel=1e-5)


@pytest.mark.parametrize("seed", [1, 2, 3, 6, 7])
def test_the_grid_follows_the_cell(seed):
    positions, cell, pbc = random_system(seed)
    values, shape = bits(len(positions), seed), (3, 4, 5)[: positions.shape[1]]
    origin = None if cell is None else positions[0]
    options = {"pbc": pbc, "shape": shape, "origin": origin, "normalize": False}
    grid = xc.coarse_grain_grid(values, positions, cell, 0.7, **options)
    assert grid.values.shape == shape
    if cell is not None:
        assert_allclose(grid.points[(0,) * len(shape)], origin + 0.5 / np.array(shape) @ cell)
    weighted, _ = reference.field(
        values, positions, cell, pbc, 0.7, grid.points.reshape(-1, len(shape))
    )
    assert_allclose(grid.values.ravel(), weighted, rtol=0, atol=0.001)


def test_the_grid_of_a_freud_box_is_centred():
    grid = xc.coarse_grain_grid([1], [[0, 0, 0]], freud.Box.cube(4), shape=1)
    assert_allclose(grid.points.ravel(), 0)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"values": np.ones(3)}, "each of the 256"),
        ({"values": np.where(np.arange(256) == 9, np.inf, 1)}, "particle 9"),
        ({"sigma": 0}, "sigma must be"),
        ({"sigma": 1e-200}, "limit"),
        ({"sigma": 1e-4}, "above the limit of 100,000,000"),
        ({"shape": 10**4}, "above the limit of 100,000,000"),
        ({"shape": (2, 2)}, "shape must be"),
        ({"origin": [0, np.nan, 0]}, "origin must be"),
    ],
)
def test_bad_input_names_its_cause(options, cause):
    positions, cell = cubic()
    with pytest.raises(ValueError, match=cause):
        xc.coarse_grain_grid(**{"values": np.ones(256), **options}, positions=positions, cell=cell)


def test_points_of_the_wrong_dimension_are_refused():
    with pytest.raises(ValueError, match="3 columns"):
        xc.coarse_grain(np.ones(256), *cubic(), at=[[0, 0]])


@pytest.mark.parametrize("normalize", [True, False])
def test_particles_without_a_value_are_left_out(normalize):
    positions, cell = cubic(noise=0.1)
    values, kept = np.random.default_rng(0).random(256), positions[:, 2] < 8
    holed, alone = (np.where(kept, values, np.nan), positions), (values[kept], positions[kept])
    options = {"cell": cell, "normalize": normalize}
    smoothed = xc.coarse_grain(*holed, **options)
    assert np.isnan(smoothed[~kept]).all()
    assert_allclose(smoothed[kept], xc.coarse_grain(*alone, **options))
    assert_allclose(*(xc.coarse_grain(*each, at=positions, **options) for each in (holed, alone)))
    assert_allclose(*(xc.coarse_grain_grid(*each, **options).values for each in (holed, alone)))
    assert np.isnan(xc.coarse_grain(np.full(256, np.nan), positions, **options)).all()
