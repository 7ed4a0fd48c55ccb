from importlib.metadata import entry_points
from pathlib import Path

import numpy as np
import ovito
import pytest
from hosts import EXAMPLE, collection, pipeline
from matplotlib import colormaps
from numpy.testing import assert_allclose, assert_array_equal
from ovito import modifiers as m
from ovito.io import export_file, import_file
from ovito.vis import ColorLegendOverlay, Viewport
from systems import cubic, hexagonal, liquid, rotation

import extracopularity_core as xc
from ovito_modifier import ExtracopularityModifier

NAMES = [
    "Extracopularity",
    "ExtracopularityField",
    "ExtracopularityCoordination",
    "BondAngleEntropy",
]
TYPES = np.array(["Cu", "Zr"] * 150)


def run(data, *before, **parameters):
    return pipeline(data, *before, ExtracopularityModifier(**parameters)).compute()


def geometry(data):
    return np.array(data.particles.positions), np.array(data.cell[:, :3]).T


def assert_matches(data, order, rows=slice(None), suffix=""):
    columns = {name: data.particles[name + suffix][...][rows] for name in NAMES}
    assert_allclose(columns["Extracopularity"], order.extracopularity, rtol=0, atol=1e-5)
    assert_allclose(columns["BondAngleEntropy"], order.entropy, rtol=0, atol=1e-5)
    assert_array_equal(columns["ExtracopularityCoordination"], order.coordination)


@pytest.fixture
def scene():
    yield ovito.scene
    del ovito.scene.pipelines[:]


def test_it_is_registered():
    found = [e.load() for e in entry_points(group="OVITO.Modifier") if e.name == "Extracopularity"]
    assert found == [ExtracopularityModifier]


def test_every_setting_has_a_label_and_a_group():
    traits = ExtracopularityModifier.class_traits()
    settings = [t for n, t in traits.items() if t.type == "trait" and not n.endswith("_vis")]
    assert len(settings) > 20
    assert all(trait.label and trait.ovito_group for trait in settings)


def test_with_no_argument():
    positions, cell = liquid(300)
    data, order = run(collection(positions, cell)), xc.compute(positions, cell)
    assert_matches(data, order)
    field = xc.coarse_grain(order.extracopularity, positions, cell)
    assert_allclose(data.particles["ExtracopularityField"], field)
    assert data.attributes["Extracopularity.mean"] == order.extracopularity.mean()
    assert data.attributes["Extracopularity.std"] == order.extracopularity.std()
    assert data.attributes["Extracopularity.mean_coordination"] == order.coordination.mean()
    assert data.attributes["Extracopularity.cutoff"] == order.cutoff
    assert f"Cutoff {order.cutoff:.4g}" in data.attributes["Extracopularity.status"]
    measured, table = xc.xdf(order), data.tables["extracopularity-xdf"]
    used = len(measured.density)
    assert_allclose(table.xy()[:used, :2].T, [measured.bin_centers, measured.density])
    twelve = table.y[:used, table.y.component_names.index("k12")]
    assert_allclose(twelve, measured.by_coordination[12])
    assert not table.y[used:].any()


@pytest.mark.parametrize(
    ("parameters", "options"),
    [
        ({"cutoff": 1.3}, {"neighbors": 1.3}),
        ({"neighbors": "nearest", "num_neighbors": 9}, {"neighbors": xc.Nearest(9)}),
        ({"neighbors": "rad", "symmetric": True}, {"neighbors": "rad", "symmetric": True}),
        ({"neighbors": "sann"}, {"neighbors": "sann"}),
        ({"neighbors": "voronoi", "face_threshold": 0.03}, {"neighbors": xc.Voronoi(0.03)}),
        (
            {"neighbors": "pairs", "pair_cutoffs": "Cu-Cu=1.2, Zr-Cu=1.4, Zr-Zr=1.6"},
            {
                "neighbors": xc.PairCutoffs(
                    {("Cu", "Cu"): 1.2, ("Cu", "Zr"): 1.4, ("Zr", "Zr"): 1.6}
                )
            },
        ),
        ({"kernel_width": 4, "snap": False}, {"estimator": xc.Kernel(4, False)}),
        ({"estimator": "histogram", "bins": 10}, {"estimator": xc.Histogram(10)}),
        ({"estimator": "exact", "tolerance": 2}, {"estimator": xc.Exact(2)}),
    ],
)
def test_settings_reach_the_core(parameters, options):
    positions, cell = liquid(300)
    pbc = True, False, True
    data = run(collection(positions, cell, pbc, TYPES), sigma=2, normalize=False, **parameters)
    order = xc.compute(positions, cell, pbc=pbc, types=TYPES, **options)
    assert_matches(data, order)
    field = xc.coarse_grain(order.extracopularity, positions, cell, 2, pbc=pbc, normalize=False)
    assert_allclose(data.particles["ExtracopularityField"], field)
    if order.coefficient is not None:
        assert_allclose(data.particles["ExtracopularityCoefficient"], order.coefficient)


def test_no_cell_and_no_particles():
    assert_matches(run(collection(cubic()[0]), output_grid=True), xc.compute(cubic()[0]))
    everyone = m.ExpressionSelectionModifier(expression="1"), m.DeleteSelectedModifier()
    empty = run(collection(*cubic()), *everyone, output_grid=True, output_bonds=True)
    assert len(empty.particles["Extracopularity"]) == 0


def test_flat_systems():
    positions, cell = hexagonal()
    flat = collection(
        np.pad(positions, [(0, 0), (0, 1)]), np.pad(cell, (0, 1)) + np.diag([0, 0, 1])
    )
    with pytest.warns(xc.NeighborWarning, match="treated as 2D"):
        assert_allclose(run(flat).particles["Extracopularity"], 2.385, atol=1e-4)
    assert set(run(flat, dimensions="3D").particles["ExtracopularityCoordination"]) == {8}
    grid = run(flat, dimensions="2D", output_grid=True).grids["extracopularity-field"]
    assert grid.shape == (64, 64, 1)
    assert_allclose(grid["ExtracopularityField"], 2.385, atol=1e-4)
    unit_cell = collection(np.zeros((1, 3)), np.eye(3))
    assert run(unit_cell).particles["ExtracopularityCoordination"][0] == 6
    unit_cell.cell_.is2D = True
    assert run(unit_cell).particles["ExtracopularityCoordination"][0] == 4


def test_only_selected_ignores_the_other_particles():
    positions, cell = liquid(300)
    select, chosen = m.ExpressionSelectionModifier(expression="Position.X < 4"), positions[:, 0] < 4
    red = m.AssignColorModifier(color=(1, 0, 0))
    data = run(collection(positions, cell), red, select, only_selected=True)
    assert_matches(data, xc.compute(positions[chosen], cell), chosen)
    assert not data.particles["Extracopularity"][...][~chosen].any()
    assert ((data.particles.colors[...] == (1, 0, 0)).all(axis=1) == ~chosen).all()
    assert_array_equal(data.particles.selection, chosen)


@pytest.mark.parametrize("only_selected", [False, True])
@pytest.mark.parametrize("system", [liquid(300), (np.zeros((1, 3)), np.diag([1, 1.1, 1.2]))])
def test_the_pipelines_bonds_as_neighbours(system, only_selected):
    before = (
        m.CreateBondsModifier(cutoff=1.4),
        m.ExpressionSelectionModifier(expression="Position.X < 4"),
    )
    data = run(collection(*system), *before, neighbors="bonds", only_selected=only_selected)
    chosen = system[0][:, 0] < (4 if only_selected else np.inf)
    assert_matches(data, xc.compute(system[0][chosen], system[1], neighbors=1.4), chosen)


@pytest.mark.parametrize("system", [liquid(300), (np.zeros((1, 3)), np.diag([1, 1.1, 1.2]))])
def test_the_bonds_used_are_those_ovito_finds(system):
    positions, cell = system
    positions = positions + np.random.default_rng(0).integers(-2, 3, positions.shape) @ cell

    def lengths(data):
        measure = m.ComputePropertyModifier(
            operate_on="bonds", output_property="Length", expressions="BondLength"
        )
        return np.sort(pipeline(data, measure).compute().particles.bonds["Length"])

    ours = run(
        collection(positions, cell),
        m.CreateBondsModifier(cutoff=1.05),
        cutoff=1.4,
        output_bonds=True,
    )
    theirs = pipeline(collection(positions, cell), m.CreateBondsModifier(cutoff=1.4)).compute()
    assert_allclose(lengths(ours), lengths(theirs))


@pytest.mark.parametrize(("color_by", "name"), [("extracopularity", NAMES[0]), ("field", NAMES[1])])
def test_colours_are_viridis_on_a_range_that_holds_still(color_by, name):
    line = import_file(EXAMPLE, multiple_frames=True)
    line.modifiers.append(modifier := ExtracopularityModifier(color_by=color_by))
    ranges = set()
    for frame in (7, 0, line.num_frames - 1):
        data = line.compute(frame)
        low, high = (data.attributes[f"Extracopularity.color_{end}"] for end in ("min", "max"))
        ranges.add((low, high))
        shares = np.clip((data.particles[name][...] - low) / (high - low), 0, 1)
        assert_allclose(data.particles.colors, colormaps["viridis"](shares)[:, :3], atol=0.02)
        assert low < np.median(data.particles[name]) < high
    assert len(ranges) == 1
    modifier.estimator = "histogram"
    assert line.compute(7).attributes["Extracopularity.color_max"] > high


def test_the_colour_range_follows_a_change_upstream():
    cut = m.SliceModifier(distance=99)
    line = pipeline(collection(*cubic()), cut, ExtracopularityModifier())
    assert line.compute().attributes["Extracopularity.color_min"] > 4
    cut.distance = 8
    assert line.compute().attributes["Extracopularity.color_min"] < 3.5  # the new surface


def test_it_can_be_applied_to_data_outside_a_pipeline():
    data = import_file(EXAMPLE, multiple_frames=True).compute(3)
    data.apply(ExtracopularityModifier())
    assert_matches(data, xc.compute(*geometry(data)))


def test_colouring_can_be_set_or_switched_off():
    assert "Color" not in run(collection(*cubic()), color_by="none").particles
    colors = run(collection(*cubic()), color_min=1, color_max=4).particles.colors
    assert_allclose(colors[0], colormaps["viridis"](1.0)[:3], atol=0.01)
    assert np.ptp(run(collection(*cubic(noise=1e-6))).particles.colors, axis=0).max() < 0.01


def test_a_grid_of_fixed_shape_can_be_averaged_while_the_cell_changes():
    positions, cell = liquid(300)
    for n, stretch in enumerate(([1, 1, 1], [1, 1, 0.8], [1.1, 1, 0.7])):
        data = collection(positions * stretch, cell * stretch)
        export_file(data, f"shock{n}.dump", "lammps/dump", columns=[f"Position.{x}" for x in "XYZ"])
    line, name = import_file("shock*.dump"), "extracopularity-field"
    modifier = ExtracopularityModifier(neighbors="rad", output_grid=True, grid_shape=(4, 5, 6))
    line.modifiers.append(modifier)
    fields = [np.array(data.grids[name].view(NAMES[1])) for data in line.frames]
    assert np.shape(fields) == (3, 4, 5, 6)
    line.modifiers.append(m.TimeAveragingModifier(operate_on=f"property:{name}/{NAMES[1]}"))
    assert_allclose(line.compute().grids[name].view(f"{NAMES[1]} Average"), np.mean(fields, axis=0))
    flat = run(collection(*cubic(counts=(4, 4, 1))), output_grid=True, grid_shape=(3, 2, 1))
    assert flat.grids[name].shape == (3, 2, 1)
    with pytest.raises(ValueError, match="grid_shape needs"):
        run(collection(positions, cell), output_grid=True, grid_shape=(4, 0, 6))


def test_the_voxel_grid_feeds_slice_and_isosurface():
    positions, cell = liquid(300)
    positions = positions + np.outer(positions[:, 1] / cell[1, 1], [2, 0, 0])  # sheared as the cell
    cell, origin = cell * [1, 1, 3] + [[0, 0, 0], [2, 0, 0], [0, 0, 0]], (-1, 2, 3)
    line = pipeline(
        collection(positions, cell, origin=origin),
        ExtracopularityModifier(output_grid=True, grid_resolution=24),
    )
    data = line.compute()
    grid = data.grids["extracopularity-field"]
    values = data.particles["Extracopularity"]
    expected = xc.coarse_grain_grid(values, positions, cell, shape=grid.shape, origin=origin).values
    assert max(grid.shape) == 24
    assert np.isnan(expected).any()
    assert_allclose(grid.view("ExtracopularityField"), np.nan_to_num(expected), atol=1e-9)
    source = "voxels:extracopularity-field"
    line.modifiers.append(
        m.CreateIsosurfaceModifier(operate_on=source, property=NAMES[1], isolevel=1)
    )
    line.modifiers.append(m.SliceModifier(distance=3, operate_on={"voxels"}))
    surfaces = list(line.compute().surfaces.values())
    assert len(surfaces) == 2
    assert all(surface.faces.count > 0 for surface in surfaces)


def test_two_instances_coexist():
    positions, cell = liquid(300)
    first = ExtracopularityModifier(output_grid=True)
    data = run(collection(positions, cell), first, neighbors="rad", suffix="RAD", output_grid=True)
    assert_matches(data, xc.compute(positions, cell))
    assert_matches(data, xc.compute(positions, cell, neighbors="rad"), suffix="RAD")
    assert len(data.tables) == len(data.grids) == 2
    assert data.attributes["ExtracopularityRAD.mean"] != data.attributes["Extracopularity.mean"]


def test_a_second_instance_without_a_suffix_replaces_the_first():
    positions, cell = liquid(300)
    first = ExtracopularityModifier(output_grid=True, estimator="exact")
    data = run(collection(positions, cell), first, neighbors="rad", output_grid=True)
    assert_matches(data, xc.compute(positions, cell, neighbors="rad"))
    assert len(data.tables) == len(data.grids) == 1
    assert "ExtracopularityCoefficient" not in data.particles


def test_progress_is_reported_and_the_work_can_be_cancelled():
    data = collection(*cubic(counts=20))
    steps = ExtracopularityModifier(cutoff=3).modify(data, frame=0)
    moving = (step for step in steps if step != 0)  # the preparations yield 0
    _, first, second = next(moving), next(moving), next(moving)
    steps.close()
    assert 0 < first < second < 1
    assert "Extracopularity" not in data.particles


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"only_selected": True}, "no selection"),
        ({"neighbors": "bonds"}, "has none"),
        ({"neighbors": "pairs"}, "cannot read the pair cutoff"),
        ({"neighbors": "pairs", "pair_cutoffs": "Cu-Cu=1"}, "pair Cu-Zr"),
        ({"cutoff": 500}, "above the limit"),
        ({"suffix": "a.b"}, "suffix"),
        ({"color_min": 3, "color_max": 2}, "colour range"),
        ({"cuttoff": 3}, "no parameter 'cuttoff'"),
    ],
)
def test_bad_settings_give_one_line(parameters, cause):
    with pytest.raises(ValueError, match=cause) as error:
        run(collection(*liquid(300), types=TYPES), **parameters)
    assert "\n" not in str(error.value)


def test_errors_name_particles_by_their_id():
    data = collection(np.array([[0.0, 0, 0], [1, 0, 0], [1, 0, 0]]))
    data.particles_.create_property("Particle Identifier", data=[7, 8, 9])
    with pytest.raises(ValueError, match=r"\(id 8\) and \(id 9\) coincide"):
        run(data)


@pytest.mark.parametrize(
    "upstream",
    [
        lambda: [m.ReplicateModifier(num_x=2)],
        lambda: [m.SliceModifier(distance=15)],
        lambda: [
            m.ExpressionSelectionModifier(expression="Position.Z<9"),
            m.DeleteSelectedModifier(),
        ],
        lambda: [
            m.AffineTransformationModifier(transformation=np.column_stack([-np.eye(3), [1, 2, 3]]))
        ],
        lambda: [
            m.AffineTransformationModifier(transformation=np.pad(rotation(3), [(0, 0), (0, 1)]))
        ],
        lambda: [m.SmoothTrajectoryModifier(window_size=3)],
    ],
)
def test_upstream_modifiers(upstream):
    line = import_file(EXAMPLE, multiple_frames=True)
    line.modifiers.extend([*upstream(), ExtracopularityModifier()])
    data = line.compute(2)
    assert_matches(data, xc.compute(*geometry(data)))
    assert data.particles["ExtracopularityCoordination"][...].max() == 12


def test_expression_selection_finds_the_faults():
    line = import_file(EXAMPLE, multiple_frames=True)
    select = m.ExpressionSelectionModifier(expression="Extracopularity < 3.95")
    line.modifiers.extend([ExtracopularityModifier(), select, m.CommonNeighborAnalysisModifier()])
    particles = line.compute(0).particles
    assert_array_equal(particles.selection, particles.structure_types[...] == 2)  # hcp


@pytest.mark.parametrize("file_format", ["lammps/dump", "xyz"])
def test_export(file_format, tmp_path):
    line = pipeline(collection(*liquid(300)), ExtracopularityModifier())
    export_file(line, tmp_path / "out", file_format, columns=["Position", *NAMES])
    written = {k.lower(): v for k, v in import_file(tmp_path / "out").compute().particles.items()}
    for name in NAMES:
        assert_allclose(written[name.lower()], line.compute().particles[name], rtol=1e-8)


def test_attributes_make_a_time_series(tmp_path):
    line = import_file(EXAMPLE, multiple_frames=True)
    line.modifiers.append(ExtracopularityModifier())
    options = {"columns": ["Extracopularity.mean"], "multiple_frames": True, "every_nth_frame": 6}
    export_file(line, tmp_path / "series", "txt/attr", start_frame=0, end_frame=18, **options)
    assert np.sign(np.diff(np.loadtxt(tmp_path / "series"))).tolist() == [-1, -1, -1]


def test_time_averaging_of_the_xdf():
    line = import_file(EXAMPLE, multiple_frames=True)
    some = m.ExpressionSelectionModifier(expression="Frame != 10")
    line.modifiers.extend([some, ExtracopularityModifier(only_selected=True, color_by="none")])
    options = {"operate_on": "table:extracopularity-xdf", "sampling_frequency": 5}
    line.modifiers.append(m.TimeAveragingModifier(interval=(0, 15), **options))
    table = line.compute().tables["extracopularity-xdf[average]"]
    frames = [xc.xdf(xc.compute(*geometry(line.source.compute(n)))) for n in (0, 5, 15)]
    assert len({frame.counts.shape for frame in frames}) > 1
    pooled = sum(frames[1:], frames[0])
    used = len(pooled.density)
    assert_allclose(table.xy()[:used, 0], pooled.bin_centers)
    for name, density in {"All": pooled.density, "k12": pooled.by_coordination[12]}.items():
        found = table.y[:used, table.y.component_names.index(name)]
        assert_allclose(found, 0.75 * density)  # the empty frame counts as zeros


@pytest.mark.parametrize(("cutoff", "k"), [(4.6, 42), (7.0, 134)])
def test_the_xdf_table_has_room_for_many_shells(cutoff, k):
    table = run(collection(*cubic()), cutoff=cutoff).tables["extracopularity-xdf"]
    assert table.y[:, table.y.component_names.index(f"k{k}")].sum() * 0.02 == pytest.approx(1)


def test_a_doubt_is_in_the_status_of_every_evaluation():
    line = pipeline(collection(*cubic()), modifier := ExtracopularityModifier(cutoff=1))
    for change in ({}, {"color_by": "field"}, {"cutoff": 1.1}):
        modifier.trait_set(**change)
        with pytest.warns(xc.NeighborWarning) as caught:
            status = line.compute().attributes["Extracopularity.status"]
        assert status.endswith(f"0.000 ± 0.000 bits. Warning: {caught[0].message}")
    with pytest.warns(xc.NeighborWarning):
        *_, last = ExtracopularityModifier(cutoff=1.1, color_by="none").modify(
            collection(*cubic()), frame=0
        )
    assert last == status
    modifier.cutoff = 3
    assert "Warning" not in line.compute().attributes["Extracopularity.status"]


def test_a_session_keeps_every_setting(scene, tmp_path):
    changed = {"neighbors": "nearest", "num_neighbors": 9, "sigma": 1.5, "suffix": "B"}
    changed["grid_shape"] = 3, 4, 5
    modifier = ExtracopularityModifier(output_bonds=True, output_grid=True, **changed)
    pipeline(collection(*liquid(300)), modifier).add_to_scene()
    scene.save(str(tmp_path / "session.ovito"))
    scene.load(str(tmp_path / "session.ovito"))
    order = xc.compute(*liquid(300), neighbors=xc.Nearest(9))
    assert_matches(scene.pipelines[0].compute(), order, suffix="B")  # 3.12 loads the class only now
    assert scene.pipelines[0].modifiers[0].delegate.trait_get(*changed) == changed


@pytest.mark.skipif(ovito.version < (3, 17), reason="OVITO opens no session of a later version")
def test_the_first_releases_session_opens(scene):
    """Never regenerate this file: it stands for the sessions that users have saved."""
    scene.load(str(Path(__file__).with_name("session-format-1.ovito")))
    expected = {
        **{"neighbors": "voronoi", "cutoff": 3.3, "num_neighbors": 8, "face_threshold": 0.02},
        **{"pair_cutoffs": "Cu-Cu=3", "symmetric": True, "dimensions": "3D", "only_selected": True},
        **{"estimator": "exact", "kernel_width": 3.0, "snap": False, "bins": 12, "tolerance": 0.5},
        **{"sigma": 2.0, "normalize": False, "color_by": "field", "color_min": 0.1},
        **{"color_max": 0.5, "output_bonds": True, "output_grid": True, "grid_resolution": 8},
        "suffix": "Saved",
    }
    assert scene.pipelines[0].modifiers[0].delegate.trait_get(*expected) == expected
    assert_allclose(
        scene.pipelines[0].compute().particles["ExtracopularitySaved"], 4.221, atol=0.001
    )


def test_color_coding_and_a_legend_downstream(vulkan, scene):
    coding = m.ColorCodingModifier(
        property="Extracopularity", start_value=0, end_value=4, gradient=m.ColorCodingModifier.Hot()
    )
    pipeline(collection(*liquid(300)), ExtracopularityModifier(), coding).add_to_scene()
    view = Viewport(type=Viewport.Type.Front)
    view.zoom_all((200, 200))
    plain = view.render_image((200, 200))
    middle = plain.pixelColor(100, 100)
    assert middle.red() > middle.blue() + 40
    view.overlays.append(ColorLegendOverlay(modifier=coding))
    assert view.render_image((200, 200)) != plain
