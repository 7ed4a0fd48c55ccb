"""What the second release added keeps working, in every record that holds it.

Stored results open exactly as they were saved. Fresh ones are the same too, except that denoising
is only held to the same names and to 𝓔 within a few hundredths of a bit.
"""

import json
import pickle
from pathlib import Path

import numpy as np
import ovito
import pytest
import warm_and_mixed as today
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from test_released import assert_keeps_fields, assert_within, load, recorded

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/warm_and_mixed.json"))
PROMISED = {
    **dict.fromkeys(("extracopularity", "Extracopularity", "mean", "Extracopularity.mean"), 0.04),
    **dict.fromkeys(("geometry", "ExtracopularityGeometry", "cuboctahedral", "other"), 0),
    **dict.fromkeys(("coordination", "ExtracopularityCoordination", "mean_coordination"), 0),
}
"""How far a freshly denoised result may be from the record. The others only have to be there."""


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


def stored(release, name, arrays="contents.npz"):
    with np.load(release / arrays) as file:
        found = {path: file[path] for path in file if path.startswith(f"/{name}/")}
    return {path.removeprefix(f"/{name}"): values for path, values in found.items()}


def assert_kept(old, new, name):
    """Compare the `contents` of a record with those of today."""
    assert old or name.endswith("functions")
    for path, before in old.items():
        after, key = new[path], path.rpartition("/")[2]
        assert before.dtype.kind == after.dtype.kind, (name, path)
        if name.startswith("denoised"):
            if key in PROMISED:
                assert_allclose(after, before, 0, PROMISED[key], err_msg=name + path)
        elif before.dtype.kind == "f":
            assert_within(before, after, name + path)
        else:
            assert_array_equal(after, before, name + path)


def test_there_is_a_record():
    assert "833e4dd" in [release.name for release in RELEASES]


def test_the_command_keeps_its_json_and_npz(release):
    reports = today.reports()
    for name, before in recorded(release, "warm_and_mixed").items():
        assert_kept(today.contents(before), today.contents(reports[name]), name)
    for name in ("mixed", "molecules", "denoised"):
        with np.load(release / f"{name}.npz") as old, np.load(f"{name}.npz") as new:
            for key in set(old) - {"metadata"}:  # whose type is the length of its text
                assert old[key].dtype == new[key].dtype, (name, key)
            files = [
                {**file, "metadata": json.loads(file["metadata"].item())} for file in (old, new)
            ]
        del files[0]["metadata"]["version"]
        assert_kept(*map(today.contents, files), name)


def test_pickles_open_as_they_were_saved(release):
    for name, new in (today.objects() | today.analyses()).items():
        saved, opened = stored(release, name), load(release, name)
        found = today.contents(opened)
        for path, values in saved.items():
            assert_array_equal(found[path], values, name + path, strict=True)
        assert_kept(saved, today.contents(new), name)
        assert type(opened) is type(new)
    assert load(release, "second-functions") == today.objects()["second-functions"]


def test_pickled_analyses_plot_and_run_again(release):
    for name in ("mixed-analysis", "molecules-analysis", "denoised-analysis"):
        old = load(release, name)
        assert old.plot_time_series(Figure().add_subplot()).lines
        assert old.plot_xdf(Figure().add_subplot(), by="type").patches
        again = pickle.loads(pickle.dumps(old)).run()
        assert_kept(stored(release, name), today.contents(again), name)
    for name in ("mixed-analysis", "denoised-analysis"):
        saved, results = np.load(release / f"{name}.npy"), stored(release, name)
        assert_keeps_fields(saved, np.load(f"{name}.npy"))
        for key in saved.dtype.names:
            assert_array_equal(saved[key], results[f"/{key}"])


@pytest.mark.skipif(ovito.version < (3, 17), reason="OVITO opens no session of a later version")
def test_a_session_opens_with_its_settings_and_outputs(release):
    ovito.scene.load(str(release / "session.ovito"))
    try:
        for line, (name, chosen) in zip(ovito.scene.pipelines, today.SESSIONS.items(), strict=True):
            assert line.modifiers[0].delegate.trait_get(*chosen) == chosen
            outputs = today.contents(today.outputs(line))
            assert_kept(stored(release, f"session/{name}"), outputs, name)
    finally:
        del ovito.scene.pipelines[:]
