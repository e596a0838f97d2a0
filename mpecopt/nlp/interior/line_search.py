"""The filter line search (WB, Sections 2.3 and 2.4), which first tries projected steps.

Among thousands of bounds, one nearly always cuts the step to a small share. A projected step goes
further, and holds back only those variables that would cross their bounds.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mpecopt.nlp.interior.kkt import Kkt
from mpecopt.nlp.interior.program import State
from mpecopt.nlp.interior.subproblem import Step, Subproblem
from mpecopt.problem import EvaluationError, Vector

# WB's constants: the filter's margins, the switching condition and Armijo's factor.
VIOLATION_MARGIN, MERIT_MARGIN, ARMIJO = 1e-5, 1e-8, 1e-8
SLOPE_POWER, VIOLATION_POWER = 2.3, 1.1
SMALL_VIOLATION, LARGE_VIOLATION = 1e-4, 1e4  # relative to that of the start
DUAL_SPREAD = 1e10  # how far a dual may be from mu / gap (WB, equation 16)
TO_BOUNDARY = 0.99
HALVINGS, CORRECTIONS = 12, 2
REACH = 4.0  # a projected step is at most this many times as long as the bounds allow
KEPT = 0.1  # the share of a gap, or of a dual, that a projection leaves
SHORT = 0.3  # of the longest step


class Trial(NamedTuple):
    state: State
    violation: float  # WB's θ
    merit: float  # WB's φ


class Filter:
    def __init__(self, first_violation: float) -> None:
        self._unit = max(first_violation, 1.0)
        self.entries: list[tuple[float, float]] = []

    def accepts(self, now: Trial, trial: Trial, slope: float, length: float) -> bool:
        """WB's steps A-5.3, A-5.4 and A-7."""
        if not (self.bounds(trial) and np.isfinite(trial.merit)):
            return False
        if any(trial.violation >= theta and trial.merit >= phi for theta, phi in self.entries):
            return False
        if (
            now.violation < SMALL_VIOLATION * self._unit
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
        return trial.violation <= LARGE_VIOLATION * self._unit


def longest(values: Vector, changes: Vector, fraction: float) -> float:
    """The fraction-to-the-boundary rule (WB, equation 15)."""
    return fraction / max(-float((changes / values).min(initial=0.0)), fraction)


class LineSearch:
    def __init__(self, kkt: Kkt, first_violation: float) -> None:
        self._kkt, self.filter = kkt, Filter(first_violation)
        self.length = 0.0  # of the last step
        self._was_short = False

    def next_state(self, problem: Subproblem, state: State, step: Step, slope: float) -> State | None:
        """None if no step is acceptable."""
        now, fraction = _judged(problem, state), max(TO_BOUNDARY, 1 - problem.mu)
        most = longest(state.gaps, step.gaps, fraction)
        for trial, taken, length in self._trials(problem, now, step, most, fraction):
            asked = length if taken is step else most
            if not (self.filter.accepts(now, trial, slope, asked) or self._escapes(problem, now, trial, length >= most)):
                continue
            self.length, self._was_short = length, length < SHORT * most
            return _with_new_duals(problem, trial.state, taken, length, fraction)
        self.length = 0.0
        return None

    def _escapes(self, problem: Subproblem, now: Trial, trial: Trial, is_long: bool) -> bool:
        """After a short step, a long one may ignore the filter, which can block for ever (WB, 3.2)."""
        tolerable = max(10 * now.violation, problem.mu * problem.program.m)
        escapes = self._was_short and is_long and trial.violation <= tolerable
        if escapes := escapes and self.filter.bounds(trial):
            self.filter.entries.clear()
        return escapes

    def _trials(
        self, problem: Subproblem, now: Trial, step: Step, most: float, fraction: float
    ) -> Iterator[tuple[Trial, Step, float]]:
        length = min(1.0, REACH * most)
        while length > 1.2 * most:
            if trial := _moved(problem, now.state, step, length, projected=True):
                yield trial, step, length
            length /= 2
        for halvings in range(HALVINGS):
            if trial := _moved(problem, now.state, step, length := most / 2**halvings):
                yield trial, step, length
                if not halvings and trial.violation >= now.violation:
                    yield from self._corrected(problem, now, trial, most, fraction)

    def _corrected(
        self, problem: Subproblem, now: Trial, trial: Trial, length: float, fraction: float
    ) -> Iterator[tuple[Trial, Step, float]]:
        """Second-order corrections (WB, equations 26 and 27)."""
        violation = problem.violation(now.state)
        for _ in range(CORRECTIONS):
            violation = length * violation + problem.violation(trial.state)
            step = self._kkt.step(violation)[0]
            length, before = longest(now.state.gaps, step.gaps, fraction), trial.violation
            if not (moved := _moved(problem, now.state, step, length)):
                return
            yield (trial := moved), step, length
            if trial.violation > 0.99 * before:
                return


def _judged(problem: Subproblem, state: State) -> Trial:
    return Trial(state, float(np.abs(problem.violation(state)).sum()), problem.merit(state))


def _moved(
    problem: Subproblem, state: State, step: Step, length: float, projected: bool = False
) -> Trial | None:
    program, v = problem.program, state.v + length * step.v
    if projected:
        limits, below, above = program.bound + KEPT * program.sign * state.gaps, program.below, program.above
        v[below] = np.maximum(v[below], limits[: len(below)])
        v[above] = np.minimum(v[above], limits[len(below) :])
    try:
        return _judged(problem, program.state(v, state.y + length * step.y, state.duals))
    except EvaluationError:
        return None


def _with_new_duals(
    problem: Subproblem, state: State, step: Step, length: float, fraction: float
) -> State:
    """They go at least as far as the primal step, and are projected too."""
    own = longest(state.duals, step.duals, fraction)
    duals = state.duals + max(own, length) * step.duals
    central = problem.mu / state.gaps
    least = np.maximum(central / DUAL_SPREAD, KEPT * state.duals if own < 1 else 0.0)
    return state._replace(duals=np.minimum(np.maximum(duals, least), DUAL_SPREAD * central))
