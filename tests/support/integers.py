"""Small bilevel programs whose leader picks whole numbers, with their optima by enumeration."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from mpecopt import Pairs, Problem

HIGHEST = 6


@dataclass
class Leader:
    """The leader picks n in 0..HIGHEST with weights @ n <= budget, and pays a convex quadratic.

    The follower answers y = max(0, demand - effect @ n). The variables are (n, y).
    """

    effect: np.ndarray
    demand: np.ndarray
    weights: np.ndarray
    budget: float
    curvature: np.ndarray
    target: np.ndarray
    exact: bool  # whether the whole budget must be spent

    @classmethod
    def random(cls, seed, integers=3, followers=3):
        random = np.random.default_rng(seed)
        size = integers + followers
        root, weights = random.normal(size=(size, size)), random.integers(1, 8, integers)
        return cls(
            effect=random.normal(size=(followers, integers)),
            demand=random.uniform(-2, 4, followers),
            weights=weights.astype(float),
            budget=float(weights @ random.integers(0, HIGHEST, integers)),
            curvature=root @ root.T / size + 0.1 * np.eye(size),
            target=random.uniform(0, HIGHEST, size),
            exact=seed % 3 == 0,
        )

    def cost(self, x):
        return (x - self.target) @ self.curvature @ (x - self.target) / 2

    def value(self, n):
        """Infinite where n is not feasible."""
        spent = self.weights @ n
        allowed = spent == self.budget if self.exact else spent <= self.budget
        if not allowed or min(n) < 0 or max(n) > HIGHEST:
            return np.inf
        return self.cost(np.append(n, np.maximum(self.demand - self.effect @ n, 0)))

    def optimum(self):
        return min(map(self.value, product(range(HIGHEST + 1), repeat=len(self.weights))))

    def problem(self):
        followers, integers = self.effect.shape
        size = integers + followers
        matrix = np.block([[self.effect, np.eye(followers)], [self.weights, np.zeros(followers)]])
        structure, triangle = np.nonzero(matrix), np.tril_indices(size)
        return Problem(
            start=np.zeros(size),
            lower=0.0,
            upper=np.append(np.full(integers, HIGHEST), np.full(followers, np.inf)),
            objective=self.cost,
            gradient=lambda x: self.curvature @ (x - self.target),
            hessian=lambda x, weight, _: weight * self.curvature[triangle],
            hessian_structure=triangle,
            rows=lambda x: matrix @ x - np.append(self.demand, self.budget),
            jacobian=lambda x: matrix[structure],
            jacobian_structure=structure,
            row_lower=np.full(followers + 1, 0.0 if self.exact else -np.inf),
            row_upper=np.zeros(followers + 1),
            linear_rows=np.arange(followers + 1),
            pairs=Pairs(np.arange(followers), integers + np.arange(followers)),
            integers=np.arange(integers),
        )
