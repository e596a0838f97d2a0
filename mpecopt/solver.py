"""The way in: a problem and options go to the chosen method, and its verdict becomes a result."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mpecopt.certification import gate, stationarity
from mpecopt.engine import results
from mpecopt.engine.run import Ledger, Run
from mpecopt.engine.verdict import Halt, Verdict
from mpecopt.formulation import feasibility, starts
from mpecopt.formulation.model import Model
from mpecopt.formulation.normal_form import NormalForm
from mpecopt.formulation.point import Point
from mpecopt.methods.classic.minlp import minlp
from mpecopt.methods.classic.relaxations import direct, relaxation_method
from mpecopt.methods.strategy import PRESETS
from mpecopt.methods.two_phase.algorithm import two_phases
from mpecopt.nlp import ipopt
from mpecopt.options import OptionError, Options, options_from
from mpecopt.problem import EvaluationError, Problem, is_trusted
from mpecopt.result import Observer, Observers, Progress, Result, Status

METHODS: dict[str, Callable[[Run], Verdict]] = {
    "mpecopt": lambda run: two_phases(run, PRESETS[run.options.preset]),
    "scholtes": relaxation_method,
    "l1": relaxation_method,
    "linf": relaxation_method,
    "direct": direct,
    "minlp": minlp,
    "certify": lambda run: gate.judge(run, run.start),
}


def solve(
    problem: Problem,
    options: Options | Mapping[str, Any] | None = None,
    on_event: Observer | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Solves an MPEC. Only `Status.CERTIFIED` means that the point is proved B-stationary.

    `on_event` gets a `Step` after each subproblem, and a provisional `Result` for each better
    point. Raises `OptionError` for a bad option of a subsolver, and `ValueError` for a problem
    whose arrays do not fit together or whose derivatives are wrong.
    """
    options, observers = options_from(options), Observers(on_event, on_progress)
    if problem.via:
        return problem.via(problem, options, observers)
    if is_trusted(problem):
        return _searching(problem, options, observers)
    from mpecopt.callbacks.guard import solve_checked

    return solve_checked(Model(problem), options, observers, _searching)


def _searching(problem: Problem, options: Options, observers: Observers) -> Result:
    explores = options.method == "mpecopt" and options.explore and options.preset == "default"
    if not (explores or options.method == "global"):
        return _local(problem, options, observers)
    from mpecopt.global_search.search import solve_globally

    return solve_globally(Model(problem), options, observers, _local)


def _local(problem: Problem, options: Options, observers: Observers) -> Result:
    if not np.size(problem.integers):
        return _continuous(problem, options, observers)
    from mpecopt.integers.search import solve_whole

    return solve_whole(Model(problem), options, observers, _continuous)


def _continuous(problem: Problem, options: Options, observers: Observers) -> Result:
    began, model = time.monotonic(), Model(problem)
    options = _with_subsolvers_checked(options)
    may_move = options.method != "certify"
    if may_move and (crossed := feasibility.crossed_bounds(model)):
        return results.unsolved(model, Status.INFEASIBLE, crossed, options)
    try:
        x = starts.defined_start(model) if may_move else starts.defined(model, model.start)
    except EvaluationError as error:
        unsolved = results.unsolved(model, Status.UNDEFINED, str(error), options)
        if not may_move and unsolved.violations:
            return replace(unsolved, status=Status.POINT_INFEASIBLE)
        return unsolved

    form = NormalForm(model, x)
    multipliers = form.multipliers(model.start_duals) if model.start_duals.any() else None
    start, strategy = Point(form, x, multipliers), PRESETS[options.preset]
    ledger = Ledger(Verdict(Status.TIME_LIMIT, start))
    run = Run(form, options, start, began, ledger, strategy.tuned, observers)
    run.keep(ledger.best)
    verdict = _verdict(run)
    if may_move and options.multistart:
        from mpecopt.methods.improve.multistart import multistart

        verdict = multistart(run, verdict, _verdict, strategy.further_phase1)

    if verdict.certificate:
        run.keep(verdict)
    kind, shown_by = stationarity.classify(run, verdict)
    if shown_by is not None:
        verdict = replace(verdict, multipliers=shown_by)
    result = results.result(verdict, options, ledger.history, began)
    return replace(result, stationarity=kind, history=tuple(ledger.history))


def _verdict(run: Run) -> Verdict:
    try:
        return METHODS[run.options.method](run)
    except Halt as halt:
        return halt.verdict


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
