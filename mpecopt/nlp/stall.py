"""When to end an NLP before its solver would."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from mpecopt.nlp.iterate import NlpStatus
from mpecopt.problem import Vector

FEASIBLE = 1e-4  # for an NLP that only leads to the next one


@dataclass(frozen=True)
class StallTest:
    """Gives up if no iterate so far was feasible to `absolute`, or `relative` to the worst one."""

    iterations: int
    absolute: float
    relative: float = 0.0


@dataclass
class StallMonitor:
    """Follows one solve. `feasible_limit` is how many feasible iterates it may take."""

    stall_test: StallTest | None = None
    feasible_limit: float = math.inf
    status: NlpStatus | None = None  # set once the solve should end
    worst: float = 0.0
    report: Callable[[int, Vector], None] | None = None  # is told each iteration, and its z

    @property
    def active(self) -> bool:
        return self.stall_test is not None or self.feasible_limit < math.inf

    def see(self, iteration: int, violation: float, restoring: bool) -> None:
        self.worst = max(self.worst, violation)
        if restoring:
            violation = math.inf
        if stall_test := self.stall_test:
            if violation <= max(stall_test.absolute, stall_test.relative * self.worst):
                self.stall_test = None
            elif iteration >= stall_test.iterations:
                self.status = NlpStatus.ABANDONED
        self.feasible_limit -= violation <= FEASIBLE
        if self.feasible_limit < 0:
            self.status = NlpStatus.FEASIBLE
