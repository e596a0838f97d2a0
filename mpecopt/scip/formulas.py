"""The graph in the few operators that SCIP can bound, and the terms that a function adds up."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from mpecopt.expressions.graph import Expressions, Graph, Node
from mpecopt.expressions.operators import Op
from mpecopt.expressions.walks import degrees, ordered, rewritten
from mpecopt.problem import Vector

NATIVE = (Op.NUMBER, Op.VARIABLE, Op.SUM, Op.TIMES, Op.EXP, Op.LOG, Op.SIN, Op.COS)


class Unsupported(Exception):
    """Says what keeps SCIP from a model."""


class Formula(NamedTuple):
    """Function `owner` has the term factor * node."""

    owner: int
    node: Node
    factor: float


def _exp(u: Node) -> Node:
    return u.apply(Op.EXP)


def _log(u: Node) -> Node:
    return u.apply(Op.LOG)


_RESTATED: dict[Op, Callable[..., Node]] = {
    Op.DIVIDE: lambda a, b: a * b**-1,
    Op.SQRT: lambda u: u**0.5,
    Op.EXPM1: lambda u: _exp(u) - 1,
    Op.LOG10: lambda u: _log(u) * (1 / math.log(10)),
    Op.LOG1P: lambda u: _log(1 + u),
    Op.TAN: lambda u: u.apply(Op.SIN) * u.apply(Op.COS) ** -1,
    Op.SINH: lambda u: 0.5 * (_exp(u) - _exp(-u)),
    Op.COSH: lambda u: 0.5 * (_exp(u) + _exp(-u)),
    Op.TANH: lambda u: 1 - 2 * (1 + _exp(2 * u)) ** -1,
    Op.ASINH: lambda u: _log(u + (u**2 + 1) ** 0.5),
    Op.ACOSH: lambda u: _log(u + (u**2 - 1) ** 0.5),
    Op.ATANH: lambda u: 0.5 * _log((1 + u) * (1 - u) ** -1),
}


def nonlinear_functions(expressions: Expressions, lower: Vector) -> dict[int, Node]:
    """By number, the objective after the rows. They have `NATIVE` operators and constant powers.

    `expressions` has no parameters, and `lower` bounds its variables. Raises `Unsupported`.
    """
    roots, graph = expressions.roots, Graph()
    chosen = [number for number, degree in enumerate(degrees(roots)) if degree > 1]

    def rule(node: Node, operands: list[Node]) -> Node:
        if node.op in _RESTATED:
            return _RESTATED[node.op](*operands)
        if node.op is Op.POWER and operands[1].op is not Op.NUMBER:
            base, exponent = operands
            if base.op is Op.NUMBER or (base.op is Op.VARIABLE and lower[base.datum] > 0):
                return _exp(exponent * _log(base))
            raise Unsupported("a variable exponent on a base that need not be positive")
        if node.op is Op.CALL:
            raise Unsupported(node.datum.description)
        if node.op not in (*NATIVE, Op.POWER):
            raise Unsupported(f"the operator `{node.op}`")
        return graph.like(node, operands)

    restated = rewritten([roots[number] for number in chosen], rule)
    _check_constants(ordered(restated))
    return dict(zip(chosen, restated, strict=True))


def _check_constants(nodes: Sequence[Node]) -> None:
    for node in nodes:
        if not node.varies and node.op is not Op.NUMBER:  # the graph could not work it out
            raise Unsupported(f"`{node.op}` outside its domain")
        numbers = [node.datum] if node.op is Op.NUMBER else []
        numbers += [*node.datum[0], node.datum[1]] if node.op is Op.SUM else []
        if not all(map(math.isfinite, numbers)):
            raise Unsupported("a coefficient that is not finite")
