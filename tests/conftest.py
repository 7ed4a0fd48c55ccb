import json
import os
import re
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import matplotlib
import pytest

from extracopularity_cli import main
from extracopularity_core._frontend import thread_count

matplotlib.use("agg")


@pytest.hookimpl(tryfirst=True)
def pytest_cmdline_main(config):
    """Share the whole suite among a few cores. Chosen files or tests start faster alone."""
    option = config.option
    whole = not (option.file_or_dir or option.keyword or option.usepdb)
    unset = getattr(option, "numprocesses", 0) is None  # pytest-xdist is there, and no -n is given
    if whole and unset and not hasattr(config, "workerinput") and thread_count(None) > 1:
        option.numprocesses, option.dist = min(thread_count(None), 4), "worksteal"


def lacking(what):
    """Skip for want of something optional. CI sets the variable, so that it skips nothing."""
    if os.environ.get("EXTRACOPULARITY_TEST_ALL"):
        pytest.fail(f"needs {what}")
    pytest.skip(f"needs {what}", allow_module_level=True)


@cache
def _complaint(*command):
    """Return the last line that a program prints if it fails, or "" if it works."""
    done = subprocess.run(command, capture_output=True, text=True)
    return (done.stderr.strip() or "no message").splitlines()[-1] if done.returncode else ""


def pytest_collectstart(collector):
    """Only the core and the MDAnalysis class can be tested where OVITO does not load."""
    tests = Path(__file__).parent
    free = any(collector.path.is_relative_to(tests / part) for part in ("core", "mdanalysis"))
    needs = (
        isinstance(collector, pytest.Module) and collector.path.is_relative_to(tests) and not free
    )
    if needs and (complaint := _complaint(sys.executable, "-c", "import ovito_modifier")):
        collector.collect = lambda: lacking(f"OVITO: {complaint}")


@pytest.fixture(scope="session")
def vulkan():
    import ovito
    from ovito.pipeline import Pipeline, StaticSource
    from ovito.vis import Viewport

    if ovito.version < (3, 16) and sys.platform == "linux" and not os.environ.get("DISPLAY"):
        lacking("a display, without which this OVITO aborts when it renders")
    Pipeline(source=StaticSource()).add_to_scene()
    try:
        Viewport().render_image((8, 8))
    except RuntimeError as error:
        if "Vulkan" not in str(error):
            raise
        lacking("libvulkan1 and mesa-vulkan-drivers")
    finally:
        del ovito.scene.pipelines[:]


@pytest.fixture(scope="session")
def on_a_screen(vulkan):
    """The start of a command line that gives a program a virtual screen of its own."""
    import PySide6

    if not (shutil.which("xvfb-run") and shutil.which("xauth")):
        lacking("xvfb and xauth")
    plugins = Path(PySide6.__file__).parent.rglob("libqxcb*.so")
    linked = subprocess.run(["ldd", *plugins], capture_output=True, text=True).stdout
    if missing := sorted(set(re.findall(r"(\S+) => not found", linked))):
        lacking(f"the libraries of Qt's xcb plugin: {', '.join(missing)}")
    start = ["xvfb-run", "--auto-servernum", "env", "QT_QPA_PLATFORM=xcb"]
    window = "from PySide6.QtWidgets import QApplication; QApplication()"
    if complaint := _complaint(*start, sys.executable, "-c", window):
        lacking(f"a virtual screen that Qt can open: {complaint}")
    return start


@pytest.fixture
def simulations(tmp_path, monkeypatch):
    from importlib.util import find_spec

    from validation import simulations

    if find_spec("lammps") is None:
        lacking("the validation extra")
    monkeypatch.setattr(simulations, "CACHE", tmp_path)
    return simulations


@pytest.fixture(scope="module")
def client():
    """A real cluster of two worker processes, on loopback."""
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    before = dict(os.environ)
    with (
        LocalCluster(n_workers=2, threads_per_worker=2, **local) as cluster,
        Client(cluster) as connected,
    ):
        yield connected
    if "OMP_NUM_THREADS" not in before:  # Dask leaves it at 1, which later tests would obey
        os.environ.pop("OMP_NUM_THREADS", None)


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def analyze(capsys):
    """Run the command and return its JSON report."""

    def run(*arguments):
        status = main(["analyze", *map(str, arguments), "--json"])
        output = capsys.readouterr()
        assert status == 0, output.err
        return json.loads(output.out)

    return run


@pytest.fixture
def refused(capsys):
    """Run the command, check that it fails with one line, and return that line."""

    def run(*arguments):
        try:
            status = main(["analyze", *map(str, arguments)])
        except SystemExit as stop:
            status = stop.code
        output = capsys.readouterr()
        assert status != 0
        assert output.out == ""
        (line,) = (line for line in output.err.splitlines() if ": compiling for" not in line)
        return line

    return run
