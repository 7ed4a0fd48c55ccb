import pickle

import freud
import MDAnalysis as mda
import numpy as np
import pytest
from hosts import save, universe
from matplotlib.figure import Figure
from MDAnalysis import transformations
from MDAnalysis.lib.mdamath import triclinic_vectors
from numpy.testing import assert_allclose, assert_array_equal
from systems import cubic, hexagonal, liquid

import extracopularity_core as xc
from mdanalysis_plugin import Extracopularity


@pytest.fixture
def u():
    """Five frames of a liquid in a box that swells and shears."""
    strains = [np.eye(3) * (2.5 + 0.1 * n) + np.tri(3, k=-1) * 0.03 * n for n in range(5)]
    frames = [liquid(300, n)[0] @ strain for n, strain in enumerate(strains)]
    return universe(frames, [liquid(300)[1] @ strain for strain in strains], ["Cu", "Zr"] * 150)


def geometry(u, frame):
    ts = u.trajectory[frame]
    return ts.positions.copy(), triclinic_vectors(ts.dimensions, np.float64)


def test_results_are_the_cores(u):
    results = Extracopularity(u.atoms, estimator="histogram", field=True).run().results
    orders = [xc.compute(*geometry(u, n), estimator="histogram") for n in range(5)]
    for name in ("extracopularity", "entropy", "coordination", "coefficient", "cutoff"):
        assert_allclose(results[name], [getattr(order, name) for order in orders], atol=1e-12)
    assert_allclose(results.mean, results.extracopularity.mean(axis=1))
    assert_allclose(results.std, results.extracopularity.std(axis=1))
    assert_allclose(results.mean_coordination, results.coordination.mean(axis=1))
    assert_allclose(results.field[3], xc.coarse_grain(orders[3].extracopularity, *geometry(u, 3)))
    pooled = xc.xdf(results.extracopularity, results.coordination)
    assert_array_equal(results.xdf.counts, pooled.counts)


@pytest.mark.parametrize(
    ("selection", "frames"),
    [
        ({"start": 1, "stop": 5, "step": 2}, [1, 3]),
        ({"step": -2}, [4, 2, 0]),
        ({"frames": [4, 0, 4]}, [4, 0, 4]),
        ({"frames": [False, True, False, False, True]}, [1, 4]),
        ({"stop": 0}, []),
        ({"n_parts": 3}, [0, 1, 2, 3, 4]),
    ],
)
@pytest.mark.parametrize("store", ["memory", "values.npy"])
def test_frame_selection(u, selection, frames, store):
    analysis = Extracopularity(u.atoms, store=store)
    everything = np.array(analysis.run().results.extracopularity)
    analysis.run(**selection)
    assert analysis.frames.tolist() == frames
    assert_array_equal(analysis.results.extracopularity, everything[frames])


def test_verbose_shows_progress(u, capsys):
    Extracopularity(u.atoms, verbose=True).run()
    assert "5/5" in capsys.readouterr().err


@pytest.mark.parametrize(
    "options",
    [
        {"neighbors": 3.6, "pbc": (True, False, True)},
        {"neighbors": "rad", "symmetric": True},
        {"neighbors": "voronoi", "pbc": False},
        {"neighbors": xc.PairCutoffs({("Cu", "Cu"): 3.0, ("Cu", "Zr"): 3.5, ("Zr", "Zr"): 4.0})},
    ],
)
def test_settings_reach_the_core(u, options):
    found = Extracopularity(u.atoms, **options).run(frames=[2]).results.extracopularity[0]
    expected = xc.compute(*geometry(u, 2), types=u.atoms.types, **options).extracopularity
    assert_allclose(found, expected, rtol=0, atol=1e-5)


def test_a_neighbor_list_for_each_frame(u):
    def listing(atoms):
        box = freud.Box.from_matrix(triclinic_vectors(atoms.dimensions).T)
        points = box.wrap(atoms.positions)
        return (
            freud.AABBQuery(box, points)
            .query(points, {"r_max": 3.5, "exclude_ii": True})
            .toNeighborList()
        )

    listed, cut = (Extracopularity(u.atoms, rule).run().results for rule in (listing, 3.5))
    assert_array_equal(listed.coordination, cut.coordination)


def test_no_box():
    positions, _ = cubic()
    found = Extracopularity(universe([positions]).atoms).run().results.coordination[0]
    assert_array_equal(found, xc.compute(positions).coordination)


@pytest.mark.parametrize("height", [0, 1])
def test_flat_systems(height):
    u = universe([np.pad(hexagonal()[0], [(0, 0), (0, 1)])])
    u.dimensions = [6, 6, height, 90, 90, 60]
    with pytest.warns(xc.NeighborWarning, match="frame 0: .*treated as 2D"):
        assert Extracopularity(u.atoms).run().results.mean == pytest.approx(2.385, abs=1e-4)
    assert Extracopularity(u.atoms, dimensions=2).run().results.mean_coordination == 6
    assert Extracopularity(u.atoms, dimensions=3).run().results.mean_coordination == 6 + 2 * height


def test_a_zero_length_with_depth_is_refused_unless_that_axis_is_open():
    u = universe([cubic()[0]])
    u.dimensions = [14.4, 14.4, 0, 90, 90, 90]
    with pytest.raises(ValueError, match="frame 0: the cell is singular"):
        Extracopularity(u.atoms).run()
    assert Extracopularity(u.atoms, pbc=(1, 1, 0)).run().results.mean_coordination == 11


@pytest.mark.filterwarnings("ignore::UserWarning:MDAnalysis")
def test_a_placeholder_cell_is_no_cell_but_a_unit_cell_is_real(tmp_path):
    cluster = mda.Universe(save(universe([cubic(counts=2)[0]], np.eye(3)), tmp_path / "a.pdb"))
    assert Extracopularity(cluster.atoms).run().results.coordination.min() == 3
    assert Extracopularity(universe([[[0, 0, 0]]], np.eye(3)).atoms).run().results.coordination == 6


@pytest.mark.filterwarnings("ignore::UserWarning:MDAnalysis")
def test_transformations_are_applied(tmp_path):
    positions, cell = cubic()
    u = universe([positions] * 2)
    u.load_new(save(u, tmp_path / "a.xtc"))
    u.trajectory.add_transformations(transformations.set_dimensions([*np.diag(cell), 90, 90, 90]))
    assert Extracopularity(u.atoms).run().results.mean_coordination.tolist() == [12, 12]


def test_a_second_group_as_the_neighbours(u):
    centers, pool = u.atoms[[9, 2, 9, 5]], u.select_atoms("name Cu")
    results = Extracopularity(centers, 4.5, candidates=pool).run().results
    expected = xc.compute(*geometry(u, 4), neighbors=4.5, centers=centers.ix, candidates=pool.ix)
    assert_allclose(results.extracopularity[4], expected.extracopularity, atol=1e-5)
    assert results.indices.tolist() == [9, 2, 9, 5]


def test_updating_groups_say_which_atom_each_value_belongs_to(u):
    centers = u.select_atoms("prop x < 5", updating=True)
    pool = u.select_atoms("prop y < 9", updating=True)
    results = Extracopularity(centers, 3.6, candidates=pool).run().results
    for frame in range(5):
        positions, cell = geometry(u, frame)
        inside = positions[:, 0] < 5
        expected = xc.compute(
            positions, cell, neighbors=3.6, centers=inside, candidates=positions[:, 1] < 9
        )
        assert_array_equal(results.indices[results.selected[frame]], np.flatnonzero(inside))
        assert_allclose(results.extracopularity[frame, inside], expected.extracopularity, atol=1e-5)
        assert np.isnan(results.extracopularity[frame, ~inside]).all()
        assert results.mean[frame] == pytest.approx(expected.extracopularity.mean())


@pytest.mark.parametrize("store", ["memory", "values.npy"])
def test_an_empty_group(u, store):
    results = Extracopularity(u.atoms[[]], field=True, store=store).run().results
    assert results.extracopularity.shape == (5, 0)
    assert np.isnan(results.mean).all()


def test_pickling_before_and_after_a_run(u):
    analysis = pickle.loads(pickle.dumps(Extracopularity(u.atoms, "sann"))).run()
    restored = pickle.loads(pickle.dumps(analysis))
    assert_array_equal(restored.results.extracopularity, analysis.results.extracopularity)
    assert_array_equal(restored.run().results.mean, analysis.results.mean)


def test_the_long_run_modes(u, tmp_path):
    full, bare, streamed = (
        Extracopularity(u.atoms, estimator="exact", sigma=3, store=store).run().results
        for store in ("memory", "statistics", tmp_path / "values.npy")
    )
    assert bare.extracopularity is None
    assert_array_equal(bare.mean, full.mean)
    assert_array_equal(bare.xdf.counts, full.xdf.counts)
    assert isinstance(streamed.extracopularity, np.memmap)
    saved = np.load(tmp_path / "values.npy", mmap_mode="r")
    assert saved.dtype.names == (
        "extracopularity",
        "entropy",
        "coordination",
        "coefficient",
        "field",
    )
    for name in saved.dtype.names:
        assert_array_equal(saved[name], full[name])


def test_a_failed_run_names_the_frame_and_leaves_the_old_file(u, tmp_path):
    (tmp_path / "values.npy").write_text("earlier")
    u.trajectory.coordinate_array[3, 17] = np.nan
    with pytest.raises(ValueError, match=r"frame 3: particle \(index 17\) has a NaN"):
        Extracopularity(u.atoms[10:], store=tmp_path / "values.npy").run(start=1)
    assert (tmp_path / "values.npy").read_text() == "earlier"
    assert not (tmp_path / "values.npy.json").exists()


def test_more_than_fits_in_memory_is_refused_before_the_run():
    u = mda.Universe.empty(2_000_000, trajectory=True)
    with pytest.raises(ValueError, match=r"40,000.0 GB.*store='statistics'.*\.npy"):
        Extracopularity(u.atoms).run(frames=np.zeros(1_000_000, int))


def test_plots(u):
    analysis = Extracopularity(u.atoms)
    with pytest.raises(ValueError, match="run"):
        analysis.plot_time_series()
    line = analysis.run().plot_time_series(Figure().add_subplot()).lines[0]
    assert_array_equal(line.get_xydata().T, [analysis.times, analysis.results.mean])
    outline = analysis.plot_xdf(Figure().add_subplot()).patches[-1]
    assert_allclose(outline.get_data().values, analysis.results.xdf.density)


@pytest.mark.filterwarnings("ignore::UserWarning:MDAnalysis")
def test_b_factors(u, tmp_path):
    analysis = Extracopularity(u.select_atoms("prop x < 9", updating=True), 3.6).run(step=2)
    u.trajectory[1]
    with pytest.warns(UserWarning, match="one frame's values in every frame; give script="):
        analysis.write_pdb(tmp_path / "out.pdb")
    assert u.trajectory.frame == 1
    assert not hasattr(u.atoms, "tempfactors")
    written = mda.Universe(tmp_path / "out.pdb").trajectory
    assert len(written) == 3
    for n, ts in enumerate(written):
        assert_allclose(
            ts.data["tempfactor"], np.nan_to_num(analysis.results.extracopularity[n]), atol=0.00501
        )
        assert_array_equal(ts.data["occupancy"], analysis.results.selected[n])
        assert_allclose(ts.positions, u.trajectory[2 * n].positions, atol=0.001)
        assert_allclose(ts.dimensions, u.trajectory[2 * n].dimensions, atol=0.01)
    with pytest.raises(ValueError, match="frame 1 was not analysed"):
        analysis.write_pdb(tmp_path / "out.pdb", frames=[1])
    again = mda.Universe(tmp_path / "out.pdb")
    with written, again.trajectory, pytest.raises(ValueError, match="replace the input"):
        Extracopularity(again.atoms).run().write_pdb(tmp_path / "out.pdb")


def test_bad_arguments_are_refused_at_once(u):
    other = universe([[[0, 0, 0]]])
    for group, options, cause in [
        (u.residues, {}, "universe.atoms"),
        (u.atoms, {"candidates": other.atoms}, "same Universe"),
        (u.atoms, {"store": "disk"}, "store must be"),
        (u.atoms, {"neighbors": "q6"}, "neighbors must be"),
        (u.atoms, {"dimensions": 4}, "dimensions"),
        (u.atoms, {"pbc": "yes"}, "pbc"),
        (u.atoms, {"neighbors": xc.PairCutoffs({(1, 1): 3}), "types": "charges"}, "charges"),
    ]:
        with pytest.raises(ValueError, match=cause):
            Extracopularity(group, **options)


def test_a_shrink_wrapped_box_is_not_taken_for_a_rotation(analyze):
    def wrapped(noise, top=11):
        positions, cell = cubic("fcc", (6, 6, 3), noise)
        positions = positions[positions[:, 2] < top]
        cell[2, 2] = 1.0002 * np.ptp(positions[:, 2])
        return universe([positions], cell)

    for noise in (0, 0.06):
        with pytest.warns(xc.NeighborWarning) as caught:
            Extracopularity(wrapped(noise).atoms).run()
        said = " ".join(str(warning.message) for warning in caught)
        assert "periodic with pbc=" in said
        assert "rotated" not in said
    with pytest.raises(ValueError, match=r"shrink-wrapped.*pbc="):
        Extracopularity(wrapped(0, top=8).atoms).run()
    results = Extracopularity(wrapped(0.06).atoms, pbc=(True, True, False)).run().results
    assert results.mean_coordination == pytest.approx(12 - 4 / 3)
    assert "with --pbc;" in " ".join(analyze(save(wrapped(0.06), "slab.gro"))["warnings"])
