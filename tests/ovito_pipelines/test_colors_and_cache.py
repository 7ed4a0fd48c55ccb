import formats
import numpy as np
import pytest
from hosts import collection, pipeline
from numpy.testing import assert_allclose, assert_array_equal
from ovito import modifiers as m
from ovito.io import import_file
from systems import cubic, liquid

import extracopularity_core as xc
from extracopularity_core._frontend import thread_count
from ovito_modifier import ExtracopularityModifier, _analysis


@pytest.fixture
def analyses(monkeypatch):
    """The settings of each analysis that the modifier asks of the core, which still does it."""
    asked, real = [], _analysis.frame_steps

    def noted(settings, *arguments, **options):
        asked.append(settings)
        return real(settings, *arguments, **options)

    monkeypatch.setattr(_analysis, "frame_steps", noted)
    return asked


def trajectory(tmp_path, count, molten, *modifiers):
    frames = [liquid(256, n) if n in molten else cubic(noise=0.01, seed=n) for n in range(count)]
    (tmp_path / "run.dump").write_text("".join(formats.dump(*frame) for frame in frames))
    line = import_file(tmp_path / "run.dump", multiple_frames=True)
    line.modifiers.extend(modifiers)
    return line


def limits(data):
    return tuple(data.attributes[f"Extracopularity.color_{end}"] for end in ("min", "max"))


@pytest.mark.parametrize("molten", [{7, 8, 9}, {2, 3}])
def test_the_range_suits_a_cold_molten_cold_run(tmp_path, molten):
    line = trajectory(tmp_path, 17, molten, ExtracopularityModifier())
    ((low, high),) = {limits(line.compute(frame)) for frame in range(17)}
    for frame in (0, max(molten)):
        values = line.compute(frame).particles["Extracopularity"][...]
        assert np.mean((low < values) & (values < high)) > 0.95
    assert line.compute(max(molten)).particles.colors[...].std(axis=0).max() > 0.05


@pytest.mark.parametrize(("count", "only"), [(9, 4), (17, 3), (130, 1)])
def test_the_range_suits_a_selection_that_is_mostly_empty(tmp_path, count, only):
    select = m.ExpressionSelectionModifier(expression=f"Frame == {only}")
    line = trajectory(tmp_path, count, {only}, select, ExtracopularityModifier(only_selected=True))
    line.compute(0)
    data = line.compute(only)
    low, high = limits(data)
    bulk = np.quantile(data.particles["Extracopularity"], [0.01, 0.99])
    assert bulk[0] - 0.15 < low <= bulk[0] < bulk[1] <= high < bulk[1] + 0.15
    assert limits(line.compute(0)) == limits(line.compute(count - 1)) == (low, high)


def test_the_range_does_not_depend_on_the_frame_shown_first(tmp_path):
    lines = [trajectory(tmp_path, 12, {2, 5, 9}, ExtracopularityModifier()) for _ in range(3)]
    assert len({limits(line.compute(n)) for line, n in zip(lines, (0, 2, 11), strict=True)}) == 1


def test_a_range_with_only_its_start_ends_automatically():
    line = pipeline(collection(*liquid(300)), modifier := ExtracopularityModifier())
    low, high = limits(line.compute())
    modifier.color_min = 2.5
    assert limits(line.compute()) == (2.5, high)
    modifier.color_min = 9
    assert limits(line.compute()) == pytest.approx((9, 9 + high - low))
    for typed in ((0, 4), (-1, 0)):
        modifier.color_min, modifier.color_max = typed
        assert limits(line.compute()) == typed


def test_a_backward_range_is_refused_before_the_analysis(analyses):
    with pytest.raises(ValueError, match="colour range"):
        pipeline(collection(*cubic()), ExtracopularityModifier(color_min=3, color_max=2)).compute()
    assert analyses == []


def test_colour_and_output_settings_reuse_the_analysis(tmp_path, analyses):
    line = trajectory(tmp_path, 12, {5, 6}, modifier := ExtracopularityModifier())
    line.compute(2)
    assert len(analyses) == 10
    for change, cost in [
        ({"color_by": "field"}, 0),
        ({"color_min": 3}, 0),
        ({"color_max": 4}, 0),
        ({"color_by": "none", "color_min": 0, "color_max": 0}, 0),
        ({"color_by": "extracopularity", "selection": "clear"}, 0),
        ({"output_grid": True, "grid_resolution": 8}, 0),
        ({"output_bonds": True}, 1),
        ({"suffix": "B"}, 0),
        ({"output_bonds": False}, 0),
        ({"neighbors": "sann"}, 10),
    ]:
        analyses.clear()
        modifier.trait_set(**change)
        data = line.compute(2)
        assert len(analyses) == cost, change
        fresh = ExtracopularityModifier(**modifier.trait_get(type="trait"))
        expected = trajectory(tmp_path, 12, {5, 6}, fresh).compute(2)
        assert set(data.particles) == set(expected.particles)
        for name in expected.particles:
            assert_array_equal(data.particles[name], expected.particles[name])
    analyses.clear()
    line.compute(3)
    assert len(analyses) == 1


def test_every_trait_either_affects_the_analysis_or_keeps_the_cache():
    traits = ExtracopularityModifier.class_traits(type="trait")
    emptying = {
        name
        for name, trait in traits.items()
        if trait.ovito_invalidate_cache is not False and not name.endswith("_vis")
    }
    assert emptying == set(vars(_analysis.Choices.of(ExtracopularityModifier())))


def test_data_edited_between_two_applications_is_analysed_again():
    data, modifier = collection(*cubic()), ExtracopularityModifier(cutoff=3)
    data.apply(modifier)
    moved, cell = cubic(noise=0.1)
    data.particles_.positions_[...] = moved
    data.apply(modifier)
    expected = xc.compute(moved, cell, neighbors=3).extracopularity
    assert_allclose(data.particles["Extracopularity"], expected)


def test_one_modifier_in_two_pipelines():
    modifier = ExtracopularityModifier()
    cold, molten = (pipeline(collection(*system), modifier) for system in (cubic(), liquid(256)))
    assert limits(cold.compute())[0] > 4 > limits(molten.compute())[1]


@pytest.mark.parametrize(("value", "limit"), [("1", 1), ("9999", 9999), ("0", 9999), ("", 9999)])
def test_ovitos_thread_count_is_respected(monkeypatch, analyses, value, limit):
    line = pipeline(collection(*cubic()), ExtracopularityModifier())
    monkeypatch.setenv("OVITO_THREAD_COUNT", value)
    line.compute()
    assert [settings.threads for settings in analyses] == [min(limit, thread_count(None))]
