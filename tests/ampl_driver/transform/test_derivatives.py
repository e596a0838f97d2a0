"""Values and gradients of random models, against plain Python and complex-step derivatives."""

import cmath
import operator
import random

import numpy as np
import pytest

from ampl_driver import read_problem
from tests.support.nl import Defined, Expression, Model, Variable, apply

OPERATIONS = {0: operator.add, 1: operator.sub, 2: operator.mul, 3: operator.truediv}
OPERATIONS |= {5: operator.pow, 16: operator.neg, 41: cmath.sin, 54: lambda *terms: sum(terms)}
SHAPES = [
    lambda a, b, c: a + b,
    lambda a, b, c: a - b,
    lambda a, b, c: a * b,
    lambda a, b, c: a / (2 + b * b),
    lambda a, b, c: apply("sum", a, b, c),
    lambda a, b, c: apply("sin", a),
    lambda a, b, c: (a + 1) ** 2,
    lambda a, b, c: -0.5 * a,
    lambda a, b, c: (a + a + b) / 2,
]
STEP = 1e-30


def expression(dice, leaves, depth):
    if not depth or dice.random() < 0.15:
        return dice.choice(leaves)
    return dice.choice(SHAPES)(*(expression(dice, leaves, depth - 1) for _ in range(3)))


def random_model(dice):
    model = Model()
    leaves = [model.variable(f"x{index}") for index in range(dice.choice([2, 3, 8]))]
    for _ in range(dice.randrange(5)):
        linear = dict.fromkeys(dice.sample(leaves, dice.randrange(3)), 0.5)
        body = 1 if linear and dice.random() < 0.3 else expression(dice, leaves, 2)
        leaves += [model.define(body, linear)] * 2
    model.minimise(expression(dice, leaves, 3))
    for depth in (1, 2):
        model.row(f"row{depth}", expression(dice, leaves, depth), upper=1)
    return model


def value(node, x):
    if isinstance(node, Variable):
        return x[node.index]
    if isinstance(node, Defined):
        return value(node.body, x) + sum(c * value(v, x) for v, c in node.linear.items())
    if isinstance(node, Expression):
        return OPERATIONS[node.opcode](*(value(operand, x) for operand in node.operands))
    return node


@pytest.mark.parametrize("first", [0, 200])
def test_values_and_gradients_are_right(tmp_path, first):
    for seed in range(first, first + 200):
        dice = random.Random(seed)
        model = random_model(dice)
        problem = read_problem(model.write(tmp_path / "model.nl", names=False))
        x = np.array([dice.uniform(0.1, 0.4) for _ in model.variables])
        probes = (x + 1j * STEP * np.eye(len(x))).tolist()
        exact = np.array(
            [[value(f.body, z) for z in probes] for f in model.objectives + model.rows]
        )
        jacobian = np.zeros((2, len(x)))
        jacobian[problem.jacobian_structure] = problem.jacobian(x)
        assert [problem.objective(x), *problem.rows(x)] == pytest.approx(exact[:, 0].real), seed
        gradients = np.vstack([problem.gradient(x), jacobian])
        assert gradients == pytest.approx(exact.imag / STEP, abs=1e-9, rel=1e-9), seed
