"""Passes over the nodes on which some roots depend: order, substitution, degree and derivatives."""

import math
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from operator import attrgetter

import numpy as np

from mpecopt.expressions.graph import Expressions, Graph, Node
from mpecopt.expressions.operators import OPERATORS, Op
from mpecopt.problem import Indices

operands_of: Callable[[Node], Sequence[Node]] = attrgetter("operands")


def unless_smooth(node: Node) -> Sequence[Node]:
    """To `follow` only where there are kinks or switches."""
    return () if node.smooth else node.operands


def ordered(
    roots: Iterable[Node], follow: Callable[[Node], Sequence[Node]] = operands_of
) -> list[Node]:
    """The roots and all that `follow` leads to from them, with operands before their users."""
    found = set(roots)
    waiting = list(found)
    while waiting:
        for operand in follow(waiting.pop()):
            if operand not in found:
                found.add(operand)
                waiting.append(operand)
    return sorted(found, key=attrgetter("index"))


def rewritten(
    roots: Sequence[Node],
    rule: Callable[[Node, list[Node]], Node],
    follow: Callable[[Node], Sequence[Node]] = operands_of,
) -> list[Node]:
    """`rule` makes each node's replacement from the node and its operands' replacements."""
    new: dict[Node, Node] = {}
    for node in ordered(roots, follow):
        new[node] = rule(node, [new.get(operand, operand) for operand in node.operands])
    return [new[root] for root in roots]


def substituted(roots: Sequence[Node], replacements: Mapping[Node, Node]) -> list[Node]:
    return rewritten(
        roots,
        lambda node, operands: replacements.get(node) or node.graph.like(node, operands),
        lambda node: () if node in replacements else node.operands,
    )


def at_parameters(expressions: Expressions, values: Sequence[float]) -> Expressions:
    """With numbers for the parameters, in a new graph so that the model's own does not grow."""
    if not expressions.parameters:
        return expressions
    graph = Graph()

    def rule(node: Node, operands: list[Node]) -> Node:
        is_parameter = node.op is Op.PARAMETER
        return graph.number(values[node.datum]) if is_parameter else graph.like(node, operands)

    return expressions.with_roots(rewritten(expressions.roots, rule))._replace(parameters=0)


def variables_of(roots: Iterable[Node]) -> list[int]:
    return sorted(node.datum for node in ordered(roots) if node.op is Op.VARIABLE)


def degrees(roots: Sequence[Node], moving: Container[Node] | None = None) -> list[float]:
    """Of each root in the variables. It is infinite for anything but a polynomial.

    If `moving` has the `dependents` of some variables, all others count as constants.
    """
    found: dict[Node, float] = {}
    for node in ordered(roots):
        own, last = [found[operand] for operand in node.operands], node.operands[-1:]
        varies = node.varies if moving is None else node in moving
        if not varies or node.op is Op.VARIABLE:
            found[node] = float(varies)
        elif node.op is Op.SUM:
            found[node] = max(own)
        elif node.op is Op.TIMES or (node.op is Op.DIVIDE and not own[1]):
            found[node] = sum(own)
        elif node.op is Op.POWER and is_natural(*last):
            found[node] = own[0] * last[0].datum
        else:
            found[node] = math.inf
    return [found[root] for root in roots]


def linear_rows(expressions: Expressions) -> Indices:
    return np.flatnonzero(np.array(degrees(expressions.rows)) <= 1)


def dependents(order: Iterable[Node], leaves: Iterable[Node]) -> set[Node]:
    """The leaves, and those of the ordered nodes that depend on them."""
    found = set(leaves)
    for node in order:
        if not found.isdisjoint(node.operands):
            found.add(node)
    return found


def is_natural(node: Node) -> bool:
    """Whether it is one of the numbers 1, 2, 3 and so on."""
    return node.op is Op.NUMBER and node.datum > 0 and node.datum % 1 == 0


def is_total(node: Node) -> bool:
    """Whether the operation and its derivatives are defined, whatever its operands' values."""
    if node.op in (Op.POWER, Op.DIVIDE) and (last := node.operands[1]).op is Op.NUMBER:
        return is_natural(last) if node.op is Op.POWER else bool(last.datum)
    return OPERATORS[node.op].total if node.op in OPERATORS else node.op is not Op.CALL


def gradient(root: Node, leaves: Sequence[Node]) -> list[Node]:
    """By these variables or parameters, in reverse mode. Raises ValueError at an opaque call."""
    graph, order = root.graph, ordered([root])
    moving = dependents(order, leaves)
    adjoints: dict[Node, list[Node]] = defaultdict(list, {root: [graph.number(1)]})
    for node in reversed(order):
        if not node.operands or node not in moving:
            continue
        if node.op in (Op.CALL, Op.OUTPUT):
            raise ValueError(f"{node.operands[0].datum.description} has no symbolic derivative")
        adjoint = graph.total(adjoints.pop(node, ()))
        is_sum = node.op is Op.SUM
        partials = node.datum[0] if is_sum else OPERATORS[node.op].partials(node, *node.operands)
        for operand, partial in zip(node.operands, partials, strict=True):
            if operand in moving:
                adjoints[operand].append(adjoint * partial)
    return [graph.total(adjoints[leaf]) for leaf in leaves]
