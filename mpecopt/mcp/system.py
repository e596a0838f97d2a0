"""A mixed complementarity problem (MCP), as arrays and callbacks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpecopt.mcp.matrix import Matrix
from mpecopt.problem import Mask, Vector


@dataclass(frozen=True)
class Mcp:
    """Find x with F_i(x) >= 0 where x_i is at `lower`, <= 0 where it is at `upper`, else = 0.

    F is evaluated only between `floor` and `ceiling`, which lie within those bounds. Both callbacks
    may raise EvaluationError.
    """

    lower: Vector
    upper: Vector
    floor: Vector
    ceiling: Vector
    function: Callable[[Vector], Vector]
    jacobian: Callable[[Vector], Matrix]

    @property
    def size(self) -> int:
        return len(self.lower)

    @property
    def free(self) -> Mask:
        return np.isinf(self.lower) & np.isinf(self.upper)

    def clip(self, x: Vector) -> Vector:
        return np.clip(x, self.floor, self.ceiling)

    def residual(self, x: Vector, values: Vector) -> float:
        return float(np.abs(np.clip(values, x - self.upper, x - self.lower)).max(initial=0.0))


class Lcp(NamedTuple):
    """The same with F(z) = matrix @ z + q."""

    matrix: Matrix
    q: Vector
    lower: Vector
    upper: Vector

    def slacks(self) -> Mask:
        """The z that only take up the slack of one equation, and complement a plain variable."""
        matrix, free = self.matrix, np.isinf(self.lower) & np.isinf(self.upper)
        rows, columns, n = matrix.rows, matrix.columns, matrix.size
        alone = (np.bincount(rows, minlength=n) == 1) & (np.bincount(columns, minlength=n) == 1)
        return np.asarray(alone & ~free & (np.bincount(columns, free[rows], n) == 1))


@dataclass(frozen=True)
class McpSolution:
    x: Vector
    solved: bool
    steps: int  # Newton's iterations, or pivots
    hollow: bool = False  # x only nears a solution at which F is undefined, such as zero prices
