"""Small MPECs with a quadratic objective and linear rows, given by numpy callbacks."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import linprog

from mpecopt import Pairs, Problem


def quadratic(gradient, curvature=0.0, pairs=1, rows=(), limits=0.0, start=0.0, **more):
    """min gradient @ x + x @ diag(curvature) @ x / 2 with rows @ x <= limits.

    The first variables form the pairs, 0 <= x[2k] ⊥ x[2k + 1] >= 0, and their rows come first.
    """
    gradient = np.array(gradient, float)
    n = len(gradient)
    curvature = np.broadcast_to(np.array(curvature, float), n)
    matrix = np.vstack([np.eye(n)[1 : 2 * pairs : 2], np.reshape(rows, (-1, n))])
    structure, m = np.nonzero(matrix), len(matrix)
    settings = {
        "start": np.broadcast_to(np.array(start, float), n),
        "objective": lambda x: gradient @ x + curvature @ x**2 / 2,
        "gradient": lambda x: gradient + curvature * x,
        "hessian": lambda x, weight, _: weight * curvature,
        "hessian_structure": (np.arange(n), np.arange(n)),
        "lower": np.where(np.arange(n) < 2 * pairs, 0.0, -np.inf),
        "rows": lambda x: matrix @ x,
        "jacobian": lambda x: matrix[structure],
        "jacobian_structure": structure,
        "row_lower": np.full(m, -np.inf),
        "row_upper": np.append(np.zeros(pairs), np.broadcast_to(limits, m - pairs)),
        "linear_rows": np.arange(m),
        "pairs": Pairs(np.arange(pairs), 2 * np.arange(pairs), upper=False),
    }
    return Problem(**settings | more)


def two_minima(**more):
    """min 4 (x - 1)^2 + (y - 1)^2 - 5: the value is -4 at (1, 0), and -1 at (0, 1)."""
    return quadratic([-8, -2], [8, 2], **more)


def with_a_priced_row():
    """min (x - 3)² + (y - 1)² + (z - 4)² with x + z <= 5: the row is worth 2 at (2, 0, 3)."""
    return quadratic([-6, -2, -8], 2, rows=[[1, 0, 1]], limits=5)


def b_but_not_s(**more):
    """min x + y - z with z <= 4 x and z <= 4 y. Only the pair keeps the origin from descent."""
    return quadratic([1, 1, -1], rows=[[-4, 0, 1], [0, -4, 1]], **more)


@dataclass
class Linear:
    """A linear MPEC with a feasible point at which much is active."""

    gradient: np.ndarray
    pairs: int
    rows: np.ndarray
    limits: np.ndarray
    point: np.ndarray

    @classmethod
    def random(cls, seed, rows=None):
        random = np.random.default_rng(seed)
        pairs, free = random.integers(1, 5), random.integers(0, 3)
        n, m = 2 * pairs + free, random.integers(1, 6) if rows is None else rows
        point = np.zeros(n)
        point[2 * np.arange(pairs) + random.integers(0, 2, pairs)] = random.choice(
            [0, 0, 0, 0.5, 1], pairs
        )
        matrix = random.choice([-2, -1, 0, 0, 1, 2], (m, n)).astype(float)
        matrix = np.vstack([matrix, matrix[: random.integers(0, 2)]])  # dependent rows
        limits = matrix @ point + random.choice([0, 0, 0, 0.5], len(matrix))
        # Near a sum of the active normals, so that many points are stationary or nearly so.
        weights = random.integers(0, 3, len(matrix)) * (limits == matrix @ point)
        held = (point == 0) & (np.arange(n) < 2 * pairs)
        gradient = -weights @ matrix + held * random.choice([-1, 0, 1, 1, 2], n)
        return cls(gradient + (random.random(n) < 0.05), pairs, matrix, limits, point)

    def problem(self):
        return quadratic(self.gradient, 0, self.pairs, self.rows, self.limits, self.point)

    def steepest(self, radius):
        """The least slope of a feasible step within the radius, from one LP for each branch."""
        paired, slopes = np.arange(len(self.point)) < 2 * self.pairs, []
        for sides in product((0, 1), repeat=self.pairs):
            lower = np.where(paired, np.maximum(-self.point / radius, -1), -1)
            upper = np.ones(len(self.point))
            zero = 2 * np.arange(self.pairs) + sides
            upper[zero] = -self.point[zero] / radius
            if (lower <= upper).all():
                room = (self.limits - self.rows @ self.point) / radius
                lp = linprog(self.gradient, self.rows, room, bounds=np.c_[lower, upper])
                slopes += [lp.fun] if lp.success else []
        return min(slopes)
