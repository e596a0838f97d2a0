"""A tree as a constant plus multiples of its atoms: variables, and whatever is not linear."""

import math
from collections.abc import Hashable
from typing import NamedTuple

from ampl_driver.algebra import trees as t
from ampl_driver.algebra.trees import Tree


class Affine(NamedTuple):
    constant: float
    terms: dict[Tree, float]

    def tree(self) -> Tree:
        constant = [t.number(self.constant)] if self.constant else []
        return t.total([*(t.scaled(c, atom) for atom, c in self.terms.items()), *constant])

    def key(self) -> Hashable:
        return self.constant, frozenset(self.terms.items())

    def over(self, divisor: float) -> "Affine":
        terms = {atom: factor / divisor for atom, factor in self.terms.items()}
        return Affine(self.constant / divisor + 0.0, terms)


def affine(tree: Tree, minus: Tree = t.ZERO) -> Affine:
    constant = 0.0
    terms: dict[Tree, float] = {}
    waiting = [(minus, -1.0), (tree, 1.0)]
    while waiting:
        node, factor = waiting.pop()
        if node.code == t.NUMBER and math.isfinite(constant + factor * node.datum):
            constant += factor * node.datum
        elif parts := _parts(node, factor):
            waiting += reversed(parts)
        else:
            terms[node] = terms.get(node, 0.0) + factor
    return Affine(constant, {atom: factor for atom, factor in terms.items() if factor})


def _parts(node: Tree, factor: float) -> list[tuple[Tree, float]]:
    """The summands of `factor` times a node, or none for an atom."""
    match node.code, node.operands:
        case t.PLUS | t.SUM, operands:
            return [(each, factor) for each in operands]
        case t.MINUS, (first, second):
            return [(first, factor), (second, -factor)]
        case t.NEGATE, (only,):
            return [(only, -factor)]
        case t.TIMES, operands:
            for first, second in (operands, operands[::-1]):
                if first.code == t.NUMBER and math.isfinite(factor * first.datum):
                    return [(second, factor * first.datum)]
    return []
