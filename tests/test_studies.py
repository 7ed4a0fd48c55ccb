"""The studies' measurements, on their examples and on profiles whose answer is known."""

import ase.io
import MDAnalysis as mda
import numpy as np
import pytest
from hosts import ROOT

import extracopularity_core as xc
from validation.descriptors import auc
from validation.simulations import Snapshot
from validation.studies import glass, interface, nuclei, runs


def test_the_recipe_for_nuclei_agrees_with_ptm():
    trajectory = mda.Universe(str(ROOT / "examples/nucleus.xtc"), to_guess=()).trajectory
    frames = [Snapshot(1.0 * t.positions, np.diag(t.dimensions[:3]), None) for t in trajectory]
    mean = nuclei.mean_of_five(frames, 2)
    bits, solid = nuclei.order(mean, neighbors=xc.Nearest(12)), nuclei.ptm_solid(mean, 0.08)
    assert auc(bits[solid], bits[~solid]) > 0.95
    sizes = [nuclei.largest_cluster(mean, marked) for marked in (bits > 3.1, solid, bits > 9)]
    assert sizes[0] == pytest.approx(sizes[1], rel=0.4)
    assert sizes[2] == 0


@pytest.mark.parametrize(("middle", "half"), [(0, 8), (25, 20), (55, 14)])
def test_a_known_slab_is_recovered(middle, half):
    random = np.random.default_rng(0)
    positions = 60 * random.random((20_000, 3))
    depth = half - abs((positions[:, 2] - middle + 30) % 60 - 30)
    values = 1 / (1 + 9 ** (-2 * depth / 2.5)) + random.normal(0, 0.1, 20_000)
    found = interface.fit_slab(Snapshot(positions, 60 * np.eye(3), None), values)
    assert found == pytest.approx((half, 2.5, 10), rel=0.03)


@pytest.fixture
def mixture():
    atoms = ase.io.read(ROOT / "examples/glass.xyz.gz")
    types = np.where(atoms.symbols == "Ni", 1, 2)
    return Snapshot(atoms.positions, atoms.cell[:], np.arange(1000.0), types)


def test_what_only_k_explains_is_gone_at_fixed_coordination(mixture):
    k = xc.compute(mixture.positions, mixture.cell, neighbors=1.4).coordination
    noise = np.random.default_rng(0).normal(0, 0.5, 1000)
    plain, fixed = glass.predictions(mixture, k + noise, 1.4)["𝓔"]
    assert plain > 0.6
    assert abs(fixed) < 0.1


def test_particles_start_out_at_their_thermal_speed(simulations, mixture):
    moved = runs.distances_moved(mixture, 1, steps=2)
    speed = np.sqrt(np.mean(moved**2)) / (2 * runs.GLASS_STEP)
    assert speed == pytest.approx(np.sqrt(3 * runs.GLASS_TEMPERATURE), rel=0.03)
