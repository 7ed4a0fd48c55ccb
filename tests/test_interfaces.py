"""Denoising, naming, mixtures and molecules give the same at the command, the class and OVITO."""

import gzip
import json
import warnings
from pathlib import Path

import formats
import MDAnalysis as mda
import numpy as np
import pytest
from hosts import EXAMPLE, collection, pipeline, save, universe
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from ovito import modifiers as m
from ovito.io import import_file
from systems import cubic, flat_minimum, hexagonal, hydride, liquid, methane

import extracopularity_core as xc
from extracopularity_cli import main
from mdanalysis_plugin import Extracopularity
from ovito_modifier import ExtracopularityModifier

pytestmark = pytest.mark.filterwarnings("ignore:Reader has no dt")
FCC, HCP = "cuboctahedral", "triangular orthobicupolar"


def write(name, frames, cell, types=None):
    text = "".join(formats.xyz(positions, cell) for positions in frames).splitlines()
    count = len(frames[0])
    for n, line in enumerate(text):
        if (row := n % (count + 2) - 2) >= 0:
            text[n] = f"{'Cu' if types is None else types[row]} {line.partition(' ')[2]}"
    Path(name).write_text("\n".join(text) + "\n")
    return name


def example(frame):
    lines = (
        gzip.decompress(EXAMPLE.read_bytes())
        .decode()
        .split("ITEM: TIMESTEP")[frame + 1]
        .splitlines()
    )
    return np.loadtxt(lines[9:], usecols=(3, 4, 5)), np.diag(np.ptp(np.loadtxt(lines[5:8]), axis=1))


def printed(capsys, *arguments):
    assert main(["analyze", *map(str, arguments)]) == 0
    return capsys.readouterr().out


def test_the_examples_hot_frame_is_named_as_its_cold_one_in_every_interface(analyze):
    cold = xc.compute(*example(0), identify=True).geometry
    positions, cell = example(15)
    order = xc.compute(positions, cell, denoise=True, identify=True)
    assert (order.geometry == cold).mean() >= 0.995
    shares = {"other": 0, FCC: 19 / 23, HCP: 4 / 23}

    report = analyze(EXAMPLE, "--frames", 15, "--denoise", "--identify", "-o", "out.npz")
    assert report["frames"][0]["geometries"] == pytest.approx(shares, abs=0.005)
    assert report["frames"][0]["rms_displacement"] == pytest.approx(order.rms_displacement, 1e-4)
    u = universe([positions], cell)
    results = Extracopularity(u.atoms, denoise=True, identify=True).run().results
    assert results.geometries[HCP] == pytest.approx([4 / 23], abs=0.005)
    assert results.rms_displacement == pytest.approx([order.rms_displacement], 1e-4)
    assert_allclose(u.atoms.positions, positions, atol=1e-5)
    modifier = ExtracopularityModifier(denoise=True, identify=True)
    data = pipeline(collection(positions, cell), modifier).compute()
    assert_array_equal(data.particles.positions, positions)
    with np.load("out.npz") as saved:
        assert_allclose(saved["pos"], positions, atol=1e-5)
        for columns in (saved, data.particles):
            assert_allclose(columns["Extracopularity"], order.extracopularity, atol=1e-4)
            assert_array_equal(columns["ExtracopularityGeometry"], order.geometry)
            assert_allclose(columns["ExtracopularityMisfit"], order.misfit, atol=1e-3)
        assert json.loads(saved["metadata"].item())["geometries"] == list(xc.GEOMETRIES)
    assert_allclose(results.extracopularity[0], order.extracopularity, atol=1e-4)
    assert_array_equal(results.geometry[0], order.geometry)


def test_the_geometry_is_a_typed_property_with_ovitos_colours():
    modifier = ExtracopularityModifier(denoise=True, color_by="geometry")
    select = m.SelectTypeModifier(property="ExtracopularityGeometry", types={f"{HCP} (hcp)"})
    data = pipeline(collection(*example(10)), modifier, select).compute()
    counts = data.tables["extracopularity-geometries"].xy()[:, 1]
    assert data.particles.selection[...].sum() == counts[2] == 4 * 196
    assert data.attributes["Extracopularity.counts.triangular_orthobicupolar"] == 4 * 196
    assert data.attributes["Extracopularity.counts.other"] == 0
    assert "fcc 82.6%" in data.attributes["Extracopularity.status"]
    usual = np.array([kind.color for kind in m.PolyhedralTemplateMatchingModifier().structures])
    codes = data.particles["ExtracopularityGeometry"][...]
    assert_allclose(data.particles.colors, usual[codes], atol=1e-6)


@pytest.mark.parametrize("name", ["out.dump", "out.xyz", "out.csv"])
def test_text_outputs_carry_the_geometry_and_an_undefined_misfit(analyze, name):
    positions, cell = liquid(300)
    analyze(write("in.xyz", [positions], cell), "--identify", "--max-misfit", 8, "-o", name)
    order = xc.compute(positions, cell, identify=True, max_misfit=8)
    if name.endswith("csv"):
        table = np.genfromtxt(name, delimiter=",", names=True, dtype=None, encoding="utf-8")
        columns = {key.lower(): table[key] for key in table.dtype.names}
        names = np.char.strip(columns["extracopularitygeometryname"], '"')
        assert_array_equal(names, np.array(xc.GEOMETRIES)[order.geometry])
    else:
        columns = {key.lower(): v for key, v in import_file(name).compute().particles.items()}
    assert np.isnan(order.misfit).any()
    assert order.geometry.any()
    assert_array_equal(columns["extracopularitygeometry"], order.geometry)
    assert_allclose(columns["extracopularitymisfit"], order.misfit, atol=1e-3)


@pytest.mark.parametrize("source", ["xs ys zs", "x y z", "xyz"])
@pytest.mark.parametrize("name", ["out.dump", "out.xyz"])
def test_ovitos_own_cna_can_follow_the_denoised_positions(analyze, source, name):
    positions, cell = cubic("fcc", 5, 0.2)
    text = (
        formats.xyz(positions, cell)
        if source == "xyz"
        else formats.dump(positions, cell, columns=source)
    )
    Path(given := "in.xyz" if source == "xyz" else "in.dump").write_text(text)
    analyze(given, "--denoised-positions", "-o", name)
    moved = pipeline(collection(positions, cell), ExtracopularityModifier(output_positions=True))
    assert_allclose(moved.compute().particles.positions, xc.denoise(positions, cell), atol=1e-5)
    for line, least, most in (
        (import_file(given), 0, 300),
        (import_file(name), 500, 500),
        (moved, 500, 500),
    ):
        line.modifiers.append(m.CommonNeighborAnalysisModifier())
        assert least <= line.compute().attributes["CommonNeighborAnalysis.counts.FCC"] <= most


@pytest.mark.parametrize(
    ("system", "denoise", "suggested"),
    [
        (cubic("fcc", 5, 0.15), False, True),
        (cubic("bcc", 6, 0.08, edge=2.9), False, True),
        (cubic("fcc", 5, 0.15), True, False),
        (cubic("fcc", 5, 0.01), False, False),
        (liquid(), False, False),
    ],
)
def test_denoising_is_suggested_for_a_warm_crystal_only(capsys, system, denoise, suggested):
    text = printed(capsys, write("in.xyz", system[:1], system[1]), *["--denoise"] * denoise)
    data = pipeline(collection(*system), ExtracopularityModifier(denoise=denoise)).compute()
    assert ("--denoise" in text) == suggested
    assert ("turn on 'denoise'" in data.attributes["Extracopularity.status"]) == suggested


def test_the_summary_and_the_plots_give_the_shares(capsys):
    text = printed(capsys, EXAMPLE, "--frames", "0::19", "--identify", "--plot", "shares.svg")
    assert "cuboctahedral (fcc) 41.3%" in text
    assert "82.6%" in text
    assert "<!-- hcp -->" in Path("shares.svg").read_text("utf-8").rpartition("share (%)")[2]
    u = universe([cubic(noise=noise)[0] for noise in (0.01, 0.2)], cubic()[1])
    ax = Extracopularity(u.atoms, identify=True).run().plot_time_series(Figure().add_subplot())
    lines = {line.get_label(): line.get_ydata() for line in ax.figure.axes[1].lines}
    assert_allclose(lines["fcc"], [100, 0])


def test_a_time_series_of_its_own_has_stacked_panels():
    from matplotlib import pyplot

    u = universe([cubic(noise=noise)[0] for noise in (0.01, 0.05)], cubic()[1])
    top = Extracopularity(u, identify=True, crystals=True).run().plot_time_series()
    pyplot.close(top.figure)
    top.figure.draw_without_rendering()
    panels = top.figure.axes
    assert panels[0] is top
    assert [panel.get_ylabel() for panel in panels[1:]] == ["share (%)", "particles"]
    assert [panel.get_xlabel() for panel in panels] == ["", "", "time (ps)"]
    assert (np.diff([panel.get_position().intervaly[::-1] for panel in panels], axis=0) < 0).all()


@pytest.mark.parametrize("color", ["extracopularity", "geometry"])
def test_the_comparison_shows_the_faults_on_its_right_only(analyze, color):
    from PIL import Image

    analyze(EXAMPLE, "--frames", 15, "--compare", "both.png", "--color", color)
    pixels = np.array(Image.open("both.png").convert("RGB")).astype(int)
    fault = (255, 102, 102) if color == "geometry" else (100, 203, 95)
    found = abs(pixels - fault).sum(axis=2) < 40
    assert found[:850, :600].mean() < 0.001
    rows = found[:850, 800:1200].mean(axis=1) > 0.4
    assert np.count_nonzero(np.diff(np.flatnonzero(rows)) > 40) == 2  # three bands


def test_types_and_partials(analyze, capsys):
    positions, cell, types = hydride()
    with warnings.catch_warnings(action="ignore"):
        order = xc.compute(positions, cell)
    pairs = xc.partials(positions, cell, types=types)
    report = analyze(write("in.xyz", [positions], cell, types), "--partials")
    with pytest.warns(xc.NeighborWarning, match=r'select_atoms\("type Ni"\)'):
        analysis = Extracopularity(universe([positions], cell, types).atoms, partials=True).run()
    line = pipeline(
        collection(positions, cell, types=types), ExtracopularityModifier(partials=True)
    )
    with pytest.warns(xc.NeighborWarning, match="Select type on Ni"):
        attributes = line.compute().attributes
    (frame,), results = report["frames"], analysis.results
    for name in ("Ni", "H"):
        bits, ks = order.extracopularity[types == name], order.coordination[types == name]
        expected = {
            "particles": len(bits),
            "mean": bits.mean(),
            "std": bits.std(),
            "mean_coordination": ks.mean(),
        }
        for key, value in expected.items():
            reported = frame["by_type"][name][key], results.by_type[name][key][0]
            assert_allclose(
                [*reported, attributes[f"Extracopularity.by_type.{name}.{key}"]], value, 1e-4
            )
    for pair, row in zip(pairs, frame["partials"], strict=True):
        assert (row["center"], row["neighbor"]) == (pair.center, pair.neighbor)
        for key in ("cutoff", "mean", "mean_coordination"):
            reported = row[key], results.partials[pair.center, pair.neighbor][key][0]
            title = f"Extracopularity.partials.{pair.center}-{pair.neighbor}.{key}"
            assert_allclose([*reported, attributes[title]], getattr(pair, key), 1e-4)
    legend = analysis.plot_xdf(Figure().add_subplot(), by="type").get_legend()
    assert [text.get_text() for text in legend.texts] == ["Ni", "H"]
    text = printed(capsys, "in.xyz", "--partials", "--plot", "a.svg", "--plot-by", "type")
    assert "Ni among Ni" in text
    assert "<!-- Ni -->" in Path("a.svg").read_text("utf-8")


def test_the_advice_can_be_typed_as_it_stands(analyze):
    positions, cell, types = hydride()
    save(universe([positions], cell, types), "in.gro")
    for name in (write("in.xyz", [positions], cell, types), "in.gro"):
        (warning,) = analyze(name)["warnings"]
        assert "--partials" in warning
        selection = warning.partition('--select "')[2].partition('"')[0]
        (frame,) = analyze(name, "--select", selection)["frames"]
        assert (frame["particles"], frame["mean_coordination"]) == (500, 12)


def test_adsorbates_that_count_as_neighbours_are_pointed_out(analyze):
    metal, cell = cubic("fcc", 3, edge=3.92)
    top = metal[metal[:, 2] > 9]
    positions = np.vstack([metal, *(top + np.array([0, 0, z]) for z in (1.85, 3.0))])
    name = write("in.xyz", [positions], cell * [1, 1, 2], ["Pt"] * 108 + ["C"] * 18 + ["O"] * 18)
    report = analyze(name)
    assert report["frames"][0]["by_type"]["Pt"]["mean_coordination"] > 11
    assert '--select "type Pt"' in report["warnings"][0]


def methane_universe(frames, cell):
    count = len(frames[0]) // 5
    u = mda.Universe.empty(5 * count, count, atom_resindex=np.repeat(np.arange(count), 5))
    u.add_TopologyAttr("names", ["C", "H1", "H2", "H3", "H4"] * count)
    u.add_TopologyAttr("types", ["C", "H", "H", "H", "H"] * count)
    u.add_TopologyAttr("resnames", ["CH4"] * count)
    u.add_TopologyAttr("resids", np.arange(count) + 1)
    u.add_TopologyAttr("masses", [12.011, 1.008, 1.008, 1.008, 1.008] * count)
    u.add_TopologyAttr("bonds", [(5 * n, 5 * n + h) for n in range(count) for h in range(1, 5)])
    return u.load_new(
        np.array(frames, np.float32), order="fac", dimensions=[*np.diag(cell), 90, 90, 90]
    )


def methane_data(positions, cell, types="CHHHH"):
    data = collection(positions, cell, types=types * (len(positions) // 5))
    data.particles_.create_property("Molecule Identifier", data=np.arange(len(positions)) // 5 + 1)
    return data


def test_molecules_as_particles(analyze):
    positions, cell = methane(3, 0.15)
    expected = xc.compute(*cubic("fcc", 3, 0.15, edge=5.9)).extracopularity
    u = methane_universe([positions], cell)
    for compound in ("fragments", "residues"):
        analysis = Extracopularity(u.atoms, compound=compound).run()
        assert_allclose(analysis.results.extracopularity, [expected], atol=1e-3)
        assert_array_equal(analysis.results.indices, np.arange(108))
    analysis.write_pdb("out.pdb")
    with warnings.catch_warnings(action="ignore"):
        assert_allclose(mda.Universe("out.pdb").atoms.tempfactors, expected.repeat(5), atol=0.006)
    rows = (
        f"{n + 1} {n // 5 + 1} {'CHHHH'[n % 5]} {x} {y} {z}\n"
        for n, (x, y, z) in enumerate(positions)
    )
    header = formats.dump(positions, cell).partition("ITEM: ATOMS")[0]
    Path("in.dump").write_text(f"{header}ITEM: ATOMS id mol element x y z\n{''.join(rows)}")
    for name, error in ((save(u, "in.gro"), 0.03), ("in.dump", 1e-3)):
        assert analyze(name, "--molecules", "-o", "out.npz")["frames"][0]["particles"] == 108
        with np.load("out.npz") as saved:
            assert saved["offsets"].tolist() == [0, 540]
            assert_allclose(saved["Extracopularity"], expected.repeat(5), atol=error)
    data = methane_data(positions, cell)
    data.particles_.create_property("Mass", data=u.atoms.masses)
    modifier = ExtracopularityModifier(molecules=True, output_bonds=True, output_grid=True)
    particles = pipeline(data, modifier).compute().particles
    assert_allclose(particles["Extracopularity"], expected.repeat(5), atol=1e-3)
    assert np.ptp(particles.colors[...].reshape(108, 5, 3), axis=1).max() == 0
    assert particles.bonds.count == 108 * 6
    assert not (particles.bonds.topology[...] % 5).any()


def test_denoised_molecules_move_whole(analyze):
    positions, cell = methane(3, 0.25)
    name = save(methane_universe([positions], cell), "in.gro")
    report = analyze(name, "--molecules", "--denoised-positions", "--identify", "-o", "out.npz")
    assert report["frames"][0]["geometries"][FCC] == 1
    with np.load("out.npz") as saved:
        moves = (saved["pos"] - positions).reshape(108, 5, 3)
    assert np.ptp(moves, axis=1).max() < 0.02 < moves.std()


def test_an_updating_group_of_molecules():
    frames = [methane(3, 0.1, seed)[0] for seed in range(2)]
    u = methane_universe(frames, methane(3)[1])
    some = u.select_atoms("byres (name C and prop z > 4 and prop z < 7)", updating=True)
    results = Extracopularity(some, candidates=u.atoms, compound="residues").run().results
    everyone = Extracopularity(u.atoms, compound="residues").run().results
    assert results.selected.sum(axis=1).tolist() == [18, 18]
    chosen = results.selected
    assert_allclose(results.extracopularity[chosen], everyone.extracopularity[chosen], atol=1e-5)


def test_bonds_within_molecules_are_pointed_out(analyze):
    positions, cell = methane()
    u = methane_universe([positions], cell)
    (warning,) = analyze(save(u, "in.gro"), "--cutoff", 3.5)["warnings"]
    assert "within molecules" in warning
    assert "--molecules" in warning
    assert analyze("in.gro", "--cutoff", 5, "--select", "name C")["warnings"] == []
    with pytest.warns(xc.NeighborWarning, match='within molecules.*compound="residues"'):
        Extracopularity(u.atoms, 3.5).run()
    with pytest.warns(xc.NeighborWarning, match="within molecules.*'molecules'"):
        pipeline(methane_data(positions, cell), ExtracopularityModifier(cutoff=3.5)).compute()


def test_molecules_that_have_no_center(refused):
    positions, cell = methane()
    assert "which atoms form one" in refused(write("in.xyz", [positions], cell), "--molecules")
    with pytest.raises((ValueError, RuntimeError), match="need masses"):
        pipeline(
            methane_data(positions, cell, "12222"), ExtracopularityModifier(molecules=True)
        ).compute()
    u = methane_universe([positions], cell)
    with pytest.raises(ValueError, match="spans the periodic box"):
        Extracopularity(u.atoms, compound="segments").run()
    with pytest.raises(ValueError, match="molecule numbers"):
        Extracopularity(u.atoms, compound="molecules")
    u.del_TopologyAttr("masses")
    with pytest.raises(ValueError, match="need masses"):
        Extracopularity(u.atoms, compound="residues").run()


def test_coincident_sites_point_to_selection(refused):
    positions, cell = cubic()
    assert "--select" in refused(write("in.xyz", [np.vstack([positions, positions[:9]])], cell))


def test_one_pooled_cutoff_steadies_an_erratic_one(analyze):
    frames, cell = [flat_minimum(seed)[0] for seed in range(40)], flat_minimum(0)[1]
    erratic = analyze(write("in.xyz", frames, cell))
    assert "--neighbors pooled" in erratic["warnings"][-1]
    steady = analyze("in.xyz", "--neighbors", "pooled")["frames"]
    (cutoff,) = {frame["cutoff"] for frame in steady}
    scatters = [np.std([frame["mean"] for frame in run]) for run in (steady, erratic["frames"])]
    assert scatters[0] < 0.06 < scatters[1]
    assert analyze("in.xyz", "--neighbors", "pooled", "--workers", 2)["frames"] == steady

    u = universe(frames, cell)
    with pytest.warns(xc.NeighborWarning) as caught:
        Extracopularity(u.atoms).run()
    assert 'neighbors="pooled"' in str(caught[-1].message)
    for options in ({}, {"backend": "multiprocessing", "n_workers": 2}, {"n_parts": 7}):
        assert_allclose(
            Extracopularity(u.atoms, "pooled").run(**options).results.cutoff, cutoff, 1e-4
        )
    line = import_file("in.xyz", multiple_frames=True)
    line.modifiers.append(ExtracopularityModifier(neighbors="pooled"))
    for n in (33, 2):
        assert line.compute(n).attributes["Extracopularity.mean"] == pytest.approx(
            steady[n]["mean"]
        )


def test_the_pool_of_one_frame_is_auto_and_steady_heating_is_silent(analyze):
    report = analyze(EXAMPLE)
    assert report["warnings"] == []
    alone = analyze(EXAMPLE, "--frames", 7, "--neighbors", "pooled")["frames"][0]["cutoff"]
    assert alone == pytest.approx(report["frames"][7]["cutoff"])
    assert xc.compute(*example(7), neighbors="pooled").cutoff == pytest.approx(alone)


@pytest.mark.parametrize(
    ("name", "fitting", "unfitting"),
    [("diamond", "diamond", "fcc"), ("sc", "sc", "hex"), ("hexagonal", "hex", "sc")],
)
def test_the_comparisons_suit_the_system(capsys, name, fitting, unfitting):
    positions, cell = hexagonal() if name == "hexagonal" else xc.geometries.crystal(name)
    ax = xc.xdf(xc.compute(positions, cell)).plot(Figure().add_subplot())
    extra = 3 - len(cell)
    write("in.xyz", [np.pad(positions, [(0, 0), (0, extra)])], np.pad(cell, (0, extra)))
    line = printed(capsys, "in.xyz").partition("For comparison")[2]
    for marks in ([text.get_text() for text in ax.texts], line.split()):
        assert fitting in marks
        assert unfitting not in marks


def test_the_class_reads_a_sheared_gsd_cell():
    import gsd.hoomd

    frame = gsd.hoomd.Frame()
    frame.particles.N, frame.particles.position = 256, cubic()[0] - 7.2
    frame.configuration.box = [14.4, 14.4, 14.4, 0.25, 0, -0.5]
    with gsd.hoomd.open("in.gsd", "w") as file:
        file.append(frame)
    u = mda.Universe("in.gsd", to_guess=())
    assert_allclose(Extracopularity(u.atoms).run().results.extracopularity, 4.221, atol=0.001)
    u.trajectory.close()
