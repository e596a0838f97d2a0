"""The filter line search (WB, Section 2.3), which first tries projected steps.

Among thousands of bounds, one nearly always cuts the step to a small share. A projected step goes
further, and holds back only those variables that would cross their bounds.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mpecopt.nlp.interior.program import State
from mpecopt.nlp.interior.subproblem import NewtonStep, Subproblem
from mpecopt.problem import EvaluationError, Vector

# WB's constants: the filter's margins, the switching condition and Armijo's factor.
VIOLATION_MARGIN, MERIT_MARGIN, ARMIJO = 1e-5, 1e-8, 1e-8
SLOPE_POWER, VIOLATION_POWER = 2.3, 1.1
SMALL_VIOLATION = 1e-4
GROWTH, ROOM = 100.0, 10.0  # of the violation: relative to the first, and to the root of mu
DUAL_SPREAD = 1e10  # how far a dual may be from mu / gap (WB, equation 16)
TO_BOUNDARY = 0.99
HALVINGS = 12
REACH = 10.0  # a projected step is at most this many times as long as the bounds allow
KEPT = 0.1  # the share of a gap, or of a dual, that a projection leaves
SHORT = 0.3  # of the longest step


class Trial(NamedTuple):
    state: State
    violation: float  # WB's θ
    merit: float  # WB's φ


class Filter:
    """That of one subproblem. The smaller mu is, the less an iterate may stray from the rows."""

    def __init__(self, violation: float, mu: float, rows: int) -> None:
        self._small = SMALL_VIOLATION * max(violation, 1.0, math.sqrt(rows))
        self._most = GROWTH * violation + ROOM * math.sqrt(mu * rows)
        self.entries: list[tuple[float, float]] = []

    def accepts(self, now: Trial, trial: Trial, slope: float, length: float) -> bool:
        """WB's steps A-5.3, A-5.4 and A-7."""
        if not self.bounds(trial):
            return False
        if any(trial.violation >= theta and trial.merit >= phi for theta, phi in self.entries):
            return False
        if (
            now.violation < self._small
            and slope < 0
            and length * min(-slope, 1e100) ** SLOPE_POWER > now.violation**VIOLATION_POWER
        ):
            return trial.merit <= now.merit + ARMIJO * length * slope + 1e-14 * abs(now.merit)
        theta = (1 - VIOLATION_MARGIN) * now.violation
        phi = now.merit - MERIT_MARGIN * now.violation
        if improves := trial.violation <= theta or trial.merit <= phi:
            self.entries.append((theta, phi))
        return improves

    def bounds(self, trial: Trial) -> bool:
        return trial.violation <= self._most and math.isfinite(trial.merit)


def longest(values: Vector, changes: Vector, fraction: float) -> float:
    """The fraction-to-the-boundary rule (WB, equation 15)."""
    return fraction / max(-float((changes / values).min(initial=0.0)), fraction)


class LineSearch:
    def __init__(self, problem: Subproblem, state: State) -> None:
        self.reset(problem, state)
        self.length = 0.0  # of the last step
        self.share = 1.0  # the same, relative to the longest that the bounds allowed

    def reset(self, problem: Subproblem, state: State) -> None:
        """For a new subproblem, whose merit cannot be compared with the last one's."""
        self.filter = Filter(_judged(problem, state).violation, problem.mu, problem.program.m)

    def next_state(
        self, problem: Subproblem, state: State, step: NewtonStep, slope: float
    ) -> State | None:
        """None if no step is acceptable."""
        now = _judged(problem, state)
        most = longest(state.gaps, step.gaps, max(TO_BOUNDARY, 1 - problem.mu))
        for length in _lengths(most):
            if not (trial := _moved(problem, state, step, length, projected=length > most)):
                continue
            if self.filter.accepts(now, trial, slope, length) or (
                length == most and self._escapes(problem, now, trial)
            ):
                self.length, self.share = length, length / most
                return _with_new_duals(problem, trial.state, step)
        self.length = self.share = 0.0
        return None

    def _escapes(self, problem: Subproblem, now: Trial, trial: Trial) -> bool:
        """After a short step the longest one may ignore the filter, against the Maratos effect."""
        tolerable = max(10 * now.violation, problem.mu * problem.program.m)
        if (
            escapes := self.share < SHORT
            and self.filter.bounds(trial)
            and trial.violation <= tolerable
        ):
            self.filter.entries.clear()
        return escapes


def _lengths(most: float) -> Iterator[float]:
    length = min(1.0, REACH * most)
    while length > 1.2 * most:
        yield length
        length /= 3
    yield from (most / 2**halvings for halvings in range(HALVINGS))


def _judged(problem: Subproblem, state: State) -> Trial:
    return Trial(state, float(np.abs(problem.violation(state)).sum()), problem.merit(state))


def _moved(
    problem: Subproblem, state: State, step: NewtonStep, length: float, projected: bool
) -> Trial | None:
    program, v = problem.program, state.v + length * step.v
    if projected:
        limits, count = program.bound + KEPT * program.sign * state.gaps, len(program.below)
        v[program.below] = np.maximum(v[program.below], limits[:count])
        v[program.above] = np.minimum(v[program.above], limits[count:])
    try:
        moved = program.state(v, state.y + length * step.y, state.duals)
    except EvaluationError:
        return None
    return _judged(problem, _with_slacks_reset(problem, moved))


def _with_slacks_reset(problem: Subproblem, state: State) -> State:
    """A slack takes up what curvature has added to its row, unless that halves one of its gaps."""
    program, n = problem.program, problem.program.n
    slacks, change = state.v[n:], problem.violation(state)[program.inequalities]
    fits = (slacks + 2 * change >= program.lower[n:]) & (slacks + 2 * change <= program.upper[n:])
    slacks += change * fits
    state.residuals[program.inequalities] -= change * fits
    return state._replace(gaps=program.gaps(state.v))


def _with_new_duals(problem: Subproblem, state: State, step: NewtonStep) -> State:
    """Each takes its full step, unless that takes it too near to zero."""
    duals, central = state.duals + step.duals, problem.mu / state.gaps
    crosses = (duals < (1 - max(TO_BOUNDARY, 1 - problem.mu)) * state.duals).any()
    least = np.maximum(central / DUAL_SPREAD, KEPT * state.duals if crosses else 0.0)
    return state._replace(duals=np.minimum(np.maximum(duals, least), DUAL_SPREAD * central))
