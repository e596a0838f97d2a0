"""The points of a program that lie outside SCIP's range, and an interval bound over those.

SCIP cuts them off without a word, so its own bound says nothing of them.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from mpecopt.expressions.graph import Node
from mpecopt.expressions.intervals import UNDERFLOW, Interval, Intervals
from mpecopt.expressions.operators import Op
from mpecopt.expressions.walks import ordered
from mpecopt.problem import Vector
from mpecopt.scip.program import Program

EPSILON, HUGE = 1e-9, 1e15  # SCIP drops a smaller coefficient, and cannot compute with a larger
LARGEST_FACTOR = 1e9  # inside a formula; beyond it, SCIP's zero would not be negligible
NEAR_ZERO = 1e-8  # SCIP keeps the arguments of logarithms and poles a tenth of this from zero
STEEP_ROOT = 0.3  # a lower power changes much within that distance
OVERFLOW = 710.0  # beyond this, the model's own exponential is undefined
FIRST_BOXES = 50_000  # nodes times boxes; beyond this, a box is not narrowed to its blind spot
GAP = 1e-8  # relative; a box that is this close to the cutoff is not split


class Uncovered(NamedTuple):
    """No point outside SCIP's range has a value under `bound`."""

    bound: float = math.inf
    cause: str = ""  # the function that limits the bound
    points: tuple[Vector, ...] = ()  # that are worth a look


def uncovered(program: Program, cutoff: float, work: float) -> Uncovered:
    """Values above the cutoff are of no interest. `work` limits the nodes times the boxes."""
    if not program.formulas:
        return Uncovered()
    search = _BoxSearch(program, cutoff)
    if (root := search.narrowed(search.plain, [])) is None:
        return Uncovered(cutoff)
    for node, factor in _coefficients(program):
        is_lost = abs(factor) <= EPSILON < abs(factor) * root[node].magnitude
        if is_lost or (abs(factor) > LARGEST_FACTOR and node.varies):
            return Uncovered(-math.inf, _owner(program, node))
    for node in program.nodes:
        for limited, limit in _outside(node, root):
            search.add(root, [(limited, limit)], node)
    return search.refined(work)


def _coefficients(program: Program) -> Iterator[tuple[Node, float]]:
    yield from ((node, factor) for _, node, factor in program.formulas)
    for node in program.nodes:
        if node.op is Op.SUM:
            yield from zip(node.operands, node.datum[0], strict=True)


def _outside(node: Node, bounds: Intervals) -> Iterator[tuple[Node, Interval]]:
    """Each part of the node's range that SCIP does not see, as limits on a node."""
    argument, parts = node.operands[0] if node.operands else node, []
    exponent = node.operands[1].datum if node.op is Op.POWER else math.inf
    if node.op is Op.LOG or exponent < STEEP_ROOT:
        tiny = math.ulp(0.0) if exponent > 0 else 1e-300
        parts += [(argument, Interval(tiny, NEAR_ZERO)), (argument, Interval(-NEAR_ZERO, -tiny))]
    if node.op is Op.EXP:
        parts.append((argument, Interval(math.log(HUGE), OVERFLOW)))
    # Where only a missing bound lets a polynomial grow, it counts as infinite, as in any LP.
    if exponent < 0 or (node.op in (Op.POWER, Op.TIMES) and bounds[node].magnitude < math.inf):
        parts += [(node, Interval(HUGE)), (node, Interval(high=-HUGE))]
    return ((each, limit) for each, limit in parts if not bounds[each].meet(limit).is_empty)


def _owner(program: Program, node: Node) -> str:
    owners = (owner for owner, root, _ in program.formulas if node in ordered([root]))
    return program.names[next(owners)]


class _BoxSearch:
    """Best first: the box with the lowest bound is split, until it is as high as the cutoff."""

    def __init__(self, program: Program, cutoff: float) -> None:
        self._program, self._cutoff = program, cutoff
        *rows, self._objective = _functions(program)
        graph = self._objective.graph
        self._variables = [graph.variable(index) for index in range(len(program.lower))]
        self._order = ordered([*rows, self._objective, *self._variables])
        self._limits = list(
            zip(
                rows,
                map(Interval, program.row_lower.tolist(), program.row_upper.tolist()),
                strict=True,
            )
        )
        self._limits.append((self._objective, Interval(high=cutoff)))
        self.plain = Intervals(program.lower.tolist(), program.upper.tolist())
        self._boxes: list[tuple[float, int, Intervals, Node]] = []
        self._numbers, self._work = count(), 0

    def narrowed(self, box: Intervals, limits: list[tuple[Node, Interval]]) -> Intervals | None:
        self._work += len(self._order)
        if (narrower := box.narrowed(self._order, [*self._limits, *limits])) is None:
            return None
        closed = [
            (self._variables[other], Interval(high=0.0))
            for pair in self._program.pairs.T.tolist()
            for one, other in (pair, pair[::-1])
            if narrower[self._variables[one]].low
            > UNDERFLOW
            < narrower[self._variables[other]].high
        ]
        return narrower.narrowed(self._order, closed) if closed else narrower

    def add(self, box: Intervals, limits: list[tuple[Node, Interval]], cause: Node) -> None:
        if part := (self.narrowed(box, limits) if self._work < FIRST_BOXES else box):
            heapq.heappush(
                self._boxes, (part[self._objective].low, next(self._numbers), part, cause)
            )

    def refined(self, work: float) -> Uncovered:
        enough = self._cutoff - GAP * abs(self._cutoff) if self._cutoff < math.inf else math.inf
        while self._boxes and self._boxes[0][0] < enough and self._work < work:
            _, _, box, cause = self._boxes[0]
            low, high = box[self._objective]
            if high - low <= GAP * abs(low) < math.inf or not (halves := self._halves(box)):
                break
            heapq.heappop(self._boxes)
            for limit in halves:
                self.add(box, [limit], cause)
        if not self._boxes or self._boxes[0][0] >= self._cutoff:
            return Uncovered(self._cutoff)
        bound, _, box, cause = self._boxes[0]
        low, high = np.array([box[each] for each in self._variables]).T
        inner = np.clip(0.0, low, high)
        low, high = (np.where(np.isfinite(end), end, inner) for end in (low, high))
        return Uncovered(bound, _owner(self._program, cause), (low, high, (low + high) / 2))

    def _halves(self, box: Intervals) -> list[tuple[Node, Interval]]:
        """The two sides of a pair that is still open, or else the halves of the widest variable."""
        for pair in self._program.pairs.T.tolist():
            if all(box[self._variables[side]].high > UNDERFLOW for side in pair):
                return [(self._variables[side], Interval(high=0.0)) for side in pair]

        def width(variable: Node) -> float:
            low, high = box[variable]
            return (high - low) / max(-low, high, 1e-300) if high - low < math.inf else 0.0

        if width(widest := max(self._variables, key=width)) <= 1e-12:
            return []
        middle = sum(box[widest]) / 2
        return [(widest, Interval(high=middle)), (widest, Interval(middle))]


def _functions(program: Program) -> list[Node]:
    """The rows and the objective, each as one node."""
    graph, summands = program.formulas[0].node.graph, defaultdict(list)
    for owner, node, factor in program.formulas:
        summands[owner].append((factor, node))
    for owner, one, other, value in zip(*(each.tolist() for each in program.terms), strict=True):
        first, second = (graph.variable(k) if k >= 0 else graph.number(1) for k in (one, other))
        summands[owner].append((value, first * second))
    return [graph.sum(summands[owner]) for owner in range(len(program.row_lower) + 1)]
