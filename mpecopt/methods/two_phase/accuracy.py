"""Asks more of the NLP solver where its tolerances, which are absolute, leave too much."""

from dataclasses import replace

import numpy as np

from mpecopt.certification.gate import RADII, Gate
from mpecopt.engine.budget import Budget
from mpecopt.engine.nlps import solve_branch, warm_start
from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Verdict
from mpecopt.formulation.point import Point
from mpecopt.lpec.linearise import Linearisation
from mpecopt.methods.branches import Candidate
from mpecopt.nlp.branch import branch_nlp
from mpecopt.nlp.stall import StallTest
from mpecopt.nlp.tuning import ITERATION_LIMIT, Accuracy, NlpSettings
from mpecopt.problem import Vector

STEEPEST = 100.0  # Ipopt scales an objective down to this slope
MOST = 1e8  # beyond this, the large terms' rounding would drown the small ones anyway
TIE = 1e-7  # relative; an objective can owe so much to its residuals
MARGIN = 0.1  # of opttol, and of the slack that counts as zero
POLISHING = Budget(1.5e6, least=50)
ITERATIONS = 30  # for a point that is a minimum already


def polish(run: Run, at: Linearisation, step: Vector) -> NlpSettings:
    """For a branch whose own solution has this descent step."""
    sizes = (
        at.cost_units * np.maximum(at.claim.dual_tolerance / at.claim.opttol, 1 / MOST) / at.scales
    )
    telling = np.abs(at.lpec.cost * step)
    least = sizes[telling >= telling.max() / 1e3].min()
    iterations = min(POLISHING.iterations(run.form.nlp), ITERATION_LIMIT)
    return NlpSettings(
        Accuracy.POLISH, iterations=iterations, magnify=_magnify(at.point, 1 / least)
    )


def refined(run: Run, current: Candidate) -> Candidate:
    """The same minimum more accurately, if a few iterations give that."""
    point, branch = current
    settings = NlpSettings(
        Accuracy.POLISH, StallTest(ITERATIONS, absolute=np.inf), ITERATIONS, magnify=10
    )
    better = solve_branch(run, branch, warm_start(point), settings)
    return Candidate(better, branch) if better and better.gain_over(point) > -TIE else current


def sharpened(run: Run, certified: Verdict, by_lps: bool) -> Verdict:
    """The certificate allows each variable an error relative to a scale factor that may be large.

    Users look at their own units. So a point with a visible error in those is polished once.
    """
    return _switched(run, _polished(run, certified, by_lps))


def _switched(run: Run, certified: Verdict) -> Verdict:
    """A proof that takes much of its tolerance may hide a slight descent across a biactive pair."""
    point, pairs, certificate = certified.point, run.form.pairs, certified.certificate
    slope = _steepest(point) * point.form.model.scaling.objective
    is_strained = certificate and -certificate.bound > MARGIN * run.options.opttol * slope
    if point.multipliers is None or not is_strained:
        return certified
    rates = point.reduced_gradient(point.multipliers)[pairs.index] * pairs.sign
    rates = np.where((pairs.sides(point.settled) == 0).all(axis=0), rates, 0.0)
    falls = rates.min(axis=0) < -np.abs(point.gradient).max() * run.options.opttol**2
    branch = np.where(falls, rates[0] < rates[1], pairs.nearest_branch(point.z))
    settings = NlpSettings(Accuracy.POLISH, iterations=ITERATIONS)
    lower = solve_branch(run, branch, warm_start(point), settings) if falls.any() else None
    is_as_good = lower and lower.gain_over(point) > -TIE
    return (lower and is_as_good and Gate(run, lower, branch).by_multipliers()) or certified


def _polished(run: Run, certified: Verdict, by_lps: bool) -> Verdict:
    point, branch = certified.point, run.form.pairs.nearest_branch(certified.point.z)
    slope = _plain_slope(certified)
    if (excess := slope / (MARGIN * run.options.opttol)) <= 1:
        return certified
    settings = NlpSettings(Accuracy.POLISH, iterations=ITERATIONS, magnify=_magnify(point, excess))
    better = solve_branch(run, branch, warm_start(point), settings)
    if not better:
        return certified
    gate = Gate(run, better, branch)
    again = gate.by_multipliers()
    if certified.multipliers is not None:
        proved_by = Point(run.form, better.x, certified.multipliers, better.convex)
        again = again or Gate(run, proved_by, branch).by_multipliers()
    if by_lps and not again:
        again = gate.attempt(0)
    again = replace(again, point=better) if again else None  # with the NLP's own multipliers
    return again if again and _plain_slope(again) < slope else certified


def _magnify(point: Point, wanted: float) -> float:
    nlp = point.form.nlp
    steepest = float(np.abs(point.gradient[nlp.lower < nlp.upper]).max(initial=0.0))
    return float(np.clip(wanted * max(steepest / STEEPEST, 1.0), 1.0, MOST))


def _plain_slope(certified: Verdict) -> float:
    """A bound on the slope along the branch, in the user's units and relative to the gradient."""
    point, form, model = certified.point, certified.point.form, certified.point.form.model
    nlp = branch_nlp(form.nlp, form.pairs, form.pairs.nearest_branch(point.z))
    reach = RADII[0] * point.scales_for(1 / model.scaling.variables)

    def loss(multipliers: Vector) -> float:
        reduced = point.reduced_gradient(multipliers)
        room = np.where(reduced > 0, point.z - nlp.lower, nlp.upper - point.z)
        slack = np.where(multipliers > 0, nlp.row_upper - point.rows, point.rows - nlp.row_lower)
        slack = np.where(np.isfinite(slack) & (slack > MARGIN * point.row_near), slack, 0.0)
        moves = np.where(room > MARGIN * point.near, np.minimum(room, reach), 0.0)
        return float(np.abs(reduced) @ moves + np.abs(multipliers) @ slack)

    known = (each for each in (point.multipliers, certified.multipliers) if each is not None)
    return min(map(loss, known), default=0.0) / (RADII[0] * _steepest(point))


def _steepest(point: Point) -> float:
    """The scaled objective's largest slope in the user's variables, but at least the user's 1."""
    model, gradient = point.form.model, point.model_gradient
    room = np.where(gradient > 0, point.x - model.lower, model.upper - point.x)
    slopes = np.abs(gradient / model.scaling.variables)[room > point.tolerances.variables]
    return float(slopes.max(initial=1 / model.scaling.objective))
