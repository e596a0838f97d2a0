"""Models that invite a false "solved", "infeasible" or "unbounded". Pyomo writes, the ASL reads."""

import math
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements

from ampl_driver import read_problem
from mpecopt import Options, Pairs, Problem, Status, solve

RIVALS = ["scholtes", "l1", "linf", "direct", "minlp"]


@pytest.fixture
def solved(tmp_path):
    def run(model, **options):
        pyo.TransformationFactory("mpec.nl").apply_to(copy := model.clone())
        copy.write(str(tmp_path / "model.nl"))
        return solve(read_problem(tmp_path / "model.nl"), Options(explore=False, **options))

    return run


def variables(**bounds):
    """Each is given as (lower, upper, start)."""
    model = pyo.ConcreteModel()
    for name, (lower, upper, start) in bounds.items():
        setattr(model, name, pyo.Var(bounds=(lower, upper), initialize=start))
    model.rows = pyo.ConstraintList()
    return model


FREE, POSITIVE = (None, None, 0), (0, None, 0)


def assert_certified(result, objective):
    assert result.status is Status.CERTIFIED
    assert result.objective == pytest.approx(objective, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_a_saddle_is_left(solved, preset):
    m = variables(x=(-2, 2, 0), y=(-2, 2, 0))
    m.cost = pyo.Objective(expr=m.x * m.y)
    assert_certified(solved(m, preset=preset), -4)
    judged = solved(m, method="certify")
    assert (judged.status, "saddle" in judged.detail) == (Status.CERTIFIED, True)


def test_the_top_of_a_circle_is_left(solved):
    m = variables(x=FREE, y=(None, None, 1))
    m.rows.add(m.x**2 + m.y**2 == 1)
    m.cost = pyo.Objective(expr=m.y)
    assert_certified(solved(m), -1)


def test_curvature_is_followed_onto_another_branch(solved):
    m = variables(x=(None, 3, 0), y=FREE)
    m.pair = Complementarity(expr=complements(m.y >= 0, m.x >= 0))
    m.cost = pyo.Objective(expr=m.y**2 + m.y - m.x**2)
    assert "saddle" in solved(m, method="certify").detail
    assert_certified(solved(m, phase1="start"), -9)


def test_curvature_that_the_bounds_forbid_is_no_saddle(solved):
    m = variables(x=POSITIVE, y=POSITIVE)
    m.cost = pyo.Objective(expr=m.x**2 + 5 * m.x * m.y + m.y**2)
    judged = solved(m, method="certify")
    assert (judged.status, judged.detail) == (Status.CERTIFIED, "")


def test_many_maxima_are_left_at_once(solved):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(600), bounds=(-1, 1), initialize=0)
    m.y = pyo.Var(range(600), initialize=0)
    m.rows = pyo.Constraint(range(600), rule=lambda m, k: m.y[k] == m.x[k] + m.x[k] ** 3)
    m.cost = pyo.Objective(expr=-sum(m.y[k] ** 2 for k in range(600)))
    assert_certified(solved(m), -2400)


def test_a_huge_multiplier_at_the_apex_of_a_cone_proves_nothing(solved):
    m = variables(x=FREE, y=FREE)
    m.rows.add(4 * m.x**2 <= m.y**2)
    m.cost = pyo.Objective(expr=6 * m.x + m.y**2)
    assert_certified(solved(m), -2.25)


@pytest.mark.parametrize("start", [9, 15, 40])
def test_a_pair_with_a_side_that_fades_is_not_satisfied(solved, start):
    m = variables(x=(None, None, start))
    m.pair = Complementarity(expr=complements(m.x >= 0, (m.x - 2) * pyo.exp(-m.x) >= 0))
    m.cost = pyo.Objective(expr=0)
    assert solved(m, method="certify").status is Status.POINT_INFEASIBLE
    result = solved(m)
    assert (result.status is Status.CERTIFIED) == (result.x.max() == pytest.approx(2))
    m.x = 1
    assert solved(m).x.max() == pytest.approx(2)


def test_nor_is_one_whose_own_row_fades():
    def value(x):
        return (x - 3) / (1 + x**4)

    problem = Problem(
        start=[8.0],
        lower=0.0,
        objective=lambda x: 0.0,
        gradient=np.zeros_like,
        rows=value,
        jacobian=lambda x: (1 - 4 * x**3 * value(x)) / (1 + x**4),
        jacobian_structure=([0], [0]),
        row_lower=[0.0],
        row_upper=[np.inf],
        pairs=Pairs([0], [0], upper=False),
    )
    far = solve(replace(problem, start=[2000.0]), Options(method="certify"))
    assert far.status is Status.POINT_INFEASIBLE
    result = solve(problem)
    assert (result.status, result.x) == (Status.CERTIFIED, pytest.approx([3]))


@pytest.mark.parametrize("start", [30, 2000])
def test_a_row_that_fades_is_not_satisfied(solved, start):
    m = variables(x=(0, None, start))
    m.rows.add(m.x * pyo.exp(-m.x) - 2 * pyo.exp(-m.x) == 0)
    m.cost = pyo.Objective(expr=0)
    assert solved(m, method="certify").status is Status.POINT_INFEASIBLE
    result = solved(m)
    assert not result.feasible or result.x == pytest.approx([2])


def test_a_double_root_is(solved):
    m = variables(x=(None, None, 5), y=FREE)
    m.rows.add((m.x - 2) ** 2 == 0)
    m.cost = pyo.Objective(expr=(m.y - 1) ** 2)
    result = solved(m)
    assert_certified(result, 0)
    assert sorted(result.x) == pytest.approx([1, 2], abs=1e-3)


def test_a_binary_is_exact_beside_a_big_m(solved):
    m = variables(flow=(2, None, 2))
    m.built = pyo.Var(within=pyo.Binary)
    m.rows.add(m.flow <= 1e9 * m.built)
    m.cost = pyo.Objective(expr=30 * m.built + m.flow)
    result = solved(m)
    assert_certified(result, 32)
    assert 1.0 in result.x


def test_a_tiny_row_binds(solved):
    m = variables(x=POSITIVE, y=POSITIVE)
    m.rows.add(1e-9 * m.x + 2e-9 * m.y <= 1e-9)
    m.cost = pyo.Objective(expr=(m.x - 3) ** 2 + m.y)
    assert_certified(solved(m), 4)
    m.rows.add(m.x + m.y >= 2)
    assert solved(m).status is Status.INFEASIBLE


def test_rounding_in_a_huge_row_is_no_violation(solved):
    m = variables(inlet=(1e6, 8e6, 5e6), outlet=(1e6, 8e6, 4e6))
    m.rows.add(m.inlet**2 - m.outlet**2 == 7.1234567e12)
    m.cost = pyo.Objective(expr=(m.outlet / 1e6 - 3.3) ** 2 + 1)
    assert_certified(solved(m), 1)


@pytest.mark.parametrize("fall", [lambda x: -x, lambda x: -(x**2), lambda x: -pyo.exp(3 * x)])
def test_an_objective_that_runs_away_is_unbounded(solved, fall):
    m = variables(x=(None, None, 1), y=FREE)
    m.pair = Complementarity(expr=complements(m.y >= 0, m.x >= 0))
    m.cost = pyo.Objective(expr=m.y + fall(m.x))
    assert solved(m).status is Status.UNBOUNDED


@pytest.mark.parametrize(
    ("fall", "unbounded"),
    [
        (lambda x: -pyo.log(1 + x), True),
        (lambda x: -((1 + x) ** 0.1), True),
        (lambda x: (1 + x) ** -0.01, False),
        (lambda x: 1e-20 * x - pyo.log(1 + x), False),
    ],
)
def test_a_slow_fall_is_unbounded_only_if_it_keeps_its_pace(solved, fall, unbounded):
    m = variables(x=(0, None, 1), y=FREE)
    m.pair = Complementarity(expr=complements(m.y >= 0, m.x >= 0))
    m.cost = pyo.Objective(expr=m.y + fall(m.x))
    result = solved(m, maxit=20)
    assert result.x.max() > 1e13
    assert (result.status is Status.UNBOUNDED) == unbounded


@pytest.mark.parametrize(("power", "factor"), [(0.9, 200), (0.99, 3)])
def test_a_maximum_beyond_all_reason_is_not_unbounded(solved, power, factor):
    m = variables(x=(1e-3, None, 1))
    m.profit = pyo.Objective(expr=factor * m.x**power - m.x, sense=pyo.maximize)
    best = (factor * power) ** (1 / (1 - power))
    assert_certified(solved(m), factor * best**power - best)


def test_an_objective_that_runs_away_along_a_curve_is_unbounded(solved):
    m = variables(x=(0, None, 1), y=(0, None, 1))
    m.rows.add(m.y == m.x**2 + m.x)
    m.cost = pyo.Objective(expr=-m.y)
    assert solved(m).status is Status.UNBOUNDED


def test_rows_that_hold_only_far_out_do_not_make_a_model_unbounded(solved):
    m = variables(x=FREE, y=FREE, z=(0, 0.25, 0))
    m.rows.add(m.x - m.y + m.z >= 1)
    m.rows.add(m.x - m.y - m.z <= 0)
    m.cost = pyo.Objective(expr=-m.x)
    assert solved(m, method="global").status is Status.INFEASIBLE


def test_a_runaway_variable_buys_no_tolerance(solved):
    m = variables(x=(0, None, 3e12), y=(0, None, 3e12), z=(0, 1, 1e-3))
    m.rows.add(m.x - m.y + m.z == 0)
    m.cost = pyo.Objective(expr=-m.z)
    assert solved(m, method="certify").status is Status.POINT_INFEASIBLE


def test_a_saddle_is_left_without_a_hessian():
    signs = np.r_[-1.0, np.ones(400)]
    problem = Problem(
        start=np.zeros(401),
        lower=-1.0,
        upper=1.0,
        objective=lambda x: signs @ x**2,
        gradient=lambda x: 2 * signs * x,
    )
    assert_certified(solve(problem, Options(explore=False)), -1)


@pytest.mark.parametrize("limit", [3e19, 1e25])
@pytest.mark.parametrize("as_row", [False, True])
def test_a_large_limit_is_still_a_limit(solved, limit, as_row):
    m = variables(x=(0, None if as_row else limit, 0), y=(0, 1, 0))
    m.rows.add(m.x + m.y <= limit if as_row else m.x - m.y >= 0)
    m.cost = pyo.Objective(expr=-m.x)
    assert_certified(solved(m), -limit)


def test_a_large_value_is_not_unbounded(solved):
    m = variables(x=(0, 100, 1))
    m.cost = pyo.Objective(expr=-pyo.exp(m.x))
    assert_certified(solved(m), -math.exp(100))


@pytest.mark.parametrize("far", [1e6, 1e10, 1e20])
def test_bounds_that_stand_for_none_do_not_blur_the_answer(solved, far):
    m = variables(x=(-far, far, 0), y=(-far, far, 0), z=(0, far, 0))
    m.rows.add(m.x + m.y + m.z <= 3)
    m.rows.add(m.x - m.y <= 1)
    m.cost = pyo.Objective(expr=-2 * m.x - m.y + m.z)
    assert_certified(solved(m), -5)


def test_a_slope_that_never_ends_is_unbounded(solved):
    m = variables(x=(1, None, 1))
    m.cost = pyo.Objective(expr=-pyo.log(m.x))
    assert solved(m).status is Status.UNBOUNDED


@pytest.mark.parametrize("method", RIVALS)
def test_a_rival_that_fails_does_not_blame_the_model(solved, method):
    # From -2, Newton's steps end in a minimum of the violation. The root is at 2.1038.
    m = variables(x=(None, None, -2), y=POSITIVE)
    m.rows.add(m.x**3 - 3 * m.x - 3 == 0)
    m.cost = pyo.Objective(expr=m.y)
    assert solved(m, method=method).status in (
        Status.FAILED,
        Status.CERTIFIED,
        Status.ITERATION_LIMIT,
    )
