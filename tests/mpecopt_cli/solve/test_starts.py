"""Starting values, `start=FILE.sol`, the suffix `branch`, and `method=certify`."""

import re

import pytest

from tests.support.models import corner
from tests.support.nl import Model
from tests.support.sol import binary_sol, text_sol

LOCAL = "phase1=start", "explore=0"


@pytest.mark.parametrize("write", [text_sol, binary_sol])
def test_certify_accepts_a_nearly_feasible_minimum_without_moving_it(solver, write):
    (solver.folder / "other.sol").write_bytes(write([3e-7, 1], [0]))
    answer = solver.solve(corner(), "method=certify", "start=other.sol")
    assert (answer.code, answer.x) == (0, [3e-7, 1])


def test_certify_gives_the_slope_and_the_pairs_that_switch(solver):
    report = solver.report(corner(start=(0, 0), targets=(3, -1)), "method=certify")
    answer, descent = solver.solution(), report["descent"]
    assert (answer.code, answer.x) == (101, [0, 0])
    assert (descent["slope"], descent["switches"]) == (pytest.approx(-6), ["switch"])
    assert re.search(r"slope -6 per unit step .*pairs that switch: switch\.", answer.message)


@pytest.mark.parametrize(
    ("start", "targets", "code", "words"),
    [
        ((0, 0), (-1, -1), 0, "(S-stationary)"),
        ((0, 0), (1, 0), 101, "(M-stationary)"),
        ((0, 0), (1, 1), 101, "(C-stationary)"),
        ((0, 0), (1, -1), 101, "(A-stationary)"),
        ((1, 0), (3, 1), 101, "(stationarity class none)"),
    ],
)
def test_the_message_gives_the_stationarity_class(solver, start, targets, code, words):
    answer = solver.solve(corner(start, targets), "method=certify")
    assert answer.code == code
    assert words in answer.message.splitlines()[0]


def test_certify_names_the_violations_of_an_infeasible_point(solver):
    answer = solver.solve(corner(start=(2, 0.5)), "method=certify")
    assert (answer.code, answer.x) == (510, [2, 0.5])
    assert "pair switch by 0.5" in answer.message


@pytest.mark.parametrize("side", [-1, 1])
def test_the_start_of_the_stub_or_of_a_file_selects_the_minimum(solver, side):
    model = Model()
    model.minimise((model.variable("x", start=1.2 * side) ** 2 - 1) ** 2)
    assert solver.solve(model, "explore=0").x == pytest.approx([side])
    (solver.folder / "other.sol").write_bytes(text_sol([-1.2 * side], []))
    assert solver.solve(model, "explore=0", "start=other.sol").x == pytest.approx([-side])


def test_the_right_starting_duals_save_iterations(solver):
    def iterations(duals):
        model = Model(duals=duals)
        x, y = model.variable("x", start=1), model.variable("y", start=1)
        model.row("disc", x**2 + y**2, upper=2)
        model.minimise(-4 * x - 4 * y)
        report = solver.report(model, "explore=0")
        assert solver.solution().duals == pytest.approx([-2])
        return report["effort"]["nlp_iterations"]

    assert iterations({0: -2}) < iterations({})


@pytest.mark.parametrize(("branch", "x"), [(1, [0, 1]), (3, [3, 0])])
def test_the_suffix_branch_gives_the_starting_branch(solver, branch, x):
    model = corner(start=(1, 1))
    (solver.folder / "other.sol").write_bytes(text_sol([1, 1], [0], {0: branch}))
    assert solver.solve(model, *LOCAL, "start=other.sol").x == pytest.approx(x, abs=1e-6)
    model.suffixes.append((1, "branch", {0: branch}))
    answer = solver.solve(model, *LOCAL)
    assert (answer.x, answer.suffixes["branch"]) == (pytest.approx(x, abs=1e-6), [branch])


def test_the_start_may_be_the_models_own_sol_file(solver):
    solver.write(corner())
    own, theirs = solver.folder / "model.sol", text_sol([0, 0.9], [0])
    own.write_bytes(theirs)
    assert solver.run("model", "start=model.sol").returncode == 0
    for mistake in ("maxitt=1", "objno=5", "report=absent/report.json"):
        assert solver.run("model", "-AMPL", "start=./model.sol", mistake).returncode
    assert own.read_bytes() == theirs
    assert solver.solve(corner(), *LOCAL, "start=model.sol").x == pytest.approx([0, 1], abs=1e-6)


def test_a_start_for_another_model_is_refused(solver):
    solver.write(corner())
    (solver.folder / "other.sol").write_bytes(text_sol([1], []))
    assert "other.sol: it is for 1 variables" in solver.refusal("model", "start=other.sol")
