"""A local solve, and then SCIP: on a budget by default, and to the end for method=global."""

import math
from typing import TYPE_CHECKING

from mpecopt.formulation.feasibility import crossed_bounds
from mpecopt.formulation.model import Model
from mpecopt.global_search import convex, effort
from mpecopt.global_search.reading import Functions, Unreadable, read_functions, state
from mpecopt.global_search.record import Local, Record
from mpecopt.options import Options
from mpecopt.result import Observers, Result, Status
from mpecopt.scip.statement import Statement

if TYPE_CHECKING:
    from mpecopt.global_search.blocks import Blocks

LARGEST_QUADRATIC, LARGEST_NONLINEAR = 1e8, 1e4  # rows and variables, times the nonzeros
MOST_PRODUCTS = 1000  # SCIP's cuts follow a dense quadratic too slowly for a budget
GAIN = 1e-4  # relative; what a neighbourhood must gain to show that the model has many minima


def solve_globally(model: Model, options: Options, observers: Observers, local: Local) -> Result:
    record, to_the_end = Record(model, options, observers, local), options.method == "global"
    height = model.n + model.m
    cost = height * (height + len(model.jacobian_structure[0]) + len(model.hessian_structure[0]))
    functions = None
    if (to_the_end or cost <= LARGEST_QUADRATIC) and not crossed_bounds(model):
        try:
            functions = read_functions(model, to_the_end or cost <= LARGEST_NONLINEAR)
        except Unreadable as cause:
            record.notes += [f"no global search is possible on {cause}"] if to_the_end else []
    if functions and not to_the_end and (functions.terms.other >= 0).sum() > MOST_PRODUCTS:
        functions = None
    # SCIP takes the place of the local search for lower minima, where it is the better one.
    record.solve_locally(options.explore and not (functions and functions.formulas is None))
    if functions and _worth_a_search(record, functions):
        statement = state(model, functions)
        record.scale = min(statement.objective_unit, 1.0)
        if not _relaxation_is_tight(record, statement):
            _search(record, statement)
    return record.result()


def _worth_a_search(record: Record, functions: Functions) -> bool:
    if record.best.status in (Status.UNBOUNDED, Status.UNDEFINED) or not record.seconds_left:
        return False
    if record.options.method == "global":
        return True
    terms, formulas = functions
    has_objective = (terms.one[terms.owner == record.model.m] >= 0).any()
    has_objective |= formulas is not None and formulas.objective is not None
    if not record.best.certificate:
        return record.options.maxit is None
    return bool(has_objective)


def _relaxation_is_tight(record: Record, statement: Statement) -> bool:
    best, program = record.best, statement.program
    if not best.certificate:
        return False
    gap = convex.duality_gap(program, statement.lift(best.x), statement.multipliers(best.duals))
    gap *= statement.objective_unit
    if gap > record.options.mipgap * record.size(record.level) or not convex.is_convex(program):
        return False
    record.bound = record.level - gap
    return True


def _search(record: Record, statement: Statement) -> None:
    from mpecopt.global_search.blocks import Blocks  # imports SCIP

    blocks = Blocks(statement, record)
    _on_a_budget(
        blocks, record, effort.NONLINEAR if statement.program.formulas else effort.QUADRATIC
    )
    if record.options.method == "global":
        _to_the_end(blocks, record)
    record.log_search(blocks.level, "gap closed" if record.closed else "gap open")


def _on_a_budget(blocks: "Blocks", record: Record, budget: effort.Effort) -> None:
    def grow_trees(until: float) -> bool:
        level = min(blocks.level, record.level)
        if not level - record.bound <= effort.HOPELESS_GAP * record.size(level):
            until = min(until, budget.without_hope)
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


def _to_the_end(blocks: "Blocks", record: Record) -> None:
    from mpecopt.global_search.blocks import FEASTOLS

    feastols = list(FEASTOLS)
    while feastols and record.seconds_left and not (record.closed or record.is_unbounded):
        blocks.begin_anew(feastols[0])
        level, hopeless = record.level, blocks.tree_work + effort.LONGEST_WITHOUT_BOUND
        while (record.bound > -math.inf or blocks.tree_work < hopeless) and blocks.grow_trees():
            if blocks.near_work < effort.NEAR_RATIO * blocks.tree_work:
                blocks.search_near()
        blocks.settle()
        if record.bound > -math.inf:
            feastols.pop(0)
        elif not record.level < level - record.size(level):  # else a lower floor may do
            break
    if record.contradicted:
        record.notes.append("SCIP's bound is withdrawn, since a feasible point is better")
    elif record.closed or record.is_unbounded:
        pass
    elif not record.seconds_left:
        record.notes.append("the time limit ended the global search")
    elif record.bound == -math.inf:
        record.notes.append("SCIP found no finite bound; bounds on the variables would help it")
