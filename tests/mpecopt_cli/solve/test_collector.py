"""What becomes of the worker's provisional result when the run is cut short."""

from dataclasses import replace

import pytest

import mpecopt
from ampl_driver import read_problem
from ampl_driver.protocol.keywords import parse
from mpecopt import Status
from mpecopt_cli.solve.log import CommandLog
from mpecopt_cli.solve.reply import Collector
from mpecopt_cli.solve.supervisor import Cut
from tests.support.models import corner


@pytest.mark.parametrize(
    ("provisional", "cut", "code"),
    [
        (Status.CERTIFIED, Status.TIME_LIMIT, 0),
        (Status.CERTIFIED, Status.FAILED, 0),
        (Status.UNCERTIFIED, Status.TIME_LIMIT, 402),
        (Status.TIME_LIMIT, Status.INTERRUPTED, 401),
    ],
)
def test_only_a_certificate_outlasts_a_cut(tmp_path, provisional, cut, code):
    path = corner().write(tmp_path / "model.nl")
    result = mpecopt.solve(read_problem(path))
    collector = Collector(CommandLog(path, parse("outlev=0")), None)
    for message in (*result.history, replace(result, status=provisional, history=())):
        collector.receive(message)
    reply = collector.reply(Cut(cut), seconds=1.0)
    assert (reply.verdict.code, reply.result.history) == (code, result.history)
    assert (reply.result.certificate is None) == (code != 0)
    assert reply.x == pytest.approx([3, 0], abs=1e-6)
