"""Small linear bilevel programs whose follower has large multipliers, and their true optima."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

import numpy as np
from scipy.optimize import linprog

from mpecopt import Pairs, Problem

LEADER, FOLLOWER, LIMITS = 2, 3, 4


def _determinant(rows):
    """Of a 3 by 3 matrix of Python's integers, so that it is exact."""
    (a, b, c), (d, e, f), (g, h, i) = rows
    return a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)


@dataclass
class Bilevel:
    """min goal @ (x, y), 0 <= x <= 10, where y minimises cost @ y with rows @ (x, y) >= sides."""

    goal: np.ndarray
    cost: np.ndarray
    rows: np.ndarray
    sides: np.ndarray

    @classmethod
    def random(cls, seed, exponents=(0, 4, 7)):
        """The follower's costs differ by these powers of ten, which no scaling removes."""
        random = np.random.default_rng(seed)
        own = np.eye(FOLLOWER, LEADER + FOLLOWER, LEADER, dtype=int)
        shared = random.integers(-9, 10, (LIMITS, LEADER + FOLLOWER))
        inside = shared @ random.integers(1, 10, LEADER + FOLLOWER) - random.integers(0, 20, LIMITS)
        sizes = random.integers(2, 10, FOLLOWER) * 10 ** random.permutation(exponents)
        return cls(
            random.integers(-9, 10, LEADER + FOLLOWER),
            sizes * random.choice([-1, 1], FOLLOWER),
            np.vstack([shared, own, -own]),
            np.concatenate([inside, np.zeros(FOLLOWER), np.full(FOLLOWER, -10)]),
        )

    def problem(self):
        """The variables are x, y and the multipliers; the rows, the follower's KKT conditions."""
        count, width = self.rows.shape
        matrix = np.block(
            [
                [self.rows, np.zeros((count, count))],
                [np.zeros((FOLLOWER, width)), self.rows[:, LEADER:].T],
            ]
        )
        shift, structure = np.concatenate([self.sides, self.cost]), np.nonzero(matrix)
        gradient = np.concatenate([self.goal, np.zeros(count)])
        return Problem(
            start=np.zeros(width + count),
            objective=lambda v: gradient @ v,
            gradient=lambda _: gradient,
            hessian=lambda *_: [],
            lower=[0] * LEADER + [-np.inf] * FOLLOWER + [0] * count,
            upper=[10] * LEADER + [np.inf] * (FOLLOWER + count),
            rows=lambda v: matrix @ v - shift,
            jacobian=lambda _: matrix[structure],
            jacobian_structure=structure,
            row_lower=np.zeros(len(matrix)),
            row_upper=0,
            linear_rows=range(len(matrix)),
            pairs=Pairs(range(count), range(width, width + count)),
        )

    def optimum(self):
        """From one LP for each of the follower's optimal bases, which are found exactly."""
        normals, cost, values = self.rows[:, LEADER:].tolist(), self.cost.tolist(), []
        for basis in map(list, combinations(range(len(normals)), FOLLOWER)):
            chosen = [normals[row] for row in basis]
            if not (whole := _determinant(chosen)):
                continue
            duals = [
                Fraction(_determinant([*chosen[:k], cost, *chosen[k + 1 :]]), whole)
                for k in range(FOLLOWER)
            ]
            if min(duals) >= 0:
                tight = [row for row, dual in zip(basis, duals, strict=True) if dual]
                limits = -self.rows, -self.sides, self.rows[tight], self.sides[tight]
                lp = linprog(self.goal, *limits, bounds=(0, 10))
                values += [lp.fun] if lp.success else []
        return min(values)
