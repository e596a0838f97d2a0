"""The one gate to "solved": feasibility in the user's model, and a proven bound of the LPEC."""

import math
import time
from dataclasses import replace

import numpy as np

from mpecopt.engine.lpecs import descent_goal, record, solve_lpec
from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Verdict
from mpecopt.formulation import feasibility
from mpecopt.formulation.point import Point
from mpecopt.lpec.duality import dual_bound
from mpecopt.lpec.linearise import full_lpec
from mpecopt.lpec.program import Goal, LpecSolution
from mpecopt.result import Certificate, Descent, Status

# A wider radius would dilute a descent that ends at a nearby bound. A narrower one would come too
# close to the slacks that count as zero.
RADII = (1e-3, 1e-4, 1e-5)
STEEPEST_NODES = 100  # for sharpening a descent step that is already known


def certify(run: Run, point: Point, radius: float, solution: LpecSolution) -> Verdict | None:
    """Certifies a point, given a solution of its full LPEC at that radius."""
    options, unit = run.options, point.slope_unit
    proved = -options.opttol <= solution.bound <= options.opttol  # the zero step caps a true bound
    if not (proved and run.feasible(point) and radius in RADII):
        return None
    certificate = Certificate(
        radius=radius,
        bound=min(solution.bound, 0.0) * unit,
        tolerance=options.opttol * unit,
        scale=point.scale,
        biactive=point.biactive(options.feastol),
        proof=solution.proof,
    )
    multipliers = None if solution.multipliers is None else solution.multipliers * unit
    return Verdict(Status.CERTIFIED, point, certificate=certificate, multipliers=multipliers)


def by_multipliers(run: Run, point: Point) -> Verdict | None:
    """Ipopt's multipliers often bound the LPEC well enough, with no LP at all."""
    if point.multipliers is None or not run.feasible(point):
        return None
    began = time.monotonic()
    for radius in RADII:
        lpec = full_lpec(point, radius, run.options.feastol)
        solution = dual_bound(lpec, point.multipliers / point.slope_unit, "multipliers")
        if certified := certify(run, point, radius, solution):
            record(run, point, radius, solution, began)
            return certified
    return None


def attempt(run: Run, point: Point, goal: Goal) -> Verdict | LpecSolution:
    """The certified point, or else the solution of its narrowest LPEC."""
    if certified := by_multipliers(run, point):
        return certified
    for radius in RADII:
        lpec = full_lpec(point, radius, run.options.feastol)
        solution = solve_lpec(run, point, radius, lpec, goal)
        if certified := certify(run, point, radius, solution):
            return certified
    return solution


def judge(run: Run, point: Point) -> Verdict:
    """The verdict on a point as it stands."""
    run = run.during("check")
    if not run.feasible(point):
        return Verdict(Status.POINT_INFEASIBLE, point)
    goal = descent_goal(run, for_certificate=True)
    if isinstance(solution := attempt(run, point, goal), Verdict):
        return solution
    radius = RADII[-1]
    if (
        solution.bound < solution.slope - run.options.opttol
        and solution.slope < -run.options.opttol
    ):
        lpec = full_lpec(point, radius, run.options.feastol)
        goal = replace(goal, enough=-math.inf, nodes=min(goal.nodes, STEEPEST_NODES))
        steepest = solve_lpec(run, point, radius, lpec, goal)
        solution = min(solution, steepest, key=lambda each: each.slope)
    return uncertified(run, point, radius, solution)


def uncertified(run: Run, point: Point, radius: float, solution: LpecSolution) -> Verdict:
    """A feasible point without a proof, with its descent step if the solution has one."""
    if solution.step is None or solution.slope >= -run.options.opttol:
        run.check_time()
        return Verdict(
            Status.UNCERTIFIED, point, "the LPEC gave neither a proof nor a descent step"
        )
    model, feastol = run.form.model, run.options.feastol
    direction, (rows, columns) = solution.step[: model.n] + 0.0, model.jacobian_structure
    change = np.bincount(rows, point.user_jacobian * direction[columns], model.m)
    before, _ = feasibility.pair_states(model, point.x, point.user_rows, feastol)
    after, _ = feasibility.pair_states(
        model, point.x + radius * direction, point.user_rows + radius * change, feastol
    )
    switches = np.flatnonzero(before != after)
    descent = Descent(radius, solution.slope * point.slope_unit, direction, switches)
    return Verdict(Status.DESCENT, point, descent=descent)
