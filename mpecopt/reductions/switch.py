"""Where a function may jump: at zero of a comparison's difference, and at the integers in floor.

Those values of a switch's argument are its *edges*. Its *position* is 2k where the argument is k,
and 2k + 1 between k and k + 1. A comparison has only -1, 0 and 1, and its outer cells have no end.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import NamedTuple

from mpecopt.expressions.affine import Affine, affine
from mpecopt.expressions.graph import Node
from mpecopt.expressions.operators import COMPARISONS, Op, value_of

BELOW, ABOVE = -1, 1
_SHIFT = {Op.NEAREST_QUOTIENT: 0.5}  # which brings the edges to the integers


class Switch(NamedTuple):
    """`x > 1` and `2 <= 2 * x` are two steps that share a switch, and face opposite ways."""

    steps: dict[Node, int]  # with the sign of each one's own argument against the switch's
    argument: Affine
    multiple: tuple[Node, float]  # of the argument, with the rounding of the first step; its factor
    repeats: bool  # whether there is an edge at each integer
    joins: frozenset[int]  # the sides whose outcomes an edge has too

    def outcomes(self, position: int) -> dict[Node, float]:
        return {step: _outcome(step, facing * position) for step, facing in self.steps.items()}

    def edge(self, argument: float) -> int:
        """The position of the nearest one."""
        return 2 * round(argument) if self.repeats else 0

    def position(self, argument: float) -> int:
        edge = self.edge(argument)
        if 2 * argument == edge:
            return edge + max(self.joins, default=0)
        return edge + (ABOVE if 2 * argument > edge else BELOW)

    def positions_between(self, low: float, high: float) -> tuple[float, float]:
        """The first and the last that an argument within these bounds can have."""
        far = math.inf if self.repeats else 1
        first = self.position(low) if math.isfinite(low) else -far
        return first, self.position(high) if math.isfinite(high) else far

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


def switches_of(steps: Iterable[Node]) -> list[Switch]:
    """For steps in the graph's order, each switch comes after those within its argument."""
    groups: dict[Hashable, list[tuple[Node, float]]] = defaultdict(list)
    for step in steps:
        form, factor = affine(_argument(step)), 1.0
        if not _repeats(step):
            factor = next((c for atom, c in form.terms.items() if atom.varies), 1.0)
        groups[_repeats(step), form.over(factor).key()].append((step, factor))
    return list(map(_switch, groups.values()))


def _switch(members: list[tuple[Node, float]]) -> Switch:
    first, factor = members[0]
    steps = {step: 1 if own > 0 else -1 for step, own in members}
    edges = (-2, 0, 2, 4) if _repeats(first) else (0,)  # of each sign, odd and even
    joins = frozenset(
        side
        for side in (BELOW, ABOVE)
        if all(
            _outcome(step, edge + facing * side) == _outcome(step, edge)
            for step, facing in steps.items()
            for edge in edges
        )
    )
    argument = _argument(first)
    return Switch(steps, affine(argument).over(factor), (argument, factor), _repeats(first), joins)


def _repeats(step: Node) -> bool:
    return step.op not in (*COMPARISONS, Op.SIGN)


def _argument(step: Node) -> Node:
    first, *others = step.operands
    if step.op in COMPARISONS:
        return first - others[0]
    return first / others[0] + _SHIFT.get(step.op, 0.0) if others else first


def _outcome(step: Node, position: int) -> float:
    """The step's value at operands that put its argument there."""
    operands = position / 2 - _SHIFT.get(step.op, 0.0), 0.0 if step.op in COMPARISONS else 1.0
    return value_of(step.op, operands[: len(step.operands)])
