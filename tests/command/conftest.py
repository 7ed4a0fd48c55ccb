import json

import pytest

from extracopularity_cli import main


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
        (line,) = output.err.splitlines()
        return line

    return run
