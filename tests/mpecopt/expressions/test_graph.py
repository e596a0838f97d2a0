"""The graph's arithmetic, against `math` and against differences."""

import inspect
import math

import pytest

from mpecopt.expressions.affine import affine
from mpecopt.expressions.evaluation import Values
from mpecopt.expressions.graph import Expressions, Graph
from mpecopt.expressions.operators import OPERATORS, Op
from mpecopt.expressions.walks import at_parameters, degrees, gradient, substituted


@pytest.fixture
def leaves():
    graph = Graph()
    return graph.variable(0), graph.variable(1), graph.parameter(0)


@pytest.mark.parametrize("op", OPERATORS)
def test_each_operators_derivative_is_the_limit_of_differences(leaves, op):
    x, y, _ = leaves
    binary = op in (Op.LT, Op.LE, Op.EQ, Op.NE, Op.QUOTIENT, Op.NEAREST_QUOTIENT)
    count = len(inspect.signature(OPERATORS[op].partials).parameters) - 1 + binary
    operands = [x * y + (op is Op.ACOSH), y - x * x][:count]
    node = x.graph.apply(op, *([x.apply(Op.LT, y)] if op is Op.IF else []), *operands) * y

    def difference(dx, dy):
        ahead, behind = (Values([0.4 + s * dx, 0.9 + s * dy])[node] for s in (1e-6, -1e-6))
        return (ahead - behind) / 2e-6

    slopes = Values([0.4, 0.9]).of(gradient(node, [x, y]))
    assert slopes == pytest.approx([difference(1, 0), difference(0, 1)], abs=1e-7)


def test_equal_expressions_are_one_node_and_constants_are_worked_out(leaves):
    x, y, _ = leaves
    assert (x * y + 1).apply(Op.EXP) is (x * y + 1).apply(Op.EXP)
    assert (x - x + 4).apply(Op.SQRT) is x.graph.number(2)
    assert x.apply(Op.LT, math.inf).apply(Op.IF, y, x) is y


def test_depth_and_sharing_cost_neither_stack_nor_time(leaves):
    x, y, _ = leaves
    node = x
    for _ in range(5000):
        node = (node + y) / 2 + (node - y) / 2
    assert affine(node) == (0, {x: 1})
    assert Values([3, 5]).of([node, *gradient(node, [x, y])]) == [3, 1, 0]
    assert Values([3, 5]).of(substituted([node], {x: y * y})) == [25]


def test_only_a_branch_that_is_taken_must_be_defined(leaves):
    x, _, _ = leaves
    guarded = (-x).apply(Op.LT, 0).apply(Op.IF, x.apply(Op.LOG), 7)
    assert Values([-1])[guarded] == 7
    assert math.isnan(Values([-1])[x.apply(Op.LOG).apply(Op.MAX, 0)])


def test_parameters_count_as_constants(leaves):
    x, y, p = leaves
    roots = [x / p.apply(Op.ABS), (x + p) ** 2 * y, x.apply(Op.FLOOR), x**p]
    assert degrees(roots) == [1, 3, math.inf, math.inf]
    assert [root.smooth for root in roots] == [True, True, False, True]
    assert degrees(at_parameters(Expressions(roots[-1], [], 2, 1), [2]).roots) == [2]
