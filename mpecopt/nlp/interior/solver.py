"""The iteration (WB, Algorithm A)."""

import math
import time
from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from mpecopt.nlp.interior import updates
from mpecopt.nlp.interior.inertia import InertiaCorrection
from mpecopt.nlp.interior.kkt import Kkt
from mpecopt.nlp.interior.line_search import LineSearch
from mpecopt.nlp.interior.program import Derivatives, State
from mpecopt.nlp.interior.subproblem import Errors, Subproblem, largest
from mpecopt.nlp.interior.termination import Termination
from mpecopt.nlp.iterate import Iterate, NlpStatus
from mpecopt.nlp.stall import StallMonitor
from mpecopt.problem import EvaluationError, Vector

FAILED_SEARCHES = 8
JAM_STEPS, JAM_LENGTH = 30, 1.0  # if so many steps add up to less, another start is the better bet
RUNAWAY = 1e9  # further out, the regularisation would hold the steps back
OVERSHOOT = 0.02  # a step that was cut to this share came from a poor model
NEARBY = 1e-2


@dataclass(frozen=True)
class Target:
    """Where a call ends: on the central path at `mu`, with errors under `tolerance` if given."""

    mu: float
    iterations: int
    tolerance: float | None = None
    deadline: float = math.inf
    monitor: StallMonitor = field(default_factory=StallMonitor)
    verbose: bool = False
    tolerable: Vector | float = 0.0  # the violation of each row, if none can be less


class InteriorPoint:
    """Each call of `advance` goes on from the last one, so that a path is one run."""

    def __init__(self, problem: Subproblem, state: State, factor: float) -> None:
        """`factor` multiplies μ from one subproblem to the next."""
        self.problem, self._state = problem, state
        self.kkt, self._inertia = Kkt(problem.program), InertiaCorrection()
        self._search = LineSearch(problem, state)
        self._updates = updates.Updates(factor)
        self._iterations = self._failures = 0
        self._convex = False
        self._lengths = deque[float](maxlen=JAM_STEPS)  # of the last steps

    def advance(self, target: Target) -> Iterate:
        before, self._termination = self._iterations, Termination(target.tolerance or 0.0)
        try:
            with np.errstate(all="ignore"):  # the line search backs off from what overflows
                while not (status := self._iterate(target, self._iterations - before)):
                    self._iterations += 1
        except EvaluationError:
            status = NlpStatus.UNDEFINED
        program, state, iterations = self.problem.program, self._state, self._iterations - before
        if target.verbose:
            print(f"Number of Iterations: {iterations}, {status.value}\n", flush=True)
        z = np.clip(state.v[: program.n], program.nlp.lower, program.nlp.upper)
        multipliers = state.y * program.row_scales / program.weight
        convex = self._convex
        return Iterate(z, multipliers, None, status, iterations, convex)

    def _iterate(self, target: Target, iteration: int) -> NlpStatus | None:
        state, program = self._state, self.problem.program
        derivatives = program.derivatives(state.v[: program.n], state.y)
        errors = self.problem.errors(state, derivatives)
        if target.verbose:
            self._print(errors)
        if not largest(state.v) < RUNAWAY:
            return NlpStatus.DIVERGED
        status = self._update(target, errors) or self._interruption(target, iteration)
        return status or self._step(derivatives, target)

    def _update(self, target: Target, errors: Errors) -> NlpStatus | None:
        """Ends the call, or moves on to the next subproblem, if this one is done with."""
        problem, state, rules = self.problem, self._state, self._updates
        solved, holds = rules.is_solved(problem, errors), updates.rows_hold(problem, state)
        if problem.mu <= target.mu and holds and target.tolerance is not None:
            return self._finish(errors)
        if not (solved or rules.is_overdue):
            return None
        if holds and problem.mu <= target.mu:
            return NlpStatus.SOLVED if solved else NlpStatus.FEASIBLE
        if holds:
            self.problem = rules.with_lower_mu(problem, state, target.mu)
        elif solved and (moved := rules.with_rows_moved(problem, state, target.tolerable)):
            self.problem = moved
        elif harder := rules.with_higher_penalty(problem, state, solved):
            self.problem = harder
        else:
            return NlpStatus.INFEASIBLE if solved else NlpStatus.STALLED
        self._search.reset(self.problem, state)
        return None

    def _finish(self, errors: Errors) -> NlpStatus | None:
        """On the last subproblem, the multipliers are updated as soon as the rows need that."""
        missed = largest(self.problem.infeasibility(self._state))
        if best := self._termination.answer(self._state, max(*errors, missed)):
            self._state, self._convex = best, self._convex and best is self._state
            return NlpStatus.SOLVED
        if missed > 2 * errors.primal:
            self.problem = replace(self.problem, centre=self._state.y)
            self._search.reset(self.problem, self._state)
        return None

    def _interruption(self, target: Target, iteration: int) -> NlpStatus | None:
        state, monitor = self._state, target.monitor
        if monitor.report:
            monitor.report(iteration, state.v[: self.problem.program.n])
        if monitor.active:
            monitor.see(iteration, largest(self.problem.infeasibility(state)), False)
        if time.monotonic() >= target.deadline:
            return NlpStatus.TIME_UP
        is_jammed = len(self._lengths) == JAM_STEPS and sum(self._lengths) < JAM_LENGTH
        if iteration >= target.iterations or self._failures >= FAILED_SEARCHES or is_jammed:
            return NlpStatus.STALLED
        return monitor.status

    def _step(self, derivatives: Derivatives, target: Target) -> NlpStatus | None:
        problem, state = self.problem, self._state
        is_last = target.tolerance is not None and problem.mu <= target.mu
        self.kkt.load(
            problem, state, derivatives, 0 if is_last else self._updates.proximal(problem)
        )
        if not (step := self._inertia.step(self.kkt, problem.violation(state))):
            return NlpStatus.STALLED
        slope = problem.slope(state, derivatives, step)
        if not (moved := self._search.next_state(problem, state, step, slope)):
            moved, self._failures = problem.restored(state), self._failures + 1
            self._search.filter.entries.clear()
        if self._search.share < OVERSHOOT:
            self._inertia.be_cautious()
        # The inertia tells of the new state only if the step has hardly changed the Hessian.
        stays = largest(step.v) <= NEARBY and largest(step.y) <= NEARBY * largest(state.y)
        self._state, self._convex = moved, stays and not self._inertia.share
        self._lengths.append(self._search.length)
        self._updates.see_step(problem, state.objective, slope, self._search.length)
        return None

    def _print(self, errors: Errors) -> None:
        problem, state = self.problem, self._state
        figures = {
            "inf_pr": largest(problem.infeasibility(state)),
            "inf_du": errors.dual,
            "compl": errors.complementarity,
            "mu": problem.mu,
            "delta": problem.delta,
            "shift": self._inertia.share,
            "alpha": self._search.length,
        }
        if not self._iterations:
            print("iter      objective", *(f"{name:>8}" for name in figures))
        objective = f"{state.objective / problem.program.weight:14.7e}"
        print(
            f"{self._iterations:4}", objective, *(f"{v:8.1e}" for v in figures.values()), flush=True
        )
