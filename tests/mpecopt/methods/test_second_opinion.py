from dataclasses import replace

import numpy as np
import pytest

from mpecopt import Status, solve
from mpecopt.engine.nlps import solve_relaxed
from tests.support.quadratic import quadratic


@pytest.mark.parametrize(
    ("iterations", "status"), [(500, Status.INFEASIBLE), (1, Status.ITERATION_LIMIT)]
)
def test_only_a_finished_penalty_confirms_that_the_pairs_conflict(monkeypatch, iterations, status):
    def hurried(run, relaxation, tau, start, demand):
        demand = replace(demand, iterations=iterations) if relaxation.is_penalty else demand
        return solve_relaxed(run, relaxation, tau, start, demand)

    monkeypatch.setattr("mpecopt.methods.homotopy.solve_relaxed", hurried)
    both_above_a_half = quadratic([1, 1], rows=-np.eye(2), limits=-0.5)
    result = solve(both_above_a_half, {"explore": 0})
    assert (result.status, result.feasible) == (status, False)
