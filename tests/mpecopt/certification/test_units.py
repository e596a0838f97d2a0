"""Neither units, nor a penalty, nor a reporting variable change a verdict or an answer."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mpecopt import Options, Problem, Status, solve
from tests.support.disguises import in_other_units
from tests.support.quadratic import Linear, quadratic, with_a_priced_row

SEEDS = st.integers(0, 10**6)


def assert_true_verdict(problem, case):
    truth = Status.CERTIFIED if case.steepest(1e-5) > -1e-9 else Status.DESCENT
    assert solve(problem, Options(method="certify")).status is truth


@settings(max_examples=60)
@given(SEEDS, st.booleans())
def test_units(seed, scale):
    case = Linear.random(seed)
    problem, _ = in_other_units(case.problem(), seed)
    truth = Status.CERTIFIED if case.steepest(1e-5) > -1e-9 else Status.DESCENT
    assert solve(problem, Options(method="certify", scale=scale)).status is truth


@settings(max_examples=30)
@given(SEEDS, st.sampled_from([1e6, 1e12]))
def test_a_penalised_variable_that_would_relax_every_row(seed, price):
    case = Linear.random(seed)
    rows, point = np.c_[case.rows, -np.ones(len(case.rows))], np.r_[case.point, 0]
    lower = np.r_[case.problem().lower, 0]
    cost = np.r_[case.gradient, price]
    assert_true_verdict(quadratic(cost, 0, case.pairs, rows, case.limits, point, lower=lower), case)


@settings(max_examples=30)
@given(SEEDS, st.sampled_from([1e-6, 1e6]))
def test_a_variable_that_reports_the_sum_of_the_others(seed, factor):
    case = Linear.random(seed)
    report = np.r_[np.full(len(case.point), factor), -1]
    rows = np.vstack([np.c_[case.rows, np.zeros(len(case.rows))], report])
    point, limits = np.r_[case.point, factor * case.point.sum()], np.r_[case.limits, 0]
    row_lower = np.r_[np.full(case.pairs + len(case.rows), -np.inf), 0]
    cost = np.r_[case.gradient, 0]
    assert_true_verdict(
        quadratic(cost, 0, case.pairs, rows, limits, point, row_lower=row_lower), case
    )


@settings(max_examples=12)
@given(SEEDS)
def test_the_same_minimum_is_found_and_told_in_the_users_units(seed):
    problem, unit = in_other_units(with_a_priced_row(), seed)
    result = solve(problem, Options(explore=False))
    assert result.status is Status.CERTIFIED
    assert result.x / unit == pytest.approx([2, 0, 3], abs=1e-6)
    assert result.objective == pytest.approx(problem.objective(unit * [2, 0, 3]))
    rate = -2 * (result.objective / -23) / (problem.row_upper[1] / 5)
    assert result.duals[1] == pytest.approx(rate, rel=1e-5)


def test_a_stiff_term_does_not_hide_the_slope_along_its_valley():
    # min 1e6 (x - z)² - x, where x complements y: nothing resists x = z = t.
    problem = replace(
        quadratic([0, 0, 0], upper=1.0),
        objective=lambda v: 1e6 * (v[0] - v[2]) ** 2 - v[0],
        gradient=lambda v: 2e6 * (v[0] - v[2]) * np.array([1, 0, -1]) - [1, 0, 0],
        hessian=lambda _v, weight, _: 2e6 * weight * np.array([1, 1, -1]),
        hessian_structure=([0, 2, 2], [0, 2, 0]),
    )
    assert solve(problem, Options(method="certify")).status is Status.DESCENT
    assert solve(problem, Options(explore=False)).objective == pytest.approx(-1)


def test_another_solvers_accuracy_at_a_zero_gradient_is_enough():
    def judged(x):
        return solve(quadratic([-2], 2, pairs=0, start=x), Options(method="certify"))

    assert (judged(1 + 1e-6).status, judged(1 + 1e-6).x[0]) == (Status.CERTIFIED, 1 + 1e-6)
    assert judged(1 + 1e-3).status is Status.DESCENT


def test_a_stated_scaling_factor_is_a_variables_own_scale():
    def feasible(**scaling):
        problem = quadratic([1], pairs=0, start=-5e-7, lower=0.0, **scaling)
        return solve(problem, Options(method="certify")).feasible

    assert feasible()
    assert not feasible(variable_scaling=1e6)


def roads(y):
    """min (y - 3)² + Σ t with t = 1 + (x / 5000)⁴ - y / 10 on each road, and x = 20 + y."""
    count, start = 11, np.r_[20.0 + y, y, np.full(11, 1 + ((20 + y) / 5000) ** 4 - y / 10)]
    rows = np.r_[np.tile(np.arange(count), 3), count, count]
    columns = np.r_[np.zeros(count, int), np.ones(count, int), 2 + np.arange(count), 0, 1]
    return Problem(
        start=start,
        row_lower=np.r_[np.ones(count), 20],
        row_upper=np.r_[np.ones(count), 20],
        objective=lambda v: (v[1] - 3) ** 2 + v[2:].sum() + v[0] ** 5 / 5000**4,
        gradient=lambda v: np.r_[5 * v[0] ** 4 / 5000**4, 2 * (v[1] - 3), np.ones(count)],
        rows=lambda v: np.r_[v[2:] - (v[0] / 5000) ** 4 + v[1] / 10, v[0] - v[1]],
        jacobian=lambda v: np.r_[np.repeat([-4 * v[0] ** 3 / 5000**4, 0.1, 1], count), 1, -1],
        jacobian_structure=(rows, columns),
    )


@pytest.mark.parametrize(("y", "status"), [(3.55, Status.CERTIFIED), (3.0, Status.DESCENT)])
def test_a_high_power_that_is_nearly_flat_hides_no_descent(y, status):
    result = solve(roads(y), Options(method="certify"))
    assert result.status is status
    assert not result.certificate or result.certificate.tolerance < 1
