"""How the trees, which give the bound, and the neighbourhoods, which give points, take turns."""

import math

from mpecopt.scip.statement import Statement
from mpecopt.search.bounding import effort
from mpecopt.search.bounding.blocks import FEASTOLS, Blocks
from mpecopt.search.bounding.gap import Gap

GAIN = 1e-4  # relative; what a neighbourhood must gain to show that the model has many minima


def search(gap: Gap, statement: Statement) -> None:
    blocks = Blocks(statement, gap)
    if gap.to_the_end:
        _on_a_budget(blocks, gap, effort.BEFORE_THE_END)
        _to_the_end(blocks, gap)
    else:
        budget = effort.NONLINEAR if statement.program.formulas else effort.QUADRATIC
        _on_a_budget(blocks, gap, budget.times(gap.run.share, gap.run.proves))
    blocks.cross_check()
    if not (gap.closed or gap.is_unbounded):
        _say_why_open(blocks, gap)
    gap.log_search(min(blocks.value, gap.value), "gap closed" if gap.closed else "gap open")


def _on_a_budget(blocks: Blocks, gap: Gap, budget: effort.SearchBudget) -> None:
    def grow_trees(until: float) -> bool:
        value = min(blocks.value, gap.value)
        if not value - blocks.tree_bound <= effort.HOPELESS_GAP * gap.size(value):
            until = min(until, budget.without_hope)
        until += effort.FOR_EACH_BLOCK * (len(blocks.all) - 1)
        return blocks.tree_work < until and blocks.grow_trees(until - blocks.tree_work)

    while grow_trees(budget.tree):
        pass
    value, limit, turns = blocks.value, budget.patience, 0
    while blocks.near_work < min(limit, budget.near) and turns < effort.TURNS:
        if not blocks.search_near():
            break
        turns += 1
        if blocks.value < value - GAIN * gap.size(value):
            value, limit, turns = blocks.value, blocks.near_work + budget.earned_patience, 0
        grow_trees(budget.tree + min(blocks.near_work, budget.more_tree))
    blocks.settle()


def _to_the_end(blocks: Blocks, gap: Gap) -> None:
    feastols = list(FEASTOLS)
    while feastols and gap.run.seconds_left and not (gap.closed or gap.is_unbounded):
        blocks.begin_anew(feastols[0])
        value, hopeless = gap.value, blocks.tree_work + effort.LONGEST_WITHOUT_BOUND
        trees, near = blocks.tree_work, blocks.near_work
        while (gap.bound > -math.inf or blocks.tree_work < hopeless) and blocks.grow_trees():
            is_wide = not blocks.value - gap.bound < effort.WIDE_GAP * gap.size(blocks.value)
            ratio = effort.NEAR_RATIOS[is_wide]
            while blocks.near_work - near < ratio * (blocks.tree_work - trees):
                if not blocks.search_near():
                    break
        blocks.settle()
        if gap.bound > -math.inf:
            feastols.pop(0)
        elif not gap.value < value - gap.size(value):  # else a lower limit on the objective may do
            break


def _say_why_open(blocks: Blocks, gap: Gap) -> None:
    if cause := blocks.out_of_range:
        gap.notes.append(
            f"the global bound is weak or withheld, since {cause} has terms that are too large or "
            "too near zero for SCIP; tighter bounds on its variables may help"
        )
    elif not gap.to_the_end:
        return
    elif gap.contradicted:
        gap.notes.append("SCIP's bound is withdrawn, since a feasible point is better")
    elif not gap.run.seconds_left:
        gap.notes.append("the time limit ended the global search")
    elif gap.bound == -math.inf:
        gap.notes.append("SCIP found no finite bound; bounds on the variables would help it")
