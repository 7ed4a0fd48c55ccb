"""Small versions of the manual's validation, on real LAMMPS runs."""

import numpy as np
import pytest

from extracopularity_core import theory
from validation import any_crystal, denoising, descriptors, paper


def test_argon_is_near_its_model_and_energy_is_better_explained_with_order(simulations):
    frames = simulations.lennard_jones(
        *simulations.ARGON_85K.values(), melt=True, cells=6, frames=8
    )
    measured = paper.moments(frames, estimator="histogram")
    assert measured["mean 𝓔"] == pytest.approx(2.63, abs=0.1)
    assert measured["std of 𝓔"] < theory.liquid_argon().variance ** 0.5
    assert paper.fitted_liquid(frames).mean == pytest.approx(measured["mean 𝓔"], abs=0.15)
    alone, together = paper.explained_energy(frames, "kernel")
    assert together > alone > 0


def test_the_axioms(simulations):
    def state(density, temperature, melt):
        return paper.moments(
            simulations.lennard_jones(density, temperature, melt=melt, cells=5, frames=4)
        )

    assert state(0.7, 1.2, True)["mean 𝓔"] + 0.1 < state(0.9, 1.2, True)["mean 𝓔"]
    cold, cool, warm = (state(1.05, temperature, False) for temperature in (0, 0.05, 0.5))
    assert cold["mean 𝓔"] > cool["mean 𝓔"] > warm["mean 𝓔"]
    assert cold["std of 𝓔"] < 1e-4 < cool["std of 𝓔"] < warm["std of 𝓔"]


def test_the_field_falls_toward_a_hot_spot(simulations):
    _, profile = paper.radial_profile(simulations.hot_spot(36, 4), 6)
    assert (np.diff(profile) > 0).all()
    assert profile[-1] == pytest.approx(2.385, abs=0.05)


def test_rad_separates_solid_from_liquid_better_than_a_cutoff(simulations):
    solid, melt = (
        simulations.lennard_jones(density, 0.7, melt=density < 0.9, cells=5, frames=3)
        for density in (0.98, 0.84)
    )

    def auc(describe, widths=0):
        return descriptors.auc(*(descriptors.scores(describe, s, widths) for s in (solid, melt)))

    rad = descriptors.extracopularity("rad")
    assert 0.5 < auc(descriptors.extracopularity("auto")) < auc(rad) < auc(rad, 1)
    for peer in (descriptors.q6("auto"), descriptors.centrosymmetry, descriptors.ptm):
        assert auc(peer) > 0.9


@pytest.mark.parametrize(("name", "temperature"), [("Cu", 1500), ("NiAl", 1500), ("ice (mW)", 270)])
def test_real_hot_crystals_are_named_right(simulations, name, temperature):
    row = denoising.crystal_row(name, temperature)
    _, clean, rest = map(float, row["𝓔 as given, denoised, at rest"].split(","))
    assert clean == pytest.approx(rest, abs=0.03)
    assert row["denoised"] >= max(99.5, row["PTM"])


def test_a_real_melt_is_not(simulations):
    with pytest.warns(UserWarning, match="nothing was denoised"):
        assert denoising.melt_row("Cu", 1300)["denoised"] <= 0.2


def test_a_real_compound_of_low_symmetry_returns_to_its_average(simulations):
    row = any_crystal.compound_row("Al₃Ni", 400)
    assert row[any_crystal.AFTER] < 0.25 * row[any_crystal.BEFORE]
    assert row[any_crystal.NEAR] > 97
    assert row["denoised (%)"] == row["named at rest (%)"]
    assert row["group found"] == "`Pnma`"
