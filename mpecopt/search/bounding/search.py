"""A local solve, and then SCIP: on a budget by default, and to the end for method=global."""

import math
from contextlib import suppress

import numpy as np

from mpecopt.engine import results
from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Verdict
from mpecopt.formulation.model import Model
from mpecopt.formulation.sparse import components, distinct
from mpecopt.problem import Vector
from mpecopt.result import Status
from mpecopt.scip.formulas import Unsupported
from mpecopt.scip.statement import Statement, for_scip
from mpecopt.search.bounding import convex, local_solves
from mpecopt.search.bounding.gap import Gap
from mpecopt.search.bounding.reading import Algebra, read_algebra

LARGEST_QUADRATIC, LARGEST_NONLINEAR = 1e8, 1e4  # rows and variables, times the nonzeros
MOST_BLOCKS = 200  # each needs a SCIP of its own
MOST_PRODUCTS = 1000  # SCIP's cuts follow a dense quadratic too slowly for a budget
STARTS = 8


def search_globally(run: Run) -> Verdict:
    gap, options, model = Gap(run), run.options, for_scip(run.form.model)
    functions = None if run.form.is_empty else _within_reach(gap, model)
    # SCIP takes the place of the local search for lower minima, but not within further starts.
    local_solves.solve_first(gap, options.explore and (functions is None or options.multistart > 0))
    if functions and _worth_a_search(gap, functions):
        statement = Statement(model, *functions)
        if not _relaxation_is_tight(gap, statement):
            from mpecopt.search.bounding.schedule import search  # imports SCIP

            search(gap, statement)
        if _has_no_other_hope(gap):
            local_solves.start_elsewhere(gap, STARTS)
        may_gain = run.best.certificate and not (gap.closed or statement.program.is_linear)
        if may_gain and options.explore and run.seconds_left:
            local_solves.explore(gap)
    return gap.verdict()


def _within_reach(gap: Gap, model: Model) -> Algebra | None:
    if gap.to_the_end:
        try:
            return read_algebra(model, any_degree=True)
        except Unsupported as cause:
            gap.notes.append(f"no global search is possible on {cause}")
            return None
    costs = _block_costs(model)
    if len(costs) > MOST_BLOCKS or costs.sum() > LARGEST_QUADRATIC:
        return None
    with suppress(Unsupported):
        functions = read_algebra(model, bool(costs.max(initial=0) <= LARGEST_NONLINEAR))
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
    own = costs[distinct(label[np.r_[model.pair_variable, model.discrete]])]
    return np.append(np.sort(own)[:-1], own.max(initial=0) + costs.sum() - own.sum())


def _worth_a_search(gap: Gap, functions: Algebra) -> bool:
    if gap.run.best.status in (Status.UNBOUNDED, Status.UNDEFINED) or not gap.run.seconds_left:
        return False
    if gap.to_the_end:
        return True
    (terms, nonlinear), m = functions, gap.run.form.model.m
    has_objective = m in nonlinear or (terms.one[terms.owner == m] >= 0).any()
    if not gap.run.best.certificate:
        return gap.run.options.maxit is None
    return bool(has_objective)


def _has_no_other_hope(gap: Gap) -> bool:
    """Without a finite bound, SCIP is searching blind too."""
    is_blind = gap.to_the_end and gap.bound == -math.inf and not gap.is_unbounded
    return is_blind and gap.run.seconds_left > 0 and not gap.run.options.multistart


def _relaxation_is_tight(gap: Gap, statement: Statement) -> bool:
    best, program = gap.run.best, statement.program
    if not best.certificate:
        return False
    found = results.result(best)
    width = convex.duality_gap(program, statement.lift(found.x), statement.multipliers(found.duals))
    width *= statement.objective_unit
    if width > gap.run.options.mipgap * gap.size(gap.value) or not convex.is_convex(program):
        return False
    gap.bound = gap.value - width
    return True
