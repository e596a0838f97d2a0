import pytest

from mpecopt import solve
from tests.support.quadratic import quadratic


def test_flips_find_what_no_linearisation_shows(without_scip, monkeypatch):
    """The LPEC would flip all five pairs, and four of those lose more than the fifth gains."""
    gradient, curvature = [-3, -2] * 4 + [-4, -2], [90, 2] * 4 + [4, 2]
    problem = quadratic(gradient, curvature, pairs=5, start=[0, 1] * 5)
    monkeypatch.setattr("mpecopt.methods.improve.paths.uses_interior", lambda _: False)
    assert solve(problem, {"phase1": "start"}).objective == pytest.approx(-6)
    monkeypatch.setattr("mpecopt.methods.improve.flips.MOST_FLIPS", 0)
    assert solve(problem, {"phase1": "start"}).objective == pytest.approx(-5)
