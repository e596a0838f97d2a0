"""Makes the verdict belong to the point: the gate judges it in scale factors that are fitted there.

Those of the solve were fitted around its start. `method=certify` starts at the point, so it comes
to the same verdict.
"""

from dataclasses import replace

import numpy as np

from mpecopt.certification.gate import Gate
from mpecopt.certification.judge import proof_at
from mpecopt.engine.nlps import solve_branch, solve_nlp, warm_start
from mpecopt.engine.run import Findings, Run
from mpecopt.engine.verdict import Halt, Verdict
from mpecopt.formulation.model import Model, Scaling
from mpecopt.formulation.normal_form import NormalForm
from mpecopt.formulation.point import Point
from mpecopt.formulation.scaling import fit_scaling
from mpecopt.methods.branches import Candidate
from mpecopt.methods.strategy import PRESETS
from mpecopt.methods.two_phase.phase_two import phase_two
from mpecopt.nlp.branch import branch_nlp
from mpecopt.nlp.tuning import Accuracy, NlpSettings
from mpecopt.problem import Vector
from mpecopt.result import Status

ROUNDS = 3  # each moves the point, and so its scale factors, a little
NEARLY_ACTIVE = 1e-3  # of the solve's own scale factor
ITERATIONS = 50  # for a point that is a minimum already
TIE = 1e-7  # relative; an objective can owe so much to its residuals
UNCONFIRMED = "the proof does not hold in the scale factors of the point itself"


def confirmed(run: Run, verdict: Verdict) -> Verdict:
    """The same verdict, or else that of a more accurate point nearby."""
    if run.options.method == "certify" or not verdict.certificate:
        return verdict
    may_move, point = run.options.method in ("mpecopt", "global"), verdict.point
    run, multipliers = run.during("II") if may_move else run.checking(), verdict.best_multipliers
    try:
        for attempt in range(ROUNDS + 1):
            if proved := _proved(run, verdict, point, multipliers):
                return proved
            snapped = _on_nearby_bounds(run, point, multipliers, verdict.point)
            if snapped and (proved := _proved(run, verdict, snapped, snapped.multipliers)):
                return proved
            if attempt == ROUNDS or not may_move:
                break
            polished = _polished(run, point, multipliers)
            if not polished.point.feasible:
                break
            point, multipliers = polished.point, polished.best_multipliers
    except Halt as halt:
        if halt.verdict.status is Status.UNBOUNDED:
            return halt.verdict
        return replace(verdict, status=Status.TIME_LIMIT, certificate=None)
    return replace(verdict, status=Status.UNCERTIFIED, certificate=None).noting(UNCONFIRMED)


def _fitted_at(point: Point) -> Scaling:
    return fit_scaling(Model(point.form.model.problem), point.user_x, point.user_x)


def _proved(run: Run, verdict: Verdict, old: Point, multipliers: Vector | None) -> Verdict | None:
    form = old.form.restricted(old.form.model.measured_by(_fitted_at(old)))
    point = Point(form, old.x, multipliers, old.convex)
    # The same point gets no second line in the log, and a quick proof needs no time on the clock.
    aside = replace(run.checking().aside(verdict), form=form)
    if not (proved := Gate(aside, point).by_multipliers() or proof_at(aside, point)[0]):
        return None
    return replace(
        verdict, point=point, certificate=proved.certificate, multipliers=proved.multipliers
    )


def _on_nearby_bounds(
    run: Run, point: Point, multipliers: Vector | None, first: Point
) -> Point | None:
    """The minimum with each variable held at a bound that it nearly touches, if that is as good.

    An interior-point method stays off a bound without a multiplier, and a fit at the point takes
    that small distance for the variable's size.
    """
    form, nlp, solved = point.form, point.form.nlp, first.form.model
    sizes = solved.sizes(first.x) * solved.scaling.variables / form.model.scaling.variables
    near = NEARLY_ACTIVE * point.scales_for(sizes)
    below, above = point.z - nlp.lower, nlp.upper - point.z
    lower = np.where((above <= near) & (above < below), nlp.upper, nlp.lower)
    upper = np.where((below <= near) & (below <= above), nlp.lower, nlp.upper)
    if not (np.minimum(below, above) > point.near)[lower == upper].any():
        return None
    held = branch_nlp(
        replace(nlp, lower=lower, upper=upper), form.pairs, Candidate.at(point).branch
    )
    start, settings = warm_start(Point(form, point.x, multipliers)), NlpSettings(Accuracy.POLISH)
    view = replace(run, form=form, start=point, findings=Findings(run.best), outer=(run, _unseen))
    found = solve_nlp(view, "branch", held, start, replace(settings, iterations=ITERATIONS)).point
    return found if found and found.feasible and found.gain_over(point) > -TIE else None


def _polished(run: Run, point: Point, multipliers: Vector | None) -> Verdict:
    """Phase II, in the point's own scale factors."""
    model, start = point.form.model, point.as_start(multipliers)
    model = model.rescaled(_fitted_at(point), model.scaling is model.fitted)
    inner = run.on(NormalForm(model, model.scaled_x(start.x)), start, _unseen)
    if not inner.start.feasible:
        branch = Candidate.at(inner.start).branch
        if not (feasible := solve_branch(inner, branch, warm_start(inner.start))):
            return inner.best
        inner = replace(inner, start=feasible)
    return phase_two(
        inner,
        Candidate.at(inner.start),
        PRESETS[run.options.preset].for_size(inner.form.nlp.nonzeros).phase_two,
    )


def _unseen(_: Verdict) -> None:
    """The observers already have a point that is as good."""
