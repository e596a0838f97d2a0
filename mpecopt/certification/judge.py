"""The verdict on a point as it stands, with a descent step in the user's terms if it has one."""

import math
from dataclasses import replace

import numpy as np

from mpecopt.certification.curvature import negative_curvature
from mpecopt.certification.gate import RADII, Gate, LpecTrial
from mpecopt.engine.lpecs import descent_goal, solve_lpec
from mpecopt.engine.nlps import solve_nlp, warm_start
from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Verdict
from mpecopt.formulation.feasibility import Feasibility
from mpecopt.formulation.point import Point
from mpecopt.formulation.sparse import sums
from mpecopt.lpec.linearise import LOOSE, Linearisation, linearise
from mpecopt.nlp.branch import branch_nlp
from mpecopt.nlp.tuning import Accuracy, NlpSettings
from mpecopt.problem import Vector
from mpecopt.result import Descent, Status

STEEPEST_NODES = 100  # for sharpening a descent step that is already known
# Other solvers stop further from a zero of the gradient than ours. Their point gets the loose
# share of curvature if a polish ends this near to it, in scaled variables.
NEARBY = 1e-4
SADDLE = "the curvature is negative along a direction of zero slope, so this may be a saddle"
MARGIN = 1e-3  # of each tolerance
STRAINED, MANY = 1e-2, 100  # of its tolerance, that a proof takes; variables
IN_SUM = "each variable is stationary within opttol, but their errors add up to a descent"


def judge(run: Run, point: Point) -> Verdict:
    run = run.checking()
    if not point.feasible:
        return Verdict(Status.POINT_INFEASIBLE, point)
    certified, last = proof_at(run, point)
    if not certified:
        return uncertified(run, point, last, steepest=True)
    if descends_in_sum(run, certified):
        return Verdict(Status.UNCERTIFIED, point, IN_SUM)
    return certified if negative_curvature(certified) is None else certified.noting(SADDLE)


def proof_at(run: Run, point: Point) -> tuple[Verdict | None, LpecTrial | None]:
    """The certificate if there is one, and else the gate's last trial."""
    gate = Gate(run, point)
    return gate.attempt(run.options.nodelim) or _beside_a_certified_point(run, point), gate.last


def descends_in_sum(run: Run, proved: Verdict) -> bool:
    """The gate allows each variable an error, and hundreds of those can add up to a descent."""
    point, certificate = proved.point, proved.certificate
    if not certificate or -certificate.bound <= STRAINED * certificate.tolerance:
        return False
    # A tree does not tell how much of the tolerance it takes, and a second one is dear.
    if len(point.z) < MANY or (certificate.proof in ("tree", "milp") and not is_marginal(point)):
        return False
    run = run.hurried()
    return solve_lpec(run, _in_cube(run, point), descent_goal(run)).slope < -run.options.opttol


def is_marginal(point: Point) -> bool:
    return point.infeasibility > MARGIN * point.form.model.feastol


def uncertified(run: Run, point: Point, last: LpecTrial | None, steepest: bool = False) -> Verdict:
    """A feasible point without a proof, with its descent step if the trial has a sound one."""
    if not last or (step := last.decision.step) is None or not last.at.claim.refuted_by(step):
        run.check_time()
        return Verdict(
            Status.UNCERTIFIED, point, "the LPEC gave neither a proof nor a descent step"
        )
    descent = _descent(last.at, step)
    if steepest:
        at = _in_cube(run, point)
        goal = descent_goal(run, min(run.options.nodelim, STEEPEST_NODES))
        step = solve_lpec(run, at, replace(goal, enough=-math.inf)).step
        if step is not None and at.claim.refuted_by(step):
            # An idle variable may go anywhere in an LPEC, which would only distract.
            step = (
                step
                * (sums(at.claim.groups, at.lpec.cost * step, at.claim.count) < 0)[at.claim.groups]
            )
            descent = _descent(at, step)
    return Verdict(Status.DESCENT, point, descent=descent)


def _in_cube(run: Run, point: Point) -> Linearisation:
    """The LPEC whose trust region is a cube in the user's units."""
    scales = point.scales_for(1 / point.form.model.scaling.variables)
    return linearise(point, RADII[-1], run.options.opttol, scales=scales)


def _descent(at: Linearisation, step: Vector) -> Descent:
    point, model = at.point, at.point.form.model
    move, (rows, columns) = (
        point.form.step_of(at.radius * at.scales * step),
        model.jacobian_structure,
    )
    change = sums(rows, point.model_jacobian * move[columns], model.m)
    after = Feasibility(model, point.x + move, point.model_rows + change, point.tolerances)
    switches = np.flatnonzero(point.feasibility.pair_states != after.pair_states)
    radius = float(np.abs(move * model.scaling.variables).max())
    slope = float(point.model_gradient @ move) * model.scaling.objective / radius
    return Descent(radius, slope, move * model.scaling.variables / radius + 0.0, switches)


def _beside_a_certified_point(run: Run, point: Point) -> Verdict | None:
    form, nodes = run.form, run.options.nodelim
    if not point.feasible:
        return None
    if not (point.curvature_estimates.gradient.any() or point.curvature_estimates.jacobian.any()):
        return None
    # `method=certify` must come to the same verdict, without our multipliers and on our NLP solver.
    point = Point(form, point.x, np.zeros(len(point.rows)), point.convex)
    options = replace(run.options, method="mpecopt")
    aside = replace(run.aside(run.best), options=options, tuned=True)
    if not (certified := Gate(aside, point, curvature=LOOSE).attempt(nodes)):
        return None
    nlp = branch_nlp(form.nlp, form.pairs, form.pairs.nearest_branch(point.z))
    centre, reach = np.clip(point.z, nlp.lower, nlp.upper), RADII[0] * point.scales
    nlp = replace(
        nlp,
        lower=np.maximum(nlp.lower, centre - reach),
        upper=np.minimum(nlp.upper, centre + reach),
    )
    start = warm_start(Point(form, point.x, certified.best_multipliers))
    other = solve_nlp(aside, "branch", nlp, start, NlpSettings(Accuracy.POLISH)).point
    near = other and (np.abs(other.z - point.z) <= NEARBY * point.scales).all()
    if not (other and near and Gate(aside, other).attempt(nodes)):
        return None
    run.record(aside.ledger.history[-1])
    return certified
