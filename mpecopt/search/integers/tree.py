"""Branch and bound on the integers. Its nodes are solved locally, so it proves no optimum."""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from mpecopt.result import Result, Status
from mpecopt.search.integers.implied import Implied
from mpecopt.search.integers.lattice import Box
from mpecopt.search.integers.trials import Trials

WHOLE = 1e-6  # an interior-point method ends this near a bound
GAP = 1e-6  # a node must promise this much, relatively, to be worth solving
DIVE_SHARE = 0.25  # of the fractional integers, which one step of a dive fixes


class _Node(NamedTuple):
    bound: float
    box: Box
    near: Result
    thorough: bool = False


class Tree:
    """Follows the nearer child, and then takes up the node with the lowest bound."""

    def __init__(self, trials: Trials, implied: Implied) -> None:
        self._trials, self._implied = trials, implied
        self._next: _Node | None = None
        self._waiting: list[tuple[float, int, _Node]] = []
        self._doubtful: list[_Node] = []  # on which a quick solve gave up
        self._numbers = count(0, -1)  # of equal bounds, the newest goes first
        self.nodes = 0
        self.all_infeasible = True  # whether each dropped node was shown to be infeasible

    @property
    def exhausted(self) -> bool:
        return not (self._next or self._waiting or (self._doubtful and not self._trials.best))

    def plant(self, box: Box, relaxed: Result) -> None:
        """Adds a box that is already solved."""
        self._expand(_Node(-math.inf, box, relaxed, thorough=True), relaxed)

    def round(self, box: Box, relaxed: Result) -> None:
        if point := self._implied.rounded(box, self._trials.values(relaxed)):
            self._trials.on(point, relaxed)

    def dive(self, box: Box, relaxed: Result, limit: float) -> None:
        """Fixes many integers at a time, since one node for each would be too many."""
        while self._trials.work < limit and self._promises(self._trials.level(relaxed)):
            values = self._trials.values(relaxed)
            fractional = int((np.abs(values - values.round()) > WHOLE).sum())
            left = math.ceil((1 - DIVE_SHARE) * fractional)
            narrower = self._implied.rounded(box, values, left) if left < fractional else None
            solved = self._trials.on(narrower, relaxed) if narrower else None
            if not (narrower and solved and solved.feasible):
                break
            box, relaxed = narrower, solved
        self.round(box, relaxed)

    def round_by_milp(self, relaxed: Result) -> bool:
        """For equations that few whole points satisfy. False if none does."""
        trials, options = self._trials, self._trials.options
        settings = {"mip_max_nodes": options.nodelim, "time_limit": trials.seconds_left}
        threads = {name: value for name, value in options.highs.items() if name == "threads"}
        nearest = self._implied.nearest(trials.values(relaxed), settings | threads)
        if nearest and nearest.values is not None:
            trials.at(trials.lattice.box.nearest(nearest.values), relaxed, thorough=True)
        return not (nearest and nearest.infeasible)

    def solve_node(self) -> None:
        if self._next:
            node, self._next = self._next, None
        elif self._waiting:
            node = heapq.heappop(self._waiting)[-1]
        else:
            node = self._doubtful.pop(0)._replace(thorough=True)
        if not self._promises(node.bound) or not (box := self._implied.tightened(node.box)):
            return
        self.nodes += 1
        if result := self._trials.on(box, node.near, node.thorough):
            self._expand(node._replace(box=box), result)
        else:
            self._doubtful.append(node)

    def _promises(self, bound: float) -> bool:
        best = self._trials.level(self._trials.best)
        return bound < best - (GAP * abs(best) if math.isfinite(best) else 0.0)

    def _expand(self, node: _Node, result: Result) -> None:
        if result.status is Status.INFEASIBLE:
            return
        bound = self._trials.level(result) if result.certificate else node.bound
        if node.box.is_point or not self._promises(bound) or result.status is Status.UNBOUNDED:
            self.all_infeasible = False
            return
        values = np.clip(self._trials.values(result), *node.box)
        distance = np.where(node.box.lower < node.box.upper, np.abs(values - values.round()), -1)
        if distance.max() <= WHOLE:
            self._trials.at(node.box.nearest(values), result)
            if not self._promises(bound):
                return
        place = int(distance.argmax())
        below = min(math.floor(values[place]), node.box.upper[place] - 1)
        down, up = node.box.upper.copy(), node.box.lower.copy()
        down[place], up[place] = below, below + 1
        boxes = Box(node.box.lower, down), Box(up, node.box.upper)
        near, far = boxes if values[place] - below < 0.5 else boxes[::-1]
        for waiting in filter(None, (self._next, _Node(bound, far, result))):
            heapq.heappush(self._waiting, (waiting.bound, next(self._numbers), waiting))
        self._next = _Node(bound, near, result)
