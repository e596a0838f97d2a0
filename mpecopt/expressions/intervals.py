"""Bounds on nodes, from bounds on the variables and back. They hold up to rounding."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from mpecopt.expressions.graph import Node
from mpecopt.expressions.operators import COMPARISONS, OPERATORS, Op
from mpecopt.expressions.walks import ordered

INF = math.inf
UNDERFLOW = 1e-305
ROUNDING = 1e-12  # relative; narrowing leaves this much, so that rounding empties no interval


class Interval(NamedTuple):
    """It is empty if its ends cross, as where a function is nowhere defined."""

    low: float = -INF
    high: float = INF

    @property
    def is_empty(self) -> bool:
        return not self.low <= self.high

    @property
    def magnitude(self) -> float:
        return max(-self.low, self.high)

    def meet(self, other: "Interval") -> "Interval":
        return Interval(max(self.low, other.low), min(self.high, other.high))

    def scaled(self, factor: float) -> "Interval":
        one, other = _times(factor, self.low), _times(factor, self.high)
        return Interval(one, other) if one <= other else Interval(other, one)

    def times(self, other: "Interval") -> "Interval":
        return _hull(_times(a, b) for a in self for b in other)

    def absolute(self) -> "Interval":
        return Interval(max(self.low, -self.high, 0.0), self.magnitude)

    def reciprocal(self) -> "Interval":
        if self.low < 0 < self.high or self.low == self.high == 0:
            return Interval()
        return Interval(1 / self.high if self.high else -INF, 1 / self.low if self.low else INF)

    def power(self, exponent: float) -> "Interval":
        if exponent < 0:
            base = self.power(-exponent)
            return base if base.is_empty else base.reciprocal()
        base = self.absolute() if exponent % 2 == 0 else self
        base = base.meet(Interval(0.0)) if exponent % 1 else base
        return base if base.is_empty else Interval(*(_signed_power(end, exponent) for end in base))

    def widened(self, size: float = 0.0) -> "Interval":
        """By the rounding errors of its ends, or of terms of this size."""
        size = max(size, UNDERFLOW / ROUNDING)
        low, high = self
        return Interval(
            low - ROUNDING * max(abs(low), size) if abs(low) < INF else low,
            high + ROUNDING * max(abs(high), size) if abs(high) < INF else high,
        )


EMPTY = Interval(INF, -INF)


class Intervals(dict[Node, Interval]):
    """Of the nodes, each worked out when it is first needed. Parameters may have any value."""

    def __init__(self, lower: Sequence[float], upper: Sequence[float]) -> None:
        self._lower, self._upper = lower, upper

    def __missing__(self, root: Node) -> Interval:
        for node in ordered([root], lambda each: () if each in self else each.operands):
            if node not in self:
                self[node] = self._forward(node)
        return self[root]

    def narrowed(
        self, order: Sequence[Node], limits: Iterable[tuple[Node, Interval]], passes: int = 3
    ) -> "Intervals | None":
        """A copy in which the nodes keep these limits. None if no point does.

        `order` has all nodes that matter, with operands before their users.
        """
        new = Intervals(self._lower, self._upper)
        new.update(self)
        for node, limit in limits:
            new[node] = new[node].meet(limit)
        for _ in range(passes):
            for node in reversed(order):
                if new[node].is_empty:
                    return None
                for operand, implied in zip(node.operands, new._backward(node), strict=False):
                    new[operand] = new[operand].meet(implied.widened())
            for node in order:
                if node.operands:
                    new[node] = new[node].meet(new._forward(node).widened())
        return None if any(new[node].is_empty for node in order) else new

    def _forward(self, node: Node) -> Interval:
        op, operands = node.op, [self[each] for each in node.operands]
        if op is Op.VARIABLE:
            return Interval(self._lower[node.datum], self._upper[node.datum])
        if op is Op.NUMBER:
            return Interval(node.datum, node.datum)
        if op is Op.IF:
            return _hull(end for each in operands[1:] if not each.is_empty for end in each)
        if any(each.is_empty for each in operands):
            return EMPTY
        if op is Op.SUM:
            terms = [each.scaled(c) for each, c in zip(operands, node.datum[0], strict=True)]
            return _sum(terms, node.datum[1])
        return _image(op, operands) if op in OPERATORS else Interval()

    def _backward(self, node: Node) -> list[Interval]:
        """What the node's interval implies for its operands."""
        op, value, operands = node.op, self[node].widened(), [self[each] for each in node.operands]
        if any(each.is_empty for each in operands):
            return []
        if op is Op.SUM:
            return _summands(value, operands, *node.datum)
        if op is Op.TIMES:
            return [_factor(value, other) for other in operands[::-1]]
        if op is Op.POWER and operands[1].low == operands[1].high != 0:
            return [_root(value, operands[1].low, operands[0])]
        if op in OPERATORS and (inverse := OPERATORS[op].inverse):
            ends = _monotone(op, Interval()).meet(value)
            return [EMPTY if ends.is_empty else _hull(_limit(inverse, end) for end in ends)]
        return []


def _times(a: float, b: float) -> float:
    return a * b if a and b else 0.0


def _signed_power(value: float, exponent: float) -> float:
    try:
        return math.copysign(abs(value) ** exponent, value)
    except OverflowError:
        return math.copysign(INF, value)


def _hull(values: Iterable[float]) -> Interval:
    ends = list(values)
    return Interval(min(ends, default=INF), max(ends, default=-INF))


def _sum(terms: Sequence[Interval], constant: float) -> Interval:
    low = high = constant
    for term in terms:
        low, high = low + term.low, high + term.high
    return Interval(-INF if math.isnan(low) else low, INF if math.isnan(high) else high)


def _summands(
    value: Interval, operands: list[Interval], factors: Sequence[float], constant: float
) -> list[Interval]:
    terms = [each.scaled(factor) for each, factor in zip(operands, factors, strict=True)]
    before, after = [Interval(constant, constant)], [Interval(0.0, 0.0)]
    for first, last in zip(terms[:-1], terms[:0:-1], strict=True):
        before.append(_sum([before[-1], first], 0.0))
        after.append(_sum([after[-1], last], 0.0))
    size = sum(abs(end) for each in (value, *terms) for end in each if abs(end) < INF) / 1e3
    return [
        _sum([value, left.scaled(-1), right.scaled(-1)], 0.0).widened(size).scaled(1 / factor)
        for left, right, factor in zip(before, after[::-1], factors, strict=True)
    ]


def _factor(product: Interval, other: Interval) -> Interval:
    may_vanish = other.low <= 0 <= other.high and product.low <= 0 <= product.high
    return Interval() if may_vanish else product.times(other.reciprocal())


def _root(value: Interval, exponent: float, base: Interval) -> Interval:
    if exponent < 0:
        value, exponent = value.reciprocal(), -exponent
    if exponent % 2 != 1:
        value = value.meet(Interval(0.0))
    root = Interval(*(_signed_power(end, 1 / exponent) for end in value))
    if exponent % 2 or root.is_empty:
        return root
    sides = (each.widened().meet(base) for each in (root, root.scaled(-1)))
    return _hull(end for side in sides if not side.is_empty for end in side)


def _limit(function: Callable[[float], float], end: float) -> float:
    """Its value, which is infinite at the edge of its domain and where it overflows."""
    try:
        return float(function(end))
    except (ArithmeticError, ValueError):
        return INF if end > 0 else -INF


def _monotone(op: Op, argument: Interval) -> Interval:
    inside = argument.meet(Interval(*OPERATORS[op].domain))
    return inside if inside.is_empty else _hull(_limit(OPERATORS[op].value, end) for end in inside)


def _image(op: Op, operands: list[Interval]) -> Interval:
    first, last = operands[0], operands[-1]
    if OPERATORS[op].inverse:
        return _monotone(op, first)
    match op:
        case Op.TIMES | Op.DIVIDE:
            return first.times(last if op is Op.TIMES else last.reciprocal())
        case Op.POWER if last.low == last.high:
            return first.power(last.low) if last.low else Interval(1.0, 1.0)
        case Op.POWER if first.low > 0:
            return _monotone(Op.EXP, _monotone(Op.LOG, first).times(last))
        case Op.SIN | Op.COS:
            return _wave(_sum([first], math.pi / 2 * (op is Op.COS)))
        case Op.ABS:
            return first.absolute()
        case Op.COSH:
            return _hull(_limit(math.cosh, end) for end in first.absolute())
        case Op.MIN | Op.MAX:
            return Interval(*map(OPERATORS[op].value, first, last))
        case Op.ERF | Op.SIGN:
            return Interval(*map(OPERATORS[op].value, first))
    return Interval(0.0, 1.0) if op in COMPARISONS else Interval()


def _wave(angle: Interval) -> Interval:
    """The sine."""
    if not angle.high - angle.low < 2 * math.pi:
        return Interval(-1.0, 1.0)
    first, last = (end / math.pi - 0.5 for end in angle)
    extremes = [(-1.0) ** turn for turn in range(math.ceil(first), math.floor(last) + 1)]
    return _hull([*map(math.sin, angle), *extremes]).widened(1.0)
