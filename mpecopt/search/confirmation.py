"""Makes the verdict belong to the point: the gate judges it in scale factors that are fitted there.

Those of the solve were fitted around its start. `method=certify` starts at the point, so it comes
to the same verdict.
"""

from dataclasses import replace

from mpecopt.certification.gate import Gate
from mpecopt.certification.judge import proof_at
from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Halt, Verdict
from mpecopt.formulation.model import Model, Scaling
from mpecopt.formulation.normal_form import NormalForm
from mpecopt.formulation.point import Point
from mpecopt.formulation.scaling import fit_scaling
from mpecopt.methods.strategy import PRESETS
from mpecopt.methods.two_phase.algorithm import two_phases
from mpecopt.result import Status

ROUNDS = 3  # each moves the point, and so its scale factors, a little
UNCONFIRMED = "the proof does not hold in the scale factors of the point itself"


def confirmed(run: Run, verdict: Verdict) -> Verdict:
    """The same verdict, or else that of a more accurate point nearby."""
    if run.options.method == "certify":
        return verdict
    try:
        for attempt in range(ROUNDS + 1):
            if not verdict.certificate:
                return verdict
            x = verdict.point.user_x
            fitted = fit_scaling(Model(verdict.point.form.model.problem), x, x)
            if proved := _proved(run, verdict, fitted):
                return proved
            if attempt == ROUNDS or run.options.method not in ("mpecopt", "global"):
                break
            verdict = _polished(run, verdict, fitted)
    except Halt as halt:
        if halt.verdict.status is Status.UNBOUNDED:
            return halt.verdict
        return replace(verdict, status=Status.TIME_LIMIT, certificate=None)
    return replace(verdict, status=Status.UNCERTIFIED, certificate=None).noting(UNCONFIRMED)


def _proved(run: Run, verdict: Verdict, fitted: Scaling) -> Verdict | None:
    old = verdict.point
    form = old.form.restricted(old.form.model.measured_by(fitted))
    point = Point(form, old.x, verdict.best_multipliers, old.convex)
    # The same point gets no second line in the log, and a quick proof needs no time on the clock.
    aside = replace(run.checking().aside(verdict), form=form)
    if not (proved := Gate(aside, point).by_multipliers() or proof_at(aside, point)[0]):
        return None
    return replace(
        verdict, point=point, certificate=proved.certificate, multipliers=proved.multipliers
    )


def _polished(run: Run, verdict: Verdict, fitted: Scaling) -> Verdict:
    model, start = verdict.point.form.model, verdict.point.as_start(verdict.best_multipliers)
    model = model.rescaled(fitted, model.scaling is model.fitted)
    form = NormalForm(model, model.scaled_x(start.x))
    options = {"method": "mpecopt", "phase1": "start", "explore": False}
    inner = replace(run, phase="II").on(form, start, lambda _: None, **options)
    found = two_phases(inner, PRESETS[run.options.preset])
    if not found.point.feasible:
        return replace(verdict, status=Status.UNCERTIFIED, certificate=None).noting(UNCONFIRMED)
    return replace(found, minima=verdict.minima, caveat=verdict.caveat).noting(
        *(line for line in verdict.detail.splitlines() if line not in found.detail)
    )
