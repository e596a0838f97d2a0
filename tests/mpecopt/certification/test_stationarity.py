import pytest

from mpecopt import Options, Status, solve
from tests.support.quadratic import b_but_not_s, quadratic

CERTIFY = Options(method="certify")


# At the origin, and without rows, the gradient's entries are the sides' multipliers.
@pytest.mark.parametrize(
    ("gradient", "pairs", "kind"),
    [
        ([1, 2], 1, "S"),
        ([0, -1], 1, "M"),
        ([-1, -2], 1, "C"),
        ([1, -1], 1, "A"),
        ([-1, -2, 1, -1], 2, "W"),
        ([1, 1, 1], 1, "none"),
    ],
)
def test_a_point_of_each_class(gradient, pairs, kind):
    result = solve(quadratic(gradient, pairs=pairs), CERTIFY)
    assert str(result.stationarity) == kind
    assert result.status is (Status.CERTIFIED if kind == "S" else Status.DESCENT)


@pytest.mark.parametrize("method", ["certify", "mpecopt"])
def test_b_stationary_without_being_s_stationary(method):
    result = solve(b_but_not_s(), Options(method=method))
    assert result.status is Status.CERTIFIED
    assert result.x == pytest.approx(0, abs=1e-6)
    assert result.certificate.proof == "tree"
    assert str(result.stationarity) == "M"


def test_the_strongest_of_many_multipliers_counts():
    """With the row y <= x, they are (1 - t, t - 1) for any t >= 0, and only t = 1 is strong."""
    assert str(solve(quadratic([1, -1], rows=[[-1, 1]]), CERTIFY).stationarity) == "S"


def test_a_search_that_is_cut_short_says_at_least(monkeypatch):
    """With the row x <= y, the multipliers (t - 1, -t - 1) are C at t = 0, and M only at t = 1."""
    problem = quadratic([-1, -1], rows=[[1, -1]])
    assert str(solve(problem, CERTIFY).stationarity) == "M"
    monkeypatch.setattr("mpecopt.certification.stationarity.MOST_LPS", 1)
    assert str(solve(problem, CERTIFY).stationarity) == "at least C"
