"""The followers' multipliers at a given point."""

import numpy as np

from mpecopt.problem import EvaluationError
from mpecopt.reductions.draft import Draft
from mpecopt.reductions.followers.conditions import Conditions
from mpecopt.search.bilevel.steps import StepProgram
from mpecopt.search.bilevel.subproblems import DerivedSolves


def with_fitted_multipliers(conditions: Conditions, draft: Draft, solves: DerivedSolves) -> Draft:
    """They give the least sum of residuals at the start of `draft`, which is the conditions'."""
    problem, feastol = solves.problem_of(draft), solves.options.feastol
    x, stated = draft.start, len(conditions.model.variables)
    own = {node.datum for node in conditions.multipliers.values() if node.varies}
    own = {index for index in own if index >= stated}
    x[list(own)] = 0.0
    try:
        values, jacobian = np.asarray(problem.rows(x)), np.asarray(problem.jacobian(x))
    except EvaluationError:
        return draft
    n, m = len(x), len(values)
    bounds, row_bounds = np.zeros((2, n + 2 * m)), np.outer([-np.inf, np.inf], np.ones(m))
    bounds[1, n:] = np.inf  # of the residuals
    for row, index in conditions.system.items():
        lower, upper = conditions.limits[index]
        if index in own:
            is_active = abs(values[row]) <= feastol or lower == -upper
            bounds[:, index] = (lower, upper) if is_active else 0.0
        else:
            row_bounds[0, row] = -np.inf if upper - x[index] <= feastol else -values[row]
            row_bounds[1, row] = np.inf if x[index] - lower <= feastol else -values[row]
    (rows, columns), each = problem.jacobian_structure, np.arange(m)
    program = StepProgram(
        bounds,
        row_bounds,
        np.r_[rows, each, each],
        np.r_[columns, n + np.arange(2 * m)],
        np.r_[jacobian, np.ones(m), -np.ones(m)],
    )
    step = program.minimiser(np.r_[np.zeros(n), np.ones(2 * m)], solves.deadline)
    return draft if step is None else draft.starting_at(x + step[:n])
