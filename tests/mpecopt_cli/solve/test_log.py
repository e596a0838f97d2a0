from pathlib import Path

import pytest

from ampl_driver.protocol.keywords import parse
from mpecopt.log import LONG_RUN_SECONDS
from mpecopt.nlp.build import HOW_TO_SPEED_UP, Build, build_in_use
from mpecopt.nlp.iterate import NlpStatus
from mpecopt.result import Progress
from mpecopt_cli.solve.log import CommandLog
from tests.support.models import corner


def test_a_line_of_progress_shows_what_is_known(capsys):
    log = CommandLog(Path("model.nl"), parse())
    log.progress(Progress("scholtes", 3.1, 120, 2.5, 1e-3))
    log.progress(Progress("scip", 6.0, 1, bound=-4.0))
    *_, nlp, search = map(str.split, capsys.readouterr().out.splitlines())
    assert " ".join(nlp) == "... scholtes - 2.50000000e+00 1.0e-03 - 3 120 iterations"
    assert " ".join(search) == "... scip - - - - 6 1 node, bound -4"


@pytest.mark.parametrize(("mumps", "times"), [("5.5.1", 1), ("5.8.2", 0)])
def test_a_long_run_on_a_slow_build_says_once_how_to_get_a_fast_one(capsys, mumps, times):
    log = CommandLog(Path("model.nl"), parse())
    log.build(Build("cyipopt", "3.14.11", mumps))
    log.progress(Progress("lpec", 3.0, 1))
    assert HOW_TO_SPEED_UP not in capsys.readouterr().out
    log.began -= LONG_RUN_SECONDS
    for _ in range(2):
        log.progress(Progress("lpec", 3.0, 1))
    assert capsys.readouterr().out.count(HOW_TO_SPEED_UP) == times


def test_the_log_and_the_report_name_the_build(solver):
    assert solver.report(corner())["build"]["mumps"] == build_in_use().mumps
    assert str(build_in_use()) in solver.run("model").stdout


@pytest.mark.parametrize("name", ["tol", "max_iter", "print_level", "mu_strategy"])
def test_an_option_of_ipopt_gets_its_prefix_as_a_hint(name):
    with pytest.raises(ValueError, match=f"did you mean ipopt_{name}"):
        parse(f"{name}=1")


def test_a_list_of_names_that_does_not_fit_is_named(solver):
    solver.write(corner()).with_suffix(".col").write_text("x\n")
    assert "model.col: the model needs 2 names, but the file has 1" in solver.run("model").stdout


def test_the_manual_explains_each_way_in_which_an_nlp_ends():
    page = (Path(__file__).parents[3] / "docs" / "shell.md").read_text("utf-8")
    assert [each for each in NlpStatus if f"| `{each.value}` | an NLP |" not in page] == []
