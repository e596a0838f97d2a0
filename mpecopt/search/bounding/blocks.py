"""All blocks of a program in turn, and the way of their points and bounds to the run."""

import math
from collections.abc import Callable

import numpy as np

from mpecopt.engine.verdict import Verdict
from mpecopt.problem import Vector
from mpecopt.result import Status
from mpecopt.scip.solver import ScipPoint, ScipSettings
from mpecopt.scip.statement import Statement
from mpecopt.search.bounding import local_solves
from mpecopt.search.bounding.block import Block
from mpecopt.search.bounding.effort import SLICE
from mpecopt.search.bounding.gap import Gap
from mpecopt.search.bounding.samples import lowest_feasible, samples

# SCIP's points may owe their objective to its tolerance. At its usual 1e-6, that alone would
# leave the default mipgap open. The second is for a gap that the first leaves open.
FEASTOLS = (1e-8, 1e-9)
OBJECTIVE_SIZE, HEAVIEST = 100.0, 1e6  # the objective's weight brings it to that size, up to this
DEPTH = 1e5  # of the objective's lower limit, relative to its size
GAP_SHARE = 0.25  # of mipgap, at which SCIP stops; the rest is for the polished point
GAIN = 1e-7  # relative; a point of SCIP's that is lower by less is the same point
POLISH_WORK = 2000.0  # between two local solves, so that an interruption loses little
RUNAWAY = 100.0  # relative; after such a gain, a local solve sees whether the branch is unbounded
COVER_WORK = {False: 1500, True: 20_000}  # for SCIP's blind spots, by whether the search is global
CLOCK_SHARE = 0.8  # of the time that is left; the rest is for the local solve

Turn = Callable[[Block, ScipSettings, float, float], None]


class Blocks:
    """Values are as in `Gap`."""

    def __init__(self, statement: Statement, gap: Gap) -> None:
        self._statement, self._gap, self._unit = statement, gap, statement.objective_unit
        self.all = [Block(*part, gap.run.options.seed) for part in statement.program.blocks()]
        self.tree_work = self.near_work = 0.0
        self.thorough, self.feastol = False, FEASTOLS[0]
        self._polished_value, self._polished_work = math.inf, 0.0
        self._polish_time = (1 - CLOCK_SHARE) * gap.run.seconds_left
        self._given_up = False
        self._take_up()
        if gap.to_the_end:  # so that a bound can be shown while the search goes on
            for block in self.all:
                block.cover(COVER_WORK[False] / len(self.all))

    @property
    def work(self) -> float:
        return self.tree_work + self.near_work

    @property
    def value(self) -> float:
        return self._unit * sum(block.best.value if block.best else math.inf for block in self.all)

    @property
    def tree_bound(self) -> float:
        """SCIP's own, which says nothing of the points outside its range."""
        return self._total([block.bound for block in self.all])

    def grow_trees(self, work: float = SLICE) -> bool:
        """Gives each unfinished tree a turn. Returns whether there was one."""

        def turn(block: Block, settings: ScipSettings, seconds: float, tolerance: float) -> None:
            self.tree_work += block.grow_tree(settings, seconds, tolerance, min(work, SLICE))

        return self._round(turn, [block for block in self.all if not block.finished])

    def search_near(self) -> bool:
        def turn(block: Block, settings: ScipSettings, seconds: float, tolerance: float) -> None:
            self.near_work += block.search_near(settings, seconds, tolerance)

        return self._round(turn, [b for b in self.all if b.has_neighbourhoods])

    def begin_anew(self, feastol: float) -> None:
        """With all that SCIP has. A bound that a point has refuted is forgotten."""
        gap, self.thorough, self.feastol = self._gap, True, feastol
        all_finished = all(block.finished for block in self.all)
        for block in self.all:
            if gap.contradicted:
                block.bound = -math.inf
            if all_finished or gap.contradicted or not block.finished:
                block.begin_anew()
            if all_finished and gap.run.best.point.feasible:
                block.best = None  # it may owe its value to the looser tolerance
        gap.bound = self._bound
        self._take_up()

    @property
    def _bound(self) -> float:
        return self._total([min(block.bound, block.uncovered.bound) for block in self.all])

    def _total(self, bounds: list[float]) -> float:
        return math.inf if math.inf in bounds else self._unit * sum(bounds)

    def settle(self) -> None:
        """Has the best point certified, if it is a new one."""
        gap, value = self._gap, self.value
        known = min(gap.value if gap.run.best.certificate else math.inf, self._polished_value)
        if gap.is_unbounded or not value < known - GAIN * gap.size(value):
            return
        gap.log_search(value, "lower point")
        ran_away, self._polished_value, self._polished_work = self._runs_away, value, self.work
        briefly = ran_away and not gap.to_the_end
        local_solves.polish(gap, self._x(), value, briefly)
        self._given_up = briefly and gap.value > value + gap.size(value) / 2
        self._take_up()

    def cross_check(self) -> None:
        """Looks for lower points where SCIP is blind, and at a few corners and samples."""
        gap = self._gap
        if self._statement.program.is_linear or gap.is_unbounded:
            return
        if not gap.to_the_end:
            for block in self.all:
                if block.bound > -math.inf:  # no more can be claimed than the tree has proved
                    block.cover(COVER_WORK[False] / len(self.all), block.bound)
        value = gap.value
        blind = [self._x(block, v) for block in self.all for v in block.uncovered.points]
        below = gap.value - GAIN * gap.size(gap.value)
        if point := lowest_feasible(gap.run.form, [*blind, *samples(gap.run.best.point)], below):
            gap.see(found := Verdict(Status.TIME_LIMIT, point))
            local_solves.polish(gap, point.user_x, found.value, briefly=False)
            self._take_up()
        elif blind and gap.to_the_end:
            local_solves.polish(gap, blind[-1], math.inf, briefly=False)
            self._take_up()
        for block in self.all:
            if block.uncovered.cause and (gap.to_the_end or gap.value < value):
                block.cover(COVER_WORK[gap.to_the_end] / len(self.all))
        gap.bound = self._bound

    @property
    def out_of_range(self) -> str:
        """A function that keeps the bound under SCIP's own, if there is one."""
        return next((b.uncovered.cause for b in self.all if b.uncovered.bound < b.bound), "")

    def _x(self, moved: Block | None = None, to: Vector | None = None) -> Vector:
        """Of the best points of the blocks."""
        v = np.zeros(len(self._statement.program.lower))
        for block in self.all:
            v[block.variables] = to if block is moved else block.best.v if block.best else 0.0
        return self._statement.x_of(v)

    @property
    def _runs_away(self) -> bool:
        known = min(self._gap.value, self._polished_value)
        return self.value < known - RUNAWAY * self._gap.size(known) < math.inf

    def _round(self, turn: Turn, blocks: list[Block]) -> bool:
        gap = self._gap
        for block in blocks:
            is_over = self.tree_bound == math.inf or gap.is_unbounded or self._given_up
            if is_over or not gap.run.seconds_left:
                return False
            size = gap.size(min(self.value, gap.value)) / self._unit
            weight = 2.0 ** round(math.log2(min(max(OBJECTIVE_SIZE / size, 1.0), HEAVIEST)))
            settings = ScipSettings(weight, -DEPTH * max(size, 1.0), self.feastol, self.thorough)
            tolerance = GAP_SHARE * gap.run.options.mipgap * size / len(self.all)
            turn(block, settings, CLOCK_SHARE * gap.run.seconds_left, tolerance)
            before, gap.bound = gap.bound, self._bound
            gap.nodes = sum(each.nodes for each in self.all)
            gap.report(min(self.value, gap.value))
            if gap.bound != before:
                gap.show()
        is_late = gap.run.seconds_left < self._polish_time
        if is_late or self._runs_away or self.work > self._polished_work + POLISH_WORK:
            self.settle()
        return bool(blocks)

    def _take_up(self) -> None:
        """The incumbent may be lower than SCIP's, in any block."""
        if not math.isfinite(self._gap.value):
            return
        v = self._statement.lift(self._gap.run.best.point.user_x)
        for block in self.all:
            part = v[block.variables]
            if np.isfinite(values := block.program.values(part)).all():
                block.offer(ScipPoint(part, float(values[-1])))
