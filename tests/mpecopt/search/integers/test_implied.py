from itertools import product

import numpy as np

from mpecopt import Status, solve
from tests.support.quadratic import quadratic


def test_linear_rows_cut_off_no_whole_point():
    outcomes = set()
    for random in map(np.random.default_rng, range(25)):
        rows, cost = random.integers(-4, 5, (2, 3)) / 10, random.normal(size=3)
        upper = random.integers(-5, 9, 2) / 10
        lower = upper - random.choice([0, 0.1, np.inf], 2)
        points = np.array(list(product(range(-1, 3), repeat=3)))
        fits = ((points @ rows.T <= upper + 1e-9) & (points @ rows.T >= lower - 1e-9)).all(axis=1)
        limits = {"row_lower": lower, "lower": -1, "upper": 2}
        result = solve(quadratic(cost, 0, 0, rows, upper, integers=range(3), **limits))
        assert result.status is (Status.CERTIFIED if fits.any() else Status.INFEASIBLE)
        assert not fits.any() or abs(result.objective - (points[fits] @ cost).min()) < 1e-9
        outcomes.add(result.status)
    assert len(outcomes) == 2
