"""No bound and no proof of infeasibility cuts off a point, on steep, tiny and shifted terms."""

import random

import numpy as np
import pytest

from ampl_driver import read_problem
from mpecopt import Status, solve
from tests.support.nl import Model, apply

GLOBAL = {"method": "global", "timelim": 20}
# Each takes t in [0, 1], a steepness, and a function that applies an operator by its name.
TERMS = [
    lambda t, k, f: f("tanh", k * (t - 0.3)),
    lambda t, k, f: f("log", 1 + f("exp", k * (t - 0.4))) / k,
    lambda t, k, f: f("exp", k * (t - 0.5)) / (2 + f("exp", k * (t - 0.5))),
    lambda t, k, f: 1 / (1 + f("exp", k * (0.6 - t))),
    lambda t, k, f: f("exp", -k * t),
    lambda t, k, f: 1e-20 * f("exp", 46 * t),
    lambda t, k, f: 1e13 * f("exp", -30 - 2 / (1 + t)),
    lambda t, k, f: f("log10", t + 1e-12) / 12,
    lambda t, k, f: (f("log", t + 1e-11) / 10 + 1) ** 2,
    lambda t, k, f: 1e-10 / (t + 1e-10),
    lambda t, k, f: (t + 1e-14) ** 0.05,
    lambda t, k, f: 10 * (t - 0.2) ** 2 * (t - 0.9) ** 2,
    lambda t, k, f: f("sin", 7 * t),
    lambda t, k, f: (t - 0.3) ** 2,
]
GRID = np.unique(np.r_[np.linspace(0, 1, 20001), np.logspace(-16, 0, 2000)])
SEEDS = range(12)


def random_function(dice):
    chosen = [
        (dice.choice([-1, -0.4, 0.6, 1]), dice.choice([8, 60, 300]), term)
        for term in dice.sample(TERMS, 3)
    ]
    return lambda t, f: sum(weight * term(t, k, f) for weight, k, term in chosen)


def on_grid(function):
    return function(GRID, lambda name, u: getattr(np, name)(u))


def with_variable(dice):
    """A model whose x, in odd units and from an odd origin, stands for t."""
    model, (origin, width) = Model(), dice.choice([(0, 1), (0, 1e-6), (0, 4e5), (0, 1), (296, 8)])
    x = model.variable("x", origin, origin + width, start=origin + dice.random() * width)
    return model, (x - origin) / width


@pytest.mark.parametrize("seed", SEEDS)
def test_a_bound_is_under_the_lowest_value(seed, tmp_path):
    dice = random.Random(seed)
    (model, t), function = with_variable(dice), random_function(dice)
    model.minimise(function(t, apply))
    result = solve(read_problem(model.write(tmp_path / "model.nl")), GLOBAL)
    lowest = on_grid(function).min()
    assert result.objective <= lowest + 1e-4
    assert result.global_bound is None or result.global_bound.value <= lowest + 1e-6


@pytest.mark.parametrize("seed", SEEDS)
def test_infeasibility_is_proved_only_where_no_point_is_feasible(seed, tmp_path):
    dice = random.Random(1010 + seed)
    (model, t), function = with_variable(dice), random_function(dice)
    margin = dice.choice([-0.05, 0.01])
    model.row("low", function(t, apply), upper=on_grid(function).min() + margin)
    model.minimise(t)
    result = solve(read_problem(model.write(tmp_path / "model.nl")), GLOBAL)
    assert result.status is Status.INFEASIBLE if margin < 0 else result.feasible


def test_the_row_that_is_out_of_range_is_named(tmp_path):
    model = Model()
    x, y = model.variable("x", 0, 1), model.variable("y", 0, 1)
    model.row(
        "kinetics", apply("exp", 90 * x * y) - apply("exp", 90 * x * y - 1e-3) * (1 + y), upper=5
    )
    model.minimise(x * (1 - x) - y * (x + 0.1) * (1.2 - y) + apply("sin", 9 * x * y))
    result = solve(read_problem(model.write(tmp_path / "model.nl")), GLOBAL)
    assert not (result.global_bound and result.global_bound.closed)
    assert "kinetics" in result.detail
