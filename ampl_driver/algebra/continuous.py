"""An `if` whose branches meet at its switch is a kink, and can be stated with min and max."""

import math
from collections.abc import Callable
from itertools import islice

from ampl_driver.algebra import trees as t
from ampl_driver.algebra.affine import affine
from ampl_driver.algebra.tidy import rebuilt
from ampl_driver.algebra.trees import Tree

LARGEST_BRANCH = 300  # nodes; each level of a chain of `if` copies the levels below it
ROUNDING = 1e-13  # relative; branches that differ by less at the switch meet there
_TANH, _SQRT, _SIN, _LOG, _EXP, _COS = 37, 39, 41, 43, 44, 46
_KINKS: dict[int, Callable[..., float]] = {t.ABS: abs, t.MIN: min, t.MAX: max}
_DEFINED_EVERYWHERE = {t.NUMBER, t.VARIABLE, t.PLUS, t.MINUS, t.TIMES, t.NEGATE, t.SUM}
_DEFINED_EVERYWHERE |= {*_KINKS, _SIN, _EXP, _COS, _TANH}


def as_kink(condition: Tree, then: Tree, otherwise: Tree) -> Tree | None:
    if condition.code not in (t.LT, t.LE, t.GE, t.GT):
        return None
    below, above = (then, otherwise) if t.TRUTHS[condition.code][0] else (otherwise, then)
    tested = affine(*condition.operands)
    if not tested.terms:
        return None
    pivot, factor = next(iter(tested.terms.items()))
    change, tested = affine(above, minus=below), tested.over(factor)
    if pivot in change.terms and tested == change.over(change.terms[pivot]):
        return Tree(t.MAX if (change.terms[pivot] > 0) == (factor > 0) else t.MIN, below, above)
    if any(next(islice(each.walk(), LARGEST_BRANCH, None), None) for each in (below, above)):
        return None
    del tested.terms[pivot]
    return _clamped(pivot, tested.over(-1).tree(), *(below, above)[:: 1 if factor > 0 else -1])


def _clamped(pivot: Tree, edge: Tree, left: Tree, right: Tree) -> Tree | None:
    """left(min(pivot, edge)) + right(max(pivot, edge)), less their common value there."""
    at_left, at_right = (affine(_put(each, pivot, edge)) for each in (left, right))
    meet = math.isclose(at_left.constant, at_right.constant, rel_tol=ROUNDING)
    if not meet or at_left.terms != at_right.terms:
        return None
    # Beyond its side, a branch is now evaluated at the edge. That must not fail.
    if not all(_works(node, pivot, edge) for each in (left, right) for node in each.walk()):
        return None
    low = _put(left, pivot, Tree(t.MIN, edge, pivot))
    high = _put(right, pivot, Tree(t.MAX, pivot, edge))
    return t.total([low, high, at_left.over(-1).tree()])


def _works(node: Tree, pivot: Tree, edge: Tree) -> bool:
    """Whether an operation and its derivatives are sure to be defined at the edge."""
    if node.code in _DEFINED_EVERYWHERE:
        return True
    if node.code not in (t.DIVIDE, t.POWER, _SQRT, _LOG):
        return False
    last = node.operands[-1]
    if node.code == t.POWER and last.code == t.NUMBER and last.datum > 0 and last.datum % 1 == 0:
        return True
    argument = _put(last if node.code == t.DIVIDE else node.operands[0], pivot, edge)
    return argument.code == t.NUMBER and argument.datum > 0


def _put(tree: Tree, old: Tree, new: Tree) -> Tree:
    """With sums collected and constants worked out, so that what cancels is gone."""
    if tree == old:
        return new
    if not tree.operands:
        return tree
    operands = [_put(each, old, new) for each in tree.operands]
    if tree.code in _KINKS and all(each.code == t.NUMBER for each in operands):
        return t.number(_KINKS[tree.code](*(each.datum for each in operands)))
    return affine(rebuilt(tree, operands)).tree()
