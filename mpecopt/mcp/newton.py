"""A semismooth Newton method on the Fischer-Burmeister equations of an MCP.

Iterates are projected into the bounds, and the line search is nonmonotone. Where the merit function
has a local minimum that is no solution, proximal perturbation leads out of it.
"""

from collections import deque
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mpecopt.linear.least_squares import LeastSquares
from mpecopt.linear.singular import Singular
from mpecopt.mcp.matrix import Matrix
from mpecopt.mcp.system import Mcp, McpSolution, Watch, on_bounds
from mpecopt.problem import EvaluationError, Vector

MEMORY = 4  # a step must improve on the worst of so many iterates
ARMIJO = 1e-4
NEWTON_HALVINGS = 8  # a Newton step that must be shorter comes from a nearly singular matrix
DAMPED_HALVINGS = 20
DAMPINGS = (1e-4, 1.0)  # of Levenberg and Marquardt's step, relative to the residual
ESCAPED = 0.8  # the share of the merit at which a local minimum counts as left behind
POLISHING_STEPS = 6  # after the tolerance is met, since the model's units may ask for more

FIRST_WEIGHT = 0.1  # of the proximal term, relative to its row of the Jacobian
WEIGHT_RISE, WEIGHT_FALL, HEAVIEST = 10.0, 0.5, 1e6
PROXIMAL_STEPS, PROXIMAL_ACCURACY = 20, 1e-2  # for each perturbed problem; a share of its merit


class Persistence(NamedTuple):
    iterations: int  # so many must bring the merit down
    share: float  # to this share
    dampings: tuple[float, ...] = ()
    escapes: bool = False  # from a local minimum of the merit, by proximal steps


BRISK = Persistence(3, 0.5)  # while other methods are waiting
PATIENT = Persistence(8, 0.8, DAMPINGS)
PROXIMAL = PATIENT._replace(escapes=True)


@dataclass(frozen=True)
class _Iterate:
    x: Vector
    values: Vector  # of F
    equations: Vector  # zero at a solution
    by_x: Vector  # their derivative is diag(by_x) + diag(by_values) F'
    by_values: Vector
    merit: float


@dataclass(frozen=True)
class _Equations:
    """Those of the MCP whose function is scale * F(x) + weight * (x - centre)."""

    mcp: Mcp
    scale: Vector
    factors: LeastSquares
    weight: Vector | float = 0.0
    centre: Vector | float = 0.0

    def at(self, x: Vector, values: Vector | None = None) -> _Iterate:
        mcp = self.mcp
        values = mcp.function(x) if values is None else values
        shifted = self.scale * values + self.weight * (x - self.centre)
        inner, by_room, by_shifted = _fischer_burmeister(mcp.upper - x, -shifted)
        outer, by_gap, by_inner = _fischer_burmeister(x - mcp.lower, -inner)
        chain = by_inner * by_shifted
        by_x = by_gap + by_inner * by_room + chain * self.weight
        return _Iterate(x, values, outer, by_x, chain * self.scale, float(outer @ outer))

    def step(self, now: _Iterate, reference: float, dampings: tuple[float, ...]) -> _Iterate | None:
        """Newton's step, or else damped ones, which turn towards steepest descent."""
        try:
            matrix = self.mcp.jacobian(now.x).rows_times(now.by_values)
        except EvaluationError:
            return None
        matrix = matrix.plus_diagonal(now.by_x, ~self.mcp.free)
        gradient = 2 * (matrix.transposed @ now.equations)
        for damping in (0.0, *dampings):
            try:
                if damping:
                    direction = self._damped(now, matrix, gradient, damping)
                else:
                    direction = matrix.least_squares(-now.equations, 0.0, self.factors)
            except Singular:
                continue
            for halving in range(DAMPED_HALVINGS if damping else NEWTON_HALVINGS):
                x = self.mcp.clip(now.x + 0.5**halving * direction)
                slope = float(gradient @ (x - now.x))
                if not slope < 0 and halving:
                    continue
                try:
                    trial = self.at(x)
                except EvaluationError:
                    continue
                if trial.merit < (reference + ARMIJO * slope if slope < 0 else now.merit):
                    return trial
        return None

    def _damped(self, now: _Iterate, matrix: Matrix, gradient: Vector, damping: float) -> Vector:
        """Variables that descent presses against a bound stay, or projection would spoil it."""
        held = np.where(
            gradient > 0, now.x <= self.mcp.domain_lower, now.x >= self.mcp.domain_upper
        )
        matrix = replace(matrix, values=np.where(held[matrix.columns], 0.0, matrix.values))
        damping *= min(np.sqrt(now.merit), 1.0)
        return matrix.least_squares(-now.equations, damping, self.factors)


def _fischer_burmeister(a: Vector, b: Vector) -> tuple[Vector, Vector, Vector]:
    """a + b - |(a, b)|, which has the sign of min(a, b), and its derivatives. a may be infinite."""
    finite = np.isfinite(a)
    a = np.where(finite, a, 0.0)
    length, total = np.hypot(a, b), a + b
    value = np.where(total > 0, 2 * a * (b / (total + length)), total - length)  # no cancellation
    by_a, by_b = (1 - np.where(length > 0, side / length, np.sqrt(0.5)) for side in (a, b))
    return np.where(finite, value, b), np.where(finite, by_a, 0.0), np.where(finite, by_b, 1.0)


def newton(
    mcp: Mcp, start: Vector, tolerance: float, limit: int, watch: Watch, persistence: Persistence
) -> McpSolution:
    """The best point of at most `limit` iterations."""
    search = _NewtonSearch(mcp, tolerance, limit, watch, persistence)
    with np.errstate(all="ignore"):  # the line search backs off from what overflows
        try:
            return search.run(mcp.clip(start))
        except EvaluationError:
            return McpSolution(start, False, search.steps)


@dataclass
class _NewtonSearch:
    mcp: Mcp
    tolerance: float
    limit: int
    watch: Watch
    persistence: Persistence
    steps: int = 0

    def run(self, x: Vector) -> McpSolution:
        factors = LeastSquares()
        while True:
            equations = _Equations(self.mcp, 1 / self.mcp.jacobian(x).row_sizes(), factors)
            first = equations.at(x)
            best = self._descend(equations, first)
            if self._solves(best):
                return self._polished(equations, best)
            if self.steps >= self.limit:
                return McpSolution(best.x, False, self.steps)
            # Far from where it began, the rows' scales may have changed much.
            if best.merit < PROXIMAL_ACCURACY * first.merit:
                x = best.x
            elif self.persistence.escapes and (escaped := self._escape(equations, best)):
                x = escaped.x
            else:
                return McpSolution(best.x, False, self.steps)

    def _solves(self, iterate: _Iterate) -> bool:
        return self.mcp.residual(iterate.x, iterate.values) <= self.tolerance

    def _step(self, equations: _Equations, now: _Iterate, reference: float) -> _Iterate | None:
        if self.steps >= self.limit:
            return None
        self.watch(self.steps, now.x)
        self.steps += 1
        return equations.step(now, reference, self.persistence.dampings)

    def _descend(self, equations: _Equations, now: _Iterate) -> _Iterate:
        patience, progress, _, _ = self.persistence
        best, mark, waited, recent = now, now.merit, 0, deque([now.merit], MEMORY)
        while not self._solves(now):
            after = self._step(equations, now, max(recent)) if waited < patience else None
            if after is None:
                return best
            now, waited = after, waited + 1
            recent.append(now.merit)
            best = now if now.merit < best.merit else best
            if now.merit < progress * mark:
                mark, waited = now.merit, 0
        return now

    def _escape(self, equations: _Equations, stalled: _Iterate) -> _Iterate | None:
        """Proximal point steps, until one has a lower merit. Equations are not perturbed."""
        centre, weight = stalled, FIRST_WEIGHT
        while self.steps < self.limit and weight < HEAVIEST:
            perturbed = replace(
                equations, weight=np.where(self.mcp.free, 0.0, weight), centre=centre.x
            )
            now: _Iterate | None = perturbed.at(centre.x, centre.values)
            for _ in range(PROXIMAL_STEPS):
                now = now and self._step(perturbed, now, now.merit)
                if now and now.merit <= PROXIMAL_ACCURACY * centre.merit:
                    centre, weight = equations.at(now.x, now.values), weight * WEIGHT_FALL
                    break
            else:
                weight *= WEIGHT_RISE
            if centre.merit < ESCAPED * stalled.merit:
                return centre
        return None

    def _polished(self, equations: _Equations, now: _Iterate) -> McpSolution:
        """Goes on while that gains a digit, and puts variables exactly on their bounds."""
        for _ in range(POLISHING_STEPS):
            after = equations.step(now, now.merit, DAMPINGS) if now.merit else None
            if after is None or not self._solves(after):
                break
            self.steps += 1
            now, before = after, now
            if now.merit > 0.1 * before.merit:
                break
        return on_bounds(self.mcp, now.x, equations.scale * now.values, self.tolerance, self.steps)
