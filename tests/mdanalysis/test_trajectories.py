"""Every run reads the trajectory that the user opened, wherever the run or its workers are."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import formats
import MDAnalysis as mda
import numpy as np
import psutil
import pytest
from hosts import ROOT, save, universe
from MDAnalysis import transformations
from numpy.testing import assert_array_equal
from systems import liquid

from mdanalysis_plugin import DistributedBackend, Extracopularity

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*use of fork:DeprecationWarning",
    "ignore::UserWarning:MDAnalysis",
    "ignore:Reader has no dt information",
    "ignore::DeprecationWarning:MDAnalysis",
)
NAMES = [
    *(f"run.{kind}" for kind in ("xtc", "trr", "dcd", "ncdf", "pdb", "xyz", "xyz.gz", "xyz.bz2")),
    "run.lammpsdump",
    "run.gsd",
    "one.gro",
    "one.xtc two.dcd",
    "one.gro two.gro",
]


def write(folder, names, seed):
    """Write replicas that start alike. Those of high seeds are longer."""
    for number, name in enumerate(names.split()):
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        seeds = (
            [seed + number]
            if name.endswith("gro")
            else [0, *(seed + number + np.arange(3 + seed // 20))]
        )
        frames, cell = [2.5 * liquid(100, int(n))[0] for n in seeds], 2.5 * liquid(100)[1]
        if name.endswith("dump"):
            path.write_text("".join(formats.dump(f, cell, step=n) for n, f in enumerate(frames)))
        elif name.endswith("gsd"):
            hoomd = pytest.importorskip("gsd.hoomd")
            with hoomd.open(path, "w") as file:
                for positions in frames:
                    frame = hoomd.Frame()
                    frame.particles.N, frame.particles.position = 100, positions
                    frame.configuration.box = [*np.diag(cell), 0, 0, 0]
                    file.append(frame)
        else:
            save(universe(frames, cell), path)


def load(names, folder=""):
    return universe(np.zeros((1, 100, 3))).load_new([str(Path(folder, n)) for n in names.split()])


def values(u, **options):
    return Extracopularity(u.atoms, 3.5, pbc=False).run(**options).results.extracopularity


@pytest.fixture
def elsewhere(client, tmp_path):
    """The working directory of the cluster's workers."""
    (tmp_path / "elsewhere").mkdir()
    client.run(os.chdir, tmp_path / "elsewhere")
    yield tmp_path / "elsewhere"
    client.run(os.chdir, tmp_path.parent)


@pytest.mark.parametrize("names", NAMES)
def test_workers_ignore_a_file_of_the_same_name_in_their_directory(
    names, client, elsewhere, tmp_path
):
    write(tmp_path, names, 1)
    write(elsewhere, names, 11)
    expected = values(load(names, tmp_path))
    assert (expected != values(load(names, elsewhere))).any()
    u = load(names)
    assert_array_equal(
        values(u, backend=DistributedBackend(client, len(expected) // 2 or 1)), expected
    )
    assert u.trajectory.filename in names.split()


@pytest.mark.parametrize("names", [*NAMES[:-3], NAMES[-2], "../../up/run.xtc", "down/run.dcd"])
def test_a_change_of_directory_after_the_universe_was_made(names, client, tmp_path, monkeypatch):
    universes, expected = [], []
    for seed in (1, 11, 21):
        folder = tmp_path / str(seed) / "a" / "b"
        folder.mkdir(parents=True)
        write(folder, names, seed)
        monkeypatch.chdir(folder)
        expected.append(values(load(names, folder)))
        universes.append(load(names))
    monkeypatch.setattr(os, "chdir", None)  # other threads rely on the working directory
    for u, right in zip(universes, expected, strict=True):
        for options in ({"backend": DistributedBackend(client, 2)}, {"n_parts": 2}, {}):
            assert_array_equal(values(u, **options), right)
        assert u.trajectory.filename in names.split()
    monkeypatch.undo()


@pytest.mark.parametrize("backend", ["multiprocessing", "dask"])
def test_local_workers_and_outputs_after_a_change_of_directory(backend, tmp_path, monkeypatch):
    write(tmp_path, "run.xtc", 1)
    expected, u = values(load("run.xtc")), load("run.xtc")
    (tmp_path / "out").mkdir()
    monkeypatch.chdir("out")
    analysis = Extracopularity(u.atoms, 3.5, pbc=False, store="order.npy")
    analysis.run(backend=backend, n_workers=2).write_pdb("order.pdb", frames=[0])
    assert sorted(os.listdir()) == ["order.npy", "order.npy.json", "order.pdb"]
    assert_array_equal(np.load("order.npy")["extracopularity"], expected)
    with pytest.raises(ValueError, match="replace the input"):
        analysis.write_pdb("../run.xtc", frames=[0])


def test_single_frames_from_where_the_program_started(tmp_path):
    write(tmp_path, "one.gro two.gro", 1)
    write(tmp_path / "next", "one.gro two.gro", 11)
    script = """
import os, numpy as np
from test_trajectories import load, values
u = load("one.gro two.gro")
os.chdir("next")
np.save("values.npy", values(u, n_parts=2))
"""
    paths = os.pathsep.join(map(str, (ROOT, ROOT / "tests", Path(__file__).parent)))
    subprocess.run(
        [sys.executable, "-c", script], env={**os.environ, "PYTHONPATH": paths}, check=True
    )
    assert_array_equal(np.load("next/values.npy"), values(load("one.gro two.gro")))


def test_a_trajectory_that_cannot_be_found_again_is_refused(tmp_path, monkeypatch):
    write(tmp_path / "a", "run.xtc", 31)
    write(tmp_path / "b", "run.xtc", 11)
    monkeypatch.chdir("a")
    u = load("run.xtc")
    monkeypatch.chdir("../b")
    analysis, other = Extracopularity(u.atoms), load("run.xtc")
    (tmp_path / "a/run.xtc").rename(tmp_path / "a/moved.xtc")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match=r"which file is the trajectory 'run\.xtc'.*absolute path"):
        analysis.run()
    assert_array_equal(values(other), values(load("run.xtc", tmp_path / "b")))


@pytest.mark.parametrize("names", ["run.dcd", "run.xyz", "one.dcd two.dcd"])
def test_workers_refuse_another_trajectory_under_the_same_path(names, client, tmp_path):
    write(tmp_path, names, 1)
    write(tmp_path / "other", names, 11)
    last, u = names.split()[-1], load(names, tmp_path)
    shutil.move(tmp_path / "other" / last, last)  # this process still has the first one open
    for backend in (DistributedBackend(client, 2), "multiprocessing"):
        with pytest.raises(ValueError, match=f"a worker finds another trajectory in .*{last}"):
            values(u, backend=backend, n_workers=2)


def test_a_worker_that_lacks_the_file_says_so(client, tmp_path):
    write(tmp_path, "run.dcd", 1)
    u = load("run.dcd", tmp_path)
    os.remove("run.dcd")
    with pytest.raises(OSError, match=r"a worker cannot open the trajectory .*same absolute path"):
        values(u, backend=DistributedBackend(client, 2))


@pytest.mark.parametrize("names", ["run.xyz", "one.xtc two.dcd"])
def test_transformations_and_the_current_frame_survive_the_check(names, client, tmp_path):
    write(tmp_path, names, 1)
    u = load(names)
    shift, box = transformations.translate([1, 2, 3]), [12, 12, 12, 90, 90, 90]
    u.trajectory.add_transformations(shift, transformations.set_dimensions(box))
    analysis = Extracopularity(u.atoms, 3.5)
    expected = analysis.run(frames=[1, -1, 2]).results.mean
    u.trajectory[2]
    analysis.run(frames=[1, -1, 2], backend=DistributedBackend(client, 2))
    assert_array_equal(analysis.results.mean, expected)
    assert u.trajectory.frame == 2


def layer(u):
    groups = [u.select_atoms(f"prop x < {x}", updating=True) for x in (5, 8)]
    return Extracopularity(groups[0], 3.5, candidates=groups[1])


@pytest.mark.parametrize("names", ["run.xtc", "one.xtc two.dcd"])
@pytest.mark.parametrize("start", [0, 1])
def test_transfer_to_memory_after_construction(names, start, tmp_path):
    write(tmp_path, names, 1)
    expected = layer(load(names)).run(start=start).results
    assert (expected.selected[0] != expected.selected[1]).any()
    u = load(names)
    analysis = layer(u)
    u.transfer_to_memory(start=start)
    assert_array_equal(analysis.run().results.extracopularity, expected.extracopularity)


def test_an_analysis_keeps_its_trajectory_when_another_is_loaded(tmp_path):
    write(tmp_path, "one.xtc", 1)
    write(tmp_path, "two.xtc", 11)
    u = load("one.xtc")
    first = layer(u)
    second = layer(u.load_new("two.xtc"))
    for analysis, name in ((first, "one.xtc"), (second, "two.xtc")):
        expected = layer(load(name)).run().results.extracopularity
        assert_array_equal(analysis.run().results.extracopularity, expected)
        assert u.trajectory.filename == "two.xtc"
    first.write_pdb("first.pdb", frames=[2])
    written = mda.Universe("first.pdb").atoms.positions
    assert np.abs(written - load("one.xtc").trajectory[2].positions).max() < 0.001


@pytest.mark.skipif(not psutil.LINUX, reason="reads the process's memory maps")
def test_a_second_run_lets_go_of_the_file_that_it_replaces(tmp_path):
    def mapped():
        return any("order.npy" in entry.path for entry in psutil.Process().memory_maps())

    def rule(atoms):
        during.append(mapped())
        return 3.5

    write(tmp_path, "run.xtc", 1)
    analysis, during = Extracopularity(load("run.xtc").atoms, rule, store="order.npy"), []
    analysis.run(stop=1)
    assert mapped()
    kept = analysis.run().results.extracopularity
    assert during == [False] * 5
    before = np.array(kept)
    assert_array_equal(analysis.run(start=2).results.extracopularity, before[2:])
    assert_array_equal(kept, before)
