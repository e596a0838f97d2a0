"""A smooth program and a primal-dual point of it."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

import numpy as np

from mpecopt.problem import Indices, Vector


@dataclass(frozen=True, kw_only=True)
class Nlp:
    """Minimise objective(z) with bounds on z and rows(z). The Hessian is its lower triangle."""

    lower: Vector
    upper: Vector
    row_lower: Vector
    row_upper: Vector
    objective: Callable[[Vector], float]
    gradient: Callable[[Vector], Vector]
    rows: Callable[[Vector], Vector]
    jacobian: Callable[[Vector], Vector]
    hessian: Callable[[Vector, float, Vector], Vector]
    jacobian_structure: tuple[Indices, Indices]
    hessian_structure: tuple[Indices, Indices]

    @property
    def nonzeros(self) -> int:
        """Of its KKT matrix: a measure of what one iteration costs."""
        diagonal = len(self.lower) + len(self.row_lower)
        return diagonal + len(self.jacobian_structure[0]) + len(self.hessian_structure[0])


class Ending(Enum):
    SOLVED = "solved"
    FEASIBLE = "feasible"  # and cut short, since it only leads to the next NLP
    INFEASIBLE = "infeasible"
    DIVERGED = "diverged"
    STALLED = "stalled"
    ABANDONED = "abandoned"  # for not nearing feasibility
    UNDEFINED = "undefined"


@dataclass(frozen=True)
class Iterate:
    """A start or a solution. Without multipliers it is a cold start."""

    z: Vector
    multipliers: Vector | None = None  # y in objective + y @ rows
    bound_multipliers: Vector | None = None  # lower bounds' in row 0, upper bounds' in row 1
    ending: Ending = Ending.STALLED
    objective: float = np.nan
    iterations: int = 0
