"""What follows when our own method fails on a branch."""

from dataclasses import replace

import pytest

from mpecopt import Status, solve
from mpecopt.engine import nlp_solvers
from mpecopt.nlp.iterate import NlpStatus
from tests.support.quadratic import with_a_priced_row


def attempts_if_lost(monkeypatch, lost):
    """From a feasible start, while these kinds of attempt end far from the rows."""
    own, ipopt, made = nlp_solvers.by_interior, nlp_solvers.by_ipopt, []

    def by_interior(run, nlp, start, settings, monitor):
        made.append("stiff" if settings.stiff else "elastic")
        found = own(run, nlp, start, settings, monitor)
        astray = replace(found, z=found.z + 10, status=NlpStatus.INFEASIBLE)
        return astray if made[-1] in lost else found

    def by_ipopt(*given):
        made.append("ipopt")
        return ipopt(*given)

    monkeypatch.setattr(nlp_solvers, "by_interior", by_interior)
    monkeypatch.setattr(nlp_solvers, "by_ipopt", by_ipopt)
    problem = replace(with_a_priced_row(), start=[1.0, 0.0, 1.0], start_duals=[0.0, -1.0])
    result = solve(problem, {"phase1": "start", "explore": 0})
    assert result.status is Status.CERTIFIED
    assert result.x == pytest.approx([2, 0, 3], abs=1e-6)
    return made


def test_a_lost_branch_is_solved_again_with_stiffer_rows(monkeypatch):
    assert attempts_if_lost(monkeypatch, {"elastic"}) == ["elastic", "stiff"]


def test_ipopt_takes_a_feasible_start_that_was_lost_twice(monkeypatch):
    assert attempts_if_lost(monkeypatch, {"elastic", "stiff"})[:3] == ["elastic", "stiff", "ipopt"]
