"""A node as a constant plus multiples of its atoms: variables, and whatever is not a sum."""

from collections.abc import Container, Hashable, Sequence
from typing import NamedTuple

from mpecopt.expressions.graph import Graph, Node
from mpecopt.expressions.operators import Op
from mpecopt.expressions.walks import ordered

_NEVER_OPENED = frozenset(Op) - {Op.SUM, Op.DIVIDE, Op.NUMBER}


class Affine(NamedTuple):
    constant: float
    terms: dict[Node, float]  # in the graph's order

    def node(self, graph: Graph) -> Node:
        return graph.sum(((factor, atom) for atom, factor in self.terms.items()), self.constant)

    def key(self) -> Hashable:
        return self.constant, *self.terms.items()

    def over(self, divisor: float) -> "Affine":
        terms = {atom: factor / divisor for atom, factor in self.terms.items()}
        return Affine(self.constant / divisor + 0.0, terms)


def affine(root: Node, atoms: Container[Node] = ()) -> Affine:
    """The nodes in `atoms` are not opened, even if they are sums."""
    if root.op is Op.SUM and all(each.op in _NEVER_OPENED for each in root.operands):
        terms = sorted(zip(root.operands, root.datum[0], strict=True), key=lambda t: t[0].index)
        return Affine(root.datum[1], dict(terms))

    def opened(node: Node) -> Sequence[Node]:
        return () if node is not root and node in atoms else _summands(node)

    constant, weights = 0.0, {root: 1.0}
    order = ordered([root], opened)
    for node in reversed(order):
        if node.op is Op.NUMBER:
            constant += weights.pop(node) * node.datum
        elif summands := opened(node):
            is_sum = node.op is Op.SUM
            factors, offset = node.datum if is_sum else ((1 / node.operands[1].datum,), 0.0)
            weight = weights.pop(node)
            constant += weight * offset
            for summand, factor in zip(summands, factors, strict=True):
                weights[summand] = weights.get(summand, 0.0) + weight * factor
    return Affine(constant, {node: weights[node] for node in order if weights.get(node)})


def is_scaling(node: Node) -> bool:
    """Whether it divides by a number whose reciprocal is finite too."""
    if node.op is not Op.DIVIDE or node.operands[1].op is not Op.NUMBER:
        return False
    return bool(1e-300 < abs(node.operands[1].datum) < 1e300)


def _summands(node: Node) -> Sequence[Node]:
    return node.operands if node.op is Op.SUM else node.operands[:1] if is_scaling(node) else ()
