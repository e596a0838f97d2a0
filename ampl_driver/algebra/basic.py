"""The format's many nonsmooth operators, in terms of a few.

What remains is abs, min and max of two, piecewise-linear terms, floor, ceil, mod, the comparisons,
and an `if` between numbers whose condition is always 0 or 1.
"""

import math
from collections.abc import Callable, Sequence

from ampl_driver.algebra import trees as t
from ampl_driver.algebra.continuous import as_kink
from ampl_driver.algebra.tidy import rebuilt
from ampl_driver.algebra.trees import Tree

_LOGICAL = (*t.TRUTHS, t.AND, t.OR, t.NOT, t.FORALL, t.EXISTS)


def basic(tree: Tree) -> Tree:
    if not tree.operands:
        return tree
    operands = [basic(each) for each in tree.operands]

    def truth(place: int) -> Tree:
        is_logical = tree.operands[place].code in _LOGICAL
        return operands[place] if is_logical else Tree(t.NE, operands[place], t.ZERO)

    match tree.code:
        case t.IF:
            return as_kink(truth(0), *operands[1:]) or Tree(t.IF, truth(0), *operands[1:])
        case t.STRING_IF:
            return Tree(t.STRING_IF, truth(0), *operands[1:])
        case t.CALL:
            return _without_choices(tree.with_operands(operands))
        case t.NOT:
            return Tree(t.IF, truth(0), t.ZERO, t.ONE)
        case t.AND | t.FORALL:
            truths = [truth(place) for place in range(len(operands))]
            return _by_halves(truths, lambda first, rest: Tree(t.IF, first, rest, t.ZERO))
        case t.OR | t.EXISTS:
            truths = [truth(place) for place in range(len(operands))]
            return _by_halves(truths, lambda first, rest: Tree(t.IF, first, t.ONE, rest))
        case t.MIN | t.MAX:
            never = t.number(math.inf if tree.code == t.MIN else -math.inf)
            operands = [each for each in operands if each != never] or [never]
            return _by_halves(operands, lambda first, rest: Tree(tree.code, first, rest))
        case t.LESS:
            return Tree(t.MAX, Tree(t.MINUS, *operands), t.ZERO)
    if tree.code in t.TRUTHS:
        left, right = (each.datum if each.code == t.NUMBER else 0.0 for each in operands)
        if math.isinf(left) or math.isinf(right):  # as in x < Infinity, which always holds
            return t.number(t.holds(tree.code, left, right))
    return rebuilt(tree, operands)


def _by_halves(operands: Sequence[Tree], join: Callable[[Tree, Tree], Tree]) -> Tree:
    """So that a long list does not become a deep tree."""
    if not (middle := len(operands) // 2):
        return operands[0]
    return join(_by_halves(operands[:middle], join), _by_halves(operands[middle:], join))


def _without_choices(call: Tree) -> Tree:
    """An `if` among the arguments, which may choose between strings, moves outside the call."""
    for place, argument in enumerate(call.operands):
        if argument.code == t.STRING_IF:
            condition, *choices = argument.operands
            before, after = call.operands[:place], call.operands[place + 1 :]
            calls = [_without_choices(call.with_operands([*before, c, *after])) for c in choices]
            return Tree(t.IF, condition, *calls)
    return call
