"""The command that scores the crystal stage: it must notice a wrong result, and a lost target."""

import json
from pathlib import Path

import ase.io
import numpy as np
import pytest
from ase.build import bulk

from validation.yardstick.__main__ import main
from validation.yardstick.building import element, grains, labelled
from validation.yardstick.figures import rand_index


def write_case(group):
    atoms = bulk("Cu", cubic=True).repeat(5)
    atoms.rattle(0.08)
    atoms.arrays["truth_type"] = np.ones(len(atoms), int)
    Path("frames").mkdir(exist_ok=True)
    ase.io.write("frames/copper.xyz.gz", atoms)
    want = {"named": ">=0.99", "wrong_groups": "==0", "same:shuffled": ">=0.95"}
    case = {"topic": "hot", "groups": [group], "want": want}
    Path("frames/cases.json").write_text(json.dumps({"copper": case}))


def test_a_target_that_is_lost_is_named(capsys):
    write_case(225)
    assert main(["frames", "--save", "before.json"]) == 0
    assert "3 of 3 targets met" in capsys.readouterr().out
    write_case(229)
    assert main(["frames", "--against", "before.json"]) == 1
    assert "1 lost\n  frames/copper wrong_groups\n" in capsys.readouterr().out
    assert main(["frames"]) == 1


def test_cases_are_chosen_by_name():
    chosen = ["-k", "random_(9|16)$"]
    main([*chosen, "--save", "scores.json"])  # its status tells of targets, which the next ignores
    assert main([*chosen, "--against", "scores.json"]) == 0
    scores = json.loads(Path("scores.json").read_text())
    assert list(scores) == ["built/random_9", "built/random_16"]
    assert all(figures["near"] >= 0.95 for figures in scores.values())
    with pytest.raises(SystemExit, match="no such case"):
        main(["-k", "nothing"])


def test_the_rand_index_is_that_of_a_count_by_hand():
    assert rand_index([0, 0, 1, 1], [5, 5, 2, 2]) == 1
    assert rand_index([0, 0, 1, 1], [0, 0, 1, 2]) == pytest.approx((1 - 1 / 3) / (1.5 - 1 / 3))


def test_the_true_grains_are_those_that_were_built():
    turn = np.array([[4, -3, 0], [3, 4, 0], [0, 0, 5]]) / 5
    edges, centers = 3.61 * np.array([5, 12, 4]), np.array([[0, 0.25, 0], [0, 0.75, 0]])
    atoms = labelled([grains(element("Cu"), edges, centers * edges, [np.eye(3), turn])], "fcc")
    truth, y = atoms.arrays["truth_grain"], atoms.positions[:, 1] / edges[1]
    assert set(truth[abs(y - 0.25) < 0.15]) == {1}
    assert set(truth[abs(y - 0.75) < 0.15]) == {2}
    assert 0 in truth
