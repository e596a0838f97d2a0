"""Small linear programs with one- and two-sided pairs. Many are infeasible or unbounded."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import linprog

from mpecopt import Pairs, Problem

PAIRS, FREE, ROWS = 4, 2, 3


@dataclass
class Lpcc:
    """The first rows of matrix @ x + shift complement the first variables. The rest are >= 0."""

    gradient: np.ndarray
    matrix: np.ndarray
    shift: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    maximise: bool

    @classmethod
    def random(cls, seed):
        random, n, m = np.random.default_rng(seed), PAIRS + FREE, PAIRS + ROWS
        lower = np.append(random.choice([0, 0, -2], PAIRS), random.choice([0, -np.inf], FREE))
        matrix = random.integers(-5, 6, (m, n)) * (random.random((m, n)) < 0.6)
        shift, upper = random.integers(-4, 9, m), random.choice([np.inf, np.inf, 3], n)
        return cls(random.integers(-5, 6, n), matrix, shift, lower, upper, bool(seed % 2))

    def problem(self, units=1.0, row_units=1.0):
        """In other units, if they are given. The optimum stays."""
        matrix = self.matrix * units * np.reshape(row_units, (-1, 1))
        gradient, structure = self.gradient * units, np.nonzero(matrix)
        return Problem(
            start=np.zeros(len(gradient)),
            objective=lambda x: gradient @ x,
            gradient=lambda _: gradient,
            hessian=lambda *_: [],
            lower=self.lower / units,
            upper=self.upper / units,
            rows=lambda x: matrix @ x + self.shift * row_units,
            jacobian=lambda _: matrix[structure],
            jacobian_structure=structure,
            row_lower=np.zeros(len(matrix)),
            row_upper=np.inf,
            pairs=Pairs(range(PAIRS), range(PAIRS)),
            maximise=self.maximise,
        )

    def lowest(self):
        """The least of the minimised objective, from one LP for each branch."""
        sense, values, own = -1 if self.maximise else 1, [np.inf], np.arange(PAIRS)
        for states in map(np.array, product((-1, 0, 1), repeat=PAIRS)):  # lower, between, upper
            lower, upper = self.lower.astype(float), self.upper.copy()
            upper[own[states < 0]], lower[own[states > 0]] = (
                lower[own[states < 0]],
                upper[own[states > 0]],
            )
            if np.isposinf(lower).any():
                continue
            rising, falling = np.append(states <= 0, [True] * ROWS), own[states >= 0]
            rows = np.vstack([-self.matrix[rising], self.matrix[falling]])
            sides = np.concatenate([self.shift[rising], -self.shift[falling]])
            limits = {"bounds": np.c_[lower, upper], "options": {"presolve": False}}
            lp = linprog(sense * self.gradient, rows, sides, **limits)
            values.append({0: lp.fun, 2: np.inf, 3: -np.inf}[lp.status])
        return min(values)
