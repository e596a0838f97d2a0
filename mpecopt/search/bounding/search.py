"""A local solve, and then SCIP: on a budget by default, and to the end for method=global."""

import math
from contextlib import suppress

import numpy as np

from mpecopt.formulation.feasibility import crossed_bounds
from mpecopt.formulation.model import Model
from mpecopt.formulation.sparse import components, distinct
from mpecopt.options import Options
from mpecopt.problem import Vector
from mpecopt.result import Observers, Result, Status
from mpecopt.scip.statement import Statement
from mpecopt.search.bounding import convex
from mpecopt.search.bounding.reading import Functions, Unreadable, read_functions, state
from mpecopt.search.bounding.record import Local, Record

LARGEST_QUADRATIC, LARGEST_NONLINEAR = 1e8, 1e4  # rows and variables, times the nonzeros
MOST_BLOCKS = 200  # each needs a SCIP of its own
MOST_PRODUCTS = 1000  # SCIP's cuts follow a dense quadratic too slowly for a budget
STARTS = 8


def solve_globally(model: Model, options: Options, observers: Observers, local: Local) -> Result:
    record = Record(model, options, observers, local)
    functions = None if crossed_bounds(model) else _within_reach(record)
    # SCIP takes the place of the local search for lower minima, but not within further starts.
    record.solve_locally(options.explore and (functions is None or options.multistart > 0))
    if functions and _worth_a_search(record, functions):
        statement = state(model, functions)
        record.scale = min(statement.objective_unit, 1.0)
        if not _relaxation_is_tight(record, statement):
            from mpecopt.search.bounding.schedule import search  # imports SCIP

            search(record, statement)
        if _has_no_other_hope(record):
            record.start_elsewhere(STARTS)
        may_gain = record.best.certificate and not (record.closed or statement.program.is_linear)
        if may_gain and options.explore and record.seconds_left:
            record.explore()
    return record.result()


def _within_reach(record: Record) -> Functions | None:
    if record.to_the_end:
        try:
            return read_functions(record.model, any_degree=True)
        except Unreadable as cause:
            record.notes.append(f"no global search is possible on {cause}")
            return None
    costs = _block_costs(record.model)
    if len(costs) > MOST_BLOCKS or costs.sum() > LARGEST_QUADRATIC:
        return None
    with suppress(Unreadable):
        functions = read_functions(record.model, bool(costs.max(initial=0) <= LARGEST_NONLINEAR))
        if (functions.terms.other >= 0).sum() <= MOST_PRODUCTS:
            return functions
    return None


def _block_costs(model: Model) -> Vector:
    """For each independent part with pairs or integers; the rest counts with the largest."""
    n, (rows, columns), (one, other) = model.n, model.jacobian_structure, model.hessian_structure
    ends = np.r_[columns, model.pair_variable, one], np.r_[n + rows, n + model.pair_row, other]
    label = components(n + model.m, *ends)
    height = np.bincount(label).astype(float)
    costs = height * (height + np.bincount(label[ends[0]], minlength=len(height)))
    own = costs[distinct(label[np.r_[model.pair_variable, model.binaries, model.integers]])]
    return np.append(np.sort(own)[:-1], own.max(initial=0) + costs.sum() - own.sum())


def _worth_a_search(record: Record, functions: Functions) -> bool:
    if record.best.status in (Status.UNBOUNDED, Status.UNDEFINED) or not record.seconds_left:
        return False
    if record.to_the_end:
        return True
    terms, formulas = functions
    has_objective = (terms.one[terms.owner == record.model.m] >= 0).any()
    has_objective |= formulas is not None and formulas.objective is not None
    if not record.best.certificate:
        return record.options.maxit is None
    return bool(has_objective)


def _has_no_other_hope(record: Record) -> bool:
    """Without a finite bound, SCIP is searching blind too."""
    is_blind = record.to_the_end and record.bound == -math.inf and not record.is_unbounded
    return is_blind and record.seconds_left > 0 and not record.options.multistart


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
