"""The LPECs of a run: handed to the chosen solver, and logged."""

import math
import time

import numpy as np

from mpecopt.lpec import exact, local
from mpecopt.lpec.big_m import TOLERANCE, Milp, Refusal, Solver
from mpecopt.lpec.program import Answer, Goal, Lpec
from mpecopt.options import Options
from mpecopt.point import Point
from mpecopt.problem import EvaluationError, Mask
from mpecopt.result import Step
from mpecopt.run import Run

LOCAL_SOLVERS = ("scholtes", "linf")


def descent_goal(run: Run, nodes: int | None = None, for_certificate: bool = False) -> Goal:
    """To prove that nothing descends, or else to find a step that does."""
    options = run.options
    enough = -options.opttol if options.early_stop else -math.inf
    nodes = options.nodelim if nodes is None else nodes
    return Goal(-options.opttol, enough, nodes, run.deadline, for_certificate)


def any_step_goal(run: Run, nodes: int) -> Goal:
    enough = math.inf if run.options.early_stop else -math.inf
    return Goal(math.inf, enough, nodes, run.deadline)


def solve_lpec(run: Run, point: Point, radius: float, lpec: Lpec, goal: Goal) -> Answer:
    run.check_time()
    began, options = time.monotonic(), run.options
    if options.lpec_solver in LOCAL_SOLVERS and not goal.for_certificate:
        answer = local.solve(lpec, goal, options.lpec_solver)
    else:
        answer = solve_exactly(lpec, goal, options)
    record(run, point, radius, answer, began)
    return answer


def solve_exactly(lpec: Lpec, goal: Goal, options: Options) -> Answer:
    # The solvers load only when an LP is really needed.
    def highs(milp: Milp) -> Solver:
        from mpecopt.lpec.highs import Highs

        return Highs(milp, options.highs, goal)

    def gurobi(milp: Milp) -> Solver:
        from mpecopt.lpec.gurobi import Gurobi

        return Gurobi(milp, goal)

    if options.lpec_solver == "gurobi":
        try:
            return exact.solve(lpec, goal, gurobi, rounding=options.shortcuts)
        except Refusal:
            pass
    return exact.solve(lpec, goal, highs, rounding=options.shortcuts)


def record(run: Run, point: Point, radius: float, answer: Answer, began: float) -> None:
    options = run.options
    if answer.bound == math.inf:
        outcome = "infeasible"
    elif not run.feasible(point):
        outcome = "undecided" if answer.step is None else "branch found"
    elif answer.bound >= -options.opttol:
        outcome = "no descent"
    else:
        outcome = "descent" if answer.slope < -options.opttol else "undecided"
    run.record(
        Step(
            phase=run.phase,
            kind="lpec",
            parameter=radius,
            objective=run.form.model.sense * point.objective,
            infeasibility=point.infeasibility,
            biactive=point.biactive(options.feastol),
            seconds=time.monotonic() - began,
            outcome=outcome,
            nodes=answer.nodes,
        )
    )


def partition(run: Run, point: Point, radius: float, lpec: Lpec, answer: Answer) -> Mask | None:
    """The branch that a step selects, by one of the two rules of Section 3.4."""
    if answer.step is None or answer.branch is None or run.options.partition == "milp":
        return answer.branch
    pairs, nlp = lpec.pairs, run.form.nlp
    try:
        gradient = nlp.gradient(np.clip(point.z + radius * answer.step, nlp.lower, nlp.upper))
    except EvaluationError:
        gradient = point.gradient
    along_a, along_b = pairs.sign * gradient[pairs.index]
    biactive = pairs.sides(answer.step).max(axis=0) <= TOLERANCE
    return np.where(biactive, along_a < along_b, answer.branch)
