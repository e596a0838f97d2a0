from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from mpecopt import EvaluationError, Pairs, Result, Status, Step, solve
from tests.support.integers import Leader
from tests.support.quadratic import quadratic

pytestmark = pytest.mark.usefixtures("without_scip")


def nearest(target, rows=(), sides=(), **more):
    """The whole point nearest to the target with rows @ x = sides."""
    settings = {"integers": range(len(target)), "row_lower": sides} | more
    return quadratic(-np.array(target), 1, 0, rows, sides, **settings)


@pytest.mark.parametrize("seed", range(9))
def test_a_leader_finds_the_optimum_of_an_enumeration(seed):
    leader = Leader.random(seed)
    result = solve(leader.problem())
    assert result.status is Status.CERTIFIED
    assert (result.x[:3] == result.x[:3].round()).all()
    assert result.objective == pytest.approx(leader.optimum(), abs=1e-6)
    assert "local in the integers" in result.detail


@pytest.mark.parametrize(
    "options",
    [
        *({"method": method} for method in ("scholtes", "l1", "linf", "direct", "minlp")),
        {"preset": "paper"},
        {"explore": False},
        {"multistart": 2, "threads": 1},
    ],
    ids=str,
)
def test_with_any_method_no_step_improves_the_answer(options):
    leader = Leader.random(4, integers=2, followers=2)
    result = solve(leader.problem(), options)
    n = result.x[:2]
    assert result.status is Status.CERTIFIED
    assert (n == n.round()).all()
    assert result.objective == pytest.approx(leader.value(n), abs=1e-5)
    assert min(leader.value(n + step) for step in [*np.eye(2), *-np.eye(2)]) > result.objective
    assert bool(result.minima) == ("multistart" in options)


@pytest.mark.parametrize("linear", [[0], []])
def test_an_equation_that_no_rounding_satisfies(linear):
    result = solve(nearest([0.5, 3], [3, 5], [17], lower=0, linear_rows=linear))
    assert (result.status, list(result.x)) == (Status.CERTIFIED, [4, 1])


@pytest.mark.parametrize("linear", [[0], []])
def test_a_tree_without_a_whole_point_is_infeasible(linear):
    result = solve(nearest([1, 1], [3, 5], [7], lower=0, linear_rows=linear))
    assert (result.status, result.feasible) == (Status.INFEASIBLE, False)
    assert result.violations[0].kind == "integer"


def test_a_search_that_is_cut_short_does_not_say_infeasible():
    result = solve(nearest([0.5, 3], [3, 5], [17], lower=0, linear_rows=[]), {"nodelim": 1})
    assert (result.status, result.feasible) == (Status.ITERATION_LIMIT, False)


def test_equations_with_too_few_whole_points_for_the_tree():
    random = np.random.default_rng(0)
    rows = random.integers(1, 20, (3, 12))
    sides = rows @ random.integers(0, 5, 12)
    problem = nearest(random.uniform(0, 5, 12), rows, sides, lower=0, upper=5)
    result = solve(problem, {"explore": False})
    assert result.status is Status.CERTIFIED
    assert list(rows @ result.x) == list(sides)


def test_free_integers_that_parity_rules_out():
    result = solve(nearest([0, 0], [2, -2], [1]))
    assert (result.status, result.feasible) == (Status.INFEASIBLE, False)


def test_bounds_without_a_whole_number():
    result = solve(nearest([1], lower=2.2, upper=2.8, variable_names=["plants"]))
    assert (result.status, result.feasible) == (Status.INFEASIBLE, False)
    assert "bounds of plants" in result.detail


def test_a_bound_that_misses_a_whole_number_by_rounding():
    assert list(solve(nearest([9], upper=0.3 / 0.1)).x) == [3]


def test_free_integers_far_from_the_start():
    assert list(solve(nearest([12345.4, -777.7])).x) == [12345, -778]


def test_strides_reach_an_optimum_that_the_relaxation_does_not_see():
    """The ripple is zero at whole numbers, and traps the relaxation at its start."""
    problem = replace(
        nearest([0], start=0.1),
        objective=lambda x: abs(x[0] - 5000.0) ** 2 / 1e4 + 50 * np.sin(np.pi * x[0]) ** 2,
        gradient=lambda x: (x - 5000) / 5e3 + 50 * np.pi * np.sin(2 * np.pi * x),
        hessian=lambda x, weight, _: weight * (2e-4 + 100 * np.pi**2 * np.cos(2 * np.pi * x)),
    )
    result = solve(problem, {"explore": False})
    assert list(result.x) == [5000]
    assert result.effort.nlps < 150


@pytest.mark.parametrize("rows", [(), [[1, -1]]])
def test_an_unbounded_problem(rows):
    sides = np.zeros(len(rows))
    result = solve(quadratic([-1, 0], 0, 0, rows, sides, row_lower=sides, integers=[0, 1]))
    assert result.status is Status.UNBOUNDED
    assert result.objective < -1e9


def test_a_maximisation_with_a_binary():
    """max 5 n + 4 b - n^2 / 2 with n + 3 b <= 5.5."""
    problem = quadratic([5, 4], [-1, 0], 0, [1, 3], 5.5, integers=[0], binaries=[1], maximise=True)
    result = solve(problem)
    assert (list(result.x), result.objective) == ([5, 0], pytest.approx(12.5))


@pytest.mark.parametrize("target", list(product([-1, 0.4, 1.6, 4], [-2, 0.3, 2])), ids=str)
def test_an_integer_in_a_two_sided_pair(target):
    """y >= 0 where n = 0, y <= 0 where n = 3, and y = 0 between."""
    problem = quadratic(-np.array(target), 1, lower=[0, -np.inf], upper=[3, np.inf], integers=[0])
    points = [(0, max(target[1], 0)), (1, 0), (2, 0), (3, min(target[1], 0))]
    best = min(points, key=lambda point: np.hypot(*np.subtract(point, target)))
    result = solve(replace(problem, pairs=Pairs([0], [0])))
    assert result.status is Status.CERTIFIED
    assert result.x == pytest.approx(best, abs=1e-6)
    assert list(result.branch) == [{0: 1, 3: 2}.get(best[0], 3)]


def test_a_function_that_is_defined_at_whole_numbers_only():
    def objective(x):
        if x[0] != round(x[0]):
            raise EvaluationError("a fraction")
        return x[0] ** 2 / 2 - 6 * x[0]

    assert list(solve(nearest([6], objective=objective)).x) == [6]


def test_the_duals_are_those_with_the_integers_fixed():
    """min (a - 2.6)^2 / 2 + b - 3 y with b >= 1 and y <= a, so that a = 6."""
    problem = quadratic(
        [-2.6, 1, -3], [1, 0, 0], 0, [-1, 0, 1], 0, lower=[0, 1, 0], integers=[0, 1]
    )
    result = solve(problem)
    assert result.x == pytest.approx([6, 1, 6], abs=1e-6)
    assert result.duals == pytest.approx([-3], abs=1e-6)
    assert result.bound_duals == pytest.approx([0, 1, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("start", "status", "violated"),
    [
        ([4, 1], Status.CERTIFIED, []),
        ([4 + 1e-9, 1], Status.CERTIFIED, []),
        ([4, 0], Status.DESCENT, []),
        ([2.5, 1], Status.POINT_INFEASIBLE, [("integer", 0.5)]),
        ([7, 1], Status.POINT_INFEASIBLE, [("bound", 2)]),
    ],
)
def test_certify_judges_integrality_and_then_fixes(start, status, violated):
    result = solve(nearest([2.5, 1], start=start, upper=5, integers=[0]), {"method": "certify"})
    assert result.status is status
    assert result.x == pytest.approx(start)
    assert result.feasible == (not violated)
    assert [(each.kind, each.amount) for each in result.violations] == violated


def test_events_share_one_history_and_only_whole_points_are_feasible():
    events, leader = [], Leader.random(3)
    result = solve(leader.problem(), on_event=events.append)
    assert tuple(each for each in events if isinstance(each, Step)) == result.history
    assert result.effort.nlps == sum(step.kind != "lpec" for step in result.history) > 3
    points = [each for each in events if isinstance(each, Result)]
    assert not all(each.feasible for each in points)
    for each in points:
        assert each.feasible or not each.certificate
        assert not each.feasible or (each.x[:3] == each.x[:3].round()).all()
    assert (points[-1].x == result.x).all()


@pytest.mark.parametrize(("start", "feasible"), [(2, True), (2.5, False)])
def test_no_time_leaves_the_start(start, feasible):
    result = solve(nearest([7], start=start), {"timelim": 0})
    assert (result.status, result.feasible, list(result.x)) == (
        Status.TIME_LIMIT,
        feasible,
        [start],
    )
