"""What differs on Windows, imitated. None of this has run there."""

import builtins
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import ase.io
import formats
import pytest
from formats import assert_is, write
from hosts import save, universe
from systems import cubic

from extracopularity_cli._run import plan, process_pools
from extracopularity_core._frontend import Settings

POSITIONS, CELL = cubic(noise=0.1)
ACCENTS = "Ángel, Łódź"  # as UTF-8, both have a byte that cp1252 lacks


def test_an_ase_trajectory_needs_no_symbolic_link(analyze, monkeypatch):
    def refuse(*_, **__):
        raise OSError("A required privilege is not held by the client")

    monkeypatch.setattr(os, "symlink", refuse)
    ase.io.write("a.traj", [ase.Atoms("Cu256", POSITIONS, cell=CELL, pbc=True)] * 2)
    assert_is(analyze(Path("a.traj").rename("a@1.traj"))["frames"][1], POSITIONS, CELL)


def test_a_name_that_is_no_file_is_a_pattern(analyze, refused):
    Path("run[1]").mkdir()
    for step in (100, 5, 20):
        write(f"run[1]/dump.{step}", formats.dump(POSITIONS, CELL, step=step))
    report = analyze("run[1]/dump.*")
    assert [frame["timestep"] for frame in report["frames"]] == [5, 20, 100]
    assert len(report["files"]) == 3
    assert analyze("run*/dump.[0-9]")["files"] == ["run[1]/dump.5"]
    assert "dump.*: No such file" in refused("dump.*")
    write("a.dump", formats.dump(POSITIONS, CELL))
    assert "replace the input" in refused("*.dump", "-o", "a.dump")


def test_a_pool_has_at_most_61_workers(refused, monkeypatch):
    def start(count, method):
        raise ValueError(f"asked for {count} workers")

    monkeypatch.setattr(plan, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(process_pools, "processes", start)
    path = write("a.dump", formats.dump(POSITIONS[:2], CELL) * 70)
    assert "asked for 61 workers" in refused(path, "--workers", 64)
    assert 16 < plan.best_workers(Settings(), 1600, 5_000_000, 256, 10**13) <= 61


def test_an_output_that_is_open_elsewhere_is_refused_first(refused, monkeypatch):
    def guarded(source, target, replace=os.replace):
        if Path(target).name == "out.csv":
            raise PermissionError(13, "The file is being used by another process")
        replace(source, target)

    monkeypatch.setattr(os, "replace", guarded)
    write("out.csv", "old")
    assert "cannot write out.csv: it is in use" in refused("missing.dump", "-o", "out.csv")
    assert (os.listdir(), Path("out.csv").read_text()) == (["out.csv"], "old")


@pytest.fixture
def cp1252(monkeypatch):
    def by_locale(file, mode="r", buffering=-1, encoding=None, *more, real=open, **options):
        encoding = encoding or (None if "b" in mode else "cp1252")
        return real(file, mode, buffering, encoding, *more, **options)

    monkeypatch.setattr(builtins, "open", by_locale)


def psf():
    atom = "{0:8d} A    {0:<4d} CU   CU   CU     0.000000       63.5460           0\n"
    atoms = "".join(map(atom.format, range(1, 257)))
    return write(
        "a.psf", f"PSF\n\n       1 !NTITLE\n REMARKS {ACCENTS}\n\n     256 !NATOM\n{atoms}"
    )


def top():
    Path("é.ff").mkdir()
    write("é.ff/all.itp", f'; {ACCENTS}\n#include "cu.itp"')
    write("é.ff/cu.itp", "[ moleculetype ]\nCU 1\n[ atoms ]\n1 CU 1 CU CU 1 0 63.546\n")
    return write("a.top", f'; {ACCENTS}\n#include "é.ff/all.itp"\n[ molecules ]\nCU 256\n')


@pytest.mark.filterwarnings("ignore::UserWarning:MDAnalysis")
@pytest.mark.parametrize("topology", [psf, top])
def test_accents_in_a_topology(analyze, cp1252, topology):
    report = analyze(topology(), save(universe([POSITIONS] * 2, CELL), "a.dcd"))
    assert report["composition"] == {"Cu": 256}
    assert_is(report["frames"][1], POSITIONS, CELL)


def test_no_thread_waits_on_piped_input_while_numpy_loads(analyze, monkeypatch):
    write(
        "sitecustomize.py",
        "import os, stat, sys\n"
        "def watch(event, arguments):\n"
        "    if event == 'import' and arguments[0] == 'numpy':\n"
        "        open(f'piped {stat.S_ISFIFO(os.fstat(0).st_mode)}', 'w').close()\n"
        "sys.addaudithook(watch)\n",
    )
    monkeypatch.setattr(sys, "path", [os.getcwd(), *sys.path])
    with ThreadPoolExecutor(1) as pool:
        report = pool.submit(analyze, write("a.dump", formats.dump(POSITIONS, CELL))).result()
    assert_is(report["frames"][0], POSITIONS, CELL)
    assert [path.name for path in Path().glob("piped*")] == ["piped False"]
