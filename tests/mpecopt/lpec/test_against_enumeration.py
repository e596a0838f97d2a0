"""Every way to solve an LPEC, against one LP for each branch."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mpecopt import Options, Status, solve
from mpecopt.engine import local_lpec
from mpecopt.formulation.model import Model
from mpecopt.formulation.normal_form import NormalForm
from mpecopt.formulation.point import Point
from mpecopt.lpec import exact, separable
from mpecopt.lpec.duality import check
from mpecopt.lpec.gurobi import Gurobi
from mpecopt.lpec.highs import Highs
from mpecopt.lpec.linearise import linearise
from mpecopt.lpec.program import Goal
from tests.support.quadratic import Linear, b_but_not_s

SEEDS, RADII = st.integers(0, 10**6), st.sampled_from([1e-3, 0.3, 0.75, 2.0])
BEST_STEP = Goal(proved=math.inf, enough=-math.inf, nodes=10**4, deadline=math.inf)


SOLVERS = {
    "highs": lambda milp: Highs(milp, {}, BEST_STEP),
    "gurobi": lambda milp: Gurobi(milp, BEST_STEP),
}


def in_a_cube(problem, radius, reduced=False):
    model = Model(problem, 1e-6)
    point = Point(NormalForm(model, model.start), model.start)
    return linearise(point, radius, 1e-5, scales=point.scales_for(1.0), reduced=reduced)


def linearised(problem, radius, reduced=False):
    """With the costs in the problem's own units."""
    at = in_a_cube(problem, radius, reduced)
    return replace(at.lpec, cost=at.lpec.cost * at.cost_units)


def best_step(lpec, solver="highs", rounding=True):
    return exact.solve(lpec, BEST_STEP, SOLVERS[solver], rounding)


def assert_exact(answer, lpec, least):
    assert answer.slope == pytest.approx(least, abs=1e-6)
    assert least - 1e-3 <= answer.bound <= least + 1e-7
    step = answer.step
    assert lpec.cost @ step == pytest.approx(answer.slope)
    assert np.clip(step, lpec.lower, lpec.upper) == pytest.approx(step, abs=1e-7)
    rows = lpec.times(step)
    assert np.clip(rows, lpec.row_lower, lpec.row_upper) == pytest.approx(rows, abs=1e-7)
    a, b = lpec.pairs.sides(step)
    assert np.where(answer.branch, b, a) == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("rounding", [True, False])
@settings(max_examples=60)
@given(seed=SEEDS, radius=RADII)
def test_milp_solvers(solver, rounding, seed, radius):
    case = Linear.random(seed)
    lpec = linearised(case.problem(), radius)
    answer = best_step(lpec, solver, rounding)
    assert_exact(answer, lpec, case.steepest(radius))


@given(SEEDS, RADII)
def test_linear_time_solver(seed, radius):
    case = Linear.random(seed, rows=0)
    lpec = linearised(case.problem(), radius)
    assert_exact(separable.solve(lpec), lpec, case.steepest(radius))


def test_linear_time_solver_declines_coupled_pairs():
    assert separable.solve(linearised(b_but_not_s(), 1e-3)) is None


@settings(max_examples=150)
@given(SEEDS)
def test_certify(seed):
    case = Linear.random(seed)
    result, least = solve(case.problem(), Options(method="certify")), case.steepest(1e-5)
    assert (result.x == case.point).all()
    if least > -1e-9:
        assert result.status is Status.CERTIFIED
        assert result.stationarity.kind in ("S", "M")
    else:
        assert result.status is Status.DESCENT
        assert result.descent.slope == pytest.approx(least, rel=1e-3)
        assert case.gradient @ result.descent.direction == pytest.approx(result.descent.slope)


def test_the_random_points_are_of_both_kinds():
    stationary = sum(Linear.random(seed).steepest(1e-5) > -1e-9 for seed in range(40))
    assert 10 <= stationary <= 30


@given(SEEDS, st.floats(0.1, 0.99))
def test_reduced_form_below_the_radius_of_lemma_3_1(seed, share):
    case = Linear.random(seed)
    slack, norms = case.limits - case.rows @ case.point, np.abs(case.rows).sum(axis=1)
    inactive = (slack > 0) & (norms > 0)
    radius = share * min([*case.point[case.point > 0], *slack[inactive] / norms[inactive], 10])
    for is_reduced in (False, True):
        lpec = linearised(case.problem(), radius, is_reduced)
        answer = best_step(lpec)
        assert answer.slope == pytest.approx(case.steepest(radius), abs=1e-5)


def test_the_lemma_fails_in_the_2_norm():
    """The row u + v <= 1 is reached at radius 1/2, which is less than 1/sqrt(2)."""
    row, point = np.array([[0.0, 0, 1, 1]]), np.zeros(4)
    problem = Linear(-row[0], 1, row, np.ones(1), point).problem()
    full, reduced = (
        best_step(linearised(problem, 0.7, is_reduced)).slope for is_reduced in (False, True)
    )
    assert (full, reduced) == pytest.approx((-1 / 0.7, -2))


@given(SEEDS, RADII, st.sampled_from([0.1, 1, 1e9]))
def test_no_multipliers_prove_what_is_false(seed, radius, size):
    case = Linear.random(seed)
    claim = in_a_cube(case.problem(), radius).claim
    multipliers = size * np.random.default_rng(seed).integers(-1, 3, len(claim.row_groups))
    assert case.steepest(radius) > -1e-9 or not check(claim, multipliers).holds.all()


@pytest.mark.parametrize("relaxation", ["scholtes", "linf"])
@settings(max_examples=8)
@given(seed=SEEDS)
def test_local_solvers_prove_nothing(relaxation, seed):
    case = Linear.random(seed)
    lpec = linearised(case.problem(), 0.3)
    answer = local_lpec.solve(lpec, BEST_STEP, relaxation)
    assert answer.bound == -math.inf
    assert answer.slope >= case.steepest(0.3) - 1e-3
