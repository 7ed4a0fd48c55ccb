"""--verbose, and the logger behind it."""

import logging
import re
from pathlib import Path

import formats
import pytest
from systems import cubic

import extracopularity_core as xc
from extracopularity_cli import main
from extracopularity_core._frontend import LOG
from extracopularity_core._order import parameter

STAGES = ["neighbour rule", "order", "partials", "field"]


def told(capsys, *flags, status=0):
    Path("in.dump").write_text("".join(formats.dump(*cubic(), step=n) for n in range(3)))
    assert main(["analyze", "in.dump", "--partials", "--sigma", "3", *flags]) == status
    return [line for line in capsys.readouterr().err.splitlines() if "compiling" not in line]


def assert_each_stage_once(lines):
    form = r"extracopularity: frame (\d): ([a-z ]+): .+ \(\d+\.\d\d s\)"
    found = sorted((re.fullmatch(form, line).groups() for line in lines), key=lambda x: x[0])
    assert found == [(frame, stage) for frame in "012" for stage in STAGES]
    assert sum("mean k 12.000, mean 4.221 bits" in line for line in lines) == 3


@pytest.mark.parametrize("flags", [(), ("--threads", "1"), ("--workers", "2")])
def test_each_stage_of_each_frame_has_a_line(capsys, flags):
    assert_each_stage_once(told(capsys, "--verbose", *flags))
    assert told(capsys) == []


def test_a_cluster_sends_its_lines_back_and_keeps_its_logging(capsys, client):
    assert_each_stage_once(told(capsys, "--verbose", "--scheduler", client.scheduler.address))

    def state():
        log = logging.getLogger("extracopularity")
        return log.level, log.propagate, len(log.handlers)

    assert set(client.run(state).values()) == {(logging.NOTSET, True, 0)}


@pytest.mark.parametrize("times", [1, 2])
def test_twice_adds_the_reasons(capsys, monkeypatch, times):
    begin = parameter.begin_stage
    monkeypatch.setattr(parameter, "begin_stage", lambda name: LOG.debug("why") or begin(name))
    lines = told(capsys, *["--verbose"] * times)
    assert ("extracopularity: frame 2: why" in lines) == (times == 2)


@pytest.mark.parametrize(("flags", "status"), [((), 0), (("--cutoff", "1000"), 1)])
def test_the_callers_logging_is_left_as_it_was(capsys, caplog, flags, status):
    caplog.set_level(logging.ERROR, "extracopularity")
    caplog.handler.setLevel(logging.DEBUG)
    assert "neighbour rule" in told(capsys, "--verbose", *flags, status=status)[0]
    assert (LOG.level, LOG.propagate, LOG.handlers) == (logging.ERROR, True, [])
    assert [record for record in caplog.records if record.name == LOG.name] == []


def test_a_library_call_logs_without_the_command(caplog):
    caplog.set_level(logging.INFO, "extracopularity")
    xc.compute(*cubic(), neighbors=3)
    assert [message.partition(" (")[0] for message in caplog.messages] == [
        "neighbour rule: cutoff, within 3, in 3D",
        f"order: {len(cubic()[0])} particles, mean k 12.000, mean 4.221 bits",
    ]
