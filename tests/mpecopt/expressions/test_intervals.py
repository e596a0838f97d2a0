"""Intervals enclose the values at points, forwards and backwards."""

import math
import random

import pytest

from mpecopt.expressions.evaluation import Values
from mpecopt.expressions.graph import Graph
from mpecopt.expressions.intervals import Interval, Intervals
from mpecopt.expressions.operators import OPERATORS, Op
from mpecopt.expressions.walks import ordered

BINARY = (Op.TIMES, Op.DIVIDE, Op.MIN, Op.MAX, Op.ATAN2, Op.LT, Op.POWER)
UNARY = [op for op in OPERATORS if OPERATORS[op].inverse] + [Op.SIN, Op.COS, Op.COSH, Op.ABS]


def expression(dice, graph, depth):
    if not depth:
        return dice.choice([1, -3, 40]) * graph.variable(dice.randrange(2)) + dice.choice([0, 0.5])
    a, b = (expression(dice, graph, dice.randrange(depth)) for _ in range(2))
    shapes = a - b, a.apply(dice.choice(BINARY), b), a.apply(dice.choice(UNARY))
    return dice.choice([*shapes, a ** dice.choice([2, 3, -1, -2, 0.5, -0.5])])


@pytest.mark.parametrize("seed", range(4))
def test_no_point_is_cut_off(seed):
    dice, checked = random.Random(seed), 0
    for _ in range(400):
        root = expression(dice, Graph(), 3)
        x = [dice.choice([0.0, 1.0, dice.uniform(-30, 30), dice.gauss(0, 1)]) for _ in range(2)]
        lower, upper = (
            [v + sign * dice.choice([0, 0.1, 5, math.inf]) for v in x] for sign in (-1, 1)
        )
        values, order = Values(x), ordered([root])
        if all(abs(values[node]) < 1e15 for node in order):
            limit = Interval(values[root] - dice.choice([0, 1]), values[root])
            bounds = Intervals(lower, upper).narrowed(order, [(root, limit.widened(1e3))])
            for node in order:
                low, high = bounds[node].widened(1e3)
                assert low <= values[node] <= high
            checked += 1
    assert checked > 100


def test_a_limit_on_a_function_narrows_its_variables():
    graph = Graph()
    x, y = graph.variable(0), graph.variable(1)
    root = (2 * x).apply(Op.EXP) + y**2
    bounds = Intervals([0, 1], [9, 9]).narrowed(ordered([root]), [(root, Interval(high=5))])
    assert (*bounds[x], *bounds[y]) == pytest.approx((0, math.log(2), 1, 2))
    assert Intervals([0, 1], [9, 9]).narrowed(ordered([root]), [(root, Interval(high=1))]) is None
