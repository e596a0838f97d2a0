"""Random bilevel programs, against optima that are found without the solver."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog, minimize_scalar

from mpecopt import Status
from tests.support.bilevel import FOLLOWER, LEADER, LIMITS, Bilevel
from tests.support.followers import Levels


def dot(factors, variables):
    return sum(float(factor) * each for factor, each in zip(factors, variables, strict=True))


def assert_optimal(result, value):
    assert result.status is Status.CERTIFIED
    assert result.objective == pytest.approx(value, rel=1e-5, abs=1e-5)
    assert result.global_bound.closed


@pytest.mark.parametrize("seed", range(8))
def test_linear_followers_in_either_sense_and_with_rows_either_way(tmp_path, seed):
    program, m = Bilevel.random(seed, exponents=(0, 0, 1)), Levels()
    v = [m.variable(f"x{i}", 0, 10) for i in range(LEADER)]
    v += [m.choice(f"y{i}", 0, 10) for i in range(FOLLOWER)]
    for row in range(LIMITS):
        normal, side = program.rows[row], float(program.sides[row])
        if (seed + row) % 3 == 0:
            m.limit(f"r{row}", dot(-normal, v), upper=-side)
        else:  # no point within the bounds reaches the far end of this range
            m.limit(f"r{row}", dot(normal, v), side, 1e3 if (seed + row) % 3 == 1 else np.inf)
    sense = (-1) ** seed
    m.wants(dot(sense * program.cost, v[LEADER:]), maximise=sense < 0)
    m.minimise(dot(program.goal, v))
    assert_optimal(m.solve(tmp_path), program.optimum())


@pytest.mark.parametrize("seed", range(6))
def test_quadratic_followers(tmp_path, seed):
    """For each state of the follower's bounds and range, the leader's problem is an LP."""
    random, m = np.random.default_rng(seed), Levels()
    root, coupling = random.integers(-3, 4, (2, 3)), random.integers(-5, 6, (3, 2))
    hessian, shift = root.T @ root, random.integers(-9, 10, 3)
    normal, goal = random.integers(1, 4, 5), random.integers(-9, 10, 5)
    x = [m.variable(f"x{i}", -2, 2) for i in range(2)]
    y = [m.choice(f"y{i}", -1, 3) for i in range(3)]
    m.limit("range", dot(normal, x + y), -2, 4)
    slopes = [dot([*coupling[i], *hessian[i] / 2], x + y) + float(shift[i]) for i in range(3)]
    m.wants(sum(each * slope for each, slope in zip(y, slopes, strict=True)))
    m.minimise(dot(goal, x + y))

    # The unknowns are x, y, the range's value and dual, and the duals of the bounds.
    equations = np.c_[coupling, hessian, np.zeros(3), -normal[2:], -np.eye(3)]
    equations, right = np.r_[equations, [np.r_[normal, -1, np.zeros(4)]]], np.r_[-shift, 0]
    values = []
    for states in product(range(3), repeat=4):
        ends = zip(states, [(-1, 3)] * 3 + [(-2, 4)], strict=True)
        primal = [((low, low), (high, high), (low, high))[state] for state, (low, high) in ends]
        *of_bounds, of_range = [((0, None), (None, 0), (0, 0))[state] for state in states]
        bounds = [(-2, 2)] * 2 + [*primal, of_range, *of_bounds]
        lp = linprog(np.r_[goal, np.zeros(5)], A_eq=equations, b_eq=right, bounds=bounds)
        values += [lp.fun] if lp.success else []
    assert_optimal(m.solve(tmp_path), min(values))


@pytest.mark.parametrize("seed", range(5))
def test_integer_followers(tmp_path, seed):
    random, m = np.random.default_rng(seed), Levels(integers=4)
    v = [m.variable(f"x{i}", 0, 3) for i in range(2)] + [m.choice(f"y{i}", 0, 3) for i in range(2)]
    rows, goal, cost = (random.integers(-5, 6, shape) for shape in ((2, 4), 4, 2))
    for number, row in enumerate(rows):
        m.limit(f"r{number}", dot(row / 2, v), upper=2.2)
    m.wants(dot(cost, v[2:]))
    m.minimise(dot(goal, v))
    values = []
    for x in product(range(4), repeat=2):
        open_ = [y for y in product(range(4), repeat=2) if (rows @ (x + y) / 2 <= 2.2).all()]
        values += [goal @ (x + y) for y in open_ if cost @ y == min(cost @ z for z in open_)]
    assert_optimal(m.solve(tmp_path, method="global"), min(values))


@pytest.mark.parametrize(("seed", "unit", "offset"), [(0, 1, 0), (1, 1e-7, 0), (2, 1e5, 1e9)])
def test_a_follower_with_two_wells_in_any_units(tmp_path, seed, unit, offset):
    """It takes the right well just if x <= tie. The leader would like that well at a larger x."""
    random, m = np.random.default_rng(seed), Levels()
    tie, wish = random.uniform(-0.3, 0.3), random.uniform(0.4, 0.6)
    x, y = m.variable("x", -1, 1), m.choice("y", -2, 2)
    m.wants(unit * ((y**2 - 1) ** 2 + (x - tie) * y) + offset)
    m.minimise((x - wish) ** 2 + 0.5 * (y - 1) ** 2)

    def leader(x):
        roots = np.roots([4, 0, -4, x - tie]).real
        return (x - wish) ** 2 + 0.5 * ((roots.max() if x <= tie else roots.min()) - 1) ** 2

    sides = [minimize_scalar(leader, bounds=ends).fun for ends in ((-1, tie), (tie, 1))]
    assert_optimal(m.solve(tmp_path), min(leader(tie), *sides))
