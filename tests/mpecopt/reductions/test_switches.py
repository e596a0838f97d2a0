"""A point on a switch is certified only if every side of it has been checked."""

import math
from collections import Counter
from itertools import pairwise

import pytest

from mpecopt import Status, solver
from mpecopt.formulation import normal_form
from tests.support.nl import Model, apply


def near(values):
    return pytest.approx(values, abs=1e-4)


def when(left, comparison, right, then, otherwise):
    return apply("if", apply(comparison, left, right), then, otherwise)


def of_one_variable(function, lower=-5, start=0):
    model = Model()
    model.minimise(function(model.variable("x", lower, 5, start)))
    return model


@pytest.mark.parametrize("explore", [False, True])
@pytest.mark.parametrize(
    ("function", "lower", "x", "objective"),
    [
        (lambda x: when(x, ">=", 0, x * x, x), -5, -5, -5),
        (lambda x: when(x, ">=", 0, x * x, apply("asinh", x)), -5, -5, -2.312438),
        (lambda x: when(x, ">=", 1, x * x - 1, 2 - 2 * x), -5, 1, 0),
        (lambda x: when(3 * x, ">=", 1, x, 7 - x), -5, 1 / 3, 1 / 3),
        (lambda x: when(x * x * x, "<=", 2, -x, x + 3), -5, 2 ** (1 / 3), -(2 ** (1 / 3))),
        (lambda x: when(x, ">", 0, 10 - x, 0), 0, 0, 0),
        (lambda x: apply(">=", x, 1) * x * x + apply("<", 2 * x, 2) * (2 - x), -5, 1, 1),
        (lambda x: when(x, ">", 0, x * apply("log", x), 1 - x), -5, 0.367879, -0.367879),
    ],
)
def test_a_minimum_is_certified(solved, function, lower, x, objective, explore):
    result = solved(of_one_variable(function, lower, start=0), explore=explore)
    assert result.status is Status.CERTIFIED
    assert (*result.x, result.objective) == near([x, objective])


@pytest.mark.parametrize(("explore", "x", "objective"), [(False, 4, 8), (True, 3, 7)])
def test_each_step_has_a_local_minimum_and_exploring_finds_the_lowest(
    solved, explore, x, objective
):
    result = solved(of_one_variable(lambda x: 2 * apply("ceil", x) + (x - 4) ** 2), explore=explore)
    assert result.status is Status.CERTIFIED
    assert (*result.x, result.objective) == near([x, objective])


@pytest.mark.parametrize(
    ("function", "status", "cause"),
    [
        (lambda x: when(x, ">=", 0, x * x, x), Status.DESCENT, ""),
        (lambda x: when(x, ">=", 0, x * x, apply("tan", x)), Status.DESCENT, "on another side"),
        (lambda x: when(x, ">=", 0, x, -x - 1), Status.UNCERTIFIED, "jumps to a better value"),
        (lambda x: when(x, "==", 0, 1, x * x), Status.UNCERTIFIED, "jumps to a better value"),
        (lambda x: apply("floor", x) + x * x, Status.UNCERTIFIED, "jumps to a better value"),
        (lambda x: when(x, ">=", 0, x, 1 + x), Status.CERTIFIED, ""),
    ],
)
def test_certify_looks_at_each_side(solved, function, status, cause):
    result = solved(of_one_variable(function), method="certify")
    assert (result.status, list(result.x)) == (status, [0])
    assert cause in result.detail


def test_a_value_that_is_not_attained_is_not_certified_and_the_row_is_named(solved):
    model = of_one_variable(lambda x: x, start=3)
    model.row("gate", when(model.variables[0], ">", 1, 0, 2), upper=1)
    result = solved(model)
    assert (result.status, result.feasible, result.x) == (Status.UNCERTIFIED, True, near([1]))
    assert "on a switch in gate" in result.detail


def test_a_point_on_too_many_switches_is_not_certified(solved):
    model = Model()
    terms = [when(x := model.variable(f"x{i}"), ">=", 0, x, 1 + x * x) for i in range(12)]
    model.minimise(apply("sum", *terms))
    result = solved(model, method="certify")
    assert result.status is Status.UNCERTIFIED
    assert "too many sides" in result.detail


def test_branches_that_meet_are_kinks_however_many_there_are(solved):
    model = Model()
    x = [model.variable(f"x{i}", start=i) for i in range(13)]
    gaps = [after - before for before, after in pairwise(x)]
    terms = [when(gap, ">=", 0, gap**2 + gap, -2 * gap) for gap in gaps]
    model.minimise(apply("sum", (x[0] - 1) ** 2, *terms))
    result = solved(model)
    assert (result.status, result.x) == (Status.CERTIFIED, near([1] * 13))


def test_a_condition_on_an_integer_is_no_switch_for_the_certificate(solved):
    model = Model(integers=1)
    plants = model.variable("plants", 0, 9)
    model.minimise((plants - 4.2) ** 2 + when(plants, ">=", 4, 3, 0))
    result = solved(model)
    assert (result.status, list(result.x)) == (Status.CERTIFIED, [3])


def test_one_region_proves_no_global_bound(solved):
    model = of_one_variable(lambda x: when(x, ">=", 0, (x - 1) ** 2, x + 2), start=1)
    result = solved(model, method="global")
    assert "no global bound" in result.detail
    assert (result.status, result.global_bound) == (Status.CERTIFIED, None)


def test_an_infinite_constant_decides_a_comparison_and_a_minimum(solved):
    def function(x):
        return when(x, "<", math.inf, apply("min", (x - 1) ** 2, math.inf), 3)

    result = solved(of_one_variable(function))
    assert (result.status, result.x) == (Status.CERTIFIED, near([1]))


def test_a_solve_with_integers_and_regions_scales_and_presolves_once(solved, monkeypatch):
    counts = Counter()

    def counting(module, name):
        function = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a: counts.update([name]) or function(*a))

    counting(solver, "fit_scaling")
    counting(normal_form, "Presolve")
    model = Model(integers=1)
    x, plants = model.variable("x", 0, 9), model.variable("plants", 0, 9)
    model.minimise(2 * apply("ceil", x) + (x - 5.2) ** 2 + (plants - x - 0.3) ** 2)
    result = solved(model)
    assert (result.status, result.x) == (Status.CERTIFIED, near([4, 4]))
    assert sum(step.phase == "integer" for step in result.history) > 3
    assert counts == {"fit_scaling": 1, "Presolve": 1}


def test_a_switch_that_only_another_side_reaches_is_checked_too(solved):
    model = Model()
    x, y = model.variable("x"), model.variable("y")
    hidden = model.define(when(y, ">=", 0, 1, -1))
    model.minimise(when(x, ">=", 0, x, hidden) + y * y)
    result = solved(model, method="certify")
    assert (result.status, "jumps to a better value" in result.detail) == (Status.UNCERTIFIED, True)


def test_a_condition_that_another_one_decides_has_no_sides(solved):
    model = Model()
    x, y = model.variable("x", start=-1), model.variable("y", start=1)
    flow = when(x, ">", 0, y, 0)
    model.minimise((x + 1) ** 2 + (y - 1) ** 2 + when(flow, ">", 0, -1, 0))
    assert solved(model, method="certify").status is Status.CERTIFIED


@pytest.mark.parametrize(("unit", "origin"), [(1e6, 0), (1e-6, 0), (1, 1e6), (1e-4, 1e3)])
def test_a_jump_is_found_and_told_in_any_units(solved, unit, origin):
    def model(start, otherwise):
        model = Model()
        x = model.variable("x", origin - 5 * unit, origin + 5 * unit, origin + start * unit)
        u = (x - origin) / unit
        model.minimise(when(x, ">=", origin + unit, u, otherwise - u))
        return model

    result = solved(model(3, 7))
    assert (result.status, result.objective) == (Status.CERTIFIED, near(1))
    assert "jumps to a better value" in solved(model(1, 0), method="certify").detail
