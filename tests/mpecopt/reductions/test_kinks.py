"""A minimum on a kink is found and certified, and a concave kink is not mistaken for one."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from ampl_driver import read_problem
from mpecopt import Result, Status, solve
from tests.support.models import corner
from tests.support.nl import Model, apply


def near(values):
    return pytest.approx(values, abs=1e-5)


def of_one_variable(function, lower=-5, upper=5, start=0):
    model = Model()
    model.minimise(function(model.variable("x", lower, upper, start)))
    return model


@pytest.mark.parametrize(
    ("function", "x", "objective"),
    [
        (lambda x: apply("abs", x - 1) + x / 2, 1, 0.5),
        (lambda x: apply("abs", apply("abs", x - 1) + x * x - 0.5), 0.5, 0.25),
        (lambda x: apply("max", x * x, 2 - x, -3), 1, 1),
        (lambda x: -apply("min", apply("exp", x), 1 - x), 0, -1),
        (lambda x: apply("less", 2, x) + apply("less", x, 2), 2, 0),
        (lambda x: apply("piecewise", -3, -2, 1, 1, 4, x), -2, -2),
        (lambda x: apply("if", apply("<=", x, 3), 6 - 2 * x, x - 3), 3, 0),
    ],
)
def test_a_minimum_on_a_kink_is_certified(solved, function, x, objective):
    result = solved(of_one_variable(function, start=4))
    assert result.status is Status.CERTIFIED
    assert (*result.x, result.objective) == near([x, objective])


def test_a_concave_kink_has_a_descent_step_in_the_users_variables(solved):
    model = of_one_variable(lambda x: x * x - apply("abs", 2 * x))
    judged = solved(model, method="certify")
    assert (judged.status, list(judged.x)) == (Status.DESCENT, [0])
    assert (abs(judged.descent.direction), judged.descent.slope) == (near([1]), near(-2))
    assert solved(model).objective == near(-1)


def test_certify_needs_only_the_users_values(solved):
    def status(start):
        model = of_one_variable(lambda x: apply("abs", apply("max", x, 2 * x) - 2), start=start)
        return solved(model, method="certify").status

    assert [status(1), status(1.5)] == [Status.CERTIFIED, Status.DESCENT]


def test_every_result_speaks_of_the_users_variables_rows_and_pairs(solved):
    model, events = corner(), []
    x, y = model.variables
    model.row("budget", 2 * model.define(apply("abs", x - y), linear={y: 1}), upper=4)
    result = solved(model, events.append)
    assert (*result.x, result.duals[1], *result.branch) == near([2, 0, -1, 3])
    for each in result, *(event for event in events if isinstance(event, Result)):
        sizes = each.x, each.bound_duals, each.duals, each.branch, each.biactive
        assert list(map(len, sizes)) == [2, 2, 2, 1, 1]
        assert each.objective == near((each.x[0] - 3) ** 2 + (each.x[1] - 1) ** 2)


def test_a_violation_names_the_users_row(solved):
    model = of_one_variable(lambda x: x)
    model.row("impossible", apply("abs", model.variables[0] - 1) + 1, upper=0)
    result = solved(model)
    assert result.status is Status.INFEASIBLE
    assert [each.name for each in result.violations] == ["impossible"]


def test_changed_bounds_of_the_problem_count(tmp_path):
    model = of_one_variable(lambda x: apply("abs", x) + x / 2, lower=1)
    problem = read_problem(model.write(tmp_path / "model.nl"))
    assert [*solve(problem).x, *solve(replace(problem, lower=-1.0)).x] == near([1, 0])


def test_least_absolute_deviations_agree_with_linear_programming(solved):
    dice, model = np.random.default_rng(0), Model()
    data, observed = dice.normal(size=(40, 3)), dice.normal(size=40)
    fit = [model.variable(f"b{index}") for index in range(3)]
    errors = (apply("sum", *map(type(fit[0]).__mul__, fit, row)) for row in data.tolist())
    model.minimise(
        apply("sum", *(apply("abs", e - y) for e, y in zip(errors, observed.tolist(), strict=True)))
    )
    dual = linprog(-observed, A_eq=data.T, b_eq=np.zeros(3), bounds=(-1, 1))
    result = solved(model)
    assert (result.status, result.objective) == (Status.CERTIFIED, near(-dual.fun))
