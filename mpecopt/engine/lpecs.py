"""The LPECs of a run: handed to the chosen solver, and logged."""

import math
import time

import numpy as np

from mpecopt.engine import local_lpec
from mpecopt.engine.run import Run
from mpecopt.formulation.point import Point
from mpecopt.lpec import exact
from mpecopt.lpec.big_m import TOLERANCE, Milp, Refusal, Solver
from mpecopt.lpec.program import Goal, Lpec, LpecSolution
from mpecopt.options import Options
from mpecopt.problem import EvaluationError, Mask
from mpecopt.result import Step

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


def solve_lpec(
    run: Run,
    point: Point,
    radius: float,
    lpec: Lpec,
    goal: Goal,
    relaxed: LpecSolution | None = None,
) -> LpecSolution:
    run.check_time()
    began, options = time.monotonic(), run.options
    if options.lpec_solver in LOCAL_SOLVERS and not goal.for_certificate:
        solution = local_lpec.solve(lpec, goal, options.lpec_solver)
    else:
        solution = solve_exactly(lpec, goal, options, run.tuned, relaxed)
    record(run, point, radius, solution, began)
    return solution


def solve_exactly(
    lpec: Lpec,
    goal: Goal,
    options: Options,
    rounding: bool = True,
    relaxed: LpecSolution | None = None,
) -> LpecSolution:
    # The solvers load only when an LP is really needed.
    def highs(milp: Milp) -> Solver:
        from mpecopt.lpec.highs import Highs

        return Highs(milp, options.highs, goal)

    def gurobi(milp: Milp) -> Solver:
        from mpecopt.lpec.gurobi import Gurobi

        return Gurobi(milp, goal)

    if options.lpec_solver == "gurobi":
        try:
            return exact.solve(lpec, goal, gurobi, rounding, relaxed)
        except Refusal:
            pass
    return exact.solve(lpec, goal, highs, rounding, relaxed)


def record(run: Run, point: Point, radius: float, solution: LpecSolution, began: float) -> None:
    options = run.options
    if solution.bound == math.inf:
        outcome = "infeasible"
    elif not run.feasible(point):
        outcome = "undecided" if solution.step is None else "branch found"
    elif solution.bound >= -options.opttol:
        outcome = "no descent"
    else:
        outcome = "descent" if solution.slope < -options.opttol else "undecided"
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
            nodes=solution.nodes,
        )
    )


def partition(
    run: Run, point: Point, radius: float, lpec: Lpec, solution: LpecSolution
) -> Mask | None:
    """The branch that a step selects, by one of the two rules of Section 3.4."""
    if solution.step is None or solution.branch is None or run.options.partition == "milp":
        return solution.branch
    pairs, nlp = lpec.pairs, run.form.nlp
    try:
        gradient = nlp.gradient(np.clip(point.z + radius * solution.step, nlp.lower, nlp.upper))
    except EvaluationError:
        gradient = point.gradient
    along_a, along_b = pairs.sign * gradient[pairs.index]
    biactive = pairs.sides(solution.step).max(axis=0) <= TOLERANCE
    return np.where(biactive, along_a < along_b, solution.branch)
