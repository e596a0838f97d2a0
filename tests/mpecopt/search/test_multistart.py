import numpy as np
import pytest

from mpecopt import Options, Status, solve
from tests.support.quadratic import quadratic, two_minima

FROM_THE_WORSE = {"phase1": "start", "explore": False}


def test_the_best_minimum_is_returned_and_all_are_listed():
    result = solve(two_minima(start=[0, 1]), Options(multistart=6, threads=2, **FROM_THE_WORSE))
    assert result.status is Status.CERTIFIED
    assert result.x == pytest.approx([1, 0], abs=1e-6)
    assert [each.objective for each in result.minima] == pytest.approx([-4, -1])
    assert sum(each.starts for each in result.minima) == 7


def test_the_best_of_a_maximisation_is_the_highest():
    problem = quadratic([8, 2], [-8, -2], start=[0, 1], maximise=True)
    result = solve(problem, Options(multistart=6, threads=1, **FROM_THE_WORSE))
    assert [each.objective for each in result.minima] == pytest.approx([4, 1])


def test_the_seed_decides_and_the_threads_do_not():
    problem = quadratic(-2 - np.arange(12) / 100, 2, pairs=6)

    def minima(**options):
        result = solve(problem, Options(multistart=7, explore=False, **options))
        return [(each.x.tolist(), each.starts) for each in result.minima]

    assert minima(threads=1) == minima(threads=2) != minima(threads=2, seed=1)


def test_an_infeasible_problem_stays_so():
    result = solve(quadratic([1, 1], rows=-np.eye(2), limits=-1), Options(multistart=2))
    assert result.status is Status.INFEASIBLE
    assert result.minima == ()
