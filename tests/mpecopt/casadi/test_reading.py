"""CasADi's expressions into the graph and back, against CasADi's own evaluation."""

import casadi as ca
import numpy as np
import pytest

from mpecopt.casadi.expansion import is_narrow, may_be_nonsmooth
from mpecopt.casadi.functions import written
from mpecopt.casadi.reading import read_outputs
from mpecopt.expressions.evaluation import Values
from mpecopt.expressions.graph import Graph
from mpecopt.expressions.operators import Op
from mpecopt.expressions.walks import ordered

UNARY = "sqrt exp expm1 log log1p log10 sin cos tan asin acos atan sinh cosh tanh asinh atanh erf"
UNARY += " erfinv fabs sign floor ceil logic_not"
BINARY = "plus minus times rdivide power constpow hypot atan2 fmin fmax fmod remainder copysign"
BINARY += " lt le eq ne logic_and logic_or"


def there_and_back(x, p, rows):
    function = ca.Function("rows", [x, p], [ca.densify(ca.vcat(rows))])
    (nodes,) = read_outputs(function, Graph())
    symbols = [ca.SX.sym("x", x.numel()), ca.SX.sym("p", p.numel())]
    again = ca.Function("again", symbols, [written(nodes, *symbols)])
    dice = np.random.default_rng(0)
    for _ in range(4):
        at = dice.uniform(0.1, 0.9, x.numel()), dice.uniform(0.1, 0.9, p.numel())
        expected = pytest.approx(function(*at).nonzeros(), rel=1e-10)
        assert Values(*at).of(nodes) == expected
        assert again(*at).nonzeros() == expected
    return ordered(nodes)


@pytest.mark.parametrize("kind", [ca.SX, ca.MX])
def test_every_operation_keeps_its_value(kind):
    x, p = kind.sym("x", 2), kind.sym("p")
    a, b = x[0] * x[1], p - x[0]
    rows = [getattr(ca, name)(a) for name in UNARY.split()]
    rows += [getattr(ca, name)(a, other) for name in BINARY.split() for other in (b, p, 0.3)]
    there_and_back(x, p, [*rows, ca.acosh(1 + a), -a, 2 * a, 1 / a, a**2, ca.if_else(b > 0, a, p)])


def test_an_if_else_is_one_choice():
    x = ca.SX.sym("x", 2)
    nodes = there_and_back(x, ca.SX(0, 1), [ca.if_else(x[0] > 0.5, x[1], x[0] ** 2)])
    assert [node.op for node in nodes].count(Op.IF) == 1


def test_a_node_that_cannot_be_expanded_hides_only_itself():
    x, p, y, z = ca.MX.sym("x", 2), ca.MX.sym("p"), ca.MX.sym("y", 2), ca.SX.sym("z")
    solved = ca.solve(ca.DM([[2, 1], [1, 3]]) + ca.diag(ca.fabs(y)), y * y)
    step = ca.Function("step", [y], [ca.fmax(solved, 0.1), ca.sum1(y)])
    decay = ca.integrator("decay", "cvodes", {"x": z, "ode": -z}, 0, 1)
    first, second = ca.vertsplit(step(step(x * p)[0])[0])
    mapped = ca.vec(step.map(2)(ca.horzcat(x, 2 * x))[0])
    rows = [first * second, mapped, decay(x0=ca.floor(3 * first))["xf"], ca.logsumexp(x)]
    ops = [node.op for node in there_and_back(x, p, rows)]
    assert [ops.count(op) for op in (Op.ABS, Op.MAX, Op.FLOOR, Op.CALL)] == [8, 8, 1, 6]


def test_width_and_kinks_are_told_without_expanding():
    x, z = ca.MX.sym("x", 400), ca.SX.sym("z")
    kinked = ca.Function("kinked", [z], [ca.remainder(z, 2)])
    functions = [ca.Function("f", [x], [f]) for f in (ca.sin(x), x[0] * kinked(x[1]))]
    assert [(is_narrow(f), may_be_nonsmooth(f)) for f in functions] == [(0, 0), (1, 1)]
