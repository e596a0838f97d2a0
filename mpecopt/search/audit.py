"""A result of a reduced problem in the user's terms, checked against the user's own functions."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpecopt.engine import results
from mpecopt.engine.verdict import Verdict
from mpecopt.formulation.feasibility import WORST_NAMED, Feasibility, Tolerances
from mpecopt.formulation.model import Model
from mpecopt.options import Options
from mpecopt.problem import EvaluationError, Vector
from mpecopt.reductions.chain import Reduction
from mpecopt.result import Residuals, Result, Status, Violation

# The objective may differ as over so many of each variable's tolerance, and not count as a jump.
BLUR = 10.0
ROUNDING = 1e-12  # of an objective's value
DIFFERS = "the model differs at this point from the smooth one that was solved in its place"


class Audited(NamedTuple):
    reduced: Result
    result: Result  # in the user's terms; it keeps its claim only if the two agree
    blur: float  # a smaller difference of objectives says nothing
    agrees: bool  # whether the user's model at this point is what the reduced one took it for


class ResultAudit:
    def __init__(self, reduction: Reduction, options: Options) -> None:
        self._reduction, self._model = reduction, Model(reduction.given)
        self._feastol, self._may_move = options.feastol, options.method != "certify"

    def of_verdict(self, verdict: Verdict) -> Audited:
        reduced, problem = results.result(verdict), verdict.point.form.model.problem
        result, change, point = self._translated(reduced), 0.0, verdict.point
        tolerances = point.tolerances.variables * point.form.model.scaling.variables
        for stated, x in (problem, reduced.x), (self._reduction.given, result.x):
            with suppress(EvaluationError):
                change = max(change, float(np.abs(stated.gradient(x)) @ tolerances[: len(x)]))
        blur = BLUR * change + ROUNDING * abs(reduced.objective)
        agrees = reduced.feasible == result.feasible
        if agrees and reduced.feasible and reduced.status is not Status.UNDEFINED:
            agrees = abs(result.objective - reduced.objective) <= blur
        if not agrees and reduced.status in (Status.CERTIFIED, Status.DESCENT, Status.INFEASIBLE):
            result = replace(result, status=Status.UNCERTIFIED, detail=DIFFERS)
            result = replace(result, certificate=None, global_bound=None, descent=None)
        if not (agrees or result.feasible) and result.status is Status.UNCERTIFIED:
            result = replace(result, status=Status.FAILED)
        return Audited(reduced, result, blur, agrees)

    def _translated(self, reduced: Result) -> Result:
        model, result = self._model, self._reduction.invert(reduced)
        x, objective = self._completed(result.x), math.nan
        # The solver allows a little more than feastol for rounding in large terms.
        allowed = max(self._feastol, 2 * reduced.residuals.worst if reduced.feasible else 0.0)
        at_bound = np.minimum(x - model.lower, model.upper - x) <= allowed
        result = replace(
            result,
            x=x,
            bound_duals=np.where(at_bound, result.bound_duals, 0.0),
            minima=tuple(replace(each, x=self._completed(each.x)) for each in result.minima),
            feasible=False,
            residuals=Residuals(math.nan, math.nan, math.nan),
            violations=(),
        )
        with suppress(EvaluationError):
            result = self._measured(result, allowed)
            objective = model.user_objective(model.objective(x))
        return replace(result, objective=objective)

    def _completed(self, x: Vector) -> Vector:
        sets = self._reduction.chain.sets
        return sets.with_stand_ins(x, self._reduction.given, self._feastol, fit=self._may_move)

    def _measured(self, result: Result, allowed: float) -> Result:
        model, x = self._model, result.x.copy()
        rows, nearest = model.rows(x), x[model.discrete].round()
        is_integer = np.abs(x[model.discrete] - nearest) <= allowed
        x[model.discrete[is_integer]] = nearest[is_integer]
        tolerances = Tolerances(np.full(model.n, allowed), np.full(model.m, allowed))
        feasibility = Feasibility(model, x, rows, tolerances)
        members = self._reduction.chain.sets.violations(x)
        violations = [
            *feasibility.violations(),
            *(Violation("sos", k, model.variable_name(k), v) for k, v in members if v > allowed),
        ]
        violations.sort(key=lambda violation: -violation.amount)
        residuals = feasibility.residuals()
        return replace(
            result,
            feasible=not violations,
            residuals=replace(residuals, pairs=max([residuals.pairs, *(v for _, v in members)])),
            violations=tuple(violations[:WORST_NAMED]),
        )
