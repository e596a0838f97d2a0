"""What all parts of one solve share: the problem, the clock, the history and the best point."""

import time
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from mpecopt.engine import results
from mpecopt.engine.budget import Allowance
from mpecopt.engine.verdict import Halt, Verdict
from mpecopt.formulation.normal_form import NormalForm
from mpecopt.formulation.point import Point
from mpecopt.nlp.iterate import NlpStatus
from mpecopt.nlp.relaxed import Relaxation
from mpecopt.options import Options
from mpecopt.result import Observers, Status, Step


class PastNlp(NamedTuple):
    relaxation: Relaxation | None
    status: NlpStatus
    objective: float


@dataclass
class Ledger:
    """What has happened so far. `history` is for the user; decisions read the other fields."""

    best: Verdict  # the answer, should the solve be cut short
    history: list[Step] = field(default_factory=list)
    nlps: list[PastNlp] = field(default_factory=list)
    iterations: int = 0  # of Ipopt


@dataclass(frozen=True)
class Run:
    """One part's view of a solve. Views differ in their phase and allowance, and share a ledger."""

    form: NormalForm
    options: Options
    start: Point
    began: float
    ledger: Ledger
    tuned: bool  # whether subproblems get our settings, warm starts and roundings, or the paper's
    observers: Observers = field(default_factory=Observers)
    phase: str = "I"
    allowance: Allowance = field(default_factory=Allowance)

    def during(self, phase: str) -> "Run":
        return replace(self, phase=phase, allowance=Allowance())

    def limited_to(self, iterations: int) -> "Run":
        return replace(self, allowance=Allowance(iterations))

    @property
    def spent(self) -> bool:
        return self.allowance.iterations <= 0

    @property
    def best(self) -> Verdict:
        return self.ledger.best

    @property
    def deadline(self) -> float:
        return self.began + self.options.timelim

    def feasible(self, point: Point | None) -> bool:
        return point is not None and point.infeasibility <= self.options.feastol

    def check_time(self) -> None:
        if time.monotonic() >= self.deadline:
            raise Halt(self.best)

    def record(self, step: Step) -> None:
        self.ledger.history.append(step)
        self.ledger.iterations += step.iterations
        self.allowance.iterations -= step.iterations
        if self.observers.on_event:
            self.observers.on_event(step)

    def offer(self, point: Point) -> None:
        """Keeps the lowest feasible point, or failing that the least infeasible one."""

        def merit(each: Point) -> tuple[float, float]:
            return max(each.infeasibility, self.options.feastol), each.objective

        if self.best.certificate is None and merit(point) < merit(self.best.point):
            self.keep(Verdict(Status.TIME_LIMIT, point))

    def keep(self, verdict: Verdict) -> None:
        self.ledger.best = verdict
        if self.observers.on_event:
            self.observers.on_event(
                results.result(verdict, self.options, self.ledger.history, self.began)
            )
