"""Convexity in some of the variables, by the composition rules of Boyd and Vandenberghe."""

from collections.abc import Container, Iterable
from enum import Flag, auto

from mpecopt.expressions.affine import affine
from mpecopt.expressions.graph import Node
from mpecopt.expressions.intervals import Interval, Intervals
from mpecopt.expressions.operators import Op


class Shape(Flag):
    UNKNOWN = 0
    CONVEX, CONCAVE = auto(), auto()
    AFFINE = CONVEX | CONCAVE

    def times(self, factor: Interval) -> "Shape":
        if self is Shape.AFFINE or factor.low == factor.high == 0:
            return Shape.AFFINE
        if factor.low >= 0 or not self:
            return self
        return ~self if factor.high <= 0 else Shape.UNKNOWN


RISING, FALLING = Interval(0.0), Interval(high=0.0)


class Shapes(dict[Node, Shape]):
    """Of the ordered nodes. Those that are not `moving` are constants within their intervals."""

    def __init__(self, order: Iterable[Node], moving: Container[Node], ranges: Intervals) -> None:
        self._moving, self._ranges = moving, ranges
        for node in order:
            self[node] = self._shape(node) if node in moving and node.operands else Shape.AFFINE

    def _shape(self, node: Node) -> Shape:
        op, first, last, ranges = node.op, node.operands[0], node.operands[-1], self._ranges
        if op is Op.SUM:
            shape = Shape.AFFINE
            for term, factor in zip(node.operands, node.datum[0], strict=True):
                shape &= self[term].times(Interval(factor, factor))
            return shape
        if op is Op.IF and first not in self._moving:
            return self[node.operands[1]] & self[last]
        if op is Op.TIMES:
            return self._product(first, last) | self._product(last, first)
        if op is Op.DIVIDE and last not in self._moving:
            return self[first].times(ranges[last])
        if op is Op.DIVIDE and first not in self._moving:
            return self._power(last, -1.0).times(ranges[first])
        if op is Op.POWER and ranges[last].low == ranges[last].high:
            return self._power(first, ranges[last].low)
        if op in (Op.EXP, Op.EXPM1):
            return self._composed(Shape.CONVEX, RISING, first)
        if op in (Op.LOG, Op.LOG10, Op.LOG1P, Op.SQRT):
            return self._composed(Shape.CONCAVE, RISING, first)
        if op is Op.COSH:
            return self._composed(Shape.CONVEX, ranges[first], first)
        return Shape.UNKNOWN

    def _product(self, one: Node, other: Node) -> Shape:
        if one not in self._moving:
            return self[other].times(self._ranges[one])
        if one is other:
            return self._power(one, 2.0)
        if other.op is Op.LOG and self[one] is Shape.AFFINE:  # an entropy, c u log(u)
            outer, inner = affine(one), affine(other.operands[0])
            if (atom := next(iter(inner.terms), None)) in outer.terms:
                factor = outer.terms[atom] / inner.terms[atom]
                if outer.over(outer.terms[atom]) == inner.over(inner.terms[atom]):
                    return Shape.CONVEX.times(Interval(factor, factor))
        return Shape.UNKNOWN

    def _power(self, base: Node, exponent: float) -> Shape:
        values = self._ranges[base]
        if exponent > 0 and exponent % 2 == 0:
            return self._composed(Shape.CONVEX, values, base)
        # A fractional power is defined where its base is nonnegative, which must be a convex set.
        if not (values.low >= 0 or (exponent % 1 and Shape.CONCAVE in self[base])):
            return Shape.UNKNOWN
        shape = Shape.CONCAVE if 0 < exponent < 1 else Shape.CONVEX
        return self._composed(shape, RISING if exponent > 0 else FALLING, base)

    def _composed(self, outer: Shape, slope: Interval, inner: Node) -> Shape:
        """Only the sign of the outer function's `slope` counts."""
        return outer & self[inner].times(slope)
