"""The operators of the .nl format in the graph's terms."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise

from mpecopt.expressions import compounds
from mpecopt.expressions.graph import Node
from mpecopt.expressions.operators import Op

PIECEWISE, STRING_IF = 64, 65
_FROM_37 = "tanh tan sqrt sinh sin log10 log exp cosh cos atanh atan2 atan asinh asin acosh acos"
# The smooth operators that both have. The ASL gets others wrong, so it never sees one.
OPCODES: dict[Op, int] = {Op.TIMES: 2, Op.DIVIDE: 3, Op.POWER: 5}
OPCODES |= {Op(name): code for code, name in enumerate(_FROM_37.split(), 37)}
_ONLY_READ = {13: Op.FLOOR, 14: Op.CEIL, 15: Op.ABS, 22: Op.LT, 23: Op.LE, 24: Op.EQ, 30: Op.NE}


def _applied(op: Op, first: Node, *others: Node) -> Node:
    return first.apply(op, *others)


def _of_list(join: Callable[[Node, Node], Node]) -> Callable[..., Node]:
    return lambda *operands: compounds.joined_in_pairs(join, operands)


def _piecewise(*operands: Node) -> Node:
    """A line through the origin, plus a hinge at each breakpoint that faces away from there."""
    *numbers, argument = operands
    slopes, points = ([each.datum for each in numbers[first::2]] for first in (0, 1))
    terms = [(slopes[sum(point < 0 for point in points)], argument)]
    for point, (before, after) in zip(points, pairwise(slopes), strict=True):
        if math.isfinite(point):
            beyond = point - argument if point < 0 else argument - point
            terms.append((after - before, beyond.apply(Op.MAX, 0)))
    return argument.graph.sum(terms)


READERS: dict[int, Callable[..., Node]] = {
    **{code: partial(_applied, op) for op, code in OPCODES.items()},
    **{code: partial(_applied, op) for code, op in _ONLY_READ.items()},
    **dict.fromkeys((0, 54), lambda *terms: terms[0].graph.total(terms)),
    1: lambda a, b: a - b,
    4: compounds.modulo,
    6: lambda a, b: (a - b).apply(Op.MAX, 0),
    11: _of_list(partial(_applied, Op.MIN)),
    12: _of_list(partial(_applied, Op.MAX)),
    16: lambda a: -a,
    **dict.fromkeys((20, 71), _of_list(compounds.either)),
    **dict.fromkeys((21, 70), _of_list(compounds.both)),
    28: lambda a, b: b.apply(Op.LE, a),
    29: lambda a, b: b.apply(Op.LT, a),
    34: compounds.negation,
    35: compounds.choice,
    PIECEWISE: _piecewise,
}
