"""One independent part of a program: its best point, its bound, and the two searches on it."""

import math
from dataclasses import replace
from functools import cached_property

from mpecopt.problem import Indices
from mpecopt.scip.blind_spots import Uncovered, uncovered
from mpecopt.scip.program import Program
from mpecopt.scip.solver import ScipPoint, ScipSearch, ScipSettings
from mpecopt.search.bounding.effort import work_of
from mpecopt.search.bounding.neighbourhoods import Neighbourhoods

NEAR_NODES = 100
NEAR_FEASTOL = 1e-7  # these points prove nothing, and are polished anyway


class Block:
    def __init__(self, variables: Indices, program: Program, seed: int) -> None:
        self.variables, self.program = variables, program
        self.best: ScipPoint | None = None
        self.bound, self.nodes, self.finished = -math.inf, 0, False
        self.uncovered = Uncovered(-math.inf) if program.formulas else Uncovered()  # by SCIP
        self._seed = seed
        self._tree: ScipSearch | None = None
        self._near: ScipSearch | None = None

    @cached_property
    def _neighbourhoods(self) -> Neighbourhoods:
        return Neighbourhoods(self.program, self._seed)

    @property
    def has_neighbourhoods(self) -> bool:
        proved = self.finished and self.bound > -math.inf
        near = self._neighbourhoods
        repeats_tree = near.opens_all and self.bound > -math.inf
        return self.best is not None and not (proved or repeats_tree or near.exhausted)

    def offer(self, point: ScipPoint | None) -> None:
        if point and (self.best is None or point.value < self.best.value):
            self.best = point
            if self._tree:
                self._tree.suggest(point)

    def cover(self, work: float, cutoff: float = math.inf) -> None:
        """Bounds the points outside SCIP's range. A lower cutoff lets more be ruled out."""
        cutoff = min(cutoff, self.best.value if self.best else math.inf)
        self.uncovered = uncovered(self.program, cutoff, work)

    def begin_anew(self) -> None:
        """The next turn starts another tree."""
        self._tree, self.finished = None, False

    def grow_tree(self, settings: ScipSettings, seconds: float, gap: float, work: float) -> float:
        """One turn of the search that gives the bound. Returns its work."""
        if fresh := self._tree is None:
            self._tree = ScipSearch(self.program, settings, strong=self.program.is_linear)
            if self.best:
                self._tree.suggest(self.best)
        assert self._tree
        before, spent = self._tree.state, 0.0 if fresh else self._work(self._tree)
        state = self._tree.advance(self._nodes_for(work, self._tree), seconds, gap)
        self.nodes += state.nodes - before.nodes
        self.bound = state.bound if state.finished else max(self.bound, state.bound)
        if state.best and (self.best is None or state.best.value < self.best.value):
            self.best = state.best
        work = self._work(self._tree) - spent
        self.finished = state.finished or bool(self.best and self.best.value - self.bound <= gap)
        if self.finished:
            self._tree = self._near = None
        return max(work, 1.0)

    def search_near(self, settings: ScipSettings, seconds: float, gap: float) -> float:
        """One neighbourhood of the best point. Returns its work."""
        assert self.best
        light = replace(settings, feastol=NEAR_FEASTOL, thorough=False)
        self._near = near = self._near or ScipSearch(self.program, light, strong=False)
        centre = self._neighbourhoods.centre(self.best)
        near.restart(*self._neighbourhoods.around(centre.v, boxed=self.bound == -math.inf))
        near.suggest(centre)
        state = near.advance(1, seconds, gap)
        if not state.finished and state.bound > -math.inf:
            state = near.advance(NEAR_NODES, seconds, gap)
        lower = state.best if state.best and state.best.value < centre.value - gap else None
        self._neighbourhoods.learn(
            state.finished or centre.value - state.bound <= gap, centre, lower
        )
        self.nodes += state.nodes
        self.offer(lower)
        return self._work(near)

    def _work(self, solver: ScipSearch) -> float:
        state = solver.state
        return work_of(self.program, state.nodes, state.iterations, state.lps, solver.strong)

    def _nodes_for(self, work: float, tree: ScipSearch) -> int:
        """At the price so far, but few while that price is a guess."""
        nodes, set_up = tree.state.nodes, work_of(self.program, 0, 0, 0, tree.strong)
        price = (self._work(tree) - set_up) / max(nodes, 1)
        return max(min(int(work / max(price, 1e-3)), 3 * nodes), 1)
