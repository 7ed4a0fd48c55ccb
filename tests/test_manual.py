"""Run each page's samples in order: `python` blocks, and `console` blocks with their output."""

import os
import re
import shlex

import pytest
from hosts import ROOT
from matplotlib import pyplot

import extracopularity_core as xc
from extracopularity_cli import main
from extracopularity_cli._arguments import build_parser
from ovito_modifier import ExtracopularityModifier

SAMPLE = re.compile(r"^```(python|console)\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [
    p for p in (ROOT / "README.md", *ROOT.glob("docs/*.md")) if SAMPLE.search(p.read_text("utf-8"))
]


@pytest.fixture
def tidied():
    """Undo what a script may leave behind: figures, and the variables that Dask sets."""
    before = dict(os.environ)
    yield
    pyplot.close("all")
    for name in os.environ.keys() - before.keys():
        del os.environ[name]


@pytest.mark.filterwarnings("ignore")  # they do not stop a user's script
@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.name)
def test_samples(page, tmp_path, request, capsys, tidied):
    samples, names = SAMPLE.findall(page.read_text("utf-8")), {"__name__": "__main__"}
    if any("render" in code for _, code in samples):
        request.getfixturevalue("vulkan")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    for language, code in samples:
        if language == "python":
            exec(code, names)
            continue
        for words, *expected in (command.splitlines() for command in code.split("$ ")[1:]):
            capsys.readouterr()
            assert main(shlex.split(words)[1:]) == 0
            assert set(expected) <= set(capsys.readouterr().out.splitlines())


def test_commands_that_are_shown_but_not_run_have_valid_flags():
    texts = [build_parser().epilog, (ROOT / "docs/command.md").read_text("utf-8")]
    lines = re.findall(
        r"^ *extracopularity (analyze .*?)(?:   .*)?$", "\n".join(texts), re.MULTILINE
    )
    assert len(lines) >= 9
    assert all(build_parser().parse_args(shlex.split(line)).files for line in lines)


def test_every_modifier_parameter_is_documented():
    page = (ROOT / "docs/ovito.md").read_text("utf-8")
    names = ExtracopularityModifier.class_trait_names(type="trait")
    assert [name for name in names if f"`{name}`" not in page] == []


def test_the_citation_has_the_version():
    assert f"\nversion: {xc.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
