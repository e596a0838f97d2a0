"""Branch and bound on the integers. Its nodes are solved locally, so it proves no optimum."""

import math
from typing import NamedTuple

import numpy as np

from mpecopt.engine.tree import OpenNodes
from mpecopt.engine.verdict import Verdict
from mpecopt.result import Status
from mpecopt.search.integers.implied import Implied
from mpecopt.search.integers.lattice import Box
from mpecopt.search.integers.subproblems import Subproblems

INTEGRAL = 1e-6  # an interior-point method ends this near a bound
GAP = 1e-6  # a node must promise this much, relatively, to be worth solving
DIVE_SHARE = 0.25  # of the fractional integers, which one step of a dive fixes


class _Box(NamedTuple):
    box: Box
    near: Verdict


class IntegerTree:
    def __init__(self, subproblems: Subproblems, implied: Implied) -> None:
        self._subproblems, self._implied = subproblems, implied
        self._values = subproblems.lattice.values
        self._open = OpenNodes[_Box]()
        self._doubtful: list[tuple[float, _Box]] = []  # on which a quick solve gave up
        self.nodes = 0
        self.all_infeasible = True  # whether each dropped node was shown to be infeasible

    @property
    def exhausted(self) -> bool:
        in_doubt = self._doubtful and not self._subproblems.best
        return not (self._open.any_below(self._cutoff) or in_doubt)

    def plant(self, box: Box, relaxed: Verdict) -> None:
        """Adds a box that is already solved."""
        self._expand(-math.inf, box, relaxed)

    def grow(self, limit: float, until_first: bool = False) -> None:
        """Until the search has done so much work."""
        subproblems = self._subproblems
        while not (self.exhausted or (until_first and subproblems.best)):
            if subproblems.work >= limit or self.nodes >= subproblems.run.options.nodelim:
                return
            popped = self._open.pop(self._cutoff)
            bound, node = popped or self._doubtful.pop(0)
            if not (box := self._implied.tightened(node.box)):
                continue
            self.nodes += 1
            if verdict := subproblems.on(box, node.near, thorough=popped is None):
                self._expand(bound, box, verdict)
            elif popped:
                self._doubtful.append(popped)
            else:
                self.all_infeasible = False

    def round(self, box: Box, relaxed: Verdict) -> None:
        if point := self._implied.rounded(box, self._values(relaxed.point)):
            self._subproblems.on(point, relaxed)

    def dive(self, box: Box, relaxed: Verdict, limit: float) -> None:
        """Fixes many integers at a time, since one node for each would be too many."""
        while self._subproblems.work < limit and relaxed.value < self._cutoff:
            values = self._values(relaxed.point)
            fractional = int((np.abs(values - values.round()) > INTEGRAL).sum())
            left = math.ceil((1 - DIVE_SHARE) * fractional)
            narrower = self._implied.rounded(box, values, left) if left < fractional else None
            solved = self._subproblems.on(narrower, relaxed) if narrower else None
            if not (narrower and solved and solved.point.feasible):
                break
            box, relaxed = narrower, solved
        self.round(box, relaxed)

    def round_by_milp(self, relaxed: Verdict) -> bool:
        """For equations that few integer points satisfy. False if none does."""
        subproblems, run = self._subproblems, self._subproblems.run
        settings = {"mip_max_nodes": run.options.nodelim, "time_limit": run.seconds_left}
        threads = {name: value for name, value in run.options.highs.items() if name == "threads"}
        nearest = self._implied.nearest(self._values(relaxed.point), settings | threads)
        if nearest and nearest.values is not None:
            subproblems.at(subproblems.lattice.box.nearest(nearest.values), relaxed, thorough=True)
        return not (nearest and nearest.infeasible)

    @property
    def _cutoff(self) -> float:
        best = self._subproblems.best_value
        return best - GAP * abs(best) if math.isfinite(best) else best

    def _expand(self, bound: float, box: Box, verdict: Verdict) -> None:
        if verdict.status is Status.INFEASIBLE:
            return
        bound = verdict.value if verdict.certificate else bound
        if box.is_point or bound >= self._cutoff or verdict.status is Status.UNBOUNDED:
            self.all_infeasible = False
            return
        values = np.clip(self._values(verdict.point), *box)
        distance = np.where(box.lower < box.upper, np.abs(values - values.round()), -1)
        if distance.max() <= INTEGRAL:
            self._subproblems.at(box.nearest(values), verdict)
            if bound >= self._cutoff:
                return
        place = int(distance.argmax())
        below = min(math.floor(values[place]), box.upper[place] - 1)
        down, up = box.upper.copy(), box.lower.copy()
        down[place], up[place] = below, below + 1
        children = _Box(Box(box.lower, down), verdict), _Box(Box(up, box.upper), verdict)
        self._open.add(bound, *(children if values[place] - below < 0.5 else children[::-1]))
