"""The gate against exact enumeration, on cones whose coefficients span 1e-6 to 1e6."""

from collections import Counter

import numpy as np

from mpecopt import Options, Status, solve
from tests.support.quadratic import quadratic
from tests.support.rational import steepest_ray


def wide_cone(seed):
    random = np.random.default_rng(seed)
    pairs, m = random.integers(1, 3), random.integers(1, 5)
    n = 2 * pairs + random.integers(0, 2) + (pairs == 1)

    def numbers(signs, *shape):
        return random.choice(signs, shape) * 10 ** random.uniform(-6, 6, shape)

    return numbers([-1, 0, 1, 1], n), pairs, numbers([-1, -1, 0, 1, 1], m, n)


def verdict_and_truth(seed):
    gradient, pairs, rows = wide_cone(seed)
    result = solve(quadratic(gradient, 0, pairs, rows, lower=0.0), Options(method="certify"))
    return result.status, steepest_ray(gradient, pairs, rows) < 0


def test_the_gate_may_be_undecided_but_is_never_wrong():
    outcomes = Counter(verdict_and_truth(seed) for seed in range(100))
    assert outcomes[Status.CERTIFIED, True] == outcomes[Status.DESCENT, False] == 0
    assert min(outcomes[Status.CERTIFIED, False], outcomes[Status.DESCENT, True]) >= 25


def test_the_enumeration_knows_a_descent_that_only_the_pair_forbids():
    rows = np.array([[-4.0, 0, 1], [0, -4, 1]])
    assert steepest_ray([1, 1, -1], 1, rows) == 0
    assert steepest_ray([1, 1, -1], 0, rows) * 3 == -1
