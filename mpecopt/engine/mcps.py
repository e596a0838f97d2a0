"""The square system of a run, with the leader's variables fixed: solved, judged and logged."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mpecopt.engine.ledger import pulse
from mpecopt.engine.run import Run
from mpecopt.formulation.point import Point
from mpecopt.mcp.newton import BRISK, Persistence, newton
from mpecopt.mcp.path import follow_central_path
from mpecopt.mcp.pivoting import pivot
from mpecopt.mcp.square import Square
from mpecopt.mcp.steering import Steering
from mpecopt.mcp.system import McpSolution, Watch
from mpecopt.problem import EvaluationError, Vector
from mpecopt.result import Progress

ACCURACY = 0.1  # of feastol, which leaves room for putting variables exactly on their bounds
PATH_STEPS = 100  # a path that leads anywhere takes 10 to 50, whatever the size
BRISK_STEPS = 20


class SystemAttempt(NamedTuple):
    x: Vector  # of the model
    point: Point | None  # None where the model is undefined
    solved: bool  # the system; rows outside it may still be violated


class Followers:
    """Raises EvaluationError if the model is undefined at x, which fixes the leader.

    Each method starts from the followers' values in an x of the model.
    """

    def __init__(self, run: Run, square: Square, x: Vector) -> None:
        self._run, self._tolerance = run, ACCURACY * run.options.feastol
        self._system = square.at(x)
        self._mcp = self._system.mcp()

    def newton(self, x: Vector, limit: int, persistence: Persistence) -> SystemAttempt:
        start, tolerance = self._system.unknowns_of(x), self._tolerance
        return self._attempt(
            "proximal" if persistence.escapes else "newton",
            lambda watch: newton(self._mcp, start, tolerance, limit, watch, persistence),
        )

    def path(self, x: Vector) -> SystemAttempt:
        start, tolerance = self._system.unknowns_of(x), self._tolerance
        return self._attempt(
            "central",
            lambda watch: follow_central_path(self._mcp, start, tolerance, PATH_STEPS, watch),
        )

    def pivot(self, x: Vector, work: float) -> SystemAttempt:
        """Here `solved` speaks of the linearisation at the start."""
        start = self._system.unknowns_of(x)

        def solve(watch: Watch) -> McpSolution:
            try:
                return pivot(self._mcp, start, work, self._run.options.seed, watch)
            except EvaluationError:
                return McpSolution(start, False, 0)

        return self._attempt("pivoting", solve)

    def steered(self, x: Vector) -> SystemAttempt | None:
        """The leader moves as its own rows need. None if it has nothing to move or to meet."""
        try:
            if not (steering := Steering(self._system, x)):
                return None
        except EvaluationError:
            return None
        mcp, start, tolerance = steering.mcp(), steering.start, self._tolerance
        return self._attempt(
            "steering",
            lambda watch: follow_central_path(mcp, start, tolerance, PATH_STEPS, watch),
            steering.placed,
        )

    def is_linear(self, x: Vector) -> bool:
        """As far as two points tell. Rows that multiply by the leader's variables count too."""
        mcp, one = self._mcp, self._system.unknowns_of(x)
        try:
            return np.array_equal(mcp.jacobian(one).values, mcp.jacobian(mcp.clip(one + 1)).values)
        except EvaluationError:
            return False

    def _attempt(
        self,
        kind: str,
        solve: Callable[[Watch], McpSolution],
        placed: Callable[[Vector], Vector] | None = None,
    ) -> SystemAttempt:
        run, began, due = self._run, time.monotonic(), pulse()
        to_model = placed or self._system.placed

        def watch(steps: int, values: Vector) -> None:
            run.check_time()
            if (on_progress := run.observers.on_progress) and (seconds := due()):
                point = self._point(to_model(values))
                figures = point.in_user_terms() if point else ()
                on_progress(Progress(kind, seconds, steps, *figures))

        solution = solve(watch)
        x = to_model(solution.x)
        point = None if solution.hollow else self._point(x)
        solved = solution.solved or run.feasible(point)
        outcome = f"{'solved' if solved else 'stalled'} at step {solution.steps}"
        run.record_step(kind, None, point, outcome, began)
        if point:
            run.offer(point)
        return SystemAttempt(x, point, solved)

    def _point(self, x: Vector) -> Point | None:
        with suppress(EvaluationError):
            return Point(self._run.form, self._system.restored(x))
        return None


def feasible_answer(run: Run, leaders: Sequence[Vector]) -> Point | None:
    """The followers' answer to the first of these that gives a feasible point at little cost."""

    def attempts(followers: Followers, x: Vector) -> Iterator[SystemAttempt]:
        yield (central := followers.path(x))
        if steered := followers.steered(central.x):
            yield steered
        if not central.solved:
            yield followers.newton(x, BRISK_STEPS, BRISK)

    if not (square := Square(run.form.model)):
        return None
    for x in leaders:
        with suppress(EvaluationError):
            for attempt in attempts(Followers(run, square, x), x):
                if run.feasible(attempt.point):
                    return attempt.point
    return None
