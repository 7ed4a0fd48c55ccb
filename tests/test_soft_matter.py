"""Polymers, colloids and ice give the same in every interface, and the advice on them is true."""

import warnings
from pathlib import Path

import ase.build
import gsd.hoomd
import MDAnalysis as mda
import numpy as np
import pytest
from hosts import collection, pipeline, save, universe
from numpy.testing import assert_allclose, assert_array_equal
from ovito.io import import_file
from systems import columns, cubic, hexagonal, liquid, methane, warm

import extracopularity_core as xc
from mdanalysis_plugin import Extracopularity
from ovito_modifier import ExtracopularityModifier

pytestmark = pytest.mark.filterwarnings("ignore:Reader has no dt")
FCC = 4.2213
EXTRAS = [{}, {"denoise": True, "identify": True, "sigma": 1.5}]


def flags(options):
    return [f"--{name}" + f"={value}" * (value is not True) for name, value in options.items()]


def rows(*parts):
    return "".join(" ".join(map(str, row)) + "\n" for row in zip(*parts, strict=True))


def dump(positions, cell, boundary="pp pp pp", **more):
    count = len(positions)
    more = {"id": range(1, count + 1), "type": [1] * count, **more}
    Path("in.dump").write_text(
        f"ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n{count}\nITEM: BOX BOUNDS {boundary}\n"
        + rows([0] * 3, np.diag(cell))
        + f"ITEM: ATOMS x y z {' '.join(more)}\n"
        + rows(*positions.T, *more.values())
    )
    return "in.dump"


def table(positions, **more):
    titles = ",".join(["x", "y", "z"][: positions.shape[1]] + list(more))
    Path("in.csv").write_text(titles + "\n" + rows(*positions.T, *more.values()).replace(" ", ","))
    return "in.csv"


def in_residues(positions, cell, numbers, names):
    count = numbers.max() + 1
    u = mda.Universe.empty(len(positions), count, atom_resindex=numbers, trajectory=True)
    u.add_TopologyAttr("names", names)
    u.add_TopologyAttr("resnames", ["MOL"] * count)
    u.add_TopologyAttr("resids", np.arange(count) + 1)
    u.atoms.positions, u.dimensions = positions, [*np.diag(cell), 90, 90, 90]
    return u


def assert_interfaces_agree(order, analysis, path, modifier):
    """Compare the class, the modifier on a file, and the command's out.npz with `compute`."""
    results = analysis.run().results
    data = pipeline(import_file(path).compute(), modifier).compute()
    with np.load("out.npz") as saved:
        for output in (saved, data.particles):
            assert_allclose(output["Extracopularity"], order.extracopularity, atol=2e-3)
            if order.geometry is not None:
                assert_array_equal(output["ExtracopularityGeometry"], order.geometry)
                assert_allclose(output["ExtracopularityField"], results.field[0], atol=2e-3)
    assert_allclose(results.extracopularity[0], order.extracopularity, atol=2e-3)
    assert_array_equal(results.coordination[0], order.coordination)


def compute(*arguments, sigma=None, **options):
    return xc.compute(*arguments, **options)


@pytest.mark.parametrize("more", EXTRAS)
def test_second_neighbours_in_every_interface(analyze, more):
    positions, cell, _ = warm(ase.build.bulk("O", "diamond", 6.36, cubic=True), 3, 0.05)
    order = compute(positions, cell, neighbors="second", **more)
    assert (order.coordination == 12).all()
    analyze(path := dump(positions, cell), "--neighbors", "second", *flags(more), "-o", "out.npz")
    analysis = Extracopularity(universe([positions], cell).atoms, "second", **more)
    assert_interfaces_agree(
        order, analysis, path, ExtracopularityModifier(neighbors="second", **more)
    )


def salt():
    positions, cell = cubic("sc", 6, 0.01, edge=1.42)
    return positions, cell, np.where(np.rint(positions / 1.42).sum(axis=1) % 2, 0.42, 1.0)


@pytest.mark.parametrize(("more", "column"), list(zip(EXTRAS, ["radius", "diameter"], strict=True)))
def test_contacts_in_every_interface(analyze, more, column):
    positions, cell, radii = salt()
    order = compute(positions, cell, neighbors=xc.Contact(1.15), radii=radii, **more)
    assert_array_equal(order.coordination, np.where(radii == 1, 18, 6))
    path = dump(positions, cell, **{column: radii * (1 + (column == "diameter"))})
    analyze(path, "--contact", 1.15, *flags(more), "-o", "out.npz")
    atoms = universe([positions], cell).atoms
    analysis = Extracopularity(atoms, xc.Contact(1.15), radii=radii, **more)
    modifier = ExtracopularityModifier(neighbors="contact", contact_factor=1.15, **more)
    assert_interfaces_agree(order, analysis, path, modifier)
    atoms.universe.add_TopologyAttr("radii", radii)
    own = Extracopularity(atoms[::-1], xc.Contact(1.15)).run().results
    assert_array_equal(own.coordination[0], order.coordination[::-1])


@pytest.mark.parametrize(
    ("title", "size", "pixel"),
    [("Radius", 1, 1), ("r", 1, 1), ("diameter(um)", 2, 1), ("radius", 5, 0.2), ("r_um", 1, 0.2)],
)
def test_a_tables_sizes_follow_their_title_and_the_scale(analyze, title, size, pixel):
    positions, cell, radii = salt()
    path = table(positions / pixel, **{title: radii * size})
    arguments = "--contact", 1.2, "--cell", ",".join(map(str, np.diag(cell))), "--scale", pixel
    assert analyze(path, *arguments)["frames"][0]["mean_coordination"] == 12


def test_sizes_from_a_column_without_a_title_and_from_a_gsd_frame(analyze):
    positions, cell, radii = salt()
    Path("in.txt").write_text(rows(*positions.T, 2 * radii))
    arguments = "--columns", "x,y,z,diameter", "--cell", ",".join(map(str, np.diag(cell)))
    assert analyze("in.txt", "--contact", 1.2, *arguments)["frames"][0]["mean_coordination"] == 12
    frame = gsd.hoomd.Frame()
    frame.particles.position, frame.particles.diameter = positions, 2 * radii
    frame.configuration.box = [*np.diag(cell), 0, 0, 0]
    assert xc.compute(frame, neighbors=xc.Contact(1.2)).coordination.mean() == 12


def test_missing_and_negative_radii_are_refused_in_every_interface(refused):
    positions, cell, radii = salt()
    assert "no radius or diameter" in refused(dump(positions, cell), "--contact", 1.2)
    blank = table(positions, radius=["", *radii[1:]], n=range(len(radii)))
    assert "(index 0) is missing" in refused(blank, "--contact", 1.2)
    radii[4] = -1
    assert "(id 5) is -1" in refused(dump(positions, cell, radius=radii), "--contact", 1.2)
    with pytest.raises(ValueError, match="no radii"):
        Extracopularity(universe([positions], cell).atoms, xc.Contact()).run()
    with pytest.raises((ValueError, RuntimeError), match="no Radius"):
        pipeline(
            collection(positions, cell), ExtracopularityModifier(neighbors="contact")
        ).compute()


@pytest.mark.parametrize("more", EXTRAS)
@pytest.mark.parametrize("rule", ["auto", "pooled", "voronoi"])
def test_other_molecules_in_every_interface(analyze, rule, more):
    positions, cell, ids = columns(0.02)
    order = compute(positions, cell, neighbors=rule, exclude_same=ids, **more)
    path = dump(positions, cell, mol=ids)
    report = analyze(path, "--other-molecules", "--neighbors", rule, *flags(more), "-o", "out.npz")
    assert report["settings"]["other_molecules"]
    assert not report["warnings"]
    atoms = in_residues(positions, cell, ids - 1, ["B"] * len(ids)).atoms
    options = {"neighbors": rule, "other_molecules": True, **more}
    assert_interfaces_agree(
        order, Extracopularity(atoms, **options), path, ExtracopularityModifier(**options)
    )


def test_other_molecules_is_advised_and_needs_molecules(analyze, refused):
    positions, cell, ids = columns(0.02)
    (warning,) = analyze(dump(positions, cell, mol=ids), "--cutoff", 1.6)["warnings"]
    assert "--other-molecules" in warning
    assert "which atoms form one" in refused(dump(positions, cell), "--other-molecules")
    for numbers, words in ((ids * 0 + 1, "one molecule"), (ids % 2 + 1, "own images")):
        report = analyze(dump(positions, cell, mol=numbers), "--other-molecules", "--cutoff", 1.6)
        assert any(words in warning for warning in report["warnings"])


@pytest.mark.parametrize("source", ["bonds", "flags", "unwrapped"])
def test_chains_longer_than_the_cell_have_their_centres_in_every_interface(analyze, source):
    centers, cell = cubic("fcc", 2, edge=4)
    steps = np.random.default_rng(0).normal([0.3, 0, 0], 0.5, (32, 60, 3))
    walks = np.cumsum(steps / np.linalg.norm(steps, axis=2, keepdims=True), axis=1)
    whole = (walks - walks.mean(axis=1, keepdims=True) + centers[:, None]).reshape(-1, 3)
    ids, mol = np.arange(1, len(whole) + 1), np.repeat(np.arange(1, 33), 60)
    images, ones = np.floor(whole / 8).astype(int), ids * 0 + 1
    if source == "bonds":
        starts = ids[ids % 60 > 0]
        Path(path := "in.data").write_text(
            f"chains\n\n{len(ids)} atoms\n1 atom types\n{len(starts)} bonds\n1 bond types\n\n"
            "0 8 xlo xhi\n0 8 ylo yhi\n0 8 zlo zhi\n\nMasses\n\n1 1.0\n\nAtoms # bond\n\n"
            + rows(ids, mol, ones, *(whole % 8).T)
            + "\nBonds\n\n"
            + rows(ids[: len(starts)], ones[: len(starts)], starts, starts + 1)
        )
        u = mda.Universe(path, atom_style="id resid type x y z")
    else:
        given = dict(zip(("ix", "iy", "iz"), images.T, strict=True)) if source == "flags" else {}
        path = dump(whole % 8 if given else whole, cell, mol=mol, **given)
        u = in_residues(whole, cell, mol - 1, ["B"] * len(mol))
    (frame,) = analyze(path, "--molecules", "--masses", "equal")["frames"]
    results = Extracopularity(u.atoms, compound="residues", masses="equal").run().results
    modifier = ExtracopularityModifier(molecules=True, masses="equal")
    data = pipeline(import_file(path).compute(), modifier).compute()
    means = frame["mean"], results.mean[0], data.attributes["Extracopularity.mean"]
    assert frame["particles"] == 32
    assert_allclose(means, FCC, atol=1e-3)


def beads(names, weights):
    """Write three-bead molecules whose centres, by these weights, form fcc."""
    centers, cell = cubic("fcc", 2, edge=20)
    ways = np.random.default_rng(0).normal(size=(32, 1, 3))
    rods = 4.5 * np.arange(3)[:, None] * ways / np.linalg.norm(ways, axis=2, keepdims=True)
    rods += (centers - np.average(rods, 1, weights))[:, None]
    u = in_residues(rods.reshape(-1, 3) % 40, cell, np.repeat(np.arange(32), 3), names * 32)
    with warnings.catch_warnings(action="ignore"):
        return save(u, "beads.gro")


@pytest.mark.parametrize("names", [["S1", "C1", "C2"], ["NC3", "PO4", "GL1"], ["N0", "P1", "C1"]])
def test_masses_guessed_for_beads_are_doubted(analyze, refused, names):
    path = beads(names, [1, 1, 1])
    if "PO4" in names:
        assert "--masses equal" in refused(path, "--molecules")
    else:
        assert "--masses equal" in analyze(path, "--molecules")["warnings"][0]
    report = analyze(path, "--molecules", "--masses", "equal")
    assert not report["warnings"]
    assert report["frames"][0]["mean"] == pytest.approx(FCC, abs=2e-3)
    with warnings.catch_warnings(action="ignore"):
        atoms = mda.Universe(path).atoms
    with pytest.warns(xc.NeighborWarning, match="masses are guessed"):
        Extracopularity(atoms, compound="residues").run()
    atoms.masses = 72
    assert_allclose(Extracopularity(atoms, compound="residues").run().results.mean, FCC, atol=2e-3)


def test_beads_in_reduced_units_are_doubted_too(analyze):
    centers, cell = cubic("fcc", 2, edge=4)
    positions = (centers[:, None] + [[0, 0, 0], [0, 0, 0.97]]).reshape(-1, 3)
    path = dump(positions, cell, mol=np.arange(64) // 2 + 1, type=[1, 2] * 32, element="CS" * 32)
    assert "masses are guessed" in analyze(path, "--molecules")["warnings"][0]


def test_molecules_with_given_masses_are_drawn_as_atoms(analyze, vulkan):
    path = beads(["R1", "R2", "R3"], [1, 1, 1])
    analyze(path, "--molecules", "--masses", "equal", "--render", "out.png", "--size", "64x64")
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_masses_guessed_for_atoms_are_trusted(analyze):
    names = ["C", "H1", "H2", "H3", "H4"] * 32
    with warnings.catch_warnings(action="ignore"):
        path = save(in_residues(*methane(), np.repeat(np.arange(32), 5), names), "methane.gro")
    assert not analyze(path, "--molecules")["warnings"]
    assert Extracopularity(mda.Universe(path).atoms, compound="residues").run().results.mean > 4


def test_masses_by_type_in_every_interface(analyze, refused):
    path, text = beads(["S1", "C1", "C2"], [1, 2, 6]), "S1=1, C1=2, C2=6"
    report = analyze(path, "--molecules", "--masses", text)
    assert not report["warnings"]
    atoms, masses = mda.Universe(path).atoms, {"S1": 1, "C1": 2, "C2": 6}
    results = (
        Extracopularity(atoms, compound="residues", types="names", masses=masses).run().results
    )
    data = collection(atoms.positions, 40 * np.eye(3), types=atoms.names)
    data.particles_.create_property("Molecule Identifier", data=atoms.resids)
    data = pipeline(data, ExtracopularityModifier(molecules=True, masses=text)).compute()
    means = report["frames"][0]["mean"], results.mean[0], data.attributes["Extracopularity.mean"]
    assert_allclose(means, FCC, atol=2e-3)
    for bad, words in (("S1=1,Q=2", "for Q"), ("S1=-1", "positive"), ("same", "A=12,B=1")):
        assert words in refused(path, "--molecules", "--masses", bad)
    assert "need --molecules" in refused(path, "--masses", "equal")


def test_a_margin_in_every_interface(analyze):
    block = cubic("fcc", 5, 0.02, edge=2.83)[0]
    inner = np.append([False] * 2, ((block > 2.5) & (block < 10.2)).all(axis=1))
    positions = np.vstack([[[-30, 4, 4], [40, 50, 60]], block])
    order = xc.compute(positions, centers=inner)
    report = analyze(table(positions), "--margin", 2.5, "-o", "out.npz")
    assert "2 stray point" in report["warnings"][0]
    with pytest.warns(xc.NeighborWarning, match="2 stray point"):
        results = Extracopularity(universe([positions]).atoms, margin=2.5).run().results
    with pytest.warns(xc.NeighborWarning, match="2 stray point"):
        data = pipeline(collection(positions), ExtracopularityModifier(margin=2.5)).compute()
    assert_array_equal(results.selected[0], inner)
    assert np.isnan(results.extracopularity[0, ~inner]).all()
    assert_array_equal(data.particles["Extracopularity"][...] > 0, inner)
    with np.load("out.npz") as saved:
        shown = data.particles["Extracopularity"][inner]
        for values in (saved["Extracopularity"], results.extracopularity[0, inner], shown):
            assert_allclose(values, order.extracopularity, atol=2e-3)


def test_a_margin_keeps_the_molecules_that_reach_inside_it():
    centers = cubic("sc", 5, edge=5)[0]
    positions = (centers[:, None] + [[0, 0, 0.5], [0, 0, -0.5]]).reshape(-1, 3)
    atoms = in_residues(positions, 25 * np.eye(3), np.arange(250) // 2, ["B"] * 250).atoms
    options = {"compound": "residues", "masses": "equal", "pbc": False}
    results = Extracopularity(atoms, margin=3, **options).run().results
    assert_array_equal(results.selected[0], ((centers > 0) & (centers < 20)).all(axis=1))
    assert results.mean_coordination == 6


@pytest.mark.parametrize("boundary", ["pp pp pp", "ff ff ff"])
@pytest.mark.parametrize(("layers", "hinted"), [(1, True), (2, False)])
def test_only_a_nearly_flat_sample_gets_a_hint_at_2d(analyze, boundary, layers, hinted):
    positions = cubic("sc", (10, 10, layers), 0.06, edge=1)[0] % 10
    if "ff" in boundary:
        positions = cubic("sc", (10, 10, layers), 0.06, edge=1)[0]
    path = dump(positions, 10 * np.eye(3), boundary)
    assert any("--dimensions 2" in line for line in analyze(path)["warnings"]) == hinted
    assert not analyze(path, "--dimensions", 3)["warnings"]


@pytest.mark.parametrize(("rule", "offset"), [([], 0.04), (["--cutoff", 3.4], 0.04), ([], 0.1)])
@pytest.mark.parametrize("shells", [("Na_s", "Cl_s"), ("DNA", "DCL"), (None, "X"), ("3", "4")])
def test_cores_and_shells_get_advice_that_works(analyze, shells, rule, offset):
    cores, cell = cubic("sc", 6, 0.005, edge=2.82)
    odd = (np.rint(cores / 2.82).sum(axis=1) % 2).astype(int)
    names, has = np.array(("1", "2") if "3" in shells else ("Na", "Cl")), odd >= (not shells[0])
    moved = cores + np.random.default_rng(1).normal(0, offset, cores.shape)
    positions, types = np.vstack([cores, moved[has]]), [*names[odd], *np.array(shells)[odd[has]]]
    if "3" in shells:
        arguments = [dump(positions, cell, type=types)]
    else:
        Path("in.xyz").write_text(f"{len(types)}\n\n" + rows(types, *positions.T))
        arguments = ["in.xyz", "--cell", "16.92,16.92,16.92"]
    (warning,) = analyze(*arguments, *rule)["warnings"]
    assert "select the cores" in warning
    report = analyze(*arguments, *rule, "--select", warning.split('"')[1])
    assert not report["warnings"]
    assert report["frames"][0]["mean"] == pytest.approx(3.185, abs=0.01)


@pytest.mark.parametrize(("path", "form"), [("in.gro", "D{}"), ("in.pdb", "{}S")])
def test_shells_are_told_by_their_names_where_elements_are_a_guess(analyze, path, form):
    cores, cell = cubic("sc", 6, 0.005, edge=2.82)
    ions = np.where(np.rint(cores / 2.82).sum(axis=1) % 2, "CL", "NA")
    both = np.stack([cores, cores + np.random.default_rng(1).normal(0, 0.05, cores.shape)], 1)
    names = [name for ion in ions for name in (ion, form.format(ion))]
    u = in_residues(both.reshape(-1, 3), cell, np.arange(432) // 2, names)
    with pytest.warns(xc.NeighborWarning, match='select_atoms."name CL NA"'):
        Extracopularity(u.atoms).run()
    with warnings.catch_warnings(action="ignore"):
        save(u, path)
    assert '--select "name CL NA"' in analyze(path)["warnings"][0]
    assert analyze(path, "--select", "name CL NA")["frames"][0]["mean_coordination"] == 6


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("seed", range(6))
def test_only_an_ideal_gas_is_called_one(seed, dimensions):
    rng = np.random.default_rng(seed)
    gas = rng.random((1500, dimensions))
    with pytest.warns(xc.NeighborWarning, match="ideal gas"):
        xc.compute(gas, np.ones(dimensions))
    cores, cell = liquid(300) if dimensions == 3 else hexagonal(15)
    pairs = np.vstack([cores, cores + rng.normal(0, 0.02, cores.shape)])
    for function in (xc.compute, xc.bond_sets):
        with warnings.catch_warnings(record=True, action="always") as caught:
            function(pairs, cell)
        assert caught
        assert not any("ideal gas" in str(warning.message) for warning in caught)
