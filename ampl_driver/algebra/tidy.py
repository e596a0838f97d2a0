"""Rearrangements that keep a tree's value."""

import math
from collections.abc import Mapping, Sequence

from ampl_driver.algebra import trees as t
from ampl_driver.algebra import values
from ampl_driver.algebra.affine import Affine, affine
from ampl_driver.algebra.trees import Tree


def rebuilt(tree: Tree, operands: Sequence[Tree]) -> Tree:
    """The same operation on these operands, worked out if it is smooth and they are constants."""
    constant = [each.code == t.NUMBER for each in operands]
    if tree.code in values.FUNCTIONS and all(constant):
        value = values.apply(tree.code, [each.datum for each in operands])
        if not math.isnan(value):
            return t.number(value)
    elif tree.code == t.DIVIDE and constant[1] and 1e-300 < abs(operands[1].datum) < 1e300:
        return t.scaled(1 / operands[1].datum, operands[0])
    return tree.with_operands(operands)


def folded(tree: Tree, constants: Mapping[int, float]) -> Tree:
    """`constants` has the values of some variables."""
    if tree.code == t.VARIABLE and tree.datum in constants:
        return t.number(constants[tree.datum])
    operands = [folded(each, constants) for each in tree.operands]
    return rebuilt(tree, operands) if operands else tree


def defined_first(tree: Tree, variables: int) -> Tree:
    """In each sum, the terms with a defined variable come before those without."""
    using: set[Tree] = set()

    def sorted_sum(node: Tree) -> Tree:
        form, terms = affine(node), dict[Tree, float]()
        for atom, factor in form.terms.items():
            new = atom.with_operands([sorted_sum(each) for each in atom.operands])
            is_defined = new.code == t.VARIABLE and new.datum >= variables
            if is_defined or using.intersection(new.operands):
                using.add(new)
            terms[new] = terms.get(new, 0.0) + factor
        ordered = dict(sorted(terms.items(), key=lambda term: term[0] not in using))
        result = Affine(form.constant, ordered).tree()
        if using.intersection(terms):
            using.add(result)
        return result

    return sorted_sum(tree)
