"""The one clock and history of a solve, and what its observers have been told."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from mpecopt.engine import results
from mpecopt.engine.renewal import Renewal
from mpecopt.engine.verdict import Verdict, merit
from mpecopt.result import Observers, Result, Status, Step, effort_of

PROGRESS_SECONDS = 3.0  # between two reports from a subproblem that is still running


@dataclass
class Ledger:
    """`history` is for the user, and steers nothing. Budgets read the counts."""

    observers: Observers = field(default_factory=Observers)
    present: Callable[[Verdict], Result] = results.result  # in the terms of the user's own model
    began: float = field(default_factory=time.monotonic)
    history: list[Step] = field(default_factory=list)
    iterations: int = 0  # of the NLPs
    nodes: int = 0  # of the MILPs
    renewal: Renewal = field(default_factory=Renewal)
    _shown: tuple[float, ...] = (math.inf,)

    def seconds_left(self, timelim: float) -> float:
        return max(self.began + timelim - time.monotonic(), 0.0)

    def record(self, step: Step) -> None:
        self.history.append(step)
        self.iterations += step.iterations
        self.nodes += step.nodes
        if self.observers.on_event:
            self.observers.on_event(step)

    def show(self, verdict: Verdict, always: bool = False) -> None:
        """Tells the observers of the answer so far, unless they have a better one."""
        rank = (not verdict.certificate, *merit(verdict.point)) if self.observers.on_event else ()
        if self.observers.on_event and (always or rank <= self._shown):
            self._shown = rank
            bound = verdict.global_bound
            if not (verdict.certificate or (bound and math.isinf(bound.value))):
                verdict = replace(verdict, status=Status.TIME_LIMIT)
            self.observers.on_event(self._with_effort(self.present(verdict)))

    def final(self, result: Result) -> Result:
        return replace(self._with_effort(result), history=tuple(self.history))

    def _with_effort(self, result: Result) -> Result:
        return replace(result, effort=effort_of(self.history, time.monotonic() - self.began))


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
