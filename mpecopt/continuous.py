"""A problem without general integers, from its normal form through a method to its result."""

import time
from collections.abc import Callable
from dataclasses import replace

from mpecopt.certification import stationarity
from mpecopt.certification.judge import judge
from mpecopt.engine import results
from mpecopt.engine.run import Ledger, Run, merit
from mpecopt.engine.verdict import Halt, Verdict
from mpecopt.formulation import feasibility, starts
from mpecopt.formulation.model import Model, Scaling
from mpecopt.formulation.normal_form import NormalForm
from mpecopt.formulation.point import Point
from mpecopt.formulation.scaling import fit_scaling, outgrown_scaling
from mpecopt.methods.classic.doubt import doubting
from mpecopt.methods.classic.minlp import minlp
from mpecopt.methods.classic.relaxations import direct, relaxation_method
from mpecopt.methods.strategy import PRESETS, Strategy
from mpecopt.methods.two_phase.algorithm import two_phases
from mpecopt.options import OptionError, Options
from mpecopt.problem import EvaluationError, Problem, Vector
from mpecopt.result import Observers, Result, Status

METHODS: dict[str, Callable[[Run], Verdict]] = {
    "mpecopt": lambda run: two_phases(run, PRESETS[run.options.preset]),
    "scholtes": doubting(relaxation_method),
    "l1": doubting(relaxation_method),
    "linf": doubting(relaxation_method),
    "direct": doubting(direct),
    "minlp": doubting(minlp),
    "certify": lambda run: judge(run, run.start),
}


def solve_continuous(problem: Problem, options: Options, observers: Observers) -> Result:
    began, model = time.monotonic(), Model(problem, options.feastol)
    options = _with_subsolvers_checked(options)
    may_move = options.method != "certify"
    if may_move and (crossed := feasibility.crossed_bounds(model)):
        return results.unsolved(model, Status.INFEASIBLE, crossed)
    try:
        x = starts.defined_start(model) if may_move else starts.defined(model, model.start)
    except EvaluationError as error:
        unsolved = results.unsolved(model, Status.UNDEFINED, str(error))
        if not may_move and unsolved.violations:
            return replace(unsolved, status=Status.POINT_INFEASIBLE)
        return unsolved

    strategy, own = PRESETS[options.preset], fit_scaling(model, x)

    def begin(own: Scaling, scale: bool, x: Vector, before: Ledger | None = None) -> Run:
        sized = model.sized(own, scale)
        form = NormalForm(sized, x / sized.scaling.variables)
        multipliers = form.multipliers(sized.start_duals) if sized.start_duals.any() else None
        first = Verdict(Status.TIME_LIMIT, Point(form, x / sized.scaling.variables, multipliers))
        ledger = Ledger(first, before.history, shown=before.shown) if before else Ledger(first)
        run = Run(form, options, first.point, began, ledger, strategy.tuned, observers)
        run.keep(first)
        return run

    run = begin(own, strategy.scales if options.scale is None else options.scale, x)
    verdict = _verdict(run)
    in_doubt = _units_may_be_to_blame(options, verdict, strategy)
    outgrown = outgrown_scaling(verdict.point) if in_doubt and verdict.point.feasible else None
    budget = (
        strategy.if_infeasible if verdict.status is Status.INFEASIBLE else strategy.if_scaling_fails
    )
    was_cheap = 0 < run.ledger.iterations < budget.iterations(run.form.nlp)
    if outgrown or (in_doubt and was_cheap):
        reached = verdict.point.x * run.form.model.scaling.variables
        again = (
            begin(outgrown, True, reached, run.ledger)
            if outgrown
            else begin(own, False, x, run.ledger)
        )
        other = _verdict(again)
        if other.certificate or (
            other.point.feasible and merit(other.point) < merit(verdict.point)
        ):
            run, verdict = again, other
    if may_move and options.multistart:
        from mpecopt.search.multistart import multistart

        verdict = multistart(run, verdict, _verdict, strategy.further_phase1)

    if verdict.certificate:
        run.keep(verdict)
    kind, verdict = stationarity.classify(run, verdict)
    result = results.result(verdict, run.ledger.history, began)
    return replace(result, stationarity=kind, history=tuple(run.ledger.history))


def _units_may_be_to_blame(options: Options, verdict: Verdict, strategy: Strategy) -> bool:
    """A fit from the start can mislead, where the answer lies far off or the user knew better."""
    failed = verdict.status in (Status.INFEASIBLE, Status.DESCENT, Status.UNCERTIFIED)
    failed |= verdict.status is Status.ITERATION_LIMIT and not verdict.point.feasible
    return failed and strategy.scales and options.scale is None and options.method == "mpecopt"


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
    if options.ipopt:
        from mpecopt.nlp.ipopt_options import typed_settings

        options = replace(options, ipopt=typed_settings(options.ipopt))
    return options
