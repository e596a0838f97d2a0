"""Square systems through `solve`, judged by what defines their solutions."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from mpecopt import Options, Status, solve
from mpecopt.engine import ledger
from tests.support.equilibria import FORMULATIONS, game, linear, payoffs, regret, square
from tests.support.networks import Market, Roads

OWN = {"newton", "central", "pivoting", "proximal"}


def kinds(result):
    return [step.kind for step in result.history if step.phase == "I"]


@pytest.mark.parametrize("degenerate", [False, True])
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_every_bimatrix_game_gets_an_equilibrium(formulation, degenerate):
    for seed, size in enumerate((2, 5, 10, 15, 20, 20)):
        a, b = payoffs(seed, size, degenerate)
        result = solve(game(a, b, formulation))
        assert result.status is Status.CERTIFIED
        assert set(kinds(result)) <= OWN
        assert regret(a, b, result.x) < 1e-7


@pytest.mark.parametrize(
    ("side", "destinations", "redundant"),
    [(3, 2, False), (3, 2, True), (4, 8, True), (6, 3, False)],
)
def test_in_a_traffic_equilibrium_everyone_takes_a_shortest_path(side, destinations, redundant):
    roads = Roads.random(side, destinations, seed=side)
    result = solve(roads.problem(redundant))
    assert result.status is Status.CERTIFIED
    assert kinds(result) == ["newton", "central"]
    times = roads.times(flows := result.x[: len(roads.free)])
    shortest = dijkstra(csr_array((times, (roads.heads, roads.tails))), indices=range(destinations))
    assert flows @ times == pytest.approx((roads.demands * shortest).sum(), rel=1e-8)


def test_spare_variables_move_until_the_rows_outside_the_system_hold():
    market = Market.random(6, 4, 1, seed=1, ramp=5)
    flat = {
        "objective": lambda _: 0.0,
        "gradient": np.zeros_like,
        "hessian": lambda *_: np.zeros(4),
    }
    result = solve(replace(market.problem(), **flat))
    assert (result.status, kinds(result)[-1]) == (Status.CERTIFIED, "steering")
    assert np.abs(np.diff(market.split(result.x)[0][:, 0])).max() <= 5 + 1e-6


def test_each_method_reports_its_progress(monkeypatch):
    monkeypatch.setattr(ledger, "PROGRESS_SECONDS", 0.0)
    reports = []
    solve(linear([[1, -1], [-1, 1]], np.array([-1.0, -1.0])), on_progress=reports.append)
    assert {each.kind for each in reports if each.infeasibility >= 1} >= OWN


def test_proximal_steps_leave_a_minimum_of_the_merit_function():
    # Billups's example: at 0 the residual is 0.01, and it grows towards the solution.
    problem = square(lambda x: (x - 1) ** 2 - 1.01, lambda x: np.diag(2 * (x - 1)), [0.0])
    result = solve(problem)
    assert kinds(result) == ["newton", "central", "newton", "proximal"]
    assert result.x == pytest.approx([1 + 1.01**0.5])


def test_a_market_whose_functions_are_undefined_below_zero():
    # Cournot with the price 1/Q and unit costs c: Q = (n - 1) / sum(c), and q = Q - c Q².
    costs = np.array([1.0, 1.2, 1.4, 9.0])  # the last firm stays out

    def jacobian(q):
        total = q.sum()
        return (1 + np.eye(4)) / total**2 - 2 * q[:, None] / total**3

    result = solve(square(lambda q: costs - 1 / q.sum() + q / q.sum() ** 2, jacobian, np.ones(4)))
    total = 2 / costs[:3].sum()
    assert set(kinds(result)) <= OWN
    assert result.x == pytest.approx(np.maximum(total - costs * total**2, 0), abs=1e-8)


def test_prices_that_merely_vanish_are_no_equilibrium():
    # Only the ratio of the prices matters, and the markets clear where it is 2. From this start,
    # Newton's steps lead to the origin, where the income's equation holds.
    def excess(x):
        with np.errstate(all="ignore"):
            return np.array([*([1, 2] - x[2] / (2 * x[:2])), x[2] - x[0] - 2 * x[1]])

    def jacobian(x):
        settings = np.c_[np.diag(x[2] / (2 * x[:2] ** 2)), -1 / (2 * x[:2])]
        return np.vstack([settings, [-1, -2, 1]])

    result = solve(square(excess, jacobian, [1.0, 1.0, 1.0], lower=[0, 0, -np.inf]))
    assert result.status is Status.CERTIFIED
    assert result.x[0] / result.x[1] == pytest.approx(2, rel=1e-5)


def test_a_system_without_a_solution_is_not_called_solved():
    result = solve(linear([[1, -1], [-1, 1]], np.array([-1.0, -1.0])))
    assert result.status is Status.INFEASIBLE


@pytest.mark.parametrize("options", [Options(preset="paper"), Options(phase1="l1")])
def test_the_paper_and_a_chosen_phase_one_go_their_own_way(options):
    result = solve(linear([[2, 1], [1, 2]], np.array([-1.0, 1.0])), options)
    assert result.x == pytest.approx([0.5, 0], abs=1e-7)
    assert not set(kinds(result)) & OWN


def test_an_objective_chooses_among_the_solutions_even_if_it_is_flat_at_the_start():
    # 0 <= x ⊥ 1 - x >= 0 has the solutions 0 and 1.
    problem = replace(
        linear([[-1.0]], np.array([1.0]), start=np.array([0.1])),
        objective=lambda x: -((x[0] - 0.1) ** 2),
        gradient=lambda x: -2 * (x - 0.1),
        hessian=lambda _x, weight, _: [-2 * weight],
        hessian_structure=([0], [0]),
    )
    assert solve(problem).x == pytest.approx([1], abs=1e-7)


def test_with_the_leader_fixed_the_followers_give_a_first_feasible_point():
    # The leader's u adds to the first row player's payoffs, and should be near 1.
    a, b = payoffs(3, 12)
    followers = game(a, b, "values")
    n, (rows, columns) = len(followers.start), followers.jacobian_structure
    first = np.eye(n)[0]
    problem = replace(
        followers,
        start=np.zeros(n + 1),
        lower=np.append(followers.lower, 0.0),
        upper=np.append(followers.upper, 2.0),
        objective=lambda x: (x[n] - 1) ** 2,
        gradient=lambda x: np.append(np.zeros(n), 2 * (x[n] - 1)),
        hessian=lambda _x, weight, _: [2 * weight],
        hessian_structure=([n], [n]),
        rows=lambda x: followers.rows(x[:n]) - x[n] * first,
        jacobian=lambda x: np.append(followers.jacobian(x), -1.0),
        jacobian_structure=(np.append(rows, 0), np.append(columns, n)),
    )
    # So few iterations that every relaxation stalls.
    result = solve(problem, Options(ipopt={"max_iter": 1}, explore=False))
    assert "newton" in kinds(result)
    assert result.feasible
    assert regret(a + result.x[n] * first[: len(a), None], b, result.x) < 1e-7
