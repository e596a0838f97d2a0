"""An `if` whose branches meet at its switch is a kink, and can be stated with min and max."""

import math

from mpecopt.expressions.affine import affine
from mpecopt.expressions.graph import Expressions, Node
from mpecopt.expressions.operators import SWITCHES, Op
from mpecopt.expressions.walks import is_total, ordered, rewritten, unless_smooth

LARGEST_BRANCH = 300  # nodes; each `if` of a chain copies those below it
ROUNDING = 1e-13  # relative; branches that differ by less at the switch meet there


def with_kinks_for_continuous_conditions(expressions: Expressions) -> Expressions:
    def rule(node: Node, operands: list[Node]) -> Node:
        return (node.op is Op.IF and _as_kink(*operands)) or node.graph.like(node, operands)

    return expressions.with_roots(rewritten(expressions.roots, rule, unless_smooth))


def _as_kink(condition: Node, below: Node, above: Node) -> Node | None:
    """`below` is the value where the comparison's left side is below its right side."""
    if condition.op not in (Op.LT, Op.LE):
        return None
    tested = affine(condition.operands[0] - condition.operands[1])
    if not (atoms := [atom for atom in tested.terms if atom.varies]):
        return None
    pivot, change = atoms[-1], affine(above - below)
    factor = tested.terms[pivot]
    tested = tested.over(factor)
    if pivot in change.terms and tested == change.over(change.terms[pivot]):
        return below.apply(Op.MAX if (change.terms[pivot] > 0) == (factor > 0) else Op.MIN, above)
    del tested.terms[pivot]
    left, right = (below, above) if factor > 0 else (above, below)
    return _clamped(pivot, tested.over(-1).node(pivot.graph), left, right)


def _clamped(pivot: Node, edge: Node, left: Node, right: Node) -> Node | None:
    """left(min(pivot, edge)) + right(max(pivot, edge)), less their common value there."""
    if not (_is_small(left) and _is_small(right)):
        return None
    at_left, at_right = (affine(_put(each, pivot, edge)) for each in (left, right))
    meet = math.isclose(at_left.constant, at_right.constant, rel_tol=ROUNDING)
    if not meet or at_left.terms != at_right.terms:
        return None
    # Beyond its side, a branch is now evaluated at the edge. That must not fail.
    if not all(_is_defined(node, pivot, edge) for node in ordered([left, right])):
        return None
    low = _put(left, pivot, edge.apply(Op.MIN, pivot))
    high = _put(right, pivot, pivot.apply(Op.MAX, edge))
    return low + high - at_left.node(pivot.graph)


def _is_small(root: Node) -> bool:
    found, waiting = set[Node](), [root]
    while waiting and len(found) <= LARGEST_BRANCH:
        if (node := waiting.pop()) not in found:
            found.add(node)
            waiting += node.operands
    return not waiting


def _is_defined(node: Node, pivot: Node, edge: Node) -> bool:
    """Whether an operation and its derivatives are sure to be defined at the edge."""
    if is_total(node) or node.op is Op.EXP:
        return node.op not in SWITCHES or not node.varies
    if node.op not in (Op.DIVIDE, Op.POWER, Op.SQRT, Op.LOG):
        return False
    argument = _put(node.operands[node.op is Op.DIVIDE], pivot, edge)
    return argument.op is Op.NUMBER and argument.datum > 0


def _put(root: Node, old: Node, new: Node) -> Node:
    """With sums collected, so that what cancels is gone."""

    def rule(node: Node, operands: list[Node]) -> Node:
        return new if node is old else affine(node.graph.like(node, operands)).node(node.graph)

    return rewritten([root], rule)[0]
