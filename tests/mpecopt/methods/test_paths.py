"""Phase I as one interior-point run, and where Ipopt takes over."""

from dataclasses import replace

import numpy as np
import pytest

from mpecopt import Options, Pairs, Problem, Status, solve
from mpecopt.certification.gate import Gate
from mpecopt.engine import paths as engine_paths
from mpecopt.engine.run import PastNlp
from mpecopt.formulation.point import Point
from mpecopt.methods import strategy
from mpecopt.methods.two_phase import confirmation, pacing
from mpecopt.methods.two_phase.infeasible import no_feasible_point
from mpecopt.nlp import ipopt
from mpecopt.nlp.iterate import NlpStatus
from mpecopt.nlp.relaxed import L1, SCHOLTES
from mpecopt.result import Observers
from mpecopt.solver import Compilation
from tests.support.quadratic import quadratic, two_minima


@pytest.fixture
def ipopt_calls(monkeypatch):
    calls, original = [], ipopt.solve
    monkeypatch.setattr(ipopt, "solve", lambda *given: calls.append(1) or original(*given))
    return calls


def contacts(count):
    """0 <= h ⊥ h + h³ − u >= 0 in each cell, with the optimum planted at random h and u."""
    push = np.random.default_rng(count).uniform(0.2, 1, count) * np.resize([1, -1], count)
    height = np.maximum(push, 0)
    best, cells = np.r_[height, push + height**3], np.arange(count)
    every = np.arange(2 * count)
    problem = Problem(
        start=np.ones(2 * count),
        lower=np.repeat([0, -3], count),
        upper=np.repeat([np.inf, 3], count),
        row_lower=np.zeros(count),
        row_upper=np.inf,
        objective=lambda x: (x - best) @ (x - best),
        gradient=lambda x: 2 * (x - best),
        rows=lambda x: x[:count] + x[:count] ** 3 - x[count:],
        jacobian=lambda x: np.r_[1 + 3 * x[:count] ** 2, -np.ones(count)],
        jacobian_structure=(np.tile(cells, 2), every),
        hessian=lambda x, weight, y: 2 * weight + np.r_[6 * x[:count] * y, np.zeros(count)],
        hessian_structure=(every, every),
        pairs=Pairs(cells, cells),
    )
    return problem, best


@pytest.mark.parametrize("count", [5, 3000])
def test_small_and_large_models_need_no_ipopt(count, ipopt_calls):
    problem, best = contacts(count)
    result = solve(problem)
    assert (result.status, ipopt_calls) == (Status.CERTIFIED, [])
    assert result.x == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("is_banded", [True, False])
def test_ipopt_takes_a_model_whose_factor_is_dense(is_banded, monkeypatch, ipopt_calls):
    monkeypatch.setattr("mpecopt.engine.nlp_solvers.DENSE", 200)
    (problem, best), every = contacts(400), np.arange(800)
    rows = np.repeat(every[3:], 3)
    below = rows - np.resize([1, 2, 3], len(rows))
    columns = below if is_banded else np.random.default_rng(0).integers(0, rows)
    linked = replace(
        problem,
        hessian=lambda *given: np.r_[problem.hessian(*given), np.zeros(len(rows))],
        hessian_structure=(np.r_[every, rows], np.r_[every, columns]),
    )
    assert solve(linked, {"explore": 0}).x == pytest.approx(best, abs=1e-5)
    assert bool(ipopt_calls) != is_banded


@pytest.mark.parametrize("count", [5, 400])
@pytest.mark.parametrize("options", [{"nlp_solver": "ipopt"}, {"ipopt_max_iter": 300}])
def test_the_user_can_ask_for_ipopt(count, options, ipopt_calls):
    problem, best = contacts(count)
    result = solve(problem, options | {"explore": 0})
    assert len(ipopt_calls) == sum(step.kind != "lpec" for step in result.history)
    assert result.x == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("options", [{"preset": "paper"}, {"method": "scholtes"}, {"phase1": "l1"}])
def test_the_other_methods_run_on_either_solver(options, ipopt_calls):
    problem, best = contacts(5)
    own = solve(problem, options | {"explore": 0, "nlp_solver": "interior"})
    assert (own.status, ipopt_calls) == (Status.CERTIFIED, [])
    assert own.x == pytest.approx(best, abs=1e-5)
    assert solve(problem, options | {"explore": 0}).status is Status.CERTIFIED
    assert ipopt_calls


def test_ipopt_takes_over_from_paths_that_stall(monkeypatch, ipopt_calls):
    monkeypatch.setattr("mpecopt.methods.two_phase.paths.ITERATIONS", 1)
    problem, best = contacts(400)
    result = solve(problem, {"explore": 0})
    assert "stalled" in {step.outcome for step in result.history}
    assert (result.status, bool(ipopt_calls)) == (Status.CERTIFIED, True)
    assert result.x == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("solver", ["auto", "ipopt", "interior"])
def test_pairs_that_conflict_with_the_rows_are_infeasible(solver):
    both_above_a_half = quadratic([1, 1], rows=-np.eye(2), limits=-0.5)
    result = solve(both_above_a_half, {"explore": 0, "nlp_solver": solver})
    assert result.status is Status.INFEASIBLE


def test_a_further_path_leaves_the_minimum_at_the_start(without_scip):
    worse = two_minima(start=[0, 1])
    assert solve(worse, {"explore": 0, "phase1": "start"}).objective == pytest.approx(-1)
    result = solve(worse, {"phase1": "start"})
    exploring = [step for step in result.history if step.phase == "explore"]
    first_other = next(step for step in exploring if step.kind != "scholtes")
    assert (exploring[0].kind, first_other.kind) == ("scholtes", "branch")
    assert (first_other.objective, result.objective) == pytest.approx((-4, -4))


def test_a_penalty_ends_a_path_that_cannot_be_rounded(monkeypatch):
    def rounding_fails_until_feasible(run, point, status):
        return point.feasible

    monkeypatch.setattr(pacing, "worth_rounding", rounding_fails_until_feasible)
    monkeypatch.setattr(strategy, "LARGE_FROM", 0)
    result = solve(quadratic([-1, -1, 0, 0], [2, 1, 1, 1], pairs=2), {"explore": 0})
    assert "l1" in {step.kind for step in result.history}
    assert (result.status, result.objective) == (Status.CERTIFIED, pytest.approx(-0.5))


def test_a_tiny_objective_is_not_drowned_by_the_barrier():
    result = solve(quadratic([-8e-6, -2e-6], [8e-6, 2e-6]), {"explore": 0, "scale": 0})
    assert result.x == pytest.approx([1, 0], abs=1e-6)


def test_the_users_units_are_tried_before_ipopt(monkeypatch, ipopt_calls):
    def only_unscaled(run, *given):
        scaled.append(run.form.model.scaling is run.form.model.fitted)
        return iter(()) if scaled[-1] else engine_paths.follow_path(run, *given)

    scaled = []
    monkeypatch.setattr("mpecopt.methods.two_phase.paths.follow_path", only_unscaled)
    monkeypatch.setattr(strategy, "LARGE_FROM", 0)
    problem, best = contacts(5)
    result = solve(problem, {"explore": 0})
    assert (result.status, ipopt_calls) == (Status.CERTIFIED, [])
    assert result.x == pytest.approx(best, abs=1e-5)
    assert scaled == [True] * len(strategy.LARGE.pace.paths) + [False]


@pytest.mark.parametrize(("other", "is_rugged"), [(-3.9, False), (-1.0, True)])
def test_more_paths_run_only_after_ends_that_lie_far_apart(
    monkeypatch, without_scip, other, is_rugged
):
    """The minima are -4 at (1, 0) and `other` at (0, 1). Only the first path may find the first."""

    def from_the_other_side(run, settings, *given):
        seen.append(settings)
        form = run.form.restricted(run.form.model.within(np.zeros(2), np.array([0, np.inf])))
        return follow(replace(run, form=form), settings, *given)

    follow, seen = engine_paths.follow_path, []
    monkeypatch.setattr("mpecopt.methods.improve.paths.follow_path", from_the_other_side)
    monkeypatch.setattr(strategy, "LARGE_FROM", 0)
    result = solve(quadratic([-8, 2 * other], [8, -2 * other], start=[1, 0]), {"phase1": "start"})
    assert result.objective == pytest.approx(-4)
    assert (strategy.HEAVY in seen) == is_rugged


def test_a_proof_that_fails_in_the_points_own_scale_leads_to_another_route(monkeypatch):
    def fails_once(run, verdict, rules):
        checked.append(verdict)
        return verdict if len(checked) > 1 else replace(verdict, certificate=None)

    checked = []
    monkeypatch.setattr(confirmation, "is_marginal", lambda _: True)
    monkeypatch.setattr(confirmation, "in_own_scale", fails_once)
    problem, best = contacts(5)
    result = solve(problem, {"explore": 0})
    assert (result.status, len(checked)) == (Status.CERTIFIED, 2)
    assert result.x == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("violation", [0.0, 5e-7])
@pytest.mark.parametrize(("slope", "holds"), [(0.0, True), (5e-6, False)])
def test_a_point_may_not_descend_in_sum(slope, holds, violation):
    """Each of 200 variables gains `slope` against an equation, which alone would be allowed."""
    n, row = 201, np.ones(201)
    gradient, start = np.r_[1.0, 1 + slope * np.resize([1, -1], n - 1)], np.ones(n)
    problem = quadratic(gradient, 0, 0, [row], n + violation, start, row_lower=n + violation)

    def confirmed(run):
        point = Point(run.form, run.start.x, -np.array([1.0]))
        return confirmation.in_own_scale(run, Gate(run, point).by_multipliers(), rules)

    rules = replace(strategy.PHASE_TWO, repairs=0)
    result = Compilation().solve(problem, Options(scale=False), Observers(), search=confirmed)
    assert (result.status is Status.CERTIFIED) == holds
    assert (solve(problem, {"method": "certify"}).status is Status.CERTIFIED) == holds


@pytest.mark.parametrize(
    ("stalls", "status"), [(1, Status.INFEASIBLE), (2, Status.ITERATION_LIMIT)]
)
def test_paths_that_mostly_stall_are_no_evidence_of_infeasibility(stalls, status):
    def verdict(run):
        ends = [NlpStatus.INFEASIBLE] + stalls * [NlpStatus.STALLED]
        run.findings.nlps += [PastNlp(SCHOLTES, end, 0.0, by_ipopt=False) for end in ends]
        run.findings.nlps.append(PastNlp(L1, NlpStatus.SOLVED, 0.0, by_ipopt=True))
        return no_feasible_point(run, conflict=False)

    problem = two_minima(start=[1, 1])
    assert Compilation().solve(problem, Options(), Observers(), search=verdict).status is status
