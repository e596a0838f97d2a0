"""What a solve returns, and what it reports on its way. All of it is in the user's own terms."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

if TYPE_CHECKING:
    from mpecopt.problem import Indices, Mask, Vector


class Status(Enum):
    CERTIFIED = "certified"  # feasible, and proved B-stationary
    UNCERTIFIED = "uncertified"  # feasible, with neither a proof nor a descent step
    DESCENT = "descent"  # feasible, and the LPEC has a descent step
    INFEASIBLE = "infeasible"  # no feasible point was found near the starts, or bounds cross
    UNBOUNDED = "unbounded"
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"
    INTERRUPTED = "interrupted"
    POINT_INFEASIBLE = "point_infeasible"  # method=certify: the given point is not feasible
    UNDEFINED = "undefined"  # a function could not be evaluated
    FAILED = "failed"


@dataclass(frozen=True)
class Certificate:
    """Each step d of the LPEC has gradient @ d >= -opttol * w @ |d|: see docs/results.md."""

    radius: float  # in scaled variables
    bound: float  # the steepest slope along one variable that the proof allows; >= -tolerance
    tolerance: float  # opttol * scale
    scale: float  # the largest w
    biactive: int
    proof: str  # "multipliers", "bounds", "lp", "tree" or "milp"


@dataclass(frozen=True)
class Descent:
    """A step of the LPEC at `radius` that improves the objective to first order."""

    radius: float
    slope: float  # change of the minimised objective per unit step
    direction: Vector  # of largest entry at most 1
    switches: Indices  # the pairs whose `branch` differs after the step


@dataclass(frozen=True)
class Stationarity:
    """The strongest class shown to hold: "S", "M", "C", "A", "W", "none" or "unknown"."""

    kind: str = "unknown"
    exact: bool = True  # whether all stronger classes were ruled out

    def __str__(self) -> str:
        return self.kind if self.exact else f"at least {self.kind}"


@dataclass(frozen=True)
class Residuals:
    """The largest violation of each kind. A fractional binary or integer counts as a pair."""

    bounds: float
    rows: float
    pairs: float

    @property
    def worst(self) -> float:
        return max(self.bounds, self.rows, self.pairs)


@dataclass(frozen=True)
class Violation:
    kind: str  # "bound", "binary", "integer" or "sos" of a variable; "row" or "pair" of a row
    index: int  # of that variable or row, from 0
    name: str
    amount: float


@dataclass(frozen=True)
class Step:
    """One subproblem."""

    phase: str  # "I", "II", "explore", "integer", "check", or the name of a classic method
    kind: str  # an NLP: "scholtes", "l1", "linf", "branch", "node"; "lpec"; or "scip"
    parameter: float | None  # tau, or the LPEC's radius
    objective: float  # after an NLP; for an LPEC, at its point
    infeasibility: float
    biactive: int
    seconds: float
    outcome: str  # a word or two
    iterations: int = 0  # of an NLP
    nodes: int = 0  # of a MILP


@dataclass(frozen=True)
class Effort:
    """Counts and times. The final check of a classic method's point is kept apart."""

    nlps: int = 0
    nlp_iterations: int = 0
    nlp_seconds: float = 0.0
    lpecs: int = 0
    lpec_seconds: float = 0.0
    milp_nodes: int = 0
    check_seconds: float = 0.0
    seconds: float = 0.0


def effort_of(history: Sequence[Step], seconds: float) -> Effort:
    own = [step for step in history if step.phase != "check"]
    lpecs = [step for step in own if step.kind == "lpec"]
    nlps = [step for step in own if step.kind not in ("lpec", "scip")]
    return Effort(
        nlps=len(nlps),
        nlp_iterations=sum(step.iterations for step in nlps),
        nlp_seconds=math.fsum(step.seconds for step in nlps),
        lpecs=len(lpecs),
        lpec_seconds=math.fsum(step.seconds for step in lpecs),
        milp_nodes=sum(step.nodes for step in own),
        check_seconds=math.fsum(step.seconds for step in history if step.phase == "check"),
        seconds=seconds,
    )


@dataclass(frozen=True)
class Minimum:
    """One of the distinct certified points of a multistart."""

    objective: float
    x: Vector
    starts: int  # how many starts ended here


@dataclass(frozen=True)
class GlobalBound:
    """No feasible point is better than `value`, in floating point. Infinite if there is none."""

    value: float
    absolute_gap: float
    relative_gap: float
    closed: bool  # whether the gap is within mipgap, so that the point is globally optimal
    nodes: int = 0


@dataclass(frozen=True)
class Progress:
    """The state of a subproblem that has run for some seconds. NaN stands for unknown."""

    kind: str  # as in `Step`
    seconds: float
    count: int  # of iterations or nodes
    objective: float = math.nan
    infeasibility: float = math.nan
    bound: float = math.nan


def _empty() -> Vector:
    import numpy as np  # the command reads this module before it knows that it will solve

    return np.zeros(0)


@dataclass(frozen=True, kw_only=True)
class Result:
    status: Status
    x: Vector
    objective: float  # NaN where undefined
    duals: Vector  # the objective's rate of change with each row's right-hand side
    feasible: bool
    residuals: Residuals
    violations: tuple[Violation, ...]  # the few worst above feastol, worst first
    branch: Indices  # of each pair: 1 at its lower bound, 2 at its upper bound, 3 between
    biactive: Mask  # of each pair
    bound_duals: Vector = field(default_factory=_empty)  # its rate with each active bound
    global_bound: GlobalBound | None = None
    stationarity: Stationarity = Stationarity()
    certificate: Certificate | None = None
    descent: Descent | None = None
    minima: tuple[Minimum, ...] = ()  # best first
    detail: str = ""  # why, where the status alone does not say
    effort: Effort = Effort()
    history: tuple[Step, ...] = ()


# A Result event is the answer if the solve were cut short now; it has no history.
Observer: TypeAlias = Callable[[Step | Result], None]


class Observers(NamedTuple):
    on_event: Observer | None = None
    on_progress: Callable[[Progress], None] | None = None
