"""The way in: a problem and options go to the chosen method, and its outcome becomes a result."""

import time
from collections.abc import Callable
from dataclasses import replace

from mpecopt import answer, certificate, feasibility, starts, stationarity
from mpecopt.algorithm import two_phases
from mpecopt.classic.direct import direct
from mpecopt.classic.homotopy import relaxation_method
from mpecopt.classic.minlp import minlp
from mpecopt.model import Model
from mpecopt.nlp import ipopt
from mpecopt.normal_form import NormalForm
from mpecopt.options import OptionError, Options
from mpecopt.outcome import Finished, Outcome
from mpecopt.point import Point
from mpecopt.problem import EvaluationError, Problem
from mpecopt.result import Observer, Result, Status
from mpecopt.run import Run

METHODS: dict[str, Callable[[Run, Point], Outcome]] = {
    "mpecopt": two_phases,
    "scholtes": relaxation_method,
    "l1": relaxation_method,
    "linf": relaxation_method,
    "direct": direct,
    "minlp": minlp,
    "certify": certificate.judge,
}


def solve(
    problem: Problem, options: Options | None = None, on_event: Observer | None = None
) -> Result:
    """Solves an MPEC. Only `Status.CERTIFIED` means that the point is proved B-stationary.

    `on_event` gets a `Step` after each subproblem, and a provisional `Result` for each better
    point. Raises `OptionError` for a bad option of a subsolver, and `ValueError` for a problem
    whose arrays do not fit together.
    """
    began, model = time.monotonic(), Model(problem)
    options = _with_subsolvers_checked(options or Options())
    may_move = options.method != "certify"
    if may_move and (crossed := feasibility.crossed_bounds(model)):
        return answer.unsolved(model, Status.INFEASIBLE, crossed, options)
    try:
        x = starts.defined_start(model) if may_move else starts.defined(model, model.start)
    except EvaluationError as error:
        unsolved = answer.unsolved(model, Status.UNDEFINED, str(error), options)
        if not may_move and unsolved.violations:
            return replace(unsolved, status=Status.POINT_INFEASIBLE)
        return unsolved

    form = NormalForm(model, x)
    multipliers = form.multipliers(model.start_duals) if model.start_duals.any() else None
    run = Run(form, options, Point(form, x, multipliers), began, on_event)
    outcome = _outcome(run, run.start)
    if may_move and options.multistart:
        from mpecopt.multistart import multistart

        outcome = multistart(run, outcome, _outcome)

    if outcome.certificate:
        run.keep(outcome)
    kind, shown_by = stationarity.classify(run, outcome)
    if shown_by is not None:
        outcome = replace(outcome, multipliers=shown_by)
    result = answer.result(outcome, options, run.history, began)
    return replace(result, stationarity=kind, history=tuple(run.history))


def _outcome(run: Run, start: Point) -> Outcome:
    try:
        return METHODS[run.options.method](run, start)
    except Finished as finished:
        return finished.outcome


def _with_subsolvers_checked(options: Options) -> Options:
    if options.lpec_solver == "gurobi":
        try:
            from mpecopt.lpec import gurobi
        except ImportError:
            raise OptionError("lpec_solver=gurobi needs gurobipy: pip install gurobipy") from None
        gurobi.environment()
    if options.highs:
        from mpecopt.lpec import highs

        options = replace(options, highs=highs.typed_settings(options.highs))
    return replace(options, ipopt=ipopt.typed_settings(options.ipopt))
