"""Where a function may jump: at zero of a comparison's difference, and at whole numbers in floor.

A switch's *position* is 2k where its argument is k, and 2k + 1 between k and k + 1. A comparison
has only -1, 0 and 1, and its outer cells have no end. A *region* fixes each switch's position.
"""

import math
from collections.abc import Hashable
from itertools import chain
from typing import NamedTuple

from ampl_driver.algebra import trees as t
from ampl_driver.algebra.affine import affine
from ampl_driver.algebra.trees import Tree
from ampl_driver.nonsmooth.source import Source

SWITCHING = (*t.TRUTHS, t.FLOOR, t.CEIL, t.MOD)
BELOW, ABOVE = -1, 1


class Switch(NamedTuple):
    key: Hashable
    repeats: bool  # whether there is an edge at each whole number
    joins: frozenset[int]  # the sides whose values an edge has too

    def edge(self, argument: float) -> int:
        """The position of the nearest one."""
        return 2 * round(argument) if self.repeats else 0

    def position(self, argument: float) -> int:
        edge = self.edge(argument)
        if 2 * argument == edge:
            return edge + max(self.joins, default=0)
        return edge + (ABOVE if 2 * argument > edge else BELOW)

    def holds_edge(self, position: int, edge: int) -> bool:
        return position == edge or position - edge in self.joins

    def around(self, edge: int) -> list[int]:
        """The positions that meet there. The edge is one of its own if it joins neither side."""
        return [edge + BELOW, edge + ABOVE] + ([] if self.joins else [edge])

    def cell(self, position: int, inside_open: float, inside_closed: float) -> tuple[float, float]:
        """The argument's bounds at a position, moved inside by these margins."""
        if position % 2 == 0:
            return position / 2, position / 2
        low = position // 2 + (inside_closed if ABOVE in self.joins else inside_open)
        high = position // 2 + 1 - (inside_closed if BELOW in self.joins else inside_open)
        if self.repeats:
            return low, high
        return (low, math.inf) if position > 0 else (-math.inf, high)


class Use(NamedTuple):
    """One operator. `x > 1` and `2 <= 2 * x` use the same switch, facing opposite ways."""

    switch: Switch
    facing: int


def find_uses(source: Source) -> dict[Tree, Use]:
    keys: dict[Tree, tuple[Hashable, int]] = {}
    joins: dict[Hashable, frozenset[int]] = {}
    for tree in chain(source.definitions.values(), source.functions.values()):
        for node in () if tree.smooth else tree.walk():
            if node.code in SWITCHING and node not in keys:
                key, facing, sides = _identify(node)
                keys[node], joins[key] = (key, facing), joins.get(key, sides) & sides
    return {
        node: Use(Switch(key, node.code not in t.TRUTHS, joins[key]), facing)
        for node, (key, facing) in keys.items()
    }


def outcome(code: int, position: int) -> int:
    """An operator's value at a position of its argument. For mod, that of the whole quotient."""
    if code in t.TRUTHS:
        return t.TRUTHS[code][1 + position]
    rounds_down = code == t.FLOOR or (code == t.MOD and position >= 0)
    return position // 2 if rounds_down else (position + 1) // 2


def argument_of(code: int, first: Tree, last: Tree) -> Tree:
    if code == t.MOD:
        return Tree(t.DIVIDE, first, last)
    return Tree(t.MINUS, first, last) if code in t.TRUTHS else first


def _identify(node: Tree) -> tuple[Hashable, int, frozenset[int]]:
    form = affine(argument_of(node.code, node.operands[0], node.operands[-1]))
    if node.code not in t.TRUTHS:
        sides = {t.FLOOR: [ABOVE], t.CEIL: [BELOW], t.MOD: []}[node.code]
        return ("whole", form.key()), 1, frozenset(sides)
    pivot = form.terms[min(form.terms, key=lambda atom: atom.digest)] if form.terms else 1.0
    facing, truths = 1 if pivot > 0 else -1, t.TRUTHS[node.code]
    sides = [facing * side for side in (BELOW, ABOVE) if truths[1 + side] == truths[1]]
    return form.over(pivot).key(), facing, frozenset(sides)
