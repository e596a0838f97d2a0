"""A primal-dual interior-point method for an MCP.

With a multiplier w > 0 for each finite bound, at a distance g > 0, it follows the central path

    F(x) = w_lower - w_upper,    g w = μ,    μ -> 0

from an infeasible start. If F is monotone the path leads to a solution, even where solutions are
not isolated and Newton's matrix is singular. Independent blocks share each factorisation, but have
their own μ and step length.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from mpecopt.formulation.sparse import maxima, sums
from mpecopt.linear.least_squares import LeastSquares
from mpecopt.linear.singular import Singular
from mpecopt.mcp.directions import PrimalDual, Sides, direction
from mpecopt.mcp.system import Mcp, McpSolution, Watch, on_bounds
from mpecopt.problem import EvaluationError, Mask, Vector

PUSH = 1.0  # of the start into its bounds, whose variables are scaled
HALVINGS = 10
GROWTH, NOISE = 1.5, 1e-14  # of a block's merit in one step, at most: a factor, and a term
POLISHED = 1e-5  # of the tolerance; the units of the model may ask for more than that does
REGULARISATION = 1e-10  # without it, rounding errors move x far along a face of solutions
PATIENCE, PROGRESS = 25, 0.5  # so many iterations must bring the merit down to this share
POLISHING_PATIENCE = 3  # the same, once the tolerance is met


class PathIterate(NamedTuple):
    point: PrimalDual
    values: Vector  # of F


class CentralPath:
    """Raises EvaluationError if F is undefined at the start, once that is inside the bounds."""

    def __init__(self, mcp: Mcp, start: Vector) -> None:
        push = np.minimum(PUSH, (mcp.domain_upper - mcp.domain_lower) / 4)
        x = np.clip(start, mcp.domain_lower + push, mcp.domain_upper - push)
        values, sides = mcp.function(x), Sides(mcp, mcp.jacobian(x).block_numbers())
        gaps = sides.signs * (x[sides.variables] - sides.bounds)
        multipliers = np.maximum(sides.signs * values[sides.variables], PUSH)
        self.start = PathIterate(PrimalDual(x, gaps, multipliers), values)
        self._mcp, self._sides, self._factors = mcp, sides, LeastSquares()

    def iterates(self, tolerance: float) -> Iterator[PathIterate]:
        """They end when each block is accurate, or has ceased to make progress."""
        sides, now = self._sides, self.start
        mark, waited = self._merit(now), np.zeros(sides.blocks)
        while True:
            residuals = self._mcp.residuals(now.point.x, now.values)
            worst = maxima(sides.block_of_variable, residuals, sides.blocks)
            patience = np.where(worst > tolerance, PATIENCE, POLISHING_PATIENCE)
            if not (moves := (worst > POLISHED * tolerance) & (waited < patience)).any():
                return
            try:
                now = self._next(now, moves)
            except (Singular, EvaluationError):
                return
            yield now
            gains = (merit := self._merit(now)) < PROGRESS * mark
            mark, waited = np.where(gains, merit, mark), np.where(gains, 0, waited + 1)

    def _merit(self, at: PathIterate) -> Vector:
        """For each block, its mean product and mean residual."""
        sides, (_, gaps, multipliers) = self._sides, at.point
        residuals = np.abs(at.values - sides.total(sides.signs * multipliers))
        total = sums(sides.block_of_variable, residuals, sides.blocks)
        return np.asarray(total / sides.counts + sides.mean(gaps * multipliers))

    def _next(self, now: PathIterate, moves: Mask) -> PathIterate:
        mcp, sides, (x, gaps, multipliers) = self._mcp, self._sides, now.point
        barrier = sides.total(multipliers / gaps + REGULARISATION)
        if mcp.adapt:
            mcp.adapt(x, barrier, float(sides.mean(gaps * multipliers).max()))
        rests = ~moves[sides.block_of_variable]  # their matrices may be singular by now
        matrix = (
            mcp.jacobian(x).rows_times(np.where(rests, 0.0, 1.0)).plus_diagonal(barrier, ~mcp.free)
        )
        solve = matrix.regularised_solver(self._factors)
        step, lengths = direction(sides, now.point, now.values, lambda right: solve(right * ~rests))
        return self._line_search(now, step, np.where(moves, lengths, 0.0))

    def _line_search(self, now: PathIterate, step: PrimalDual, lengths: Vector) -> PathIterate:
        mcp, sides, (x, gaps, multipliers) = self._mcp, self._sides, now.point
        limit = GROWTH * self._merit(now) + NOISE
        for halving in range(HALVINGS + 1):
            point = PrimalDual(
                mcp.clip(x + lengths[sides.block_of_variable] * step.x),
                gaps + lengths[sides.block] * step.gaps,
                multipliers + lengths[sides.block] * step.multipliers,
            )
            try:
                trial = PathIterate(point, mcp.function(point.x))
            except EvaluationError:
                lengths = lengths / 2
                continue
            if not (fails := ~(self._merit(trial) <= limit)).any():
                return trial
            # In the end a block that fails stays where it is, so that the others can go on.
            lengths = np.where(fails, lengths / 2 if halving < HALVINGS - 1 else 0.0, lengths)
        raise EvaluationError


def follow_central_path(
    mcp: Mcp, start: Vector, tolerance: float, limit: int, watch: Watch
) -> McpSolution:
    """The best point of at most `limit` iterations."""

    def residual(iterate: PathIterate) -> float:
        return mcp.residual(iterate.point.x, iterate.values)

    with np.errstate(all="ignore"):  # the line search backs off from what overflows
        try:
            path = CentralPath(mcp, start)
        except EvaluationError:
            return McpSolution(start, False, 0)
        best, steps = path.start, 0
        for steps, now in enumerate(islice(path.iterates(tolerance), limit), 1):
            watch(steps, now.point.x)
            best = min(now, best, key=residual)
    if residual(best) > tolerance:
        return McpSolution(best.point.x, False, steps)
    accuracy = max(residual(best), 10 * POLISHED * tolerance)
    return on_bounds(mcp, best.point.x, best.values, accuracy, steps)
