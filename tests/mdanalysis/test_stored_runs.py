"""What a run that streams to a file leaves behind, whether it succeeds or not."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import formats
import MDAnalysis as mda
import numpy as np
import pytest
from hosts import save, universe
from numpy.testing import assert_array_equal
from systems import cubic

from mdanalysis_plugin import DistributedBackend, Extracopularity


@pytest.fixture
def u():
    frames = [cubic("fcc", 3, 0.05, seed)[0] for seed in range(12)]
    return universe(frames, cubic("fcc", 3)[1], ["C", "N"] * 54)


def report(name):
    return json.loads(Path(f"{name}.json").read_text())


def test_the_record_is_the_commands(u, analyze):
    u.atoms.write("stored.gro")
    u = mda.Universe("stored.gro", save(u, "stored.xtc"))
    options = {"types": "names", "identify": True, "partials": True, "store": "a.npy"}
    Extracopularity(u.atoms, "pooled", **options).run(step=3, n_parts=2)
    flags = ["--neighbors", "pooled", "--identify", "--partials", "--frames", "::3"]
    ours, theirs = report("a.npy"), analyze("stored.gro", "stored.xtc", *flags)
    assert ours.keys() == theirs.keys() | {"indices"}
    for key in ("version", "files", "format", "composition", "time_unit"):
        assert ours[key] == theirs[key]
    for key in ("neighbors", "estimator", "identify", "denoise"):
        assert ours["settings"][key] == theirs["settings"][key]
    for own, other in zip(ours["frames"], theirs["frames"], strict=True):
        assert own.keys() == other.keys() - {"timestep"}
        for key in ("frame", "time", "cutoff", "mean", "pbc", "geometries"):
            assert own[key] == pytest.approx(other[key])


def test_the_record_names_the_columns_and_holds_the_warnings(u):
    u.trajectory.coordinate_array[1] = np.random.default_rng(0).random((108, 3)) * 10.8
    with pytest.warns(UserWarning, match="no first shell"):
        Extracopularity(u.atoms[[7, 3]], candidates=u.atoms, store="a.npy").run(frames=[4, 1])
    kept = report("a.npy")
    assert kept["indices"] == [7, 3]
    assert [(row["frame"], row["cutoff"] is None) for row in kept["frames"]] == [(4, 0), (1, 1)]
    assert kept["warnings"][0].startswith("frame 1: g(r) shows no first shell")


@pytest.mark.parametrize("backend", ["serial", "multiprocessing", "dask", "cluster"])
@pytest.mark.parametrize(("bad", "finished"), [(11, [*range(1, 11)]), (3, [1, 2, *range(7, 12)])])
def test_a_bad_frame_loses_none_that_was_finished(u, backend, bad, finished, request):
    right = Extracopularity(u.atoms).run().results
    u.trajectory.coordinate_array[bad, 17] = np.nan
    options = {"backend": backend, "n_workers": 1 + (backend != "serial"), "n_parts": 2}
    if backend == "cluster":
        options["backend"] = DistributedBackend(request.getfixturevalue("client"), 2)
    name = f"a.frames-1-{finished[-1]}.npy"
    with pytest.raises(ValueError, match=f"frame {bad}: .*stop={bad} .*kept in .*{name}$"):
        Extracopularity(u.atoms, store="a.npy").run(start=1, **options)
    assert sorted(os.listdir()) == [name, f"{name}.json"]
    assert_array_equal(np.load(name)["extracopularity"], right.extracopularity[finished])
    assert [row["frame"] for row in report(name)["frames"]] == finished
    assert Extracopularity(u.atoms, store="a.npy").run(start=1, stop=bad).n_frames == bad - 1


@pytest.mark.parametrize(
    ("rule", "frames", "ending"),
    [
        ("pooled", {}, "stop=11 avoids that frame"),
        ("pooled", {"frames": [2, 11]}, "leave it out of frames"),
        ("auto", {"start": 11}, "coordinate"),
    ],
)
def test_with_no_frame_finished_nothing_is_left(u, rule, frames, ending):
    u.trajectory.coordinate_array[11, 17] = np.nan
    with pytest.raises(ValueError, match=f"frame 11: .*{ending}$"):
        Extracopularity(u.atoms, rule, store="a.npy").run(**frames)
    assert os.listdir() == []


@pytest.mark.filterwarnings("ignore")
def test_a_trajectory_that_is_cut_short(u):
    os.truncate(name := save(u, Path("cut.xtc").absolute()), os.path.getsize(name) - 100)
    with pytest.raises(OSError, match=r"stop=11 .*a.frames-0-10.npy"):
        Extracopularity(mda.Universe(name).atoms, store="a.npy").run()
    assert np.load("a.frames-0-10.npy").shape == (11, 108)


WAITING = """
import sys
from extracopularity_core._frontend import atomic_output
with atomic_output(sys.argv[1], ()) as scratch:
    scratch.write_text("so far")
    print(scratch.name, flush=True)
    input()
"""


def test_a_later_run_removes_what_killed_runs_to_its_target_left(u):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with ExitStack() as stack:
        live, killed, other = runs = [
            stack.enter_context(subprocess.Popen([sys.executable, "-c", WAITING, name], **pipes))
            for name in ("a.npy", "a.npy", "b.npy")
        ]
        files = [Path(run.stdout.readline().strip()) for run in runs]
        for run in (killed, other):
            run.kill()
            run.wait()
        Extracopularity(u.atoms, store="a.npy").run(stop=1)
        assert [file.exists() for file in files] == [True, False, True]
        live.communicate("\n")
    assert Path("a.npy").read_text() == "so far"
    Extracopularity(u.atoms, store="b.npy").run(stop=1)
    assert not list(Path().glob(".*"))


def test_settings_may_be_numpys_numbers(u):
    options = {"sigma": np.float32(2), "symmetric": np.True_, "dimensions": np.int64(3)}
    Extracopularity(u.atoms, np.float32(3), store=Path("a.npy"), **options).run(stop=1)
    assert {key: report("a.npy")["settings"][key] for key in options} == options


@pytest.mark.filterwarnings("ignore")
def test_a_dump_that_ends_in_the_middle_of_a_line():
    Path("cut.lammpsdump").write_text((formats.dump(*cubic(noise=0.05)) * 3)[:-15])
    with pytest.raises(OSError, match=r"frame 2: .*stop=2 .*a.frames-0-1.npy"):
        Extracopularity(mda.Universe("cut.lammpsdump").atoms, store="a.npy").run()


def test_an_error_in_the_users_own_code_keeps_its_type_and_the_frames(u):
    with pytest.raises(KeyError, match=r"(?s)stop=2 .*a.frames-0-1.npy"):
        Extracopularity(u.atoms, lambda atoms: {0: 3, 1: 3}[atoms.ts.frame], store="a.npy").run()
    assert np.load("a.frames-0-1.npy").shape == (2, 108)
