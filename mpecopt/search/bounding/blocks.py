"""All blocks of a program in turn, and the way of their points and bounds to the record."""

import math
from collections.abc import Callable

import numpy as np

from mpecopt.scip.solver import Incumbent, Settings
from mpecopt.scip.statement import Statement
from mpecopt.search.bounding.block import Block
from mpecopt.search.bounding.effort import SLICE
from mpecopt.search.bounding.record import Record

# SCIP's points may owe their objective to its tolerance. At its usual 1e-6, that alone would
# leave the default mipgap open. The second is for a gap that the first leaves open.
FEASTOLS = (1e-8, 1e-9)
OBJECTIVE_SIZE, HEAVIEST = 100.0, 1e6  # the objective's weight brings it to that size, up to this
DEPTH = 1e5  # of the objective's floor, relative to its size
GAP_SHARE = 0.25  # of mipgap, at which SCIP stops; the rest is for the polished point
GAIN = 1e-7  # relative; a point of SCIP's that is lower by less is the same point
POLISH_WORK = 2000.0  # between two local solves, so that an interruption loses little
RUNAWAY = 100.0  # relative; after such a gain, a local solve sees whether the branch is unbounded
CLOCK_SHARE = 0.8  # of the time that is left; the rest is for the local solve

Turn = Callable[[Block, Settings, float, float], None]


class Blocks:
    """Levels are as in `Record`."""

    def __init__(self, statement: Statement, record: Record) -> None:
        self._statement, self._record, self._unit = statement, record, statement.objective_unit
        self.all = [Block(*part, record.options.seed) for part in statement.program.blocks()]
        self.tree_work = self.near_work = 0.0
        self.thorough, self.feastol = False, FEASTOLS[0]
        self._polished_level, self._polished_work = math.inf, 0.0
        self._polish_time = (1 - CLOCK_SHARE) * record.seconds_left
        self._given_up = False
        self._take_up()

    @property
    def work(self) -> float:
        return self.tree_work + self.near_work

    @property
    def level(self) -> float:
        return self._unit * sum(block.best.value if block.best else math.inf for block in self.all)

    def grow_trees(self, work: float = SLICE) -> bool:
        """Gives each unfinished tree a turn. Returns whether there was one."""

        def turn(block: Block, settings: Settings, seconds: float, gap: float) -> None:
            self.tree_work += block.grow_tree(settings, seconds, gap, min(work, SLICE))

        return self._round(turn, [block for block in self.all if not block.finished])

    def search_near(self) -> bool:
        def turn(block: Block, settings: Settings, seconds: float, gap: float) -> None:
            self.near_work += block.search_near(settings, seconds, gap)

        return self._round(turn, [b for b in self.all if b.has_neighbourhoods])

    def begin_anew(self, feastol: float) -> None:
        """With all that SCIP has. A bound that a point has refuted is forgotten."""
        record, self.thorough, self.feastol = self._record, True, feastol
        all_finished = all(block.finished for block in self.all)
        for block in self.all:
            if record.contradicted:
                block.bound = -math.inf
            if all_finished or record.contradicted or not block.finished:
                block.begin_anew()
            if all_finished and record.best.feasible:
                block.best = None  # it may owe its value to the looser tolerance
        record.bound = self._bound
        self._take_up()

    @property
    def _bound(self) -> float:
        bounds = [block.bound for block in self.all]
        return math.inf if math.inf in bounds else self._unit * sum(bounds)

    def settle(self) -> None:
        """Has the best point certified, if it is a new one."""
        record, level = self._record, self.level
        known = min(record.level if record.best.certificate else math.inf, self._polished_level)
        if record.is_unbounded or not level < known - GAIN * record.size(level):
            return
        record.log_search(level, "lower point")
        v = np.zeros(len(self._statement.program.lower))
        for block in self.all:
            assert block.best
            v[block.variables] = block.best.v
        ran_away, self._polished_level, self._polished_work = self._runs_away, level, self.work
        briefly = ran_away and not record.to_the_end
        record.polish(self._statement.x_of(v), briefly)
        self._given_up = briefly and record.level > level + record.size(level) / 2
        self._take_up()

    @property
    def _runs_away(self) -> bool:
        known = min(self._record.level, self._polished_level)
        return self.level < known - RUNAWAY * self._record.size(known) < math.inf

    def _round(self, turn: Turn, blocks: list[Block]) -> bool:
        record = self._record
        for block in blocks:
            is_over = record.bound == math.inf or record.is_unbounded or self._given_up
            if is_over or not record.seconds_left:
                return False
            size = record.size(min(self.level, record.level)) / self._unit
            weight = 2.0 ** round(math.log2(min(max(OBJECTIVE_SIZE / size, 1.0), HEAVIEST)))
            settings = Settings(weight, -DEPTH * max(size, 1.0), self.feastol, self.thorough)
            gap = GAP_SHARE * record.options.mipgap * size / len(self.all)
            turn(block, settings, CLOCK_SHARE * record.seconds_left, gap)
            before, record.bound = record.bound, self._bound
            record.nodes = sum(each.nodes for each in self.all)
            record.report(min(self.level, record.level))
            if record.bound != before:
                record.show()
        is_late = record.seconds_left < self._polish_time
        if is_late or self._runs_away or self.work > self._polished_work + POLISH_WORK:
            self.settle()
        return bool(blocks)

    def _take_up(self) -> None:
        """The record's point may be lower than SCIP's, in any block."""
        if not math.isfinite(self._record.level):
            return
        v = self._statement.lift(self._record.best.x)
        for block in self.all:
            part = v[block.variables]
            if np.isfinite(values := block.program.values(part)).all():
                block.offer(Incumbent(part, float(values[-1])))
