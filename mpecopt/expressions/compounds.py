"""Operators that clients have and the table lacks, in terms of those that it has."""

from collections.abc import Callable, Sequence

from mpecopt.expressions.graph import Node
from mpecopt.expressions.operators import COMPARISONS, Op
from mpecopt.expressions.walks import ordered


def truth(node: Node) -> Node:
    """1 where the node is not zero, and else 0."""
    branches = ordered([node], lambda each: each.operands[1:] if each.op is Op.IF else ())
    is_logical = all(
        each.op in (Op.IF, *COMPARISONS) or (each.op is Op.NUMBER and each.datum in (0, 1))
        for each in branches
    )
    return node if is_logical else node.apply(Op.NE, 0)


def choice(condition: Node, then: Node | float, otherwise: Node | float) -> Node:
    number = condition.graph.number
    if condition.op is Op.IF and condition.operands[1:] == (number(0), number(1)):
        return condition.operands[0].apply(Op.IF, otherwise, then)
    return truth(condition).apply(Op.IF, then, otherwise)


def negation(node: Node) -> Node:
    return choice(node, 0, 1)


def both(first: Node, second: Node) -> Node:
    return choice(first, truth(second), 0)


def either(first: Node, second: Node) -> Node:
    return choice(first, 1, truth(second))


def modulo(dividend: Node, divisor: Node, quotient: Op = Op.QUOTIENT) -> Node:
    return dividend - divisor * dividend.apply(quotient, divisor)


def joined_in_pairs(join: Callable[[Node, Node], Node], operands: Sequence[Node]) -> Node:
    """So that a long list does not become a deep expression."""
    while len(operands) > 1:
        odd = operands[-1:] if len(operands) % 2 else []
        operands = [*map(join, operands[::2], operands[1::2]), *odd]
    return operands[0]
