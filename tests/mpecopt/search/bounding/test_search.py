import os
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from mpecopt import Pairs, Problem, Result, Status, solve
from mpecopt.engine.run import Run
from mpecopt.scip.solver import ScipSearch
from mpecopt.search.bounding import effort
from tests.support.quadratic import quadratic, two_minima

GLOBAL = {"method": "global"}


def at_the_worse_minimum(copies=1, **more):
    return quadratic([-8, -2] * copies, [8, 2] * copies, copies, start=[0, 1] * copies, **more)


def scip_steps(result):
    return [step for step in result.history if step.kind == "scip"]


def hard(pairs=60):
    """Random costs and rows: no tree closes its gap within seconds."""
    random = np.random.default_rng(0)
    rows = random.uniform(-1, 1, (pairs, 2 * pairs))
    return quadratic(-random.uniform(1, 2, 2 * pairs), 0, pairs, rows, 1.0, upper=1.0)


@pytest.mark.parametrize("options", [{}, GLOBAL])
def test_independent_blocks_are_proved_apart(options):
    result = solve(at_the_worse_minimum(30), {"phase1": "start", **options})
    assert (result.status, result.objective) == (Status.CERTIFIED, pytest.approx(-120))
    assert result.global_bound.closed
    assert result.global_bound.value <= result.objective
    assert 0 < result.effort.milp_nodes < 3000  # one tree for all would have 2^30 leaves


@pytest.mark.parametrize("options", [{"explore": 0}, {"preset": "paper"}])
def test_the_search_can_be_turned_off(options):
    result = solve(at_the_worse_minimum(), {"phase1": "start", **options})
    assert (result.objective, result.global_bound) == (pytest.approx(-1), None)
    assert not scip_steps(result)


def test_a_tight_convex_relaxation_needs_no_search():
    result = solve(quadratic([-8, 2], [8, 2]))
    assert result.global_bound.closed
    assert result.global_bound.value == pytest.approx(-4)
    assert not scip_steps(result)


def test_a_tight_relaxation_that_is_not_convex_proves_nothing():
    """x - x^2 rises from 0, and is -6 at 3."""
    result = solve(quadratic([1, 1], [-2, 0], upper=3), {"phase1": "start"})
    assert (result.objective, result.global_bound.closed) == (pytest.approx(-6), True)


def test_a_maximum_has_a_bound_from_above():
    result = solve(quadratic([8, 2], [-8, -2], maximise=True), GLOBAL)
    assert result.objective == pytest.approx(4)
    assert result.objective <= result.global_bound.value == pytest.approx(4)


@pytest.mark.parametrize("hessian", ["given", "none"])
def test_a_quadratic_row_is_read_from_callbacks(hessian):
    """max 2 x + 3 y on the axes within the unit circle."""
    problem = Problem(
        start=[1, 0],
        objective=lambda x: 2 * x[0] + 3 * x[1],
        gradient=lambda _: [2, 3],
        hessian=(lambda _, __, y: [2 * y[1], 2 * y[1]]) if hessian == "given" else None,
        hessian_structure=([0, 1], [0, 1]) if hessian == "given" else ((), ()),
        lower=0,
        rows=lambda x: [x[1], x @ x],
        jacobian=lambda x: [1, 2 * x[0], 2 * x[1]],
        jacobian_structure=([0, 1, 1], [1, 0, 1]),
        row_lower=[0, 0],
        row_upper=[0, 1],
        pairs=Pairs([0], [0]),
        maximise=True,
    )
    result = solve(problem, {"phase1": "start", **GLOBAL})
    assert (result.objective, result.global_bound.closed) == (pytest.approx(3), True)


@pytest.mark.parametrize(
    ("term", "slope"),
    [
        (lambda x: -1e-9 * x**3, lambda x: -3e-9 * x**2),
        (lambda x: -(max(x - 5000, 0) ** 3), lambda x: -3 * max(x - 5000, 0) ** 2),
        (lambda x: 1e-3 * np.sin(x), lambda x: 1e-3 * np.cos(x)),
    ],
)
def test_callbacks_that_only_look_quadratic_get_no_bound(term, slope):
    plain = two_minima(hessian=None, hessian_structure=((), ()))
    problem = replace(
        plain,
        objective=lambda x: plain.objective(x) + term(x[0]),
        gradient=lambda x: plain.gradient(x) + np.array([slope(x[0]), 0]),
    )
    result = solve(problem, GLOBAL)
    assert (result.status, result.global_bound) == (Status.CERTIFIED, None)
    assert "neither linear nor quadratic" in result.detail


def test_a_coefficient_that_scip_would_drop_leaves_no_bound():
    rows = [[1, 1, 1, 1], [1, 1, 1, -1e-12], [1, 2, -1, -1], [2, 1, -1, 1], [1, 1, 2, -1]]
    problem = quadratic([-8, -2, 0, 0], [8, 2, 1, 1], rows=rows, limits=5)
    result = solve(replace(problem, variable_scaling=1, row_scaling=1), GLOBAL)
    assert (result.objective, result.global_bound) == (pytest.approx(-4), None)


@pytest.mark.parametrize(("smallest", "has_bound"), [(1.0, True), (1e-12, False)])
def test_further_starts_stand_in_for_a_missing_bound(smallest, has_bound):
    rows = [[1, 1, 1, 1], [1, 1, 1, -smallest], [1, 2, -1, -1], [2, 1, -1, 1], [1, 1, 2, -1]]
    problem = quadratic([-8, -2, 0, 0], [8, 2, 1, 1], rows=rows, limits=5)
    result = solve(replace(problem, variable_scaling=1, row_scaling=1), GLOBAL)
    restarts = [step for step in result.history if (step.phase, step.kind) == ("global", "l1")]
    assert (result.global_bound is not None, not restarts) == (has_bound, has_bound)


def test_infeasibility_that_only_the_pairs_cause_is_proved():
    result = solve(quadratic([1, 1], rows=-np.eye(2), limits=-1), GLOBAL)
    assert (result.status, result.global_bound.value) == (Status.INFEASIBLE, np.inf)


def test_a_point_below_the_bound_withdraws_it(monkeypatch):
    advance = ScipSearch.advance
    monkeypatch.setattr(ScipSearch, "advance", lambda *given: advance(*given)._replace(bound=1e3))
    result = solve(two_minima(), GLOBAL)
    assert (result.status, result.global_bound) == (Status.CERTIFIED, None)
    assert "withdrawn" in result.detail


def test_a_looser_mipgap_ends_the_search_sooner():
    result = solve(hard(30), {"mipgap": 0.5, **GLOBAL})
    assert result.global_bound.closed
    assert 1e-3 < result.global_bound.relative_gap <= 0.5


def test_a_time_limit_leaves_the_best_point_and_the_gap(monkeypatch):
    monkeypatch.setattr("mpecopt.engine.ledger.PROGRESS_SECONDS", 0.0)
    events, reports = [], []
    clock = property(
        lambda _: 0.0 if any(r.kind == "scip" and r.count > 30 for r in reports) else 1e3
    )
    monkeypatch.setattr(Run, "seconds_left", clock)
    result = solve(hard(), GLOBAL, events.append, reports.append)
    assert result.status is Status.CERTIFIED
    assert not result.global_bound.closed
    assert "time limit" in result.detail
    assert result.global_bound.absolute_gap == result.objective - result.global_bound.value > 0
    bounds = [e.global_bound.value for e in events if isinstance(e, Result) and e.global_bound]
    assert bounds == sorted(bounds)
    assert bounds[-1] == result.global_bound.value
    assert any(each.kind == "scip" and each.bound < each.objective for each in reports)


def test_ctrl_c_reaches_the_caller_with_the_gap_already_shown():
    def interrupt(event):
        if isinstance(event, Result) and event.global_bound:
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        solve(hard(), GLOBAL, interrupt)


def test_the_budgeted_search_gains_and_repeats(monkeypatch):
    budget = replace(effort.QUADRATIC, tree=10, more_tree=0, near=300)
    monkeypatch.setattr(effort, "QUADRATIC", budget)
    first, second = solve(hard(30)), solve(hard(30))
    assert first.objective < solve(hard(30), {"explore": 0}).objective - 1e-3
    assert (first.x == second.x).all()
    assert first.global_bound == second.global_bound


def test_scip_is_imported_only_when_it_is_used(pytestconfig):
    script = (
        "import sys, mpecopt; from tests.support.quadratic import quadratic;"
        "mpecopt.solve(quadratic([-8, 2], [8, 2])); sys.exit('pyscipopt' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=pytestconfig.rootpath, check=True)
