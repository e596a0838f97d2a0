"""A verdict in the user's own terms: their variables, their sense, AMPL's duals."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mpecopt.engine.verdict import Verdict
from mpecopt.formulation.feasibility import Feasibility, Tolerances
from mpecopt.formulation.model import Model
from mpecopt.formulation.point import Point
from mpecopt.formulation.sparse import sums
from mpecopt.problem import EvaluationError, Vector
from mpecopt.result import Residuals, Result, Status


def result(verdict: Verdict) -> Result:
    """Without the effort and the history."""
    point, model, multipliers = verdict.point, verdict.point.form.model, verdict.best_multipliers
    units, detail = model.scaling, verdict.detail
    found = _at(model, point.x, point.objective, point.feasibility, verdict.status)
    duals = verdict.duals
    if duals is None and multipliers is not None:
        duals = point.duals(multipliers)
    if duals is not None:
        found = replace(
            found,
            duals=duals * units.objective / units.rows,
            bound_duals=_bound_duals(point, duals) * units.objective / units.variables,
        )
    if point.feasibility.holds and not point.feasible:
        name = model.row_name(int(point.fading_rows[0]))
        detail = f"{name} only fades as a variable runs away; it has no root near this point"
    if not (verdict.global_bound and verdict.global_bound.closed):
        detail = "\n".join(filter(None, (detail, verdict.caveat)))
    return replace(
        found,
        feasible=point.feasible,
        certificate=verdict.certificate,
        descent=verdict.descent,
        minima=verdict.minima,
        detail=detail,
        global_bound=verdict.global_bound,
    )


def _bound_duals(point: Point, duals: Vector) -> Vector:
    model, x = point.form.model, point.x
    rows, columns = model.jacobian_structure
    priced = sums(columns, point.model_jacobian * duals[rows], model.n)
    rates, near = model.sense * point.model_gradient - priced, point.touching
    lower, upper = model.stated_bounds
    at_lower, at_upper = x - lower <= near, upper - x <= near
    # A bound that a search has added, as to fix an integer, is none of the user's.
    narrowed = (model.lower > lower) | (model.upper < upper)
    presses = np.where(model.sense * rates > 0, at_lower, at_upper)
    return np.where(np.where(narrowed, presses, at_lower | at_upper), rates, 0.0)


def unsolved(model: Model, status: Status, detail: str) -> Result:
    """The result at the user's start, for a problem on which no method can begin."""

    def at_start(objective: float, rows: Vector) -> Result:
        allowed = Tolerances(np.full(model.n, model.feastol), np.full(model.m, model.feastol))
        feasibility = Feasibility(model, model.start, rows, allowed)
        return replace(_at(model, model.start, objective, feasibility, status), detail=detail)

    with suppress(EvaluationError):
        rows, objective = model.rows(model.start), math.nan
        with suppress(EvaluationError):
            objective = model.objective(model.start)
        return at_start(objective, rows)
    unknown = Residuals(math.nan, math.nan, math.nan)
    found = at_start(math.nan, np.zeros(model.m))
    return replace(found, feasible=False, residuals=unknown, violations=())


def _at(
    model: Model, x: Vector, objective: float, feasibility: Feasibility, status: Status
) -> Result:
    return Result(
        status=status,
        x=model.user_x(x),
        objective=model.user_objective(objective),
        duals=np.zeros(model.m),
        bound_duals=np.zeros(model.n),
        feasible=feasibility.holds,
        residuals=feasibility.residuals(),
        violations=feasibility.violations(),
        branch=feasibility.pair_states,
        biactive=feasibility.biactive,
    )
