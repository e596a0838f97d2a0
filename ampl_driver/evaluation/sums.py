"""Taking the sums in a stub's expressions apart, also through its defined variables."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ampl_driver.evaluation.forest import NUMBER, VARIABLE, Forest, ranges
from ampl_driver.reading.expressions import Expression
from ampl_driver.reading.stub import Definitions
from ampl_driver.transform.definitions import with_terms
from mpecopt.problem import Indices, Mask, Vector

PLUS, MINUS, TIMES, DIVIDE, POWER, NEGATIVE, SUM = 0, 1, 2, 3, 5, 16, 54  # opcodes
# A nonlinear definition is taken apart anew for each use, so one with more uses is left intact.
MOST_USES = 3


class Summands(NamedTuple):
    sources: Indices  # the place, among the nodes that were taken apart, of the one that has it
    nodes: Indices
    weights: Vector


class Sums:
    """`roots` has the node of each function.

    `affine` and `width`, a bound on the number of variables below it, have an entry for each node.
    """

    def __init__(self, functions: Sequence[Expression], defined: Definitions) -> None:
        numbers = sorted(defined)
        bodies = [with_terms(defined[number][1].packed, defined[number][0]) for number in numbers]
        self.forest = forest = Forest([*(each.packed for each in functions), *bodies])
        self.roots, tops = np.split(forest.roots, [len(functions)])

        code = forest.code
        times = np.flatnonzero(code == TIMES)
        linear = (code == PLUS) | (code == MINUS) | (code == NEGATIVE) | (code == SUM)
        linear[times] = (code[times + 1] == NUMBER) | (code[forest.end[times + 1]] == NUMBER)
        curved, widths = ~linear & (code >= 0), (code == VARIABLE).astype(np.intp)
        self._open, self._body = linear, np.full(len(code), -1)
        if numbers:
            uses = np.flatnonzero((code == VARIABLE) & (forest.variable >= numbers[0]))
            which = np.searchsorted(numbers, forest.variable[uses])
            self._body[uses] = tops[which]
            # Only two levels of definitions are opened, since each level can multiply the work.
            innermost = forest.totals(self._body >= 0)[tops] == 0
            outermost = np.bincount(which[uses >= tops[0]], minlength=len(tops)) == 0
            affine = innermost & (forest.totals(curved)[tops] == 0)
            rare = np.bincount(which, minlength=len(tops)) <= MOST_USES
            curved[uses] = ~affine[which]
            self._open[uses] = (affine | (rare & (innermost | outermost)))[which]
            widths[uses] = _widths(defined, numbers)[which]
        self.affine: Mask = forest.totals(curved) == 0
        self.width = forest.totals(widths)
        self._open_and_curved = self._open & ~self.affine

    def summands(self, nodes: Indices) -> Summands:
        """Each is affine, or else it is not a sum. No affine sum is taken apart."""
        return self._expanded(nodes, self._open_and_curved)

    def leaves(self, affine_nodes: Indices) -> Summands:
        """Each is a number or a variable."""
        return self._expanded(affine_nodes, self._open)

    def _expanded(self, nodes: Indices, opened: Mask) -> Summands:
        forest, done = self.forest, []
        sources, weights = np.arange(len(nodes)), np.ones(len(nodes))
        while (goes_on := opened[nodes]).any():
            done.append((sources[~goes_on], nodes[~goes_on], weights[~goes_on]))
            parents = nodes[goes_on]
            counts = np.where(forest.code[parents] == TIMES, 1, forest.operand_count[parents])
            position, owner = ranges(np.zeros_like(parents), np.maximum(counts, 1))
            nodes, factors = self._children(parents[owner], position)
            sources, weights = sources[goes_on][owner], weights[goes_on][owner] * factors
        done.append((sources, nodes, weights))
        return Summands(*map(np.concatenate, zip(*done, strict=True)))

    def _children(self, parents: Indices, position: Indices) -> tuple[Indices, Vector]:
        forest, children = self.forest, self._body[parents]
        code, inner = forest.code[parents], children < 0
        children[inner] = forest.operand(parents[inner], position[inner])
        factors = np.where((code == NEGATIVE) | ((code == MINUS) & (position == 1)), -1.0, 1.0)
        first = children[times := code == TIMES]
        second, number_first = forest.end[first], forest.code[first] == NUMBER
        children[times] = np.where(number_first, second, first)
        factors[times] = forest.number[np.where(number_first, first, second)]
        return children, factors


def _widths(defined: Definitions, ascending: Sequence[int]) -> Indices:
    widths: dict[int, int] = {}
    for number in ascending:
        terms, body = defined[number]
        total = sum(widths.get(each, 1) for each in (*terms.indices, *body.variables))
        widths[number] = min(total, ascending[0])  # there are no more variables than that
    return np.array(list(widths.values()), np.intp)
