from dataclasses import replace

import numpy as np
import pytest

from mpecopt import EvaluationError
from mpecopt.linear import qdldl
from mpecopt.nlp.interior import line_search
from mpecopt.nlp.interior.solver import JAM_STEPS, InteriorPoint, Target
from mpecopt.nlp.interior.starts import ColdStart, WarmStart, cold, warm
from mpecopt.nlp.iterate import NlpStatus
from tests.support.programs import dense_program, planted_program

TARGET = Target(1e-10, 100, 1e-9)


def solved(nlp, start, target=TARGET):
    return InteriorPoint(*cold(nlp, np.array(start, float), ColdStart()), 0.1).advance(target)


@pytest.mark.parametrize("origin", [0, 1e4])
@pytest.mark.parametrize("seed", range(10))
def test_a_planted_minimum_is_found_wherever_the_origin_is(seed, origin):
    nlp, z = planted_program(seed, origin)
    found = solved(nlp, np.full(8, origin))
    assert found.status is NlpStatus.SOLVED
    assert found.z == pytest.approx(z, abs=1e-6)
    assert found.multipliers[2:] == pytest.approx([2, -1, 0, 0], abs=1e-4)


def test_the_iterates_move_with_the_origin():
    near, far = (
        solved(planted_program(0, origin)[0], np.full(8, origin), replace(TARGET, iterations=3)).z
        for origin in (0, 1e3)
    )
    assert far - 1e3 == pytest.approx(near, abs=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_a_warm_start_needs_few_iterations(seed):
    nlp, z = planted_program(seed)
    first = solved(nlp, np.zeros(8))
    moved = replace(nlp, row_lower=nlp.row_lower - 1e-3 * (np.arange(6) == 3))
    again = InteriorPoint(
        *warm(moved, first.z, first.multipliers, 10, 1e-10, WarmStart()), 0.03
    ).advance(TARGET)
    assert (again.status, again.iterations <= 5) == (NlpStatus.SOLVED, True)
    assert again.z == pytest.approx(solved(moved, z).z, abs=1e-7)


def test_without_qdldl_every_matrix_is_pivoted(monkeypatch):
    monkeypatch.setattr(qdldl, "library", lambda: None)
    nlp, z = planted_program(0)
    assert solved(nlp, np.zeros(8)).z == pytest.approx(z, abs=1e-6)


def test_pivoting_takes_over_where_refinement_fails(monkeypatch):
    monkeypatch.setattr(qdldl.StaticLdl, "solve", lambda _, right: np.ones(len(right)))
    nlp, z = planted_program(0)
    assert solved(nlp, np.zeros(8)).z == pytest.approx(z, abs=1e-6)


def test_a_concave_objective_ends_at_a_vertex():
    found = solved(dense_program(-np.eye(3), [0.1, -0.1, 0.1], lower=-1, upper=1), np.zeros(3))
    assert found.z == pytest.approx([-1, 1, -1])


def test_conflicting_rows_end_at_their_least_violation():
    found = solved(dense_program(np.eye(1), 0, [[1], [1]], [1, 3], [1, 3]), [0])
    assert found.status is NlpStatus.INFEASIBLE
    assert found.z == pytest.approx([2], abs=1e-4)


@pytest.mark.parametrize(
    ("tolerable", "status"), [(0.0, "infeasible"), (1e-7, "infeasible"), (5e-7, "solved")]
)
def test_rows_may_conflict_by_what_the_caller_tolerates(tolerable, status):
    sides = [1, 1 + 4e-7]
    nlp = dense_program(np.eye(2), [0, -3], [[1, 0], [1, 0]], sides, sides)
    found = solved(nlp, [0, 0], replace(TARGET, tolerable=tolerable))
    assert found.status.value == status
    assert found.z == pytest.approx([1 + 2e-7, 3], abs=5e-8)


def test_tiny_steps_end_a_solve_early(monkeypatch):
    monkeypatch.setattr(line_search, "_lengths", lambda most: [most / 40])
    found = solved(planted_program(0)[0], np.zeros(8))
    assert (found.status, found.iterations) == (NlpStatus.STALLED, JAM_STEPS)


def test_a_ray_is_left_to_another_solver():
    assert solved(dense_program(np.zeros((1, 1)), -1, lower=0), [1]).status is NlpStatus.DIVERGED


def test_the_line_search_backs_off_from_an_undefined_point():
    def objective(z):
        if z[0] <= 0:
            raise EvaluationError
        return float(z[0] - np.log(z[0]))

    functions = {"gradient": lambda z: 1 - 1 / z, "hessian": lambda z, weight, _: weight / z**2}
    nlp = replace(dense_program(np.eye(1), 0), objective=objective, **functions)
    assert solved(nlp, [10]).z == pytest.approx([1])


def test_the_limits_end_a_solve():
    nlp = planted_program(0)[0]
    assert solved(nlp, np.zeros(8), replace(TARGET, deadline=0)).status is NlpStatus.TIME_UP
    brief = solved(nlp, np.zeros(8), replace(TARGET, iterations=2))
    assert (brief.status, brief.iterations) == (NlpStatus.STALLED, 2)
