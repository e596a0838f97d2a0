from dataclasses import replace

import numpy as np
import pytest

from mpecopt import Status, solve
from mpecopt.engine.nlps import solve_relaxed
from mpecopt.nlp import ipopt
from mpecopt.nlp.iterate import NlpStatus
from tests.support.quadratic import quadratic


@pytest.mark.parametrize(
    ("iterations", "status"), [(500, Status.INFEASIBLE), (1, Status.ITERATION_LIMIT)]
)
def test_only_a_finished_penalty_confirms_that_the_pairs_conflict(monkeypatch, iterations, status):
    def hurried(run, relaxation, tau, start, settings):
        settings = replace(settings, iterations=iterations) if relaxation.is_penalty else settings
        return solve_relaxed(run, relaxation, tau, start, settings)

    monkeypatch.setattr("mpecopt.methods.homotopy.solve_relaxed", hurried)
    both_above_a_half = quadratic([1, 1], rows=-np.eye(2), limits=-0.5)
    result = solve(both_above_a_half, {"explore": 0, "nlp_solver": "ipopt"})
    assert (result.status, result.feasible) == (status, False)


def test_a_penalty_cannot_call_rows_infeasible_that_a_relaxation_has_met(monkeypatch):
    solve_with_ipopt = ipopt.solve

    def failing_on_penalties(nlp, *given):
        iterate, has_products = solve_with_ipopt(nlp, *given), len(nlp.row_lower) > 2
        return iterate if has_products else replace(iterate, status=NlpStatus.INFEASIBLE)

    monkeypatch.setattr(ipopt, "solve", failing_on_penalties)
    result = solve(
        quadratic([1, 1], rows=-np.eye(2), limits=-0.5), {"explore": 0, "nlp_solver": "ipopt"}
    )
    assert ("l1", "infeasible") in {(step.kind, step.outcome) for step in result.history}
    assert result.status is Status.ITERATION_LIMIT
