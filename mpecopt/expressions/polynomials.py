"""A node with its products of sums multiplied out. Whatever else it holds stays a factor."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from operator import attrgetter, mul

from mpecopt.expressions.affine import Affine, affine, is_scaling
from mpecopt.expressions.graph import Graph, Node
from mpecopt.expressions.operators import Op
from mpecopt.expressions.walks import ordered

MOST_TERMS, MOST_FACTORS = 100_000, 6  # a product that would have more is not multiplied out
ROUNDING = 1e-13  # relative to the terms that a coefficient is left of

Monomial = tuple[Node, ...]  # its factors, in the graph's order
Polynomial = Mapping[Monomial, float]


def combined(parts: Iterable[tuple[float, Polynomial]]) -> Polynomial:
    totals, sizes = defaultdict[Monomial, float](float), defaultdict[Monomial, float](float)
    for weight, polynomial in parts:
        for monomial, coefficient in polynomial.items():
            totals[monomial] += weight * coefficient
            sizes[monomial] += abs(weight * coefficient)
    return {each: total for each, total in totals.items() if abs(total) > ROUNDING * sizes[each]}


def node_of(graph: Graph, monomial: Monomial) -> Node:
    return reduce(mul, monomial) if monomial else graph.number(1)


class Expansions:
    """Keeps what it has worked out. The nodes in `constants` count as those numbers."""

    def __init__(self, constants: Mapping[Node, float]) -> None:
        self._known: dict[Node, Polynomial] = {node: {(): c} for node, c in constants.items()}
        self._forms: dict[Node, Affine] = {}  # of the sums that wait for their terms

    def __call__(self, root: Node) -> Polynomial:
        for node in ordered([root], self._needed):
            if node not in self._known:
                self._known[node] = self._expanded(node)
        return self._known[root]

    def _needed(self, node: Node) -> Sequence[Node]:
        if node in self._known or not node.varies:
            return ()
        if node.op is Op.SUM or is_scaling(node):
            return list(self._forms.setdefault(node, affine(node)).terms)
        return node.operands if node.op in (Op.TIMES, Op.DIVIDE) else ()

    def _expanded(self, node: Node) -> Polynomial:
        known = self._known
        if node.op is Op.NUMBER:
            return {(): node.datum}
        if node.varies and (node.op is Op.SUM or is_scaling(node)):
            constant, terms = self._forms.pop(node)
            return combined([(constant, {(): 1.0}), *((c, known[a]) for a, c in terms.items())])
        if node.varies and node.op is Op.TIMES:
            return _limited(node, *(known[operand] for operand in node.operands))
        if node.varies and node.op is Op.DIVIDE and not node.operands[1].varies:
            return _limited(node, known[node.operands[0]], {(1 / node.operands[1],): 1.0})
        return {(node,): 1.0}


def _limited(node: Node, first: Polynomial, second: Polynomial) -> Polynomial:
    factors = sum(max(map(len, each), default=0) for each in (first, second))
    if len(first) * len(second) > MOST_TERMS or factors > MOST_FACTORS:
        return {(node,): 1.0}
    return product(first, second)


def product(first: Polynomial, second: Polynomial) -> Polynomial:
    by_index = attrgetter("index")
    return combined(
        (weight, {tuple(sorted(one + other, key=by_index)): c for other, c in second.items()})
        for one, weight in first.items()
    )
