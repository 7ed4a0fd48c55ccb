"""Programs and saved files of every recorded release keep working. See record.py."""

import dataclasses
import io
import json
import pickle
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pytest
import surface
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from systems import cubic

import extracopularity_core as xc

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/names.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


def recorded(release, part):
    return json.loads((release / f"{part}.json").read_text())


def load(release, name):
    return pickle.loads((release / f"{name}.pickle").read_bytes())


def assert_within(old, new, where=""):
    """All that the old object holds is in the new one, which may hold more."""
    if isinstance(old, Mapping):
        for key in old:
            assert key in new, f"{where}/{key}"
            assert_within(old[key], new[key], f"{where}/{key}")
    elif isinstance(old, list | tuple):
        assert len(old) == len(new), where
        for n, pair in enumerate(zip(old, new, strict=True)):
            assert_within(*pair, f"{where}/{n}")
    elif isinstance(old, float | np.ndarray):
        assert_allclose(new, old, rtol=1e-5, atol=1e-5, err_msg=where)
    elif isinstance(old, Warning):
        assert (type(old), old.args) == (type(new), new.args)
    elif hasattr(old, "__dict__") and not callable(old):
        assert type(old) is type(new), where
        # Fields that the class has gained since must be there too, if only with their defaults.
        fields = dataclasses.fields(old) if dataclasses.is_dataclass(old) else ()
        for key in {*vars(new), *(field.name for field in fields)}:
            assert hasattr(old, key), f"{where}/{key}"
        assert_within(*({key: getattr(x, key) for key in vars(old)} for x in (old, new)), where)
    else:
        assert old == new, where


def assert_keeps_fields(old, new):
    """A record array of today has each field of an old one, and may have more."""
    assert old.shape == new.shape
    assert set(old.dtype.descr) <= set(new.dtype.descr)


def test_there_is_a_record():
    assert "d0afe99" in [release.name for release in RELEASES]


def test_every_call_still_binds(release):
    today = surface.names()
    for name, before in recorded(release, "names").items():
        assert name in today
        if before is not None:
            before = [p for p in before if not p[0].startswith("_")]
            positional = [p for p in before if p[1].startswith("POSITIONAL")]
            assert today[name][: len(positional)] == positional, name
            assert [p for p in before if p not in today[name]] == [], name
            assert all(p[2] is not None for p in today[name] if p not in before), name


@pytest.mark.parametrize("part", ["flags", "traits"])
def test_options_keep_their_defaults_and_choices(release, part):
    today = getattr(surface, part)()
    for name, before in recorded(release, part).items():
        assert set(before.pop("choices")) <= set(today[name].pop("choices")), name
        assert before == today[name], name


def test_the_modifier_keeps_its_outputs(release):
    assert set(recorded(release, "modifier_outputs")) <= set(surface.modifier_outputs())


def test_the_command_keeps_its_json_and_npz(release):
    today = surface.reports()
    for run, before in recorded(release, "reports").items():
        assert isinstance(today[run].pop("warnings", []), list)  # their wording is free
        before.pop("warnings", None)
        assert_within(before, today[run], run)
    with np.load(release / "order.npz") as old, np.load("order.npz") as new:
        metadata = [json.loads(file["metadata"].item()) for file in (old, new)]
        del metadata[0]["version"]
        assert_within(*metadata)
        for name in set(old) - {"metadata"}:
            assert old[name].dtype == new[name].dtype, name
            (assert_within if old[name].dtype.kind == "f" else assert_array_equal)(
                old[name], new[name]
            )


def test_results_stay(release):
    with np.load(release / "results.npz") as old:
        assert_within(dict(old), surface.results())


def in_neighbor_order(bonds):
    rows = np.lexsort([bonds.neighbors, np.repeat(bonds.centers, bonds.coordination)])
    return dataclasses.replace(bonds, neighbors=bonds.neighbors[rows], vectors=bonds.vectors[rows])


def test_pickled_objects_open_whole(release):
    for name, new in surface.objects().items():
        if (release / f"{name}.pickle").exists():
            old = load(release, name)
            if name == "bond-sets":  # the order within a bond set is the search engine's
                old, new = map(in_neighbor_order, (old, new))
            assert_within(old, new, name)


def test_pickled_objects_can_be_used(release):
    order, measured = load(release, "order"), load(release, "xdf")
    assert_array_equal((xc.xdf(order) + measured).counts, 2 * measured.counts)
    assert "cutoff=" in repr(dataclasses.replace(order))
    assert load(release, "models")[0].plot(measured.plot(Figure().add_subplot())).lines
    for rule, estimator in zip(load(release, "rules"), load(release, "estimators"), strict=True):
        if isinstance(rule, xc.PairCutoffs):
            options = {"types": ["A", "B"] * 16, "centers": [0], "candidates": np.arange(1, 32, 2)}
        else:
            options = {}
        found = xc.compute(*cubic("fcc", 2, 0.05), neighbors=rule, estimator=estimator, **options)
        assert found.coordination.min() >= 4


def test_pickled_analyses_keep_their_results_and_run_again(release):
    for name, new in surface.analyses().items():
        old = load(release, name)
        if "mean" in new.results:
            assert_within(old.results, new.results, name)
            assert old.plot_time_series(Figure().add_subplot()).lines
            assert old.plot_xdf(Figure().add_subplot()).patches
        else:
            new.run()
        if name == "analysis-with-a-file":
            saved, written = np.load(release / "order.npy"), np.load("order.npy")
            assert_keeps_fields(saved, written)
            assert_within({key: saved[key] for key in saved.dtype.names}, dict(new.results))
        assert_within(new.results, pickle.loads(pickle.dumps(old)).run().results, name)


def test_new_pickles_name_public_paths_only():
    named = set()

    class Watchful(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(module)
            return super().find_class(module, name)

    Watchful(io.BytesIO(pickle.dumps([surface.objects(), surface.analyses()]))).load()
    ours = {module for module in named if module.partition(".")[0] in surface.MODULES}
    assert {"extracopularity_core", "mdanalysis_plugin"} <= ours <= set(surface.MODULES)
