"""What all parts of one solve share: the problem, the clock, the history and the best point."""

import math
import time
from collections.abc import Callable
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
from mpecopt.result import Observers, Progress, Status, Step

PROGRESS_SECONDS = 3.0  # between two reports from a subproblem that is still running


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
    shown: tuple[float, ...] = (math.inf,)  # the merit of what the observers last got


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
        return point is not None and point.feasible

    def check_time(self) -> None:
        if time.monotonic() >= self.deadline:
            raise Halt(self.best)

    def record(self, step: Step) -> None:
        self.ledger.history.append(step)
        self.ledger.iterations += step.iterations
        self.allowance.iterations -= step.iterations
        if self.observers.on_event:
            self.observers.on_event(step)

    def record_step(
        self,
        kind: str,
        parameter: float | None,
        point: Point | None,
        outcome: str,
        began: float,
        **counts: int,
    ) -> None:
        objective, infeasibility = point.in_user_terms() if point else (math.nan, math.nan)
        biactive = int(point.feasibility.biactive.sum()) if point else 0
        figures = objective, infeasibility, biactive, time.monotonic() - began
        self.record(Step(self.phase, kind, parameter, *figures, outcome, **counts))

    def offer(self, point: Point) -> None:
        """Keeps the lowest feasible point, or failing that the least infeasible one."""
        if self.best.certificate is None and merit(point) < merit(self.best.point):
            self.keep(Verdict(Status.TIME_LIMIT, point))

    def keep(self, verdict: Verdict) -> None:
        self.ledger.best = verdict
        self.show(verdict)

    def show(self, verdict: Verdict) -> None:
        """Tells the observers of the answer so far. No decision depends on this."""
        level = (-math.inf,) if verdict.certificate else merit(verdict.point)
        if self.observers.on_event and level <= self.ledger.shown:
            self.ledger.shown = level
            self.observers.on_event(results.result(verdict, self.ledger.history, self.began))

    def milp_reporter(self) -> Callable[[int], None] | None:
        if not (on_progress := self.observers.on_progress):
            return None
        due = pulse()

        def report(nodes: int) -> None:
            if seconds := due():
                on_progress(Progress("lpec", seconds, nodes))

        return report


def merit(point: Point) -> tuple[float, float]:
    """Lower is better. The objective is in the user's units, which all forms of a model share."""
    infeasibility = 0.0 if point.feasible else point.infeasibility + math.ulp(0.0)
    return infeasibility, point.objective * point.form.model.scaling.objective


def pulse() -> Callable[[], float]:
    """A function that gives the seconds since now when a report is due, and else 0."""
    began = last = time.monotonic()

    def due() -> float:
        nonlocal last
        if (now := time.monotonic()) < last + PROGRESS_SECONDS:
            return 0.0
        last = now
        return now - began

    return due
