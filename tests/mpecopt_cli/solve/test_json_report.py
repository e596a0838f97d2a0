import json
from pathlib import Path

import pytest

from tests.support.models import corner
from tests.support.nl import apply

# Written by release 0.1.0. Never write it again: readers rely on every key in it.
VERSION_1 = json.loads(Path(__file__).with_name("report_version_1.json").read_text("utf-8"))


def assert_keeps(old, new):
    assert type(new) is type(old)
    if isinstance(old, dict):
        for key in old:
            assert_keeps(old[key], new[key])
    elif isinstance(old, list) and old:
        assert_keeps(old[0], new[0])


def test_the_report_has_the_answer_and_every_key_of_version_1(solver):
    report = solver.report(corner(targets=(-1, -2)), "maxit=7", "ipopt_max_iter=500")
    assert_keeps(VERSION_1, report)
    assert (report["format"], report["version"], report["sense"]) == ("mpecopt-report", 1, "min")
    assert (report["solve_result_num"], report["status"]) == (0, "certified")
    assert report["message"] == solver.solution().message
    assert (report["objective"], report["stationarity"]) == (pytest.approx(5), "S")
    assert report["residuals"]["worst"] <= 1e-6
    certificate, effort = report["certificate"], report["effort"]
    assert certificate["radius"] >= 1e-5
    assert certificate["bound"] >= -certificate["tolerance"] == pytest.approx(-4e-5)
    assert certificate["biactive_pairs"] == ["switch"]
    assert (report["options"]["maxit"], report["options"]["ipopt_max_iter"]) == (7, "500")
    assert effort["nlps"] + effort["lpecs"] == len(report["history"])


def test_numbers_that_json_lacks_are_null(solver):
    model = corner()
    nowhere = model.variable("nowhere", -2, -1)
    model.row("undefined", apply("log", nowhere), upper=1)
    report = solver.report(model)
    assert report["solve_result_num"] == 520
    assert report["objective"] is report["residuals"]["worst"] is None
    assert report["options"]["timelim"] is None
