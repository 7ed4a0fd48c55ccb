"""That denoising left particles as given is told once for a run, however its details vary."""

import warnings
from functools import cache

import numpy as np
import pytest
from hosts import universe
from ovito.io import import_file
from systems import cubic, liquid
from test_interfaces import write

from mdanalysis_plugin import Extracopularity
from ovito_modifier import ExtracopularityModifier

pytestmark = pytest.mark.filterwarnings("ignore:Reader has no dt")


@cache
def run():
    """Return a crystal and then three frames in which ever more of it is molten, and the cell."""
    crystal, cell = cubic("fcc", (5, 5, 15), 0.06)
    cubes = [x / box[0, 0] % 1 for x, box in (liquid(500, seed) for seed in range(3))]
    melt = cell[0, 0] * np.vstack([cube + np.array([0, 0, n]) for n, cube in enumerate(cubes)])
    crystal, melt = (x[np.argsort(x[:, 2])] for x in (crystal, melt))
    return [np.vstack([melt[:n], crystal[n:]]) for n in (0, 700, 850, 1000)], cell


def about_it(texts):
    return [str(text) for text in texts if "left them as given" in str(text)]


def check(texts):
    (text,) = about_it(texts)
    assert text.startswith("frame 1 and 2 more: ")
    assert text.endswith("(the details are those of frame 1)")


def test_the_command(analyze):
    check(analyze(write("in.xyz", *run()), "--denoise")["warnings"])


@pytest.mark.parametrize("how", [{}, {"backend": "multiprocessing", "n_workers": 2}])
def test_the_class(how):
    with warnings.catch_warnings(record=True, action="always") as caught:
        Extracopularity(universe(*run()), denoise=True).run(**how)
    check(warning.message for warning in caught)


def test_the_modifier_warns_once_and_counts_in_its_status():
    line = import_file(write("in.xyz", *run()))
    line.modifiers.append(ExtracopularityModifier(denoise=True))
    with warnings.catch_warnings(record=True, action="always") as caught:
        statuses = [line.compute(n).attributes["Extracopularity.status"] for n in range(4)]
    (text,) = about_it(warning.message for warning in caught)
    assert about_it(statuses) == statuses[1:]
    assert text in statuses[1]
    assert text not in statuses[3]
    assert "left them as given (one of 3 such frames so far)" in statuses[3]
