"""Makes the verdict belong to the point: the gate judges it in scale factors that are fitted there.

Those of the solve were fitted around its start. `method=certify` starts at the point, so it comes
to the same verdict.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mpecopt.certification.gate import Gate
from mpecopt.certification.judge import descends_in_sum, is_marginal, proof_at
from mpecopt.engine.nlps import solve_branch, solve_nlp, warm_start
from mpecopt.engine.run import Findings, Run, unseen
from mpecopt.engine.verdict import Halt, Verdict
from mpecopt.formulation.model import Model, Scaling
from mpecopt.formulation.normal_form import NormalForm
from mpecopt.formulation.point import Point
from mpecopt.formulation.scaling import fit_scaling
from mpecopt.formulation.starts import Start
from mpecopt.methods.branches import Candidate
from mpecopt.methods.two_phase.accuracy import TIE, refined
from mpecopt.methods.two_phase.phase_two import PhaseTwoOptions, phase_two
from mpecopt.nlp.branch import branch_nlp
from mpecopt.nlp.tuning import Accuracy, NlpSettings
from mpecopt.problem import UNDEFINED_AT_PROBE, Vector
from mpecopt.result import Status

NEARLY_ACTIVE, DUST = 1e-3, 1e-6  # of a variable's scale factor in the solve
ITERATIONS = 50  # for a point that is a minimum already
UNCONFIRMED = "the proof does not hold in the scale factors of the point itself"


def in_own_scale(run: Run, verdict: Verdict, rules: PhaseTwoOptions) -> Verdict:
    """The same verdict, or else that of a more accurate point nearby."""
    if run.options.method == "certify" or not verdict.certificate:
        return verdict
    may_move, point = run.options.method in ("mpecopt", "global"), verdict.point
    run, multipliers = run.during("II") if may_move else run.checking(), verdict.best_multipliers
    try:
        fitted = _fitted_at(point)
        if rules.nlps_first and may_move:
            if proved := _proved(run, verdict, point, multipliers, fitted, by_lps=False):
                return proved
            if (better := refined(_view(run, point), Candidate.at(point)).point) is not point:
                point, multipliers, fitted = better, better.multipliers, _fitted_at(better)
        for attempt in range(rules.repairs + 1):
            if proved := _proved(run, verdict, point, multipliers, fitted):
                return proved
            here = Point(point.form, point.x, multipliers)
            for snap in (_without_dust, _on_nearby_bounds):
                moved = snap(run, here, verdict.point)
                if not (moved and moved.feasible and moved.gain_over(point) > -TIE):
                    continue
                if proved := _proved(run, verdict, moved, moved.multipliers, _fitted_at(moved)):
                    return proved
            if attempt == rules.repairs or not may_move:
                break
            polished = _polished(run, point.as_start(multipliers), point.form.model, fitted, rules)
            if not polished.point.feasible:
                break
            point, multipliers = polished.point, polished.best_multipliers
            fitted = _fitted_at(point)
    except Halt as halt:
        if halt.verdict.status is Status.UNBOUNDED:
            return halt.verdict
        return replace(verdict, status=Status.TIME_LIMIT, certificate=None)
    return replace(verdict, status=Status.UNCERTIFIED, certificate=None).noting(UNCONFIRMED)


def can_be_confirmed(run: Run, verdict: Verdict, rules: PhaseTwoOptions) -> bool:
    """A fit takes time, so only a point that uses much of feastol is tried before the end."""
    if not verdict.certificate:
        return False
    return not is_marginal(verdict.point) or bool(in_own_scale(run, verdict, rules).certificate)


def _fitted_at(point: Point) -> Scaling:
    return fit_scaling(Model(point.form.model.problem), point.user_x, point.user_x)


def _proved(
    run: Run,
    verdict: Verdict,
    old: Point,
    multipliers: Vector | None,
    fitted: Scaling,
    by_lps: bool = True,
) -> Verdict | None:
    form = old.form.restricted(old.form.model.measured_by(fitted))
    point = Point(form, old.x, multipliers, old.convex)
    # The same point gets no second line in the log, and a quick proof needs no time on the clock.
    aside = replace(run.checking().aside(verdict), form=form)
    proved = Gate(aside, point).by_multipliers() or (proof_at(aside, point)[0] if by_lps else None)
    if not proved or descends_in_sum(aside, proved):
        return None
    return replace(
        verdict, point=point, certificate=proved.certificate, multipliers=proved.multipliers
    )


def _sizes(point: Point, first: Point) -> Vector:
    """Those of the variables at the solve's `first` answer, in the terms of `point`."""
    solved = first.form.model
    return solved.sizes(first.x) * solved.scaling.variables / point.form.model.scaling.variables


def _without_dust(_: Run, point: Point, first: Point) -> Point | None:
    """Where all terms vanish at the minimum, a fit takes what is left of zero for a size."""
    model = point.form.model
    is_dust = model.magnitudes(point.x) <= DUST * _sizes(point, first)
    x = np.clip(np.where(is_dust, model.scaled_x(0 * point.x), point.x), model.lower, model.upper)
    with suppress(*UNDEFINED_AT_PROBE):
        return None if (x == point.x).all() else Point(point.form, x, point.multipliers)
    return None


def _on_nearby_bounds(run: Run, point: Point, first: Point) -> Point | None:
    """The minimum with each variable held at a bound that it nearly touches.

    An interior-point method stays off a bound without a multiplier, and a fit at the point takes
    that small distance for the variable's size.
    """
    form, nlp = point.form, point.form.nlp
    near = NEARLY_ACTIVE * point.scales_for(_sizes(point, first))
    below, above = point.z - nlp.lower, nlp.upper - point.z
    lower = np.where((above <= near) & (above < below), nlp.upper, nlp.lower)
    upper = np.where((below <= near) & (below <= above), nlp.lower, nlp.upper)
    if not (np.minimum(below, above) > point.near)[lower == upper].any():
        return None
    held = branch_nlp(
        replace(nlp, lower=lower, upper=upper), form.pairs, Candidate.at(point).branch
    )
    start, settings = warm_start(point), NlpSettings(Accuracy.POLISH, iterations=ITERATIONS)
    return solve_nlp(_view(run, point), "branch", held, start, settings).point


def _view(run: Run, point: Point) -> Run:
    findings = Findings(run.best)
    return replace(run, form=point.form, start=point, findings=findings, outer=(run, unseen))


def _polished(
    run: Run, start: Start, model: Model, fitted: Scaling, rules: PhaseTwoOptions
) -> Verdict:
    """Phase II, in the point's own scale factors."""
    model = model.rescaled(fitted, model.scaling is model.fitted)
    inner = run.on(NormalForm(model, model.scaled_x(start.x)), start, unseen)
    if not inner.start.feasible:
        branch = Candidate.at(inner.start).branch
        if not (feasible := solve_branch(inner, branch, warm_start(inner.start))):
            return inner.best
        inner = replace(inner, start=feasible)
    return phase_two(inner, Candidate.at(inner.start), rules)
