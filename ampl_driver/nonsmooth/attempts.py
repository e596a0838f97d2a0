"""Solving restated models, one after another, on one clock and with one history."""

import math
import time
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ampl_driver.nonsmooth.restatement import Nonsmooth, Restatement, Walls
from ampl_driver.nonsmooth.translation import Translation, without_proof
from mpecopt.options import Options
from mpecopt.problem import EvaluationError, Problem, Vector
from mpecopt.result import Observers, Progress, Result, Status, Step, effort_of
from mpecopt.solver import solve

CUT_SHORT = (Status.TIME_LIMIT, Status.INTERRUPTED)
# The objective may differ by its gradient times so many feastol before that counts as a jump.
BLUR = 10.0
NO_BOUND = "there is no global bound for a model with conditions or jumps"
ROUNDING = 1e-12  # of an objective's value


class Attempt(NamedTuple):
    region: Restatement
    lifted: Result
    result: Result  # in the user's terms; certified only if the two agree
    blur: float  # a smaller difference of objectives says nothing
    agrees: bool  # whether the user's model at this point is what the restated one took it for


class Attempts:
    def __init__(
        self, model: Nonsmooth, problem: Problem, options: Options, observers: Observers
    ) -> None:
        self.problem, self.options = problem, options
        self.sense = -1.0 if problem.maximise else 1.0
        self.may_move = options.method != "certify"
        self.has_switches = False  # then one region's proof or bound says too little
        self.count = 0
        self._model, self._observers = model, observers
        self._translate = Translation(model, problem, options.feastol, self.may_move)
        self._began = time.monotonic()
        self._history: list[Step] = []
        self._announced: Result | None = None

    def region(self, x: Vector, positions: Mapping[Hashable, int] | None) -> Restatement:
        return Restatement(self._model, self.problem, x, positions)

    def run(self, region: Restatement, walls: Walls = Walls.OPEN, **changes: Any) -> Attempt:
        """`changes` are options for this attempt alone."""
        self.count += 1
        problem = region.problem(walls, self.options.feastol)
        left = max(self.options.timelim - (time.monotonic() - self._began), 0.0)
        options = replace(self.options, timelim=left, **changes)

        def on_event(event: Step | Result) -> None:
            if isinstance(event, Step):
                self._history.append(event)
            if self._observers.on_event and isinstance(event, Step):
                self._observers.on_event(event)
            elif self._observers.on_event and isinstance(event, Result):
                self._announce(self._audit(region, problem, event).result)

        on_progress = self._observers.on_progress and self._pass_on
        return self._audit(region, problem, solve(problem, options, on_event, on_progress))

    def judge(self, region: Restatement) -> Attempt:
        return self.run(region, Walls.HERE, method="certify")

    def rank(self, result: Result) -> tuple[bool, float]:
        """Lower is better."""
        value = self.sense * result.objective if result.feasible else result.residuals.worst
        return not result.feasible, math.inf if math.isnan(value) else value

    def final(self, result: Result) -> Result:
        effort = effort_of(self._history, time.monotonic() - self._began)
        if self.has_switches:
            notes = [result.detail] + [NO_BOUND] * (self.options.method == "global")
            detail = "\n".join(filter(None, notes))
            result = replace(result, global_bound=None, minima=(), detail=detail)
        if result.status is Status.UNDEFINED:  # the solver would blame a row that we added
            try:
                for function in self.problem.rows, self.problem.objective:
                    function(result.x)
            except EvaluationError as error:
                result = replace(result, detail=str(error))
        return replace(result, effort=effort, history=tuple(self._history))

    def _pass_on(self, state: Progress) -> None:
        assert self._observers.on_progress
        self._observers.on_progress(replace(state, bound=math.nan) if self.has_switches else state)

    def _announce(self, result: Result) -> None:
        if self.has_switches:
            if self._announced and self.rank(result) >= self.rank(self._announced):
                return
            result = replace(without_proof(result, "", Status.TIME_LIMIT), global_bound=None)
        self._announced = result
        assert self._observers.on_event
        self._observers.on_event(result)

    def _audit(self, region: Restatement, problem: Problem, lifted: Result) -> Attempt:
        result, steepness = self._translate(lifted), 0.0
        for stated, x in (problem, lifted.x), (self.problem, result.x):
            with suppress(EvaluationError):
                steepness = max(steepness, float(np.abs(stated.gradient(x)).sum()))
        blur = BLUR * self.options.feastol * steepness + ROUNDING * abs(lifted.objective)
        agrees = lifted.feasible == result.feasible
        if agrees and lifted.feasible and lifted.status is not Status.UNDEFINED:
            agrees = abs(result.objective - lifted.objective) <= blur
        if not agrees and lifted.status in (Status.CERTIFIED, Status.DESCENT, Status.INFEASIBLE):
            why = "the model differs at this point from the smooth one that was solved in its place"
            result = replace(without_proof(result, why), global_bound=None, descent=None)
        elif not agrees and not result.feasible and lifted.status is Status.UNCERTIFIED:
            result = without_proof(result, lifted.detail)
        return Attempt(region, lifted, result, blur, agrees)
