"""The answer so far: the best result of all local solves, the bound, the clock and the history."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from mpecopt.formulation.model import Model
from mpecopt.options import Options
from mpecopt.problem import Problem, Vector
from mpecopt.result import (
    GlobalBound,
    Minimum,
    Observers,
    Progress,
    Result,
    Status,
    Step,
    effort_of,
)
from mpecopt.search.integers.lattice import Box, Lattice
from mpecopt.search.integers.trials import LOCAL

Local: TypeAlias = Callable[[Problem, Options, Observers], Result]

PROGRESS_SECONDS = 3.0
GAIN = 1e-9  # relative; a smaller one is the subsolvers' noise
CONTRADICTION = 1e-6  # relative; what the residuals of a feasible point can gain over a true bound
# Where no constraint qualification holds they can gain the root of feastol, so only a point that
# is this much lower displaces a certified one without a certificate of its own.
WORTH_MORE_THAN_A_PROOF = 1e-2
BRIEF_ITERATIONS = 60  # for each NLP on a branch that may be unbounded
RAN_OFF = 1e12  # times as far out as the best point; an infimum there is not attained


class Record:
    """Levels are objectives to minimise, in the user's units."""

    def __init__(self, model: Model, options: Options, observers: Observers, local: Local) -> None:
        self.model, self.options, self._observers, self._local = model, options, observers, local
        self.began = self._reported = self._stepped = time.monotonic()
        self.bound, self.nodes, self.scale = -math.inf, 0, 1.0
        self.notes: list[str] = []
        self.is_unbounded, self.to_the_end = False, options.method == "global"
        self._history: list[Step] = []
        self._lowest, self._nodes_logged = math.inf, 0  # the level of any feasible point

    def solve_locally(self, explore: bool) -> None:
        options = replace(
            self.options, method="mpecopt", explore=explore, timelim=self.seconds_left
        )
        self.best = self._local(self.model.problem, options, self._observers)
        self._history += self.best.history
        self._lowest, self._stepped = self.level, time.monotonic()

    @property
    def seconds_left(self) -> float:
        return max(self.began + self.options.timelim - time.monotonic(), 0.0)

    @property
    def level(self) -> float:
        return self._level_of(self.best)

    def size(self, level: float) -> float:
        """What a change of the objective is relative to."""
        return max(abs(level), self.scale) if math.isfinite(level) else self.scale

    @property
    def contradicted(self) -> bool:
        return self.bound > self._lowest + CONTRADICTION * self.size(self._lowest)

    @property
    def global_bound(self) -> GlobalBound | None:
        if self.bound == -math.inf or self.contradicted:
            return None
        bound, level = min(self.bound, self._lowest), self.level
        gap = level - bound if math.isfinite(level) else math.inf
        relative, value = gap / self.size(level), self.model.sense * bound + 0.0
        return GlobalBound(value, gap, relative, relative <= self.options.mipgap, self.nodes)

    @property
    def closed(self) -> bool:
        bound = self.global_bound
        return bound is not None and (bound.closed or self.bound == math.inf)

    def polish(self, x: Vector, briefly: bool) -> None:
        """Phase II and the gate, from the branch of x and with its integers."""
        there = replace(self.model.problem, start=x, start_duals=None, start_branch=None)
        ipopt = {"max_iter": BRIEF_ITERATIONS} if briefly else {}
        found = self._solve(there, ipopt={**ipopt, **self.options.ipopt})
        ran_off = np.abs(found.x).max() > RAN_OFF * np.abs(self.best.x).max(initial=1.0)
        if ran_off and found.certificate and self.best.certificate and not self.to_the_end:
            self.notes = [f"the objective nears {found.objective:.7g} as a variable runs away"]
            return
        self._consider(found)

    def explore(self) -> None:
        """The local search for lower minima, from the best point."""
        best = self.best
        there = replace(self.model.problem, start=best.x, start_duals=best.duals)
        self._consider(self._solve(replace(there, start_branch=best.branch), explore=True))

    def start_elsewhere(self, starts: int) -> None:
        options = replace(self.options, method="mpecopt", explore=False, multistart=starts)
        # The user did not ask for these starts, and may not expect the process to fork.
        options = replace(options, timelim=self.seconds_left, threads=options.threads or 1)
        found = self._local(self.model.problem, options, self._steps_only(phase_one="global"))
        self._consider(found)

    def _steps_only(self, phase_one: str) -> Observers:
        def log(event: Step | Result) -> None:
            if isinstance(event, Step):
                self._log(replace(event, phase=phase_one) if event.phase == "I" else event)

        return self._observers._replace(on_event=log)

    def _solve(self, problem: Problem, **changes: Any) -> Result:
        quick = replace(self.options, method="mpecopt", phase1="start", explore=False, multistart=0)
        options = replace(quick, timelim=self.seconds_left, **changes)
        observers = self._steps_only(phase_one="II")
        if not len(self.model.integers):  # binaries alone are pairs, and the proof covers them
            return self._local(problem, options, observers)
        lattice, x = Lattice(self.model), np.asarray(problem.start, float)
        values = lattice.box.nearest(x[lattice.indices])
        fixed = replace(lattice.within(Box(values, values), x), start_duals=None, start_branch=None)
        found = lattice.fixed(self._local(fixed, options, observers), values)
        return replace(found, detail=_lines(found.detail, f"{LOCAL}: they were held fixed"))

    def log_search(self, level: float, outcome: str) -> None:
        """One step for all of SCIP's work since the last subproblem."""
        phase = "global" if self.to_the_end else "explore"
        objective = self.model.sense * level if math.isfinite(level) else math.nan
        now, nodes = time.monotonic(), self.nodes - self._nodes_logged
        self._log(
            Step(phase, "scip", None, objective, 0.0, 0, now - self._stepped, outcome, 0, nodes)
        )
        self._stepped, self._nodes_logged = now, self.nodes

    def report(self, level: float) -> None:
        """Every few seconds. No decision depends on this."""
        if (now := time.monotonic()) < self._reported + PROGRESS_SECONDS:
            return
        self._reported, known = now, (level, math.inf if self.contradicted else self.bound)
        value, bound = (self.model.sense * v if math.isfinite(v) else math.nan for v in known)
        if self._observers.on_progress:
            self._observers.on_progress(
                Progress("scip", now - self.began, self.nodes, value, bound=bound)
            )

    def show(self) -> None:
        if self._observers.on_event:
            result = replace(self.result(), history=())
            keeps_status = result.certificate or self.bound == math.inf
            self._observers.on_event(
                result if keeps_status else replace(result, status=Status.TIME_LIMIT)
            )

    def result(self) -> Result:
        result, bound, notes = self.best, self.global_bound, self.best.detail.splitlines()
        if bound and self.bound == math.inf:
            notes = notes if result.status is Status.INFEASIBLE else []
            result = replace(result, status=Status.INFEASIBLE)
        elif self.closed:
            notes = [line for line in notes if not line.startswith(LOCAL)]
        return replace(
            result,
            global_bound=bound,
            detail=_lines(*notes, *self.notes),
            effort=effort_of(self._history, time.monotonic() - self.began),
            history=tuple(self._history),
        )

    def _consider(self, found: Result) -> None:
        self._stepped = time.monotonic()
        self._choose(found)
        self.show()

    def _choose(self, found: Result) -> None:
        level, best = self._level_of(found), self.best
        if found.status is Status.UNBOUNDED:
            self.bound, self.is_unbounded = -math.inf, True
            if self.to_the_end or not best.certificate:
                self.best = found
            else:
                self.notes = ["the problem appears unbounded on another branch"]
            return
        if not found.feasible:
            return
        self._lowest, margin = min(self._lowest, level), GAIN
        if bool(found.certificate) != bool(best.certificate):
            margin = -WORTH_MORE_THAN_A_PROOF if found.certificate else WORTH_MORE_THAN_A_PROOF
        if best.certificate and not found.certificate and not self.to_the_end:
            return
        if level < self.level - margin * self.size(self.level):
            is_new = best.minima and found.certificate
            minima = (Minimum(found.objective, found.x, starts=0), *best.minima) if is_new else ()
            self.best = replace(found, minima=minima)

    def _level_of(self, result: Result) -> float:
        usable = result.feasible and math.isfinite(result.objective)
        return self.model.sense * result.objective if usable else math.inf

    def _log(self, step: Step) -> None:
        self._history.append(step)
        if self._observers.on_event:
            self._observers.on_event(step)


def _lines(*lines: str) -> str:
    return "\n".join(filter(None, lines))
