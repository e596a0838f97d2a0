"""The value of a smooth tree, in Python. It places a point among the kinks, and no more."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

from ampl_driver.algebra import trees as t
from ampl_driver.algebra.trees import Tree

# An imported function's value, from its number and its arguments.
Caller: TypeAlias = Callable[[int, Sequence[float | bytes]], float]

_FROM_37 = "tanh tan sqrt sinh sin log10 log exp cosh cos atanh atan2 atan asinh asin acosh acos"
FUNCTIONS: dict[int, Callable[..., float]] = {
    t.PLUS: operator.add,
    t.MINUS: operator.sub,
    t.TIMES: operator.mul,
    t.DIVIDE: operator.truediv,
    t.POWER: math.pow,
    t.NEGATE: operator.neg,
    t.SUM: lambda *terms: sum(terms),
    **{code: getattr(math, name) for code, name in enumerate(_FROM_37.split(), 37)},
}


def apply(code: int, operands: Sequence[float]) -> float:
    """NaN where the operation is undefined."""
    try:
        return FUNCTIONS[code](*operands)
    except (ArithmeticError, ValueError):
        return math.nan


def value(tree: Tree, known: Mapping[int, float], call: Caller) -> float:
    """`known` holds the variables. NaN where the tree is undefined or not smooth."""
    if not tree.smooth:
        return math.nan
    stack: list[Any] = []
    for node in reversed([*tree.walk()]):
        operands = [stack.pop() for _ in node.operands]
        if node.code == t.VARIABLE:
            stack.append(known[node.datum])
        elif node.code == t.CALL:
            stack.append(call(node.datum, operands))
        else:
            stack.append(apply(node.code, operands) if operands else node.datum)
    return float(stack[0])
