"""A result on the followers' conditions, in the variables, rows and names of the stated model."""

import math
from contextlib import suppress
from dataclasses import replace

from mpecopt.problem import EvaluationError, Problem
from mpecopt.reductions.extension import Extension
from mpecopt.reductions.followers.conditions import Conditions
from mpecopt.result import Result, Violation


def inverted(found: Result, conditions: Conditions, given: Problem, feastol: float) -> Result:
    """A follower's rows and bounds get its own duals. The claims are still the derived model's."""
    model = conditions.model
    result = Extension(model.expressions).invert(found, given)
    duals, bound_duals, objective = result.duals.copy(), result.bound_duals.copy(), math.nan
    of_rows, of_variables = conditions.prices(found.x)
    duals[list(of_rows)] = list(of_rows.values())
    for index, rate in of_variables.items():
        variable, value = model.variables[index], result.x[index]
        is_at_bound = min(value - variable.lower, variable.upper - value) <= feastol
        bound_duals[index] = rate if is_at_bound else 0.0
    with suppress(EvaluationError):
        objective = float(given.objective(result.x)) + 0.0
    named = {v[:2]: Violation(*v) for v in reversed(_violations(found, conditions, feastol))}
    return replace(
        result,
        objective=objective,
        duals=duals + 0.0,
        bound_duals=bound_duals + 0.0,
        violations=tuple(sorted(named.values(), key=lambda violation: -violation.amount)),
    )


def _violations(
    found: Result, conditions: Conditions, feastol: float
) -> list[tuple[str, int, str, float]]:
    model, values, named = conditions.model, conditions.model.values(found.x), []
    for each in found.violations:
        kind, index, on_row = each.kind, each.index, each.kind in ("row", "pair")
        is_stated = index < len(model.rows if on_row else model.variables)
        if on_row and is_stated and index in conditions.system:
            row = model.rows[index]
            kind = "row"
            is_stated = not row.lower - feastol <= values[row.body] <= row.upper + feastol
        if is_stated:
            named.append((kind, index, each.name, each.amount))
        elif on_row and (variable := conditions.blamed.get(index)) is not None:
            named.append(("optimality", variable, model.variables[variable].name, each.amount))
    return named
