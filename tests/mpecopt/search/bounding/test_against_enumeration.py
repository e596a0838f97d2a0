import numpy as np
import pytest

from mpecopt import Status, solve
from tests.support.bilevel import Bilevel
from tests.support.integers import Leader
from tests.support.lpcc import FREE, PAIRS, ROWS, Lpcc

GLOBAL = {"method": "global"}


def proved(result, optimum):
    assert result.status is Status.CERTIFIED
    assert result.global_bound.closed
    assert result.objective == pytest.approx(optimum, rel=1e-6, abs=1e-6)
    assert result.global_bound.value == pytest.approx(optimum, rel=2e-6, abs=2e-6)


@pytest.mark.parametrize("exponents", [(7, 7, 7), (0, 4, 8)])
@pytest.mark.parametrize("seed", range(6))
def test_bilevel_programs_whose_multipliers_exceed_a_million(seed, exponents):
    bilevel = Bilevel.random(seed, exponents)
    result = solve(bilevel.problem(), GLOBAL)
    proved(result, bilevel.optimum())
    assert result.x.max() > 1e6


@pytest.mark.parametrize("seed", [3, 6, 7, 9, 10, 22])
def test_two_sided_pairs_in_any_units(seed):
    lpcc, random = Lpcc.random(seed), np.random.default_rng(seed)
    units = (10 ** random.uniform(-4, 4, count) for count in (PAIRS + FREE, PAIRS + ROWS))
    result, lowest = solve(lpcc.problem(*units), GLOBAL), lpcc.lowest()
    optimum = -lowest if lpcc.maximise else lowest
    if lowest == np.inf:
        assert (result.status, result.global_bound.value) == (Status.INFEASIBLE, optimum)
    elif lowest == -np.inf:
        assert (result.status, result.global_bound) == (Status.UNBOUNDED, None)
    else:
        proved(result, optimum)


@pytest.mark.parametrize(
    "seed", [80, 120, 133]
)  # without a lower limit, SCIP "proves" an optimum here
def test_an_unbounded_branch_is_not_lost(seed):
    lpcc = Lpcc.random(seed)
    assert lpcc.lowest() == -np.inf
    assert solve(lpcc.problem(), GLOBAL).status is Status.UNBOUNDED
    default = solve(lpcc.problem())
    assert default.global_bound is None
    if default.status is not Status.UNBOUNDED:  # its first branch has a minimum
        assert default.status is Status.CERTIFIED
        assert "unbounded on another branch" in default.detail


@pytest.mark.parametrize("seed", range(3))
def test_integers_go_along(seed):
    leader = Leader.random(seed)
    result = solve(leader.problem())
    proved(result, leader.optimum())
    assert (result.x[:3] == result.x[:3].round()).all()
    assert "local" not in result.detail
