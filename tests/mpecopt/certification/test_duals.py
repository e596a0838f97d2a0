"""The duals of a certified point are its multipliers, in the user's terms, and are small."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mpecopt import Options, Problem, Status, solve
from tests.support.quadratic import quadratic


def degenerate(seed):
    """Chains of equations among variables that sit on their bounds, are fixed, or are in pairs."""
    random, n, pairs = np.random.default_rng(seed), 8, 2
    point = random.choice([0.0, 0.0, 1.0, 2.0], n)
    point[random.integers(0, 2, pairs) + 2 * np.arange(pairs)] = 0.0
    rows = np.zeros((6, n))
    for row in rows:
        chosen = random.choice(n, random.choice([1, 2, 2, 2, 3]), replace=False)
        row[chosen] = random.choice([-2, -1, 1, 3], len(chosen))
    limits = rows @ point
    lower = np.where(np.arange(n) < 2 * pairs, 0.0, point - random.choice([0, 0, 1], n))
    row_lower = np.r_[np.zeros(pairs), np.where(random.random(6) < 0.7, limits, -np.inf)]
    bounds = {"lower": lower, "upper": point + random.choice([0, 1, 1, 5], n)}
    cost = random.integers(-5, 6, n)
    return quadratic(cost, 1, pairs, rows, limits, row_lower=row_lower, **bounds), pairs


@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_the_duals_of_a_degenerate_model_are_small_multipliers(seed):
    problem, pairs = degenerate(seed)
    result = solve(problem, Options(explore=False))
    assert result.status is Status.CERTIFIED
    x, y, rc, (rows, columns) = (
        result.x,
        result.duals,
        result.bound_duals,
        problem.jacobian_structure,
    )
    priced = np.bincount(columns, problem.jacobian(x) * y[rows], len(x))
    assert priced + rc == pytest.approx(problem.gradient(x), abs=1e-3)
    assert np.abs(y).max() < 1e5

    plain = ~np.isin(np.arange(len(x)), problem.pairs.variables)
    assert (x - problem.lower)[plain & (rc > 1e-3)] == pytest.approx(0, abs=1e-5)
    assert (problem.upper - x)[plain & (rc < -1e-3)] == pytest.approx(0, abs=1e-5)
    assert (y[pairs:][np.isinf(problem.row_lower[pairs:])] < 1e-3).all()
    slack = np.r_[problem.rows(x)[:pairs], (problem.row_upper - problem.rows(x))[pairs:]]
    assert slack[np.abs(y) > 1e-3] == pytest.approx(0, abs=1e-5)


def test_a_bound_that_the_point_all_but_touches_has_its_multiplier():
    """The variables' scale is 1e-3, so a gap of 3e-9 is more than counts as zero."""
    target = np.array([-1e-6, 1e-3])
    problem = Problem(
        start=[3e-9, 1e-3],
        lower=0.0,
        upper=2e-3,
        objective=lambda x: 1e6 * ((x - target) ** 2).sum(),
        gradient=lambda x: 2e6 * (x - target),
        variable_scaling=1e3,
    )
    result = solve(problem, Options(method="certify"))
    assert result.status is Status.CERTIFIED
    assert result.bound_duals == pytest.approx([2, 0], abs=0.01)
