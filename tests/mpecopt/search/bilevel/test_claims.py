"""Code 0 means that each follower is at its optimum, and a bound holds for the stated model."""

import math
from dataclasses import replace

import pytest

import mpecopt
from mpecopt import Result, Status
from tests.support.followers import Levels, bidding
from tests.support.nl import apply


def two_wells(integers=0):
    """The follower's KKT points are -1, 0 and 2. It chooses 2, and the leader would like 0."""
    m = Levels(integers=integers)
    x, y = m.variable("x", 0, 5), m.choice("y", -1, 2)
    m.wants(-(y**2))
    m.minimise((x - 1) ** 2 + y**2)
    return m


@pytest.mark.parametrize("integers", [0, 1])
def test_no_answer_on_the_way_claims_a_point_that_the_follower_would_leave(tmp_path, integers):
    events = []
    result = two_wells(integers).solve(tmp_path, events.append)
    assert (result.status, result.objective) == (Status.CERTIFIED, pytest.approx(4))
    shown = [each for each in events if isinstance(each, Result) and each.feasible]
    assert shown
    assert all(each.x[1] == pytest.approx(2) for each in shown)
    assert result.history == tuple(each for each in events if not isinstance(each, Result))


def test_an_optimum_at_which_the_follower_has_no_multipliers(tmp_path):
    """The follower must take 0, and has multipliers only at x = 0, where the leader gets 4."""
    m = Levels()
    x, y = m.variable("x", -1, 3), m.choice("y", -1, 1)
    m.limit("point", y**2, upper=0)
    m.wants(x * y)
    m.minimise((x - 2) ** 2 + y**2)
    result = m.solve(tmp_path, method="global")
    assert (result.status, result.objective) == (Status.CERTIFIED, pytest.approx(0, abs=1e-6))
    assert result.global_bound.closed


def test_a_response_that_the_leader_forbids_is_proved_infeasible(tmp_path):
    m = two_wells()
    m.row("forbidden", m.variables[1], upper=1)
    result = m.solve(tmp_path)
    assert (result.status, result.global_bound.value) == (Status.INFEASIBLE, math.inf)


def test_a_cut_holds_only_where_its_response_is_feasible(tmp_path):
    """The follower takes the end of [-1, x] that is further from 0, so -1 needs x <= 1."""
    m = Levels()
    x, y = m.variable("x", 0, 3, 3), m.choice("y", -1, 5)
    m.limit("reach", y - x, upper=0)
    m.wants(-(y**2))
    m.minimise(y - 0.5 * x)
    result = m.solve(tmp_path, method="global")
    assert result.x == pytest.approx([1, -1], abs=1e-5)
    assert result.status is Status.CERTIFIED
    assert result.global_bound.closed


def test_an_optimum_that_is_not_attained_gets_no_certificate(tmp_path):
    """The follower takes floor(x), so x - 2 floor(x) nears 1 from below as x nears 1."""
    m = Levels(integers=1)
    x, y = m.variable("x", 0, 1.5), m.choice("y", 0, 1)
    m.limit("reach", y - x, upper=0)
    m.wants(y, maximise=True)
    m.maximise(x - 2 * y)
    result = m.solve(tmp_path, method="global")
    assert (result.status, result.x[1]) == (Status.UNCERTIFIED, 0)
    assert 0.999 < result.objective < 1 <= result.global_bound.value + 1e-9
    assert "not be attained" in result.detail


def test_a_follower_that_cannot_be_bounded_is_named(tmp_path):
    m = Levels()
    x, y = m.variable("x", 1, 2), m.choice("y", -3, 3, of=4)
    m.wants(apply("atan", y**2 - x * y) - 0.1 * y, of=4)
    m.minimise((x - 1.5) ** 2 + y)
    result = m.solve(tmp_path)
    assert (result.status, result.certificate) == (Status.UNCERTIFIED, None)
    assert "not proved that follower 4" in result.detail


def test_a_follower_without_an_optimum_is_not_solved(tmp_path):
    m = Levels()
    x, y = m.variable("x", 1, 2), m.choice("y")
    m.wants(y**3 - 3 * x * y)
    m.minimise(x + y)
    assert not m.solve(tmp_path).feasible


def test_a_follower_with_convex_kinks_needs_no_cut(tmp_path):
    """A lasso: each weight is its datum, moved towards zero by the leader's penalty."""
    m = Levels()
    penalty, y, z = m.variable("penalty", 0, 9), m.choice("y"), m.choice("z")
    sizes = apply("abs", y) - apply("min", z, -z)
    m.wants(-((y - 3) ** 2 + (z + 0.5) ** 2) / 2 - penalty * sizes, maximise=True)
    m.minimise((y - 2) ** 2 + z**2)
    result = m.solve(tmp_path)
    assert result.status is Status.CERTIFIED
    assert result.x == pytest.approx([1, 2, 0], abs=1e-5)
    assert all(step.phase != "follower" for step in result.history)


def test_a_follower_with_a_concave_kink(tmp_path):
    """It takes the end that is further from x, so the leader needs x <= 0 to get the upper one."""
    m = Levels()
    x, y = m.variable("x", -2, 2), m.choice("y", -3, 3)
    m.wants(apply("abs", y - x), maximise=True)
    m.minimise((x - 0.5) ** 2 - y)
    result = m.solve(tmp_path)
    assert result.status is Status.CERTIFIED
    assert result.x == pytest.approx([0, 3], abs=1e-5)


def test_a_game_of_players_that_are_not_convex(tmp_path):
    """Each goes to the end that is further from half the other's choice. (0, 0) is stationary."""
    m = Levels()
    first, second = m.choice("a", -1, 2, of=1), m.choice("b", -1, 1, of=2)
    m.wants((first - second / 4) ** 2, of=1, maximise=True)
    m.wants((second - first / 4) ** 2, of=2, maximise=True)
    result = m.solve(tmp_path)
    assert result.status is Status.CERTIFIED
    assert result.x == pytest.approx([2, -1])


def test_certify_finds_the_multipliers_and_checks_the_follower(tmp_path):
    problem = two_wells().problem(tmp_path)
    best, stationary = (
        mpecopt.solve(replace(problem, start=[1, y]), {"method": "certify"}) for y in (2, 0)
    )
    assert (best.status, stationary.status) == (Status.CERTIFIED, Status.POINT_INFEASIBLE)
    assert [(v.kind, v.name) for v in stationary.violations] == [("optimality", "y")]

    m = Levels()
    x, y = m.variable("x", 0, 5, 1.5), m.choice("y", start=1.5)
    m.limit("above", y - x, lower=0)
    m.wants(y**2)
    m.minimise((x - 1) ** 2 + (y - 2) ** 2)
    result = m.solve(tmp_path, method="certify")
    assert (result.status, *result.duals) == (Status.CERTIFIED, pytest.approx(3))


def test_a_tie_is_reported_with_the_worst_value(tmp_path):
    result = bidding().solve(tmp_path)
    assert result.objective == pytest.approx(1200)
    assert "not unique" in result.detail
    assert float(result.detail.split()[-1]) == pytest.approx(0, abs=1e-4)


def test_a_price_that_is_not_unique_is_reported_through_a_named_profit(tmp_path):
    """Units 0 and 1 just meet the demand, so any price from 30 to 70 clears the market."""
    m = bidding(capacities=(20, 40, 60))
    m.variables[0].upper, profit = 20, m.variable("profit")
    m.row("definition", m.objectives.pop().body - profit, 0, 0)
    m.maximise(profit)
    result = m.solve(tmp_path)
    assert result.objective == pytest.approx(1200)
    assert float(result.detail.split()[-1]) == pytest.approx(400)


def test_a_unique_response_on_a_kink_is_not_reported(tmp_path):
    m = Levels()
    x, y = m.variable("x", -1, 1), m.choice("y", 0, 5)
    m.wants((y - x) ** 2)
    m.minimise(2 * y - x)
    result = m.solve(tmp_path)
    assert (result.objective, result.detail) == (pytest.approx(0, abs=1e-6), "")


def test_a_large_part_of_a_follower_does_not_hide_a_small_one(tmp_path):
    m = two_wells()
    m.objectives[0].body += 1e8 * m.choice("large", 1, 2)
    assert m.solve(tmp_path).objective == pytest.approx(4)


def test_a_response_on_a_nonlinear_equation_gives_a_local_minimum(tmp_path):
    """The follower takes y = -sqrt(x / 2). The leader would like the other stationary point."""
    m = Levels()
    x, y, z = m.variable("x", 1, 2), m.choice("y", -3, 3), m.choice("z", -3, 3)
    m.limit("circle", y**2 + z**2 - x, 0, 0)
    m.wants(y + z)
    m.minimise(x - y)
    result = m.solve(tmp_path)
    assert (result.status, result.objective) == (Status.CERTIFIED, pytest.approx(1 + 0.5**0.5))
    assert not result.global_bound.closed
