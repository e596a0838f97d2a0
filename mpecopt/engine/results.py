"""A verdict in the user's own terms: their variables, their sense, AMPL's duals."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mpecopt.engine.verdict import Verdict
from mpecopt.formulation import feasibility
from mpecopt.formulation.model import Model
from mpecopt.formulation.point import Point
from mpecopt.options import Options
from mpecopt.problem import EvaluationError, Vector
from mpecopt.result import Residuals, Result, Status, Step, effort_of


def result(verdict: Verdict, options: Options, history: Sequence[Step], began: float) -> Result:
    point, form = verdict.point, verdict.point.form
    multipliers = verdict.best_multipliers
    duals = np.zeros(form.model.m)
    bound_duals = np.zeros(form.model.n)
    if multipliers is not None:
        reduced = point.reduced_gradient(multipliers)
        duals = form.duals(point.z, multipliers, reduced, options.feastol)
        bound_duals = _bound_duals(point, duals, options.feastol)
    return replace(
        _at(form.model, point.x, point.objective, point.user_rows, verdict.status, options),
        duals=duals,
        bound_duals=bound_duals,
        certificate=verdict.certificate,
        descent=verdict.descent,
        minima=verdict.minima,
        detail=verdict.detail,
        effort=effort_of(history, time.monotonic() - began),
    )


def _bound_duals(point: Point, duals: Vector, feastol: float) -> Vector:
    model, x = point.form.model, point.x
    rows, columns = model.jacobian_structure
    priced = np.bincount(columns, point.user_jacobian * duals[rows], model.n)
    active = np.minimum(x - model.lower, model.upper - x) <= feastol
    return np.where(active, model.sense * point.gradient[: model.n] - priced, 0.0)


def unsolved(model: Model, status: Status, detail: str, options: Options) -> Result:
    """The result at the user's start, for a problem on which no method can begin."""
    with suppress(EvaluationError):
        rows, objective = model.rows(model.start), math.nan
        with suppress(EvaluationError):
            objective = model.objective(model.start)
        return replace(_at(model, model.start, objective, rows, status, options), detail=detail)
    return replace(
        _at(model, model.start, math.nan, np.zeros(model.m), status, options),
        feasible=False,
        residuals=Residuals(math.nan, math.nan, math.nan),
        violations=(),
        detail=detail,
    )


def _at(
    model: Model, x: Vector, objective: float, rows: Vector, status: Status, options: Options
) -> Result:
    residuals = feasibility.residuals(model, x, rows)
    branch, biactive = feasibility.pair_states(model, x, rows, options.feastol)
    return Result(
        status=status,
        x=x.copy(),
        objective=model.sense * objective + 0.0,
        duals=np.zeros(model.m),
        bound_duals=np.zeros(model.n),
        feasible=residuals.worst <= options.feastol,
        residuals=residuals,
        violations=feasibility.violations(model, x, rows, options.feastol),
        branch=branch,
        biactive=biactive,
    )
