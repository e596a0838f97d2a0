"""The feasible point for a solve that is cut short, and when it is renewed."""

import math
from dataclasses import replace
from itertools import takewhile
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linprog

from mpecopt import Options, Result, Status, solve
from mpecopt.engine import fallback
from mpecopt.engine.budget import Budget
from mpecopt.engine.renewal import Renewal
from mpecopt.engine.verdict import Verdict
from mpecopt.expressions.symbolic import Leader
from mpecopt.formulation.model import Model
from mpecopt.mcp.square import Square
from mpecopt.result import Observers
from mpecopt.solver import Compilation
from tests.support.networks import Market


@pytest.fixture(autouse=True)
def _due_after_one_iteration(monkeypatch):
    monkeypatch.setattr(fallback, "LONG", Budget(0, least=1))


def assert_is_cleared(market, x):
    outputs, bids = market.split(x)
    assert np.abs(np.diff(outputs[:, : market.units], axis=0)).max() <= market.ramp + 1e-6
    for hour, loads in enumerate(market.loads):
        costs = np.append(bids[hour], market.costs[market.units :])
        bounds = [(0, capacity) for capacity in market.capacities]
        rows = market.limited, market.room(hour), [np.ones(len(costs))], [loads.sum()]
        assert costs @ outputs[hour] == pytest.approx(linprog(costs, *rows, bounds).fun, rel=1e-7)
        assert outputs[hour].sum() == pytest.approx(loads.sum())
        assert (market.limited @ outputs[hour] <= market.room(hour) + 1e-6).all()


@pytest.mark.parametrize(("hours", "units", "ramp"), [(4, 1, 5), (24, 2, 8), (12, 3, 3)])
def test_the_leader_is_steered_until_its_ramps_hold(hours, units, ramp):
    def cut_short(run):
        for _ in range(2):
            fallback.renew_fallback(run, run.start.z)
        return Verdict(Status.TIME_LIMIT, run.best.point)

    market = Market.random(6, hours, units, seed=1, ramp=ramp)
    result = Compilation().solve(market.problem(), Options(), Observers(), search=cut_short)
    assert [step.kind for step in result.history] == ["central", "steering"]
    assert result.feasible
    assert_is_cleared(market, result.x)


def test_a_solve_shows_better_feasible_points_while_its_relaxation_runs():
    market, events = Market.random(6, 8, 2, seed=2, ramp=8), []
    solve(market.problem(), Options(explore=False), events.append)
    early = takewhile(lambda event: getattr(event, "kind", "") != "branch", events)
    shown = [event for event in early if isinstance(event, Result) and event.feasible]
    assert shown[-1].objective > shown[0].objective
    for result in shown:
        assert_is_cleared(market, result.x)


def test_a_named_leader_is_taken_in_place_of_the_guess():
    problem = Market.random(4, 1, 1, seed=0).problem()
    price, bid = len(problem.start) - 2, len(problem.start) - 1

    def leader_of(problem):
        return list(Square(model := Model(problem)).at(model.start).roles.leader)

    assert leader_of(problem) == [bid]
    named = replace(problem, symbolic=SimpleNamespace(leader=Leader([price], [])))
    assert leader_of(named) == [price]


def attempts_within(timelim, seconds, succeed=True):
    """When attempts of so many seconds begin, if an iteration takes a tenth of a second."""
    renewal, now, begins = Renewal(), 0.0, []
    while (now := now + 0.1) < min(timelim, 100):
        if renewal.is_due(now, timelim, 300):
            begins.append(now)
            renewal.note(now := now + seconds, timelim, seconds, succeed)
    return begins


def test_attempts_take_a_small_share_and_the_last_ends_in_time():
    assert attempts_within(60, 3) == pytest.approx([12, 27, 42, 55.5], abs=0.5)
    assert attempts_within(60, 3, succeed=False) == pytest.approx([12, 39], abs=0.5)


def test_without_a_limit_only_iterations_count():
    assert attempts_within(math.inf, 0) == pytest.approx([30, 90], abs=0.5)
