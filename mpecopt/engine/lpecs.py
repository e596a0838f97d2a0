"""The LPECs of a run: handed to the chosen solver, and logged."""

import math
import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from mpecopt.engine import local_lpec
from mpecopt.engine.run import LOCAL_LPEC_SOLVERS, Run
from mpecopt.formulation.point import Point
from mpecopt.lpec import exact
from mpecopt.lpec.big_m import TOLERANCE, Milp, MilpRefusal, MilpSolution, MilpSolver, SolverFor
from mpecopt.lpec.linearise import Linearisation, linearise
from mpecopt.lpec.program import Goal, LpecSolution
from mpecopt.lpec.proof import Decision, Prover
from mpecopt.problem import EvaluationError, Mask, Vector


def plain_lpec(
    run: Run, point: Point, radius: float, branch: Mask | None = None, reduced: bool = False
) -> Linearisation:
    """The paper's, whose trust region is a cube. It proposes branches, and proves nothing."""
    scales = point.scales_for(1.0)
    return linearise(point, radius, run.options.opttol, branch, scales=scales, reduced=reduced)


def descent_goal(run: Run, nodes: int | None = None) -> Goal:
    """To see that nothing descends, or else to find a step that does."""
    options = run.options
    enough = -options.opttol if options.early_stop else -math.inf
    return Goal(-options.opttol, enough, options.nodelim if nodes is None else nodes, run.deadline)


def any_step_goal(run: Run, nodes: int) -> Goal:
    enough = math.inf if run.options.early_stop else -math.inf
    return Goal(math.inf, enough, nodes, run.deadline)


def solve_lpec(run: Run, at: Linearisation, goal: Goal) -> LpecSolution:
    run.check_time()
    began, options = time.monotonic(), run.options
    if options.lpec_solver in LOCAL_LPEC_SOLVERS:
        solution = local_lpec.solve(at.lpec, goal, options.lpec_solver)
    else:
        solution = exact.solve(at.lpec, goal, solver_for(run, goal, proving=False), run.tuned)
    if solution.bound == math.inf:
        outcome = "infeasible"
    elif not at.point.feasible:
        outcome = "undecided" if solution.step is None else "branch found"
    elif solution.bound >= -options.opttol:
        outcome = "no descent"
    else:
        outcome = "descent" if solution.slope < -options.opttol else "undecided"
    run.record_step("lpec", at.radius, at.point, outcome, began, nodes=solution.nodes)
    return solution


def prover_at(run: Run, at: Linearisation) -> Prover:
    return Prover(at.claim, at.estimates, solver_for(run, descent_goal(run), proving=True))


def decide(run: Run, at: Linearisation, prover: Prover, nodes: int) -> Decision:
    run.check_time()
    began = time.monotonic()
    decision = prover.decide(descent_goal(run, nodes))
    outcome = (
        "no descent" if decision.proof else "undecided" if decision.step is None else "descent"
    )
    run.record_step("lpec", at.radius, at.point, outcome, began, nodes=decision.nodes)
    return decision


def solver_for(run: Run, goal: Goal, proving: bool) -> SolverFor:
    """The solvers load only when an LP is really needed."""

    def highs(milp: Milp) -> MilpSolver:
        from mpecopt.lpec.highs import Highs, harmless

        settings = harmless(run.options.highs) if proving else run.options.highs
        return Highs(milp, settings, goal, run.milp_reporter())

    def gurobi(milp: Milp) -> MilpSolver:
        from mpecopt.lpec.gurobi import Gurobi

        return _Fallback(Gurobi(milp, goal), lambda: highs(milp))

    return gurobi if run.options.lpec_solver == "gurobi" else highs


class _Fallback:
    """The second solver takes over once the first refuses."""

    def __init__(self, first: MilpSolver, second: Callable[[], MilpSolver]) -> None:
        self._solver, self._second = first, second

    def relaxation(self, lower: Vector, upper: Vector, cost: Vector) -> MilpSolution:
        return self._ask(lambda solver: solver.relaxation(lower, upper, cost))

    def branch_and_bound(
        self, start: Vector | None, goal: Goal, second_opinion: bool = False
    ) -> MilpSolution:
        return self._ask(lambda solver: solver.branch_and_bound(start, goal, second_opinion))

    def _ask(self, question: Callable[[MilpSolver], MilpSolution]) -> MilpSolution:
        with suppress(MilpRefusal):
            return question(self._solver)
        self._solver = self._second()
        return question(self._solver)


def partition(run: Run, at: Linearisation, step: Vector | None, branch: Mask | None) -> Mask | None:
    """The branch that a step selects, by one of the two rules of Section 3.4."""
    if step is None or branch is None or run.options.partition == "milp":
        return branch
    pairs, nlp, point = at.lpec.pairs, run.form.nlp, at.point
    try:
        gradient = nlp.gradient(
            np.clip(point.z + at.radius * at.scales * step, nlp.lower, nlp.upper)
        )
    except EvaluationError:
        gradient = point.gradient
    along_a, along_b = pairs.sign * gradient[pairs.index]
    biactive = pairs.sides(step).max(axis=0) <= TOLERANCE
    return np.where(biactive, along_a < along_b, branch)
