"""How the trees, which give the bound, and the neighbourhoods, which give points, take turns."""

import math

from mpecopt.scip.statement import Statement
from mpecopt.search.bounding import effort
from mpecopt.search.bounding.blocks import FEASTOLS, Blocks
from mpecopt.search.bounding.record import Record

GAIN = 1e-4  # relative; what a neighbourhood must gain to show that the model has many minima


def search(record: Record, statement: Statement) -> None:
    blocks = Blocks(statement, record)
    if record.to_the_end:
        _on_a_budget(blocks, record, effort.BEFORE_THE_END)
        _to_the_end(blocks, record)
        if not (record.closed or record.is_unbounded):
            _say_why_open(record)
    else:
        budget = effort.NONLINEAR if statement.program.formulas else effort.QUADRATIC
        _on_a_budget(blocks, record, budget)
    record.log_search(
        min(blocks.level, record.level), "gap closed" if record.closed else "gap open"
    )


def _on_a_budget(blocks: Blocks, record: Record, budget: effort.Effort) -> None:
    def grow_trees(until: float) -> bool:
        level = min(blocks.level, record.level)
        if not level - record.bound <= effort.HOPELESS_GAP * record.size(level):
            until = min(until, budget.without_hope)
        until += effort.FOR_EACH_BLOCK * (len(blocks.all) - 1)
        return blocks.tree_work < until and blocks.grow_trees(until - blocks.tree_work)

    while grow_trees(budget.tree):
        pass
    level, limit, turns = blocks.level, budget.patience, 0
    while blocks.near_work < min(limit, budget.near) and turns < effort.TURNS:
        if not blocks.search_near():
            break
        turns += 1
        if blocks.level < level - GAIN * record.size(level):
            level, limit, turns = blocks.level, blocks.near_work + budget.earned_patience, 0
        grow_trees(budget.tree + min(blocks.near_work, budget.more_tree))
    blocks.settle()


def _to_the_end(blocks: Blocks, record: Record) -> None:
    feastols = list(FEASTOLS)
    while feastols and record.seconds_left and not (record.closed or record.is_unbounded):
        blocks.begin_anew(feastols[0])
        level, hopeless = record.level, blocks.tree_work + effort.LONGEST_WITHOUT_BOUND
        trees, near = blocks.tree_work, blocks.near_work
        while (record.bound > -math.inf or blocks.tree_work < hopeless) and blocks.grow_trees():
            is_wide = not blocks.level - record.bound < effort.WIDE_GAP * record.size(blocks.level)
            ratio = effort.NEAR_RATIOS[is_wide]
            while blocks.near_work - near < ratio * (blocks.tree_work - trees):
                if not blocks.search_near():
                    break
        blocks.settle()
        if record.bound > -math.inf:
            feastols.pop(0)
        elif not record.level < level - record.size(level):  # else a lower floor may do
            break


def _say_why_open(record: Record) -> None:
    if record.contradicted:
        record.notes.append("SCIP's bound is withdrawn, since a feasible point is better")
    elif not record.seconds_left:
        record.notes.append("the time limit ended the global search")
    elif record.bound == -math.inf:
        record.notes.append("SCIP found no finite bound; bounds on the variables would help it")
