"""The square system of a run, with the leader's variables fixed: solved, judged and logged."""

import time
from typing import NamedTuple

import numpy as np

from mpecopt.engine.run import Run
from mpecopt.formulation.point import Point
from mpecopt.mcp.newton import newton
from mpecopt.mcp.pivoting import pivot
from mpecopt.mcp.square import Square
from mpecopt.mcp.system import McpSolution
from mpecopt.problem import EvaluationError, Vector

ACCURACY = 0.1  # of feastol, which leaves room for putting variables exactly on their bounds


class Attempt(NamedTuple):
    unknowns: Vector
    point: Point | None  # None where the model is undefined
    solved: bool  # the system; rows outside it may still be violated


class Followers:
    """Raises EvaluationError if the model is undefined at x, which fixes the leader."""

    def __init__(self, run: Run, square: Square, x: Vector) -> None:
        self._run, self._tolerance = run, ACCURACY * run.options.feastol
        self.mcp, self.start, self._restored = square.at(x)

    def newton(self, start: Vector, limit: int, proximal: bool = False) -> Attempt:
        began, check = time.monotonic(), self._run.check_time
        solution = newton(self.mcp, start, self._tolerance, limit, check, proximal)
        return self._recorded("proximal" if proximal else "newton", solution, began)

    def pivot(self, start: Vector, work: float) -> Attempt:
        """Here `solved` speaks of the linearisation at the start."""
        began, run = time.monotonic(), self._run
        try:
            solution = pivot(self.mcp, start, work, run.options.seed, run.check_time)
        except EvaluationError:
            solution = McpSolution(start, False, 0)
        return self._recorded("pivoting", solution, began)

    def is_linear(self, x: Vector, other: Vector) -> bool:
        """As far as two points tell. Rows that multiply by the leader's variables count too."""
        try:
            return np.array_equal(self.mcp.jacobian(x).values, self.mcp.jacobian(other).values)
        except EvaluationError:
            return False

    def _recorded(self, kind: str, solution: McpSolution, began: float) -> Attempt:
        run, form = self._run, self._run.form
        try:
            point = None if solution.hollow else Point(form, self._restored(solution.x))
        except EvaluationError:
            point = None
        solved = solution.solved or run.feasible(point)
        outcome = f"{'solved' if solved else 'stalled'} at step {solution.steps}"
        run.record_step(kind, None, point, outcome, began)
        if point:
            run.offer(point)
        return Attempt(solution.x, point, solved)
