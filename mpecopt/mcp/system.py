"""A mixed complementarity problem (MCP), as arrays and callbacks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpecopt.mcp.matrix import Matrix
from mpecopt.problem import EvaluationError, Indices, Mask, Vector

# A method calls it now and then with its count of steps and its point. It may raise to stop.
Watch = Callable[[int, Vector], None]


@dataclass(frozen=True)
class Mcp:
    """Find x with F_i(x) >= 0 where x_i is at `lower`, <= 0 where it is at `upper`, else = 0.

    F is evaluated only in its domain, which lies within those bounds. Both callbacks may raise
    EvaluationError.
    """

    lower: Vector
    upper: Vector
    domain_lower: Vector
    domain_upper: Vector
    function: Callable[[Vector], Vector]
    jacobian: Callable[[Vector], Matrix]
    # A path gives it x, the barrier's diagonal and μ before each step. F may change, but not at x.
    adapt: Callable[[Vector, Vector, float], None] | None = None

    @property
    def size(self) -> int:
        return len(self.lower)

    @property
    def free(self) -> Mask:
        return np.isinf(self.lower) & np.isinf(self.upper)

    def clip(self, x: Vector) -> Vector:
        return np.clip(x, self.domain_lower, self.domain_upper)

    def residuals(self, x: Vector, values: Vector) -> Vector:
        return np.abs(np.clip(values, x - self.upper, x - self.lower))

    def residual(self, x: Vector, values: Vector) -> float:
        return float(self.residuals(x, values).max(initial=0.0))


class Lcp(NamedTuple):
    """The same with F(z) = matrix @ z + q."""

    matrix: Matrix
    q: Vector
    lower: Vector
    upper: Vector

    def oriented(self) -> tuple["Lcp", Indices]:
        """The same problem, in which no pair has a mere slack for its variable, and z's order.

        In s >= 0 ⊥ v >= 0, where s only takes up the slack of an equation, v and s change places.
        """
        (matrix, q, lower, upper), n = self, self.matrix.size
        rows, columns, free = matrix.rows, matrix.columns, np.isinf(lower) & np.isinf(upper)
        slack = (np.bincount(rows, minlength=n) == 1) & (np.bincount(columns, minlength=n) == 1)
        slack &= np.isfinite(lower) & np.isinf(upper)
        entries = slack[rows] & free[columns] & (matrix.values > 0)
        entries &= (np.bincount(columns[entries], minlength=n) == 1)[columns]
        s, v, order = rows[entries], columns[entries], np.arange(n)
        order[s], order[v] = v, s
        q, lower = q.copy(), lower.copy()
        q[s], lower[s] = -lower[s], -q[s] / matrix.values[entries]
        columns = np.where(entries, columns, order[columns])
        swapped = Matrix(n, rows, columns, np.where(entries, 1.0, matrix.values))
        return Lcp(swapped, q, lower, upper), order


@dataclass(frozen=True)
class McpSolution:
    x: Vector
    solved: bool
    steps: int  # iterations, or pivots
    hollow: bool = False  # x only nears a solution at which F is undefined, such as zero prices


def on_bounds(mcp: Mcp, x: Vector, values: Vector, tolerance: float, steps: int) -> McpSolution:
    """A solution with its variables exactly on the bounds that `values` press them against.

    They stay where they are if that would break the tolerance.
    """
    exact = np.where(x - values <= mcp.lower, mcp.lower, x)
    exact = mcp.clip(np.where(x - values >= mcp.upper, mcp.upper, exact))
    try:
        holds = mcp.residual(exact, mcp.function(exact)) <= tolerance
    except EvaluationError:
        return McpSolution(x, False, steps, hollow=True)
    return McpSolution(exact if holds else x, True, steps)
