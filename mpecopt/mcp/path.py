"""A primal-dual interior-point method for an MCP, with Mehrotra's predictor and corrector.

With a multiplier w > 0 for each finite bound, at a distance g > 0, it follows the central path

    F(x) = w_lower - w_upper,    g w = μ,    μ -> 0

from an infeasible start (Wright, "Primal-Dual Interior-Point Methods", chapters 8 and 10). If F is
monotone the path leads to a solution, even where solutions are not isolated and Newton's matrix is
singular. Independent blocks share each factorisation, but have their own μ and step length.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from mpecopt.formulation.sparse import maxima, sums, uneven
from mpecopt.mcp.matrix import Matrix, Singular
from mpecopt.mcp.system import Mcp, McpSolution, Watch, on_bounds
from mpecopt.problem import EvaluationError, Mask, Vector

PUSH = 1.0  # of the start into its bounds, whose variables are scaled
TO_BOUNDARY = 0.99  # the share of the way that a step may go, or 1 - μ if that is more
SHORT = 0.1  # a step this short gives way to one back to the path
HALVINGS = 10
GROWTH = 1.5  # of a block's merit in one step, at most
NOISE = 1e-14  # what rounding adds to a merit
POLISHED = 1e-5  # of the tolerance; the units of the model may ask for more than that does
REGULARISATION = 1e-10  # without it, rounding errors move x far along a face of solutions
HUGE = 1e11  # a longer solution of the first, well-scaled system shows it to be singular
DAMPING = 1e-16  # of a least-squares step, where equations repeat each other
PATIENCE, PROGRESS = 25, 0.5  # so many iterations must bring the merit down to this share
POLISHING_PATIENCE = 3  # the same, once the tolerance is met


class PathIterate(NamedTuple):
    x: Vector
    gaps: Vector  # from each finite bound; they become too small for x to show them
    multipliers: Vector
    values: Vector  # of F


class _Step(NamedTuple):
    x: Vector
    gaps: Vector
    multipliers: Vector


class CentralPath:
    """Raises EvaluationError if F is undefined at the start, once that is inside the bounds."""

    def __init__(self, mcp: Mcp, start: Vector) -> None:
        self._mcp = mcp
        low, high = np.flatnonzero(np.isfinite(mcp.lower)), np.flatnonzero(np.isfinite(mcp.upper))
        self._bounded = np.concatenate([low, high])
        self._signs = np.repeat([1.0, -1.0], [len(low), len(high)])
        push = np.minimum(PUSH, (mcp.domain_upper - mcp.domain_lower) / 4)
        x = np.clip(start, mcp.domain_lower + push, mcp.domain_upper - push)
        values = mcp.function(x)
        gaps = self._signs * (x[self._bounded] - np.append(mcp.lower[low], mcp.upper[high]))
        multipliers = np.maximum(self._signs * values[self._bounded], PUSH)
        self.start = PathIterate(x, gaps, multipliers, values)
        self._block = mcp.jacobian(x).block_numbers()
        self._block_of_bound, self._blocks = self._block[self._bounded], 1 + int(self._block.max())
        self._regular: bool | None = None  # as the first matrix shows
        self._counts = np.maximum(np.bincount(self._block_of_bound, minlength=self._blocks), 1)

    def iterates(self, tolerance: float) -> Iterator[PathIterate]:
        """They end when each block is accurate, or has ceased to make progress."""
        mcp, now = self._mcp, self.start
        mark, waited = self._merit(now), np.zeros(self._blocks)
        while True:
            residuals = maxima(self._block, mcp.residuals(now.x, now.values), self._blocks)
            patience = np.where(residuals > tolerance, PATIENCE, POLISHING_PATIENCE)
            if not (moves := (residuals > POLISHED * tolerance) & (waited < patience)).any():
                return
            try:
                now = self._next(now, moves)
            except (Singular, EvaluationError):
                return
            yield now
            gains = (merit := self._merit(now)) < PROGRESS * mark
            mark, waited = np.where(gains, merit, mark), np.where(gains, 0, waited + 1)

    def _matrix(self, at: PathIterate) -> Matrix:
        """Newton's, with the multipliers eliminated."""
        ratios = at.multipliers / at.gaps + REGULARISATION
        barrier = sums(self._bounded, ratios, self._mcp.size)
        if self._mcp.adapt:
            self._mcp.adapt(at.x, barrier, float(np.mean(at.gaps * at.multipliers)))
        return self._mcp.jacobian(at.x).plus_diagonal(barrier)

    def _solver(self, matrix: Matrix) -> Callable[[Vector], Vector]:
        if self._regular is not False:
            # Unscaled, the barrier's large entries are the pivots, which keeps tiny gaps accurate.
            with suppress(Singular):
                solve = matrix.solver()
                # Rounding can hide from a factorisation that equations repeat each other.
                if self._regular or np.abs(solve(uneven(matrix.size))).max() < HUGE:
                    self._regular = True
                    return solve
            self._regular = self._regular or False
        scale = 1 / matrix.row_sizes()
        solve = matrix.rows_times(scale).least_squares_solver(DAMPING)
        return lambda right: solve(scale * right)

    def _mean(self, products: Vector) -> Vector:
        return sums(self._block_of_bound, products, self._blocks) / self._counts

    def _merit(self, at: PathIterate) -> Vector:
        """For each block, its mean product and mean residual."""
        residuals = at.values - sums(self._bounded, self._signs * at.multipliers, len(at.x))
        total = sums(self._block, np.abs(residuals), self._blocks) / self._counts
        return total + self._mean(at.gaps * at.multipliers)

    def _next(self, now: PathIterate, moves: Mask) -> PathIterate:
        gaps, multipliers, block = now.gaps, now.multipliers, self._block_of_bound
        rests = ~moves[self._block]  # their matrices may be singular by now
        solve = self._solver(
            self._matrix(now).without_rows(rests).plus_diagonal(rests.astype(float))
        )

        def towards(products: Vector) -> _Step:
            pull = sums(self._bounded, self._signs * products / gaps, len(now.x))
            change = solve(np.where(rests, 0.0, pull - now.values))
            opening = self._signs * change[self._bounded]
            return _Step(change, opening, (products - multipliers * opening) / gaps - multipliers)

        def longest(step: _Step, share: Vector | float) -> Vector:
            rates = np.maximum(-step.gaps / gaps, -step.multipliers / multipliers)
            return np.minimum(share / maxima(block, rates, self._blocks), 1.0)

        mu, affine = self._mean(gaps * multipliers), towards(np.zeros(len(gaps)))
        length = longest(affine, 1.0)[block]
        reached = (gaps + length * affine.gaps) * (multipliers + length * affine.multipliers)
        target = (mu * np.minimum(self._mean(reached) / mu, 1.0) ** 3)[block]
        step = towards(products := target - length * affine.gaps * affine.multipliers)
        share = np.clip(1 - mu, TO_BOUNDARY, 1 - 1e-4)
        if (jams := longest(step, share) < SHORT).any():
            step = towards(np.where(jams[block], mu[block], products))
        return self._line_search(now, step, moves * longest(step, share))

    def _line_search(self, now: PathIterate, step: _Step, lengths: Vector) -> PathIterate:
        limit = GROWTH * self._merit(now) + NOISE
        for halving in range(HALVINGS + 1):
            x = self._mcp.clip(now.x + lengths[self._block] * step.x)
            length = lengths[self._block_of_bound]
            gaps = now.gaps + length * step.gaps
            multipliers = now.multipliers + length * step.multipliers
            try:
                trial = PathIterate(x, gaps, multipliers, self._mcp.function(x))
            except EvaluationError:
                lengths = lengths / 2
                continue
            fails = ~(self._merit(trial) <= limit)
            if not fails.any():
                return trial
            # In the end a block that fails stays where it is, so that the others can go on.
            lengths = np.where(fails, lengths / 2 if halving < HALVINGS - 1 else 0.0, lengths)
        raise EvaluationError


def follow_path(mcp: Mcp, start: Vector, tolerance: float, limit: int, watch: Watch) -> McpSolution:
    """The best point of at most `limit` iterations."""
    with np.errstate(all="ignore"):  # the line search backs off from what overflows
        try:
            path = CentralPath(mcp, start)
        except EvaluationError:
            return McpSolution(start, False, 0)
        best, steps = path.start, 0
        for steps, now in enumerate(islice(path.iterates(tolerance), limit), 1):
            watch(steps, now.x)
            best = min(now, best, key=lambda each: mcp.residual(each.x, each.values))
    if (residual := mcp.residual(best.x, best.values)) > tolerance:
        return McpSolution(best.x, False, steps)
    return on_bounds(mcp, best.x, best.values, max(residual, 10 * POLISHED * tolerance), steps)
