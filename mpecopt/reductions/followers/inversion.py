"""A result on the followers' conditions, in the variables, rows and names of the stated model."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mpecopt.problem import EvaluationError, Problem
from mpecopt.reductions.extension import Extension
from mpecopt.reductions.followers.conditions import Conditions
from mpecopt.result import Result, Violation


def inverted(found: Result, conditions: Conditions, given: Problem, feastol: float) -> Result:
    """A follower's rows and bounds get its own duals. The claims are still the derived model's."""
    assert given.symbolic
    duals, bound_duals, objective = found.duals.copy(), found.bound_duals.copy(), math.nan
    of_rows, of_variables = conditions.prices(found.x)
    duals[list(of_rows)] = list(of_rows.values())
    bound_duals[own := np.fromiter(of_variables, np.intp)] = list(of_variables.values())
    priced = replace(found, duals=duals + 0.0, bound_duals=bound_duals + 0.0)
    result = Extension(given.symbolic.expressions()).invert(priced, given)
    room = np.minimum(result.x - np.asarray(given.lower), np.asarray(given.upper) - result.x)
    result.bound_duals[np.intersect1d(np.flatnonzero(room > feastol), own, assume_unique=True)] = 0
    with suppress(EvaluationError):
        objective = float(given.objective(result.x)) + 0.0
    violations: dict[tuple[str, int], Violation] = {}
    for each in _violations(found, result, conditions, feastol):
        violations.setdefault((each.kind, each.index), each)
    return replace(result, objective=objective, violations=tuple(violations.values()))


def _violations(
    found: Result, stated: Result, conditions: Conditions, feastol: float
) -> Iterator[Violation]:
    """What the user has not stated is put down to one of the follower's variables."""
    model, values = conditions.model, conditions.model.values(found.x)
    for each in found.violations:
        index, on_row = each.index, each.kind in ("row", "pair")
        is_stated = index < len(stated.duals if on_row else stated.x)
        if on_row and is_stated and index in conditions.system:
            row = model.rows[index]
            is_stated = not row.lower - feastol <= values[row.body] <= row.upper + feastol
        if is_stated:
            yield replace(each, kind="row") if on_row and index in conditions.system else each
        elif on_row and (suspects := conditions.blamed.get(index)):
            variable = next(suspect for suspect in suspects if suspect < len(stated.x))
            yield Violation("optimality", variable, model.variables[variable].name, each.amount)
