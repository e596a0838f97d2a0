"""The whole method (Algorithm 1): Phase I finds a feasible point, Phase II a B-stationary one."""

import time
from dataclasses import replace

from mpecopt import answer, feasibility, starts, stationarity
from mpecopt.model import Model
from mpecopt.normal_form import NormalForm
from mpecopt.options import Options
from mpecopt.outcome import Finished, Outcome
from mpecopt.phase_one import feasible_points
from mpecopt.phase_two import phase_two
from mpecopt.point import Point
from mpecopt.problem import EvaluationError, Problem
from mpecopt.result import Observer, Result, Status
from mpecopt.run import Run


def two_phases(run: Run, start: Point) -> Outcome:
    outcome = None
    run.phase = "I"
    for count, (point, branch) in enumerate(feasible_points(run, start)):
        run.phase = "II"
        outcome = phase_two(run, point, branch)
        if outcome.certificate or count >= 3:
            break
        run.phase = "I"
    return outcome or Outcome(Status.INFEASIBLE, run.best.point)


def solve(
    problem: Problem, options: Options | None = None, on_event: Observer | None = None
) -> Result:
    began, options, model = time.monotonic(), options or Options(), Model(problem)
    if crossed := feasibility.crossed_bounds(model):
        return answer.unsolved(model, Status.INFEASIBLE, crossed, options)
    try:
        x = starts.defined_start(model)
    except EvaluationError as error:
        return answer.unsolved(model, Status.UNDEFINED, str(error), options)
    form = NormalForm(model, x)
    run = Run(form, options, Point(form, x), began, on_event)
    try:
        outcome = two_phases(run, run.start)
    except Finished as finished:
        outcome = finished.outcome
    kind, multipliers = stationarity.classify(run, outcome)
    if multipliers is not None:
        outcome = replace(outcome, multipliers=multipliers)
    result = answer.result(outcome, options, run.history, began)
    return replace(result, stationarity=kind, history=tuple(run.history))
