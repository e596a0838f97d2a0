"""A primal-dual point of a smooth program, and why Ipopt stopped there."""

from dataclasses import dataclass
from enum import Enum

from mpecopt.problem import Vector


class NlpStatus(Enum):
    SOLVED = "solved"
    FEASIBLE = "feasible"  # and cut short, since it only leads to the next NLP
    INFEASIBLE = "infeasible"
    DIVERGED = "diverged"
    STALLED = "stalled"  # at its limit of iterations, or unable to make a step
    TIME_UP = "time limit"
    ABANDONED = "abandoned"  # for not nearing feasibility
    JAMMED = "jammed"  # it hardly came nearer to its rows at all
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
    convex: bool = False  # whether Ipopt's last step met no negative curvature
