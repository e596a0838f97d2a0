"""The continuous solves of one search, with their one clock, history and best whole point."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from mpecopt.engine.budget import OVERHEAD
from mpecopt.options import Options
from mpecopt.problem import Problem, Vector
from mpecopt.result import Observers, Result, Status, Step, effort_of
from mpecopt.search.integers.lattice import Box, Lattice

Continuous: TypeAlias = Callable[[Problem, Options, Observers], Result]

GAIN = 1e-10  # relative; a smaller one is the subsolver's noise
TIE = 1e-6  # relative; a proof is worth more than a gain this small
SETUP = 10  # iterations; about what a subproblem costs before its first
# A quick solve that has no feasible point after so many iterations, or after twice those of the
# relaxation, most likely has none. Making sure of that would cost many times more.
PATIENCE = 100

LOCAL = "the result is local in the integers"


class Ended(Exception):
    """The search is over: time is up, or the problem is unbounded."""

    def __init__(self, status: Status) -> None:
        self.status = status


class _GivenUp(Exception):
    pass


class Trials:
    """`best` is the lowest feasible result with whole integers. `work` is as in `Budget`."""

    def __init__(
        self, lattice: Lattice, options: Options, observers: Observers, continuous: Continuous
    ) -> None:
        self.lattice, self.options, self._observers = lattice, options, observers
        self._continuous, self._began, model = continuous, time.monotonic(), lattice.model
        self._quick = replace(options, explore=False, multistart=0, phase1="start")
        self._cost = len(model.jacobian_structure[0]) + len(model.hessian_structure[0]) + OVERHEAD
        self._history: list[Step] = []
        self._tried: dict[bytes, Result | None] = {}
        self._patience: float = PATIENCE
        self.work = 0
        self.best: Result | None = None
        self.start: Result | None = None  # as the relaxation first reported it
        self.shown: Result | None = None  # the answer, should the search be cut short

    @property
    def seconds_left(self) -> float:
        return max(self._began + self.options.timelim - time.monotonic(), 0.0)

    def level(self, result: Result | None) -> float:
        """The objective as one to minimise, and infinite without a feasible point."""
        if result is None or not result.feasible:
            return math.inf
        return self.lattice.model.sense * result.objective

    def root(self) -> Result:
        """The relaxation, solved as the user asked."""

        def provisional(result: Result) -> None:
            result = replace(self.lattice.unfixed(result), status=Status.TIME_LIMIT, detail="")
            self.start = self.start or result
            if self.level(result) <= self.level(self.shown):
                self._show(result)

        problem = self.lattice.within(self.lattice.box, self.lattice.model.start)
        result = self._solve(problem, self.options, provisional, phase=None)
        searching = sum(step.iterations for step in self._history if step.phase == "I")
        self._patience = max(PATIENCE, 2 * searching)
        return result

    def on(self, box: Box, near: Result, thorough: bool = False) -> Result | None:
        """The problem on a box, from a result nearby. None if a quick solve gave up."""
        if box.is_point:
            return self.at(box.lower, near, thorough)
        return self._from(near, box, thorough, lambda _: None)

    def at(self, values: Vector, near: Result, thorough: bool = False) -> Result | None:
        """The same with the integers fixed. A better point becomes `best`."""

        def provisional(result: Result) -> None:
            result = self.lattice.fixed(result, values)
            keeps_proof = result.certificate or not (self.shown and self.shown.certificate)
            if keeps_proof and self._beats(result, self.shown):
                self._show(result)

        if (key := (values + 0.0).tobytes()) in self._tried and not thorough:
            return self._tried[key]
        if result := self._from(near, Box(values, values), thorough, provisional):
            result = self.lattice.fixed(result, values)
            if result.status is Status.UNBOUNDED:
                self.shown = result
                raise Ended(Status.UNBOUNDED)
            self._keep(result)
        self._tried[key] = result
        return result

    def once(self, problem: Problem) -> Result:
        """A solve with the user's options, outside any search."""
        return self._solve(problem, self.options, lambda _: None, phase=None)

    def check_time(self) -> None:
        if not self.seconds_left:
            raise Ended(Status.TIME_LIMIT)

    def final(self, result: Result) -> Result:
        return replace(self._with_effort(result), history=tuple(self._history))

    def _from(
        self, near: Result, box: Box, thorough: bool, provisional: Callable[[Result], None]
    ) -> Result | None:
        self.check_time()
        problem = self.lattice.within(
            box, near.x, near if near.duals.any() or near.feasible else None
        )
        try:
            if thorough:
                return self._solve(problem, self.options, provisional, "integer")
            return self._solve(problem, self._quick, provisional, "integer", self._patience)
        except _GivenUp:
            return None

    def _solve(
        self,
        problem: Problem,
        options: Options,
        provisional: Callable[[Result], None],
        phase: str | None,
        patience: float = math.inf,
    ) -> Result:
        def on_event(event: Step | Result) -> None:
            nonlocal patience
            if isinstance(event, Result):
                patience = math.inf if event.feasible else patience
                provisional(event)
                return
            self._record(replace(event, phase=phase) if phase and event.phase != "check" else event)
            patience -= event.iterations + SETUP
            if patience < 0 and not event.infeasibility <= options.feastol:
                raise _GivenUp

        self.work += SETUP * self._cost
        observers = Observers(on_event, self._observers.on_progress)
        return self._continuous(problem, replace(options, timelim=self.seconds_left), observers)

    def _record(self, step: Step) -> None:
        self._history.append(step)
        self.work += (step.iterations + step.nodes + SETUP) * self._cost
        if self._observers.on_event:
            self._observers.on_event(step)

    def _keep(self, result: Result) -> None:
        # The same point again may bring the minima of a multistart.
        again = self.best and result.minima and not self._beats(self.best, result)
        if again or self._beats(result, self.best):
            self.best = result
            if not self._beats(self.shown, result) or result.certificate:
                self._show(result)

    def _beats(self, one: Result | None, other: Result | None) -> bool:
        gain = self.level(other) - self.level(one)
        if not (one and other and math.isfinite(gain)):
            return gain > 0
        size = max(abs(one.objective), abs(other.objective))
        if bool(one.certificate) == bool(other.certificate):
            return gain > GAIN * size
        tie = TIE * max(size, TIE)
        return gain >= -tie if one.certificate else gain > tie

    def _show(self, result: Result) -> None:
        status = result.status if result.certificate else Status.TIME_LIMIT
        self.shown = replace(result, status=status, detail=LOCAL if result.feasible else "")
        if self._observers.on_event:
            self._observers.on_event(replace(self._with_effort(self.shown), history=()))

    def _with_effort(self, result: Result) -> Result:
        return replace(result, effort=effort_of(self._history, time.monotonic() - self._began))

    def values(self, result: Result) -> Vector:
        return np.asarray(result.x[self.lattice.indices])
