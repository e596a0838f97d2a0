"""Whatever is said of a random nonsmooth model must hold in plain Python."""

import random

import numpy as np
import pytest

from ampl_driver import read_problem
from mpecopt import Status, solve
from tests.support.algebra import KINKS, SMOOTH, SWITCHES, Exact, random_model

FAMILIES = {"kinks": [SMOOTH, KINKS, KINKS], "switches": [SMOOTH, KINKS, SWITCHES]}
STEP = 1e-5


def solved(path, families, seed):
    dice = random.Random(seed)
    model = random_model(dice, families)
    for variable in model.variables:
        variable.lower, variable.upper, variable.start = -1, 1, dice.choice([0, dice.random()])
        model.objectives[0].body += 0.3 * (variable - dice.uniform(-1, 1)) ** 2

    def at(x):
        objective, *rows = (Exact(x)(each).value for each in model.objectives + model.rows)
        return objective, max(rows) - 1

    result = solve(read_problem(model.write(path, names=False)), {"explore": False})
    objective, excess = at(result.x)
    assert result.objective == pytest.approx(objective), seed
    assert result.feasible == (excess <= 1e-6), seed
    if result.status is Status.CERTIFIED:
        for step in np.random.default_rng(seed).uniform(-STEP, STEP, (30, len(result.x))):
            nearby, miss = at(np.clip(result.x + step, -1, 1))
            assert miss > max(excess, 0) or nearby > objective - STEP / 50, seed
    return result


@pytest.mark.parametrize("family", FAMILIES)
def test_no_certified_point_has_a_better_neighbour(tmp_path, family):
    results = [solved(tmp_path / "model.nl", FAMILIES[family], seed) for seed in range(16, 28)]
    assert sum(result.status is Status.CERTIFIED for result in results) >= 7
