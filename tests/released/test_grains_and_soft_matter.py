"""What the third release added keeps working, in every record that holds it.

Stored results open exactly as they were saved. Fresh results on ideal crystals keep their grains'
number, groups and cells. On warm ones they only have to hold all that they held.
"""

import json
import pickle
import re
from pathlib import Path

import grains_and_soft_matter as today
import numpy as np
import ovito
import pytest
import test_warm_and_mixed
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from test_released import assert_keeps_fields, load, recorded
from warm_and_mixed import contents

import extracopularity_core as xc

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/grains.json"))
GROUPS = re.compile(r"/(space_group|space_group_number|formula|SpaceGroupNumber)$")
CELLS = re.compile(r"/(lattice(/\d)?|Lattice)$")


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


def stored(release, name):
    return test_warm_and_mixed.stored(release, name, "grains-contents.npz")


def kinds(found):
    """Return the kind of number or text at each path, whichever row of a list it is in."""
    return {(re.sub(r"/\d+", "/*", path), values.dtype.kind) for path, values in found.items()}


def assert_kept(old, new, name):
    """Compare the `contents` of a record with those of today."""
    if not name.startswith(("ideal", "warm")):
        test_warm_and_mixed.assert_kept(old, new, name)
        return
    assert old
    assert {kind for kind in kinds(old) if not kind[0].endswith("/doubt")} <= kinds(new), name
    if name.startswith("ideal"):
        assert set(filter(GROUPS.search, old)) == set(filter(GROUPS.search, new)), name
        for path in filter(GROUPS.search, old):
            assert_array_equal(new[path], old[path], name + path, strict=True)
        for path in filter(CELLS.search, old):
            assert_allclose(new[path], old[path], 5e-3, err_msg=name + path)


def test_there_is_a_record():
    assert "47e5b48" in [release.name for release in RELEASES]


def test_the_command_keeps_its_json_and_npz(release):
    reports = today.reports()
    for name, before in recorded(release, "grains").items():
        assert_kept(contents(before), contents(reports[name]), name)
    for name in ("ideal-phases", "ideal-rutile", "warm-rutile", "contact"):
        with np.load(release / f"{name}.npz") as old, np.load(f"{name}.npz") as new:
            for key in set(old) - {"metadata"}:  # whose type is the length of its text
                assert (old[key].dtype, old[key].shape) == (new[key].dtype, new[key].shape), key
            files = [
                {**file, "metadata": json.loads(file["metadata"].item())} for file in (old, new)
            ]
        del files[0]["metadata"]["version"]
        assert_kept(*map(contents, files), name)


def test_pickles_open_as_they_were_saved(release):
    for name, new in (today.objects() | today.analyses()).items():
        saved, opened = stored(release, name), load(release, name)
        found = contents(opened)
        for path, values in saved.items():
            assert_array_equal(found[path], values, name + path, strict=True)
        assert type(opened) is type(new)
        if name != "warm-nucleus":  # so small that it may or may not be given a group
            assert_kept(saved, contents(new), name)
    assert load(release, "third-functions") == [xc.crystals]


def test_pickled_objects_can_be_used(release):
    found = load(release, "ideal-crystals")
    assert (found.crystalline, found.largest_cluster) == (1, 576)
    assert "P4_2/mnm" in repr(found.grains)
    assert pickle.loads(pickle.dumps(found)).grains == [load(release, "ideal-grain")]
    assert found.grains[0].sites[0] == load(release, "ideal-site")
    positions, cell, radii = today.spheres()
    order = xc.compute(positions, cell, neighbors=load(release, "contact-rule"), radii=radii)
    assert_array_equal(order.coordination, np.where(radii == 1, 18, 6))


def test_pickled_analyses_plot_and_run_again(release):
    for name in today.analyses():
        old = load(release, name)
        assert old.plot_time_series(Figure().add_subplot()).lines
        again = pickle.loads(pickle.dumps(old)).run()
        assert_kept(stored(release, name), contents(again), name)
    for name in ("ideal-analysis", "warm-analysis"):
        saved, results = np.load(release / f"{name}.npy"), stored(release, name)
        assert {"grain", "cluster", "site"} < set(saved.dtype.names)
        assert_keeps_fields(saved, np.load(f"{name}.npy"))
        for key in saved.dtype.names:
            assert_array_equal(saved[key], results[f"/{key}"])


@pytest.mark.skipif(ovito.version < (3, 17), reason="OVITO opens no session of a later version")
def test_a_session_opens_with_its_settings_and_outputs(release):
    ovito.scene.load(str(release / "grains.ovito"))
    try:
        for line, (name, chosen) in zip(ovito.scene.pipelines, today.SESSIONS.items(), strict=True):
            assert line.modifiers[0].delegate.trait_get(*chosen) == chosen
            assert_kept(stored(release, f"session/{name}"), contents(today.outputs(line)), name)
    finally:
        del ovito.scene.pipelines[:]
