"""The last check of a search's answer, in the scale factors of the point itself."""

import numpy as np

from mpecopt.certification.judge import MARGIN, is_marginal
from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Verdict
from mpecopt.methods.strategy import PRESETS
from mpecopt.methods.two_phase.confirmation import in_own_scale
from mpecopt.problem import Vector

NEAR_FACTOR = 32.0  # between two scale factors


def confirmed(run: Run, verdict: Verdict) -> Verdict:
    strategy = PRESETS[run.options.preset].for_size(run.form.nlp.nonzeros)
    return in_own_scale(run, verdict, strategy.phase_two)


class Confirmations:
    """For warm solves, where a fit at each point would cost a quarter of the time.

    A proof with a wide margin holds in all scale factors that are near those of the solve. So no
    fit is made while the last one was that near, and the point has kept its magnitude since.
    """

    def __init__(self) -> None:
        self._magnitude: float | None = None  # of the last point whose fit was near

    def __call__(self, run: Run, verdict: Verdict) -> Verdict:
        magnitude = float(np.abs(verdict.point.x).max(initial=0.0))
        if self._magnitude and _near_one(magnitude / self._magnitude) and _has_margin(verdict):
            return verdict
        model, verdict = run.form.model, confirmed(run, verdict)
        found = verdict.point.form.model
        fitted, own = (np.r_[m.typical[:3]] for m in (found, model))
        is_near = found.scaling is model.scaling and _near_one(fitted / own)
        self._magnitude = magnitude if verdict.certificate and is_near else None
        return verdict


def _near_one(ratios: Vector | float) -> bool:
    return bool(np.all((ratios <= NEAR_FACTOR) & (ratios >= 1 / NEAR_FACTOR)))


def _has_margin(verdict: Verdict) -> bool:
    point, certificate = verdict.point, verdict.certificate
    return bool(
        certificate
        and -certificate.bound <= MARGIN * certificate.tolerance
        and not is_marginal(point)
        and (np.abs(point.z - point.settled) <= MARGIN * point.near).all()
    )
