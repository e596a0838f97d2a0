"""The global bound, and its gap to the incumbent of the run."""

import math
import time
from dataclasses import replace

from mpecopt.engine.ledger import pulse
from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Verdict
from mpecopt.result import GlobalBound, Progress, Status, Step

CONTRADICTION = 1e-6  # relative; what the residuals of a feasible point can gain over a true bound


class Gap:
    """Values are those of the objective as one to minimise, in the user's units."""

    def __init__(self, run: Run) -> None:
        self.run, self.to_the_end = run, run.options.method == "global"
        self.bound, self.nodes, self.is_unbounded = -math.inf, 0, False
        self.lowest = math.inf  # the value of any feasible point, with or without a certificate
        self.notes: list[str] = []
        self._due, self._logged, self._nodes_logged = pulse(), time.monotonic(), 0

    @property
    def value(self) -> float:
        return self.run.best.value

    def size(self, value: float) -> float:
        """What a change of the objective is relative to."""
        least = min(self.run.form.model.fitted.objective, 1.0)
        return max(abs(value), least) if math.isfinite(value) else least

    @property
    def contradicted(self) -> bool:
        return self.bound > self.lowest + CONTRADICTION * self.size(self.lowest)

    @property
    def closed(self) -> bool:
        bound = self._global_bound()
        return bound is not None and (bound.closed or self.bound == math.inf)

    def see(self, found: Verdict) -> None:
        """After each local solve."""
        self.lowest, self._logged = min(self.lowest, found.value), time.monotonic()

    def log_search(self, value: float, outcome: str) -> None:
        """One step for all of SCIP's work since the last subproblem."""
        phase, now = "global" if self.to_the_end else "explore", time.monotonic()
        seconds, nodes = now - self._logged, self.nodes - self._nodes_logged
        self.run.record(
            Step(phase, "scip", None, self._shown(value), 0, 0, seconds, outcome, 0, nodes)
        )
        self._logged, self._nodes_logged = now, self.nodes

    def report(self, value: float) -> None:
        """Every few seconds. No decision depends on this."""
        if (on_progress := self.run.observers.on_progress) and (seconds := self._due()):
            bound = self._shown(math.inf if self.contradicted or self.run.outer else self.bound)
            on_progress(Progress("scip", seconds, self.nodes, self._shown(value), bound=bound))

    def show(self) -> None:
        self.run.show(self.verdict(), always=True)

    def verdict(self) -> Verdict:
        verdict, bound = self.run.best, self._global_bound()
        if bound and self.bound == math.inf and verdict.status is not Status.INFEASIBLE:
            verdict = Verdict(Status.INFEASIBLE, verdict.point)
        return replace(verdict, global_bound=bound).noting(*self.notes)

    def _global_bound(self) -> GlobalBound | None:
        if self.bound == -math.inf or self.contradicted:
            return None
        bound, value = min(self.bound, self.lowest), self.value
        gap = value - bound if math.isfinite(value) else math.inf
        relative, users = gap / self.size(value), self.run.form.model.sense * bound + 0.0
        return GlobalBound(users, gap, relative, relative <= self.run.options.mipgap, self.nodes)

    def _shown(self, value: float) -> float:
        return self.run.form.model.sense * value if math.isfinite(value) else math.nan
