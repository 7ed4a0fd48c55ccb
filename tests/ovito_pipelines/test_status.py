import numpy as np
import pytest
from hosts import collection, pipeline
from ovito.modifiers import ExpressionSelectionModifier, SpatialBinningModifier
from systems import cubic

from ovito_modifier import ExtracopularityModifier


def status(noise=0.0, **controls):
    line = pipeline(collection(*cubic(counts=5, noise=noise)), ExtracopularityModifier(**controls))
    return line.compute().attributes["Extracopularity.status"]


def test_what_people_come_for_is_first():
    traits = list(ExtracopularityModifier.class_traits(type="trait"))
    assert traits[:3] == ["color_by", "denoise", "neighbors"]


def test_grey_particles_are_explained_first():
    first, rest = status(0.08, color_by="geometry").split("\n")
    assert first.endswith("are grey in this warm frame: turn on 'denoise'.")
    assert f"other {first[:2]}" in rest or f"other {int(first[:2]) - 1}" in rest
    assert "grey" not in status(0.08, color_by="geometry", denoise=True)
    assert "grey" not in status(0.08, identify=True)
    assert "grey" not in status(color_by="geometry")


@pytest.mark.parametrize(
    ("control", "switch"),
    [
        ({"num_neighbors": 18}, {"neighbors": "nearest"}),
        ({"pair_cutoffs": "Cu-Cu=3"}, None),
        ({"cutoff": 3.0, "neighbors": "sann"}, {"neighbors": "auto"}),
        ({"bins": 30}, {"estimator": "histogram"}),
        ({"snap": False, "estimator": "exact"}, {"estimator": "kernel"}),
        ({"max_misfit": 5.0}, {"color_by": "geometry"}),
        ({"sweeps": 5}, {"output_positions": True}),
        ({"grid_shape": (4.0, 4.0, 4.0)}, {"output_grid": True}),
        ({"color_max": 5.0, "color_by": "none"}, {"color_by": "field"}),
    ],
)
def test_a_control_that_does_nothing_is_named(control, switch):
    name, value = next(iter(control.items()))
    assert f"Warning: {name}={value!r} is ignored without " in status(**control)
    assert "ignored" not in status(**(control | switch if switch else {}))


def test_binning_the_evaluated_particles_gives_their_own_mean():
    line = pipeline(
        collection(*cubic(counts=5)),
        ExpressionSelectionModifier(expression="fmod(ParticleIndex, 4) == 0"),
        ExtracopularityModifier(only_selected=True, suffix="A"),
        ExpressionSelectionModifier(expression="ExtracopularityEvaluatedA"),
        SpatialBinningModifier(
            property="ExtracopularityA",
            bin_count=(2, 1, 1),
            only_selected=True,
            reduction_operation=SpatialBinningModifier.Operation.Mean,
        ),
    )
    data = line.compute()
    assert data.particles["ExtracopularityEvaluatedA"][:8].tolist() == [1, 0, 0, 0] * 2
    np.testing.assert_allclose(data.tables["binning"].y, 3.185, atol=1e-3)
