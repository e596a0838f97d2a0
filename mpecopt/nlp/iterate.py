"""A primal-dual point of a smooth program, and why its solver stopped there."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from mpecopt.problem import Vector


class NlpStatus(Enum):
    SOLVED = "solved"
    FEASIBLE = "feasible"  # and cut short, since it only leads to the next NLP
    INFEASIBLE = "infeasible"
    DIVERGED = "diverged"
    STALLED = "stalled"  # at its limit of iterations, or unable to make a step
    TIME_UP = "time limit"
    ABANDONED = "abandoned"  # for not nearing feasibility
    UNDEFINED = "undefined"
    SKIPPED = "skipped"  # since its budget was spent


@dataclass(frozen=True)
class Iterate:
    """A start or a solution. Without multipliers it is a cold start."""

    z: Vector
    multipliers: Vector | None = None  # y in objective + y @ rows
    bound_multipliers: Vector | None = None  # lower bounds' in row 0, upper bounds' in row 1
    status: NlpStatus = NlpStatus.STALLED
    iterations: int = 0
    convex: bool = False  # whether the last step met no negative curvature

    def fitted(self, n: int, m: int) -> "Iterate":
        """As a start for a program of this size: cut, or padded with zeros."""
        multipliers = None if self.multipliers is None else fitted(self.multipliers, m)
        return Iterate(fitted(self.z, n), multipliers)


def fitted(values: Vector, size: int) -> Vector:
    return np.concatenate([values[:size], np.zeros(max(size - len(values), 0))])
