"""The one table of operators: the value, derivatives, inverse and kind of each."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from enum import Enum, StrEnum, auto
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from mpecopt.expressions.graph import Node


class Op(StrEnum):
    # These have a datum, and no entry in the table. See `Graph` for what it holds.
    NUMBER, VARIABLE, PARAMETER, SUM, CALL, OUTPUT = auto(), auto(), auto(), auto(), auto(), auto()

    TIMES, DIVIDE, POWER, SQRT = auto(), auto(), auto(), auto()
    EXP, EXPM1, LOG, LOG10, LOG1P, ERF = auto(), auto(), auto(), auto(), auto(), auto()
    SIN, COS, TAN, ASIN, ACOS, ATAN, ATAN2 = auto(), auto(), auto(), auto(), auto(), auto(), auto()
    SINH, COSH, TANH, ASINH, ACOSH, ATANH = auto(), auto(), auto(), auto(), auto(), auto()
    ABS, MIN, MAX = auto(), auto(), auto()
    LT, LE, EQ, NE, SIGN, FLOOR, CEIL = auto(), auto(), auto(), auto(), auto(), auto(), auto()
    QUOTIENT, NEAREST_QUOTIENT = auto(), auto()  # the integers in C's fmod and remainder
    IF = auto()  # a condition that is 0 or 1, the value if it is 1, and the value if it is 0


class Kind(Enum):
    SMOOTH = auto()
    KINK = auto()  # continuous, with a jump in the derivative
    SWITCH = auto()  # may jump


class Operator(NamedTuple):
    value: Callable[..., float]  # may raise ArithmeticError or ValueError
    partials: Callable[..., Sequence[Node | float]]  # from the node itself and its operands
    kind: Kind = Kind.SMOOTH
    total: bool = False  # whether the value and its derivatives are finite at all operands
    inverse: Callable[[float], float] | None = None  # if it is strictly monotone on its domain
    domain: tuple[float, float] = (-math.inf, math.inf)


def _unary(
    value: Callable[[float], float],
    slope: Callable[[Node, Node], Node],
    total: bool = False,
    inverse: Callable[[float], float] | None = None,
    domain: tuple[float, float] = (-math.inf, math.inf),
) -> Operator:
    return Operator(value, lambda f, u: (slope(f, u),), Kind.SMOOTH, total, inverse, domain)


def _step(value: Callable[..., float], total: bool = True) -> Operator:
    """An operator whose value is an integer."""
    return Operator(value, lambda _, *operands: (0.0,) * len(operands), Kind.SWITCH, total)


def _power_partials(f: Node, base: Node, exponent: Node) -> tuple[Node, Node]:
    return exponent * base ** (exponent - 1), f * base.apply(Op.LOG)


def _shares(first: Node) -> tuple[Node, Node]:
    return first, 1 - first


def _root(u: Node) -> Node:
    return u.apply(Op.SQRT)


OPERATORS: dict[Op, Operator] = {
    Op.TIMES: Operator(operator.mul, lambda f, a, b: (b, a), total=True),
    Op.DIVIDE: Operator(operator.truediv, lambda f, a, b: (1 / b, -f / b)),
    Op.POWER: Operator(math.pow, _power_partials),
    Op.SQRT: _unary(math.sqrt, lambda f, u: 0.5 / f, inverse=lambda f: f * f, domain=(0, math.inf)),
    Op.EXP: _unary(math.exp, lambda f, u: f, inverse=math.log),
    Op.EXPM1: _unary(math.expm1, lambda f, u: u.apply(Op.EXP), inverse=math.log1p),
    Op.LOG: _unary(math.log, lambda f, u: 1 / u, inverse=math.exp, domain=(0, math.inf)),
    Op.LOG10: _unary(
        math.log10, lambda f, u: 1 / math.log(10) / u, inverse=lambda f: 10**f, domain=(0, math.inf)
    ),
    Op.LOG1P: _unary(
        math.log1p, lambda f, u: 1 / (1 + u), inverse=math.expm1, domain=(-1, math.inf)
    ),
    Op.ERF: _unary(math.erf, lambda f, u: 2 / math.sqrt(math.pi) * (-(u**2)).apply(Op.EXP), True),
    Op.SIN: _unary(math.sin, lambda f, u: u.apply(Op.COS), total=True),
    Op.COS: _unary(math.cos, lambda f, u: -u.apply(Op.SIN), total=True),
    Op.TAN: _unary(math.tan, lambda f, u: 1 + f**2),
    Op.ASIN: _unary(math.asin, lambda f, u: 1 / _root(1 - u**2), inverse=math.sin, domain=(-1, 1)),
    Op.ACOS: _unary(math.acos, lambda f, u: -1 / _root(1 - u**2), inverse=math.cos, domain=(-1, 1)),
    Op.ATAN: _unary(math.atan, lambda f, u: 1 / (1 + u**2), total=True, inverse=math.tan),
    Op.ATAN2: Operator(math.atan2, lambda f, a, b: (b / (a**2 + b**2), -a / (a**2 + b**2))),
    Op.SINH: _unary(math.sinh, lambda f, u: u.apply(Op.COSH), inverse=math.asinh),
    Op.COSH: _unary(math.cosh, lambda f, u: u.apply(Op.SINH)),
    Op.TANH: _unary(math.tanh, lambda f, u: 1 - f**2, total=True, inverse=math.atanh),
    Op.ASINH: _unary(math.asinh, lambda f, u: 1 / _root(u**2 + 1), total=True, inverse=math.sinh),
    Op.ACOSH: _unary(
        math.acosh, lambda f, u: 1 / _root(u**2 - 1), inverse=math.cosh, domain=(1, math.inf)
    ),
    Op.ATANH: _unary(math.atanh, lambda f, u: 1 / (1 - u**2), inverse=math.tanh, domain=(-1, 1)),
    # On a kink, the derivative is that of one side.
    Op.ABS: Operator(abs, lambda f, u: (1 - 2 * u.apply(Op.LT, 0),), Kind.KINK, True),
    Op.MIN: Operator(min, lambda f, a, b: _shares(a.apply(Op.LE, b)), Kind.KINK, True),
    Op.MAX: Operator(max, lambda f, a, b: _shares(b.apply(Op.LE, a)), Kind.KINK, True),
    Op.LT: _step(operator.lt),
    Op.LE: _step(operator.le),
    Op.EQ: _step(operator.eq),
    Op.NE: _step(operator.ne),
    Op.SIGN: _step(lambda u: (u > 0) - (u < 0)),
    Op.FLOOR: _step(math.floor),
    Op.CEIL: _step(math.ceil),
    Op.QUOTIENT: _step(lambda a, b: round((a - math.fmod(a, b)) / b), total=False),
    Op.NEAREST_QUOTIENT: _step(lambda a, b: round((a - math.remainder(a, b)) / b), total=False),
    Op.IF: Operator(
        lambda c, a, b: a if c else b, lambda f, c, a, b: (0.0, c, 1 - c), Kind.SWITCH, True
    ),
}
COMPARISONS = (Op.LT, Op.LE, Op.EQ, Op.NE)
KINKS = frozenset(op for op, entry in OPERATORS.items() if entry.kind is Kind.KINK)
SWITCHES = frozenset(op for op, entry in OPERATORS.items() if entry.kind is Kind.SWITCH)


def value_of(op: Op, operands: Sequence[float]) -> float:
    """NaN where the operation is undefined. An `if` ignores the branch that it does not take."""
    if any(map(math.isnan, operands[:1] if op is Op.IF else operands)):
        return math.nan
    try:
        return float(OPERATORS[op].value(*operands))
    except (ArithmeticError, ValueError):
        return math.nan
