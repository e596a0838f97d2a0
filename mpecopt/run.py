"""What all parts of one solve share: the problem, the clock, the history and the best point."""

import time
from dataclasses import dataclass, field

from mpecopt import answer
from mpecopt.normal_form import NormalForm
from mpecopt.options import Options
from mpecopt.outcome import Finished, Outcome
from mpecopt.point import Point
from mpecopt.result import Observer, Status, Step


@dataclass
class Run:
    form: NormalForm
    options: Options
    start: Point
    began: float
    observer: Observer | None = None
    phase: str = "I"
    history: list[Step] = field(default_factory=list)
    iterations: int = 0  # of Ipopt
    iteration_limit: int | None = None  # while a heuristic is on a budget
    best: Outcome = field(init=False)  # the answer, should the solve be cut short

    def __post_init__(self) -> None:
        self.keep(Outcome(Status.TIME_LIMIT, self.start))

    @property
    def deadline(self) -> float:
        return self.began + self.options.timelim

    def feasible(self, point: Point | None) -> bool:
        return point is not None and point.infeasibility <= self.options.feastol

    def check_time(self) -> None:
        if time.monotonic() >= self.deadline:
            raise Finished(self.best)

    def record(self, step: Step) -> None:
        self.history.append(step)
        self.iterations += step.iterations
        if self.observer:
            self.observer(step)

    def offer(self, point: Point) -> None:
        """Keeps the lowest feasible point, or failing that the least infeasible one."""

        def merit(each: Point) -> tuple[float, float]:
            return max(each.infeasibility, self.options.feastol), each.objective

        if self.best.certificate is None and merit(point) < merit(self.best.point):
            self.keep(Outcome(Status.TIME_LIMIT, point))

    def keep(self, outcome: Outcome) -> None:
        self.best = outcome
        if self.observer:
            self.observer(answer.result(outcome, self.options, self.history, self.began))
