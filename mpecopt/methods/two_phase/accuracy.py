"""Asks more of Ipopt where its tolerances, which are absolute, leave too much."""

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
MARGIN = 0.1  # of opttol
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
    """The certificate allows each variable an error on its own scale, which may be large.

    Users look at their own units. So a point with a visible error in those is polished once.
    """
    point, branch = certified.point, run.form.pairs.nearest_branch(certified.point.z)
    if (excess := _plain_slope(certified) / (MARGIN * run.options.opttol)) <= 1:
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
    return again if again and _plain_slope(again) < _plain_slope(certified) else certified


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
        slack = np.where(np.isfinite(slack) & (slack > point.row_near), slack, 0.0)
        moves = np.where(room > point.near, np.minimum(room, reach), 0.0)
        return float(np.abs(reduced) @ moves + np.abs(multipliers) @ slack)

    gradient, known = point.model_gradient, (point.multipliers, certified.multipliers)
    free = (
        np.where(gradient > 0, point.x - model.lower, model.upper - point.x)
        > point.tolerances.variables
    )
    steepest = np.abs(gradient / model.scaling.variables)[free].max(
        initial=1 / model.scaling.objective
    )
    return min((loss(each) for each in known if each is not None), default=0.0) / (
        RADII[0] * float(steepest)
    )
