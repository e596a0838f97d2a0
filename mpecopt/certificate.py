"""The one gate to "solved": feasibility in the user's model, and a proven bound of the LPEC."""

import math
import time
from dataclasses import replace

import numpy as np

from mpecopt import feasibility
from mpecopt.lpec.duality import dual_bound
from mpecopt.lpec.linearise import full_lpec
from mpecopt.lpec.program import Answer, Goal
from mpecopt.lpec.subproblem import descent_goal, record, solve_lpec
from mpecopt.outcome import Outcome
from mpecopt.point import Point
from mpecopt.result import Certificate, Descent, Status
from mpecopt.run import Run

# A wider radius would dilute a descent that ends at a nearby bound. A narrower one would come too
# close to the slacks that count as zero.
RADII = (1e-3, 1e-4, 1e-5)
STEEPEST_NODES = 100  # for sharpening a descent step that is already known


def gate(run: Run, point: Point, radius: float, answer: Answer) -> Outcome | None:
    """Certifies a point, given an answer to its full LPEC at that radius."""
    options, unit = run.options, point.slope_unit
    proved = -options.opttol <= answer.bound <= options.opttol  # the zero step caps a true bound
    if not (proved and run.feasible(point) and radius in RADII):
        return None
    certificate = Certificate(
        radius=radius,
        bound=min(answer.bound, 0.0) * unit,
        tolerance=options.opttol * unit,
        scale=point.scale,
        biactive=point.biactive(options.feastol),
        proof=answer.proof,
    )
    multipliers = None if answer.multipliers is None else answer.multipliers * unit
    return Outcome(Status.CERTIFIED, point, certificate=certificate, multipliers=multipliers)


def by_multipliers(run: Run, point: Point) -> Outcome | None:
    """Ipopt's multipliers often bound the LPEC well enough, with no LP at all."""
    if point.multipliers is None or not run.feasible(point):
        return None
    began = time.monotonic()
    for radius in RADII:
        lpec = full_lpec(point, radius, run.options.feastol)
        answer = dual_bound(lpec, point.multipliers / point.slope_unit, "multipliers")
        if certified := gate(run, point, radius, answer):
            record(run, point, radius, answer, began)
            return certified
    return None


def attempt(run: Run, point: Point, goal: Goal) -> Outcome | Answer:
    """The certified point, or else the answer to its narrowest LPEC."""
    if certified := by_multipliers(run, point):
        return certified
    for radius in RADII:
        lpec = full_lpec(point, radius, run.options.feastol)
        answer = solve_lpec(run, point, radius, lpec, goal)
        if certified := gate(run, point, radius, answer):
            return certified
    return answer


def judge(run: Run, point: Point) -> Outcome:
    """The verdict on a point as it stands."""
    run.phase = "check"
    if not run.feasible(point):
        return Outcome(Status.POINT_INFEASIBLE, point)
    goal = descent_goal(run, for_certificate=True)
    if isinstance(answer := attempt(run, point, goal), Outcome):
        return answer
    radius = RADII[-1]
    if answer.bound < answer.slope - run.options.opttol and answer.slope < -run.options.opttol:
        lpec = full_lpec(point, radius, run.options.feastol)
        goal = replace(goal, enough=-math.inf, nodes=min(goal.nodes, STEEPEST_NODES))
        steepest = solve_lpec(run, point, radius, lpec, goal)
        answer = min(answer, steepest, key=lambda each: each.slope)
    return uncertified(run, point, radius, answer)


def uncertified(run: Run, point: Point, radius: float, answer: Answer) -> Outcome:
    """A feasible point without a proof, with its descent step if the answer has one."""
    if answer.step is None or answer.slope >= -run.options.opttol:
        run.check_time()
        return Outcome(
            Status.UNCERTIFIED, point, "the LPEC gave neither a proof nor a descent step"
        )
    model, feastol = run.form.model, run.options.feastol
    direction, (rows, columns) = answer.step[: model.n] + 0.0, model.jacobian_structure
    change = np.bincount(rows, point.user_jacobian * direction[columns], model.m)
    before, _ = feasibility.pair_states(model, point.x, point.user_rows, feastol)
    after, _ = feasibility.pair_states(
        model, point.x + radius * direction, point.user_rows + radius * change, feastol
    )
    switches = np.flatnonzero(before != after)
    descent = Descent(radius, answer.slope * point.slope_unit, direction, switches)
    return Outcome(Status.DESCENT, point, descent=descent)
