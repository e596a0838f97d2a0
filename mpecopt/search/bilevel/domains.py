"""Whether operations stay where they are defined, for all values within some bounds."""

import math

from mpecopt.expressions.graph import Node
from mpecopt.expressions.intervals import Interval, Intervals
from mpecopt.expressions.operators import OPERATORS, Op
from mpecopt.expressions.walks import is_total


def is_within_domain(node: Node, intervals: Intervals, strictly: bool) -> bool:
    """Not `strictly`, the operand may reach an end of the domain, such as zero in a logarithm."""

    def lies_in(operand: Node, domain: Interval) -> bool:
        low, high = intervals[operand]
        reaches_end = (low == domain.low > -math.inf) or (high == domain.high < math.inf)
        return domain.low <= low and high <= domain.high and not (strictly and reaches_end)

    if is_total(node) or node.op not in OPERATORS:
        return is_total(node)
    first, last, positive = node.operands[0], node.operands[-1], Interval(0.0)
    if node.op is Op.DIVIDE or (node.op is Op.POWER and _is_integer(intervals[last])):
        divisor = last if node.op is Op.DIVIDE else first
        is_natural = node.op is Op.POWER and intervals[last].low >= 0
        return is_natural or lies_in(divisor, positive) or lies_in(divisor, positive.scaled(-1))
    if node.op is Op.POWER:
        return lies_in(first, positive) or (intervals[first].low >= 0 and intervals[last].low >= 1)
    if node.op is Op.TAN:
        return intervals[first].magnitude < math.pi / 2
    return node.op is not Op.ATAN2 and lies_in(first, Interval(*OPERATORS[node.op].domain))


def may_be_vertical(node: Node, intervals: Intervals) -> bool:
    """Whether it may have a value where it has no derivative, as a square root has at zero."""
    if node.op is Op.POWER:
        exponent = intervals[node.operands[1]]
        if node.operands[1].varies:  # the derivative by the exponent has a logarithm
            return intervals[node.operands[0]].low <= 0
        if _is_integer(exponent) or exponent.low >= 1 or exponent.high < 0:
            return False
    elif node.op not in (Op.SQRT, Op.ASIN, Op.ACOS, Op.ACOSH, Op.ATAN2):
        return False
    return not is_within_domain(node, intervals, strictly=True)


def _is_integer(interval: Interval) -> bool:
    return interval.low == interval.high and interval.low % 1 == 0
