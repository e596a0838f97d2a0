"""A problem without general integers: its method, other scale factors, and further starts."""

from collections.abc import Callable

import numpy as np

from mpecopt.certification.judge import judge
from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Halt, Verdict
from mpecopt.formulation.evidence import powers_of_two
from mpecopt.formulation.model import Scaling
from mpecopt.formulation.normal_form import NormalForm
from mpecopt.formulation.point import Point
from mpecopt.formulation.sparse import maxima
from mpecopt.methods.classic.doubt import doubting
from mpecopt.methods.classic.minlp import minlp
from mpecopt.methods.classic.relaxations import direct, relaxation_method
from mpecopt.methods.strategy import PRESETS
from mpecopt.methods.two_phase.algorithm import two_phases
from mpecopt.result import Status

OUTGROWN = 1e6  # times its scale factor

METHODS: dict[str, Callable[[Run], Verdict]] = {
    "mpecopt": lambda run: two_phases(run, PRESETS[run.options.preset]),
    "scholtes": doubting(relaxation_method),
    "l1": doubting(relaxation_method),
    "linf": doubting(relaxation_method),
    "direct": doubting(direct),
    "minlp": doubting(minlp),
    "certify": lambda run: judge(run, run.start),
}


def solve_continuous(run: Run) -> Verdict:
    may_move = run.options.method != "certify"
    if may_move and run.form.is_empty:
        return Verdict(Status.INFEASIBLE, run.start)
    run.show(run.best)
    verdict = by_method(run)
    if rescaled := _rescaled(run, verdict):
        other = by_method(rescaled)
        if other.certificate or other.value < verdict.value:
            run, verdict = rescaled, other
    if may_move and run.options.multistart:
        from mpecopt.search.multistart import multistart

        verdict = multistart(run, verdict, by_method, PRESETS[run.options.preset].further_phase1)
    if verdict.certificate:
        run.keep(verdict)
    return verdict


def by_method(run: Run) -> Verdict:
    try:
        return METHODS[run.options.method](run)
    except Halt as halt:
        return halt.verdict


def _rescaled(run: Run, verdict: Verdict) -> Run | None:
    """A second attempt, if the scale factors may be to blame for a failure.

    Their fit can mislead, where the answer lies far from the start or the user knew better.
    """
    options, strategy, point = run.options, PRESETS[run.options.preset], verdict.point
    failed = verdict.status in (Status.INFEASIBLE, Status.DESCENT, Status.UNCERTIFIED)
    failed |= verdict.status is Status.ITERATION_LIMIT and not point.feasible
    chosen_by_us = strategy.scales and options.scale is None and options.method == "mpecopt"
    if not (failed and chosen_by_us) or run.form.model.is_restricted:
        return None
    model, start = run.form.model, run.start.as_start(branch=run.start_branch)
    if point.feasible and (outgrown := _outgrown(point)):
        model, start = model.rescaled(outgrown, True), start._replace(x=point.user_x)
    else:
        is_infeasible = verdict.status is Status.INFEASIBLE
        budget = strategy.if_infeasible if is_infeasible else strategy.if_scaling_fails
        if not 0 < run.findings.iterations < budget.iterations(run.form.nlp):
            return None
        model = model.rescaled(model.fitted, False)
    return run.on(NormalForm(model, model.scaled_x(start.x)), start)


def _outgrown(point: Point) -> Scaling | None:
    """The sizes at a point, if they are far from the scale factors."""
    model, (rows, columns) = point.form.model, point.form.model.jacobian_structure
    sizes, typical, scaling = model.sizes(point.x), model.typical, model.scaling
    slope = float(np.abs(point.model_gradient * sizes).max()) or typical.objective
    if max(*sizes / typical.variables, slope / typical.objective) < OUTGROWN:
        return None
    terms = maxima(rows, np.abs(point.model_jacobian) * sizes[columns], model.m)
    return Scaling(
        powers_of_two(np.log2(sizes * scaling.variables)),
        powers_of_two(np.log2(np.maximum(terms, typical.rows) * scaling.rows)),
        float(powers_of_two(np.log2([slope * scaling.objective]))[0]),
        model.fitted.centre,
    )
