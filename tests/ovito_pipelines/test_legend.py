import numpy as np
import ovito
import pytest
from hosts import EXAMPLE, collection, pipeline
from ovito.io import import_file
from ovito.modifiers import DeleteSelectedModifier, ExpressionSelectionModifier
from ovito.vis import PythonViewportOverlay, TachyonRenderer, Viewport
from PIL import Image
from systems import cubic, hexagonal

from extracopularity_core._distribution import Listing, grain_palette
from ovito_modifier import ExtracopularityLegend, ExtracopularityModifier
from ovito_modifier._legend import read_legend


def legend_of(line):
    return read_legend(line, line.compute())


def faulted(*modifiers):
    return pipeline(import_file(EXAMPLE).compute(0), *modifiers)


def test_a_scale_has_the_range_the_distribution_and_the_marks():
    half = ExpressionSelectionModifier(expression="Position.X < 8")
    modifier = ExtracopularityModifier(only_selected=True, color_min=3, color_max=4.2, suffix="B")
    line = faulted(ExtracopularityModifier(color_by="geometry"), half, modifier)
    scale, particles = legend_of(line), line.compute().particles
    assert (scale.title, scale.limits) == ("Extracopularity (bits)", (3, 4.2))
    assert sum(scale.counts) == particles.selection[...].sum() < particles.count
    assert [name for _, name in scale.marks][-3:] == ["hcp", "bcc", "fcc"]
    modifier.color_by, modifier.normalize = "field", False
    assert (legend_of(line).title[-17:], legend_of(line).marks) == ("(bits per volume)", ())
    modifier.color_by = "none"
    assert legend_of(line).title == "Geometry"


def test_a_plane_has_its_own_marks():
    positions, cell = hexagonal(8)
    flat = collection(
        np.pad(positions, ((0, 0), (0, 1))), np.pad(cell, (0, 1)) + np.diag([0, 0, 1])
    )
    scale = legend_of(pipeline(flat, ExtracopularityModifier(dimensions="2D")))
    assert [name for _, name in scale.marks] == ["hex"]


def test_geometries_and_grains_are_listed_with_their_shares():
    line = faulted(ExtracopularityModifier(color_by="geometry"))
    entries = [(label, round(share * 4508)) for label, _, share in legend_of(line).entries]
    assert entries == [("fcc", 19 * 196), ("hcp", 4 * 196)]
    types = line.compute().particles["ExtracopularityGeometry"].types
    assert [kind.id for kind in types if kind.enabled] == [1, 2]
    line.modifiers.append(ExpressionSelectionModifier(expression="ExtracopularityGeometry == 1"))
    line.modifiers.append(DeleteSelectedModifier())
    assert legend_of(line).entries == (("hcp", (1.0, 0.4, 0.4), 1.0),)
    line = pipeline(collection(*cubic(), types=["Cu"] * 256), ExtracopularityModifier())
    line.modifiers[0].delegate.color_by = "grain"
    assert [entry[::2] for entry in legend_of(line).entries] == [("1: Cu Fm-3m", 1.0)]


def test_many_grains_are_summed_up():
    palette = grain_palette([{"formula": "Cu", "space_group": None}] * 40)
    entries = Listing.of(
        "Grain", np.repeat(np.arange(1, 41), np.arange(40, 0, -1)), palette
    ).entries
    assert [label for label, _, _ in entries[-2:]] == ["11: Cu", "29 more"]
    assert sum(share for _, _, share in entries) == pytest.approx(1)


def test_the_legend_says_why_it_is_empty():
    line = pipeline(collection(*cubic()), ExtracopularityModifier(color_by="none"))
    assert "color_by='none'" in legend_of(line).title
    line.modifiers[0].delegate.color_by, line.modifiers[0].enabled = "field", False
    assert "is not in this pipeline" in legend_of(line).title
    assert "is not in this pipeline" in read_legend(None, None).title
    with pytest.raises(ValueError, match="no parameter 'suffix'"):
        ExtracopularityLegend(suffix="A")


@pytest.mark.parametrize("size", [(400, 300), (150, 400)])
def test_it_is_drawn_even_if_it_was_added_before_the_pipeline(vulkan, size):
    view = Viewport(type=Viewport.Type.Top, camera_pos=(1000, 0, 0))  # sees no particle
    view.overlays.append(PythonViewportOverlay(delegate=ExtracopularityLegend()))
    faulted(ExtracopularityModifier(color_by="geometry")).add_to_scene()
    try:
        view.render_image(size, filename="a.png", background=(0, 0, 0), renderer=TachyonRenderer())
    finally:
        del ovito.scene.pipelines[:]
    pixels = np.asarray(Image.open("a.png").convert("RGB"), int)
    for color, shown in [
        ((102, 255, 102), True),
        ((255, 102, 102), True),
        ((102, 102, 255), False),
    ]:
        assert (abs(pixels - color).sum(axis=2) < 10).any() == shown
    assert not pixels[:, : size[0] // 2].any()
