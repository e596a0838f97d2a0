"""Problems of one structure, as a function of their parameters."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpecopt.problem import Problem, Vector

BOUNDS = ("lower", "upper", "row_lower", "row_upper")


class Family(NamedTuple):
    at: Callable[[Vector], Problem]
    parameters: Vector  # of the problem that is meant

    def with_moving_bounds(self, n: int, m: int) -> "Family":
        """Further parameters, now zero, are added to the `BOUNDS` of n variables and m rows."""
        count = len(self.parameters)

        def at(parameters: Vector) -> Problem:
            own, *shifts = np.split(parameters, np.cumsum([count, n, n, m]))
            problem = self.at(own)
            stated = (np.asarray(getattr(problem, name), float) for name in BOUNDS)
            lower, upper, row_lower, row_upper = map(np.add, stated, shifts)
            return replace(
                problem, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper
            )

        return Family(at, np.append(self.parameters, np.zeros(2 * (n + m))))
