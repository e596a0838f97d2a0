"""Stating followers in an .nl file, and the conditions that are derived from them."""

import re
from math import inf

import numpy as np
import pytest

from ampl_driver import InputError
from mpecopt import Status
from mpecopt.expressions.walks import degrees
from mpecopt.reductions.followers.derived import kkt_draft
from mpecopt.reductions.followers.elimination import some_solution
from tests.support.followers import OBJECTIVE, ROW, VARIABLE, Levels, bidding
from tests.support.nl import apply


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("ends", [(3, inf), (-inf, -1), (3, 3), (3, 4), (-4, -1), (-5, 5)])
def test_duals_are_the_rates_of_the_followers_objective(tmp_path, sense, ends):
    m = Levels()
    dual, y, z = m.variable("dual"), m.choice("y"), m.choice("z", 2, 6)
    m.limit("limit", y, *ends, dual=dual)
    m.wants(sense * ((y - 1) ** 2 + 3 * z), maximise=sense < 0)
    result, best = m.solve(tmp_path), np.clip(1, *ends)
    rate = sense * 2 * (best - 1)
    assert result.status is Status.CERTIFIED
    assert result.x == pytest.approx([rate, best, 2], abs=1e-6)
    assert [*result.duals, *result.bound_duals] == pytest.approx([rate, 0, 0, 3 * sense], abs=1e-6)


def test_bounds_add_no_variables(tmp_path):
    draft = kkt_draft(bidding().problem(tmp_path), linearised=False)
    assert (len(draft.variables), len(draft.pairs)) == (5, 3)


def test_a_bound_on_a_dual_is_the_leaders(tmp_path):
    m = bidding()
    m.variables[1].upper = 65
    assert m.solve(tmp_path).objective == pytest.approx((65 - 10) * 20)


def test_price_times_output_on_a_congested_line_becomes_linear(tmp_path):
    """The line carries 25 from the rival at 20. The leader sells the other 35 at the peak's 80."""
    m = Levels()
    bid, price = m.variable("bid", 0, 100), m.variable("price")
    own, rival, peak = (m.choice(name, 0, 70) for name in ("own", "rival", "peak"))
    angle = m.choice("angle")
    m.limit("here", own + peak + 7.3 * angle, 60, 60, dual=price)
    m.limit("there", rival - 7.3 * angle, 0, 0)
    m.limit("line", 7.3 * angle, -25, 25)
    m.wants(bid * own + 20 * rival + 80 * peak)
    m.maximise((price - 10) * own)
    assert degrees([kkt_draft(m.problem(tmp_path), linearised=True).objective]) == [1]
    result = m.solve(tmp_path)
    assert (result.objective, result.global_bound.value) == pytest.approx((70 * 35, 70 * 35))
    assert result.duals == pytest.approx([80, 20, -60])


def test_a_product_that_no_identity_gives_is_kept(tmp_path):
    m = bidding()
    m.objectives[-1].body = m.variables[0] * m.variables[2] + m.variables[1] * m.variables[3]
    m.limit("emissions", m.variables[2] + 2 * m.variables[3], upper=90)
    problem = m.problem(tmp_path)
    assert kkt_draft(problem, linearised=True).objective is problem.symbolic.expressions().objective


@pytest.mark.parametrize("seed", range(20))
def test_elimination_solves_just_the_consistent_systems(seed):
    random = np.random.default_rng(seed)
    matrix = random.integers(-3, 4, (12, 9)) * (random.random((12, 9)) < 0.25)
    right = matrix @ random.normal(size=9) + (seed % 2) * random.normal(size=12)
    rows = [{int(at): float(row[at]) for at in np.flatnonzero(row)} for row in matrix]
    found = some_solution(list(zip(rows, right, strict=True)))
    assert (found is None) == bool(seed % 2)
    if found is not None:
        assert matrix @ [found.get(at, 0.0) for at in range(9)] == pytest.approx(right)


def with_a_pair(m):
    m.pair("choice", m.variables[2], m.variables[0])
    m.mark(ROW, 1, 1)


SLIPS = {
    "follower 2 needs exactly one objective": lambda m: m.mark(VARIABLE, 0, 2),
    "but has objective 1 and objective 2": lambda m: m.mark(OBJECTIVE, 1, 1),
    "follower 2 has no variable": lambda m: m.mark(OBJECTIVE, 1, 2),
    "suffix follower of bid is -1": lambda m: m.mark(VARIABLE, 0, -1),
    "price has two owners": lambda m: m.mark(VARIABLE, 1, 1),
    "is so on bid, price, balance": lambda m: m.mark(VARIABLE, 0, 1, "follower_dual"),
    "balance, which is no follower's": lambda m: m.mark(ROW, 0, 0),
    "follower 1 has the pair choice": with_a_pair,
    "depends on price, its own dual": lambda m: m.limit("cap", m.variables[1] + m.variables[2]),
    "concave kink": lambda m: m.limit("size", apply("abs", m.variables[2]), lower=9),
}


@pytest.mark.parametrize("words", SLIPS)
def test_each_slip_is_named(tmp_path, words):
    SLIPS[words](m := bidding())
    with pytest.raises(InputError, match=re.escape(words)):
        m.problem(tmp_path)


def test_the_command_answers_for_the_leaders_objective_and_writes_the_model(solver):
    solution = solver.solve(bidding(), "writemodel=derived.txt")
    assert (solution.code, solution.objno, len(solution.x)) == (0, 1, 5)
    assert solution.duals == pytest.approx([70])
    lines = (solver.folder / "derived.txt").read_text("utf-8").splitlines()
    assert "balance: output0 + output1 + output2 - 60 = 0;" in lines
    assert "stationarity(output0): bid - price complements 0 <= output0 <= 50;" in lines
    assert "overwrite" in solver.refusal("model.nl", "writemodel=model.nl", status=2)


def test_a_failure_is_told_in_the_users_names(solver):
    m = bidding()
    m.variables[2].start, m.variables[4].start, m.variables[1].start = 30, 30, 10
    solution = solver.solve(m, "method=certify")
    assert solution.code == 510
    assert "follower's optimality in output2" in solution.message
