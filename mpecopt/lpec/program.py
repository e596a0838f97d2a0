"""A linear program with complementarity constraints, and what a solver finds out about it."""

from dataclasses import dataclass

import numpy as np

from mpecopt.formulation.complementarity import Complementarity
from mpecopt.formulation.sparse import sums
from mpecopt.problem import Indices, Mask, Vector


@dataclass(frozen=True, kw_only=True)
class Lpec:
    """Minimise cost @ d with finite bounds on d, bounds on A d, and the pairs.

    The bounds on d keep both sides of each pair nonnegative. `branch` is the current one.
    """

    cost: Vector
    lower: Vector
    upper: Vector
    row_lower: Vector
    row_upper: Vector
    rows: Indices  # A, as triples
    columns: Indices
    values: Vector
    pairs: Complementarity
    branch: Mask

    def times(self, step: Vector) -> Vector:
        return sums(self.rows, self.values * step[self.columns], len(self.row_lower))

    def reduced_cost(self, multipliers: Vector) -> Vector:
        weights = self.values * multipliers[self.rows]
        return self.cost + np.bincount(self.columns, weights, len(self.cost))

    def limiting_rows(self) -> Mask:
        """The rows that some step within the bounds would violate."""
        ends = self.values * self.lower[self.columns], self.values * self.upper[self.columns]
        least = sums(self.rows, np.minimum(*ends), len(self.row_lower))
        most = sums(self.rows, np.maximum(*ends), len(self.row_lower))
        return np.asarray((least < self.row_lower) | (most > self.row_upper))

    def side_limits(self) -> tuple[Vector, Vector]:
        """The least and the most that each side can be within the bounds."""
        ends = self.pairs.sides(self.lower), self.pairs.sides(self.upper)
        return np.minimum(*ends), np.maximum(*ends)

    def open_pairs(self) -> Mask:
        """The pairs that the bounds alone do not settle."""
        return np.asarray((self.side_limits()[1] > 0).all(axis=0))

    def is_cone(self) -> bool:
        """Whether only the trust region and what is active limit a step, so no radius differs."""
        bounds, limits = np.r_[self.lower, self.upper], np.r_[self.row_lower, self.row_upper]
        return bool((bounds == np.sign(bounds)).all() and not limits[np.isfinite(limits)].any())

    def branch_of(self, step: Vector, tolerance: float) -> Mask:
        """The branch nearest to a step; a pair that it leaves biactive keeps its own."""
        a, b = self.pairs.sides(step)
        return np.where(np.maximum(a, b) > tolerance, a > b, self.branch)


@dataclass(frozen=True, kw_only=True)
class LpecSolution:
    """bound <= the LPEC's value <= slope, on a solver's word. It steers, and proves nothing.

    An infinite slope means that no step is known.
    """

    bound: float = -np.inf
    slope: float = np.inf
    step: Vector | None = None
    branch: Mask | None = None
    nodes: int = 0
    final: bool = False  # whether the relaxation kept the pairs, so that branching cannot help


@dataclass(frozen=True)
class Goal:
    """When an LPEC solver may stop."""

    proved: float  # once the bound is at least this
    enough: float  # once a step's slope is under this; -inf asks for the best step
    nodes: int  # after so many nodes; 0 allows no MILP
    deadline: float
